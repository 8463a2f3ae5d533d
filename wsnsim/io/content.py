"""What a format's reader finds in a file, still as text, with each row's place for messages."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from wsnsim.core.arrays import Mask
from wsnsim.core.errors import InputError
from wsnsim.core.limits import MAX_FILE_CELLS, MAX_FILE_LINES, MAX_NODES

Place = Callable[[int], str]
"""Says where a table's row is in the file, such as `line 7`."""
ListedLink = tuple[str, str, int]
"""The ids of a link's two ends, and the number of the line or item that lists it."""


@dataclass(frozen=True)
class Source:
    """A file being read, with the user's `ReadOptions` for it. It words errors and warnings."""

    name: str
    has_range: bool = False
    """Whether the user gave a radio range, which suggests that the file holds positions."""
    columns: Mapping[str, str | int | None] = field(default_factory=dict)
    coordinates: str | None = None
    flatten: bool = False
    format: str | None = None

    def error(self, message: str, place: int | str | None = None) -> InputError:
        """An error that names the file. `place` is a line number, or words such as `row 3`."""
        return InputError(self._located(message, place))

    def warn(self, message: str, place: int | str | None = None) -> None:
        """Log a warning that names the file, and the place as in `error`."""
        logging.getLogger("wsnsim").warning("%s", self._located(message, place))

    def _located(self, message: str, place: int | str | None) -> str:
        where = f"line {place}" if isinstance(place, int) else place
        return f"{self.name}, {where}: {message}" if where else f"{self.name}: {message}"

    def limit(self, count: int, most: int, what: str) -> None:
        """Refuse the file if it has more than `most` of something."""
        if count > most:
            raise self.error(
                f"it has more than the limit of {most:,} {what}; check that it is the right "
                "file, and leave out what is not needed"
            )

    def lines(self, text: str) -> Iterable[tuple[int, str]]:
        """The lines that are not blank, stripped and numbered."""
        self.limit(text.count("\n"), MAX_FILE_LINES, "lines")
        return (line for line in enumerate(map(str.strip, text.split("\n")), 1) if line[1])


@dataclass
class Table:
    """Columns of stripped text. A table without a header has no `names`."""

    source: Source
    names: list[str]
    columns: Sequence[Sequence[str]]
    place: Place
    prefers_decimal_comma: bool = False

    @classmethod
    def of_nodes(cls, source: Source, nodes: Sequence[Mapping[str, str]], place: Place) -> "Table":
        """A table from each node's cells by column name. A cell that a node lacks is empty."""
        source.limit(len(nodes), MAX_NODES, "nodes")
        names = list(dict.fromkeys(name for node in nodes for name in node))
        source.limit(len(names) * len(nodes), MAX_FILE_CELLS, "cells")
        columns = [[node.get(name, "").strip() for node in nodes] for name in names]
        return cls(source, names, columns, place)

    @classmethod
    def of_numbered_nodes(cls, source: Source, first: int, count: int, place: str) -> "Table":
        """The nodes of a file that says only how many there are."""
        source.limit(count, MAX_NODES, "nodes")
        return cls(source, ["id"], [list(map(str, range(first, first + count)))], lambda _: place)

    @classmethod
    def of_links(
        cls, source: Source, links: Sequence[ListedLink], place: Place = "line {}".format
    ) -> "Table":
        """A table of the links' two ends. `place` words the number that each link carries."""
        ends = [[tail for tail, _, _ in links], [head for _, head, _ in links]]
        return cls(source, [], ends, lambda row: place(links[row][2]))

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def title(self, column: int) -> str:
        """A column as messages name it."""
        named = self.names and self.names[column]
        return f"`{self.names[column][:40]}`" if named else f"column {column + 1}"

    def error(self, message: str, row: int) -> InputError:
        """An error that names the file and the row's place in it."""
        return self.source.error(message, self.place(row))

    def refuse_rows(self, column: int, faulty: Mask, why: str) -> None:
        """Raise an error that shows the first faulty cell of a column, followed by `why`."""
        if faulty.any():
            row = int(faulty.argmax())
            cell = self.columns[column][row]
            shown = quoted(cell) if cell else "missing"
            raise self.error(f"{self.title(column)} is {shown}{why}", row)

    def rows(self, start: int, stop: int | None = None) -> "Table":
        """The table with only a slice of its rows."""
        columns = [column[start:stop] for column in self.columns]
        return replace(self, columns=columns, place=lambda row: self.place(row + start))


@dataclass
class Content:
    """Nodes, links or both. The first two columns of `links` are the ids of their ends."""

    kind: str
    """What the file was taken for, in the words of the line that reports it."""
    nodes: Table | None = None
    links: Table | None = None
    radio_range: str | None = None
    is_directed: bool = False
    is_edge_list: bool = False
    """Whether the links come from a table, in which the option `columns` can name their ends."""
    is_in_metres: bool = False
    """Whether the format itself says that x and y are not degrees."""


def on_lines(numbers: Sequence[int], unit: str = "line") -> Place:
    """The places of rows that stand on these lines."""
    return lambda row: f"{unit} {numbers[row]}"


def quoted(cell: str) -> str:
    """A cell as messages show it."""
    return repr(cell if len(cell) <= 40 else f"{cell[:40]}...")
