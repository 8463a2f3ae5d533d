"""What a format's reader finds in a file, still as text, with each row's place for messages."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress
from pathlib import Path
from typing import Literal

import numpy as np

from wsnsim.core.arrays import Mask
from wsnsim.core.errors import InputError, counted
from wsnsim.core.limits import MAX_FILE_CELLS, MAX_FILE_LINES, MAX_NODES

Place = Callable[[int], str]
"""Says where a table's row is in the file, such as `line 7`."""
ListedLink = tuple[str, str, int]
"""The ids of a link's two ends, and the number of the line or item that lists it."""
MOST_LISTED = 20
"""A warning names at most this many nodes or links, and counts the rest."""


@dataclass(frozen=True)
class Source:
    """A file being read, with the user's `ReadOptions` for it. It words errors and warnings."""

    name: str
    radio_range: float | None = None
    columns: Mapping[str, str | int | None] = field(default_factory=dict)
    coordinates: str | None = None
    flatten: bool = False
    format: str | None = None
    min_pdr: float | None = None
    min_rssi: float | None = None
    skip_invalid: bool = False
    where: Mapping[str, str] = field(default_factory=dict)
    holds: Literal["nodes", "links"] | None = None
    """Which part of the network is in this file, where the option `links` gives it two files."""

    @property
    def has_range(self) -> bool:
        """Whether the user gave a radio range, which suggests that the file holds positions."""
        return self.radio_range is not None

    @property
    def suffix(self) -> str:
        """The file's extension in lower case, without that of gzip."""
        return Path(self.name.lower().removesuffix(".gz")).suffix

    def error(self, message: str, place: int | str | None = None) -> InputError:
        """An error that names the file. `place` is a line number, or words such as `row 3`."""
        return InputError(self._located(message, place))

    def warn(self, message: str, place: int | str | None = None) -> None:
        """Log a warning that names the file, and the place as in `error`."""
        logging.getLogger("wsnsim").warning("%s", self._located(message, place))

    def warn_of_skipped(self, shown: list[str], count: int, noun: str, why: str) -> None:
        """List the rows that `skip_invalid` left out. `shown` words the first of them."""
        more = f" and {count - len(shown):,} more" if count > len(shown) else ""
        self.warn(f"skipped {counted(count, noun)} {why}: {', '.join(shown)}{more}")

    def no_range_error(self, given: str, other_fix: str = "") -> InputError:
        """The error for a file that gives positions or distances, when no range is known."""
        return self.error(
            f"it gives {given} but no radio range; give one in metres (--range, or radio_range "
            f"in Python){other_fix}"
        )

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
        cls,
        source: Source,
        links: Sequence[ListedLink],
        place: Place = "line {}".format,
        attributes: Mapping[str, Sequence[str]] | None = None,
    ) -> "Table":
        """A table of the links' two ends, and then a column for each of their attributes.

        `place` words the number that each link carries.
        """
        ends = [[tail for tail, _, _ in links], [head for _, head, _ in links]]
        names, columns = ["source", "target", *(attributes or {})], (attributes or {}).values()
        return cls(source, names, [*ends, *columns], lambda row: place(links[row][2]))

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def title(self, column: int) -> str:
        """A column as messages name it."""
        named = self.names and self.names[column]
        return f"`{self.names[column][:40]}`" if named else f"column {column + 1}"

    def role_title(self, role: str, column: int) -> str:
        """A role, and its column if that has another name."""
        title = self.title(column)
        return role if title.lower() == f"`{role}`" else f"{role} from {title}"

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

    def select(self, is_kept: Mask) -> "Table":
        """The table with only the marked rows, which keep their places in the file."""
        if is_kept.all():
            return self
        marks, rows = is_kept.tolist(), np.flatnonzero(is_kept)
        columns = [list(compress(column, marks)) for column in self.columns]
        return replace(self, columns=columns, place=lambda row: self.place(int(rows[row])))


@dataclass
class Content:
    """Nodes, links or both, with what the format says about them."""

    kind: str
    """What the file was taken for, in the words of the line that reports it."""
    nodes: Table | None = None
    links: Table | None = None
    ends: tuple[int, int] = (0, 1)
    """The columns of `links` with the ids of the sender and the receiver."""
    settings: Mapping[str, str] = field(default_factory=dict)
    """The file's own `radio_range`, `min_pdr` and `min_rssi`, as written."""
    is_directed: bool = False
    """Whether a row of `links` says nothing about the opposite direction."""
    is_edge_list: bool = False
    """Whether the links come from a table, in which the option `columns` can name their ends."""
    is_in_metres: bool = False
    """Whether the format itself says that x and y are not degrees."""
    scale: float = 1.0
    """The distance that one unit of the coordinates stands for, by the format's own metric."""
    rounds_distances_up: bool = False
    metric: str | None = None
    """The file's own measure of distance, if the reader made `links` by it at the user's range."""
    has_true_zeros: bool = False
    """Whether a strength of 0 is a gain of 0 dB, and not the mark of a direction never heard."""
    is_unlabelled: bool = False
    """Whether the nodes are only the rows of a matrix, which has no ids."""
    selected_by: tuple[str, ...] = ()
    """The keys of the option `where` that the reader has applied already."""
    channel_columns: Mapping[int, int] = field(default_factory=dict)
    """By channel number, the column of `links` with the delivery ratio on that channel."""


def attribute_columns(source: Source, links: Sequence[Mapping[str, str]]) -> dict[str, list[str]]:
    """Columns from each link's attributes. A cell that a link lacks is empty."""
    names = dict.fromkeys(name for link in links for name in link)
    source.limit(len(names) * len(links), MAX_FILE_CELLS, "cells")
    wanted = (name for name in names if name not in ("source", "target"))
    return {name: [link.get(name, "").strip() for link in links] for name in wanted}


def settings_in(cells: Mapping[str, str]) -> dict[str, str]:
    """The network's settings among the attributes of a graph or a document."""
    return {key: cells[key] for key in ("radio_range", "min_pdr", "min_rssi") if cells.get(key)}


def on_lines(numbers: Sequence[int], unit: str = "line") -> Place:
    """The places of rows that stand on these lines."""
    return lambda row: f"{unit} {numbers[row]}"


def quoted(cell: str) -> str:
    """A cell as messages show it."""
    return repr(cell if len(cell) <= 40 else f"{cell[:40]}...")
