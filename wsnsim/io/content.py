"""What a parser finds in a file, still as text, with the place of each row for messages."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from wsnsim.errors import InputError
from wsnsim.io.options import ReadOptions
from wsnsim.limits import MAX_FILE_CELLS, MAX_FILE_LINES, MAX_NODES


@dataclass(frozen=True)
class Source:
    """A file being read, and what the user said about it."""

    name: str
    options: ReadOptions = field(default_factory=ReadOptions)
    has_range: bool = False

    @property
    def suffix(self) -> str:
        return Path(self.name).suffix.lower()

    def error(self, message: str, place: int | str | None = None) -> InputError:
        """`place` is a line number, or words such as `row 3`."""
        return InputError(self._located(message, place))

    def warn(self, message: str, place: int | str | None = None) -> None:
        logging.getLogger("wsnsim").warning("%s", self._located(message, place))

    def _located(self, message: str, place: int | str | None) -> str:
        where = f"line {place}" if isinstance(place, int) else place
        return f"{self.name}, {where}: {message}" if where else f"{self.name}: {message}"

    def limit(self, count: int, most: int, what: str) -> None:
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
    place: Callable[[int], str]
    """Where a row is in the file, such as `line 7`."""
    prefers_decimal_comma: bool = False

    @classmethod
    def from_records(
        cls, source: Source, records: Sequence[Mapping[str, str]], place: Callable[[int], str]
    ) -> "Table":
        source.limit(len(records), MAX_NODES, "nodes")
        names = list(dict.fromkeys(name for record in records for name in record))
        source.limit(len(names) * len(records), MAX_FILE_CELLS, "cells")
        columns = [[record.get(name, "").strip() for record in records] for name in names]
        return cls(source, names, columns, place)

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def title(self, column: int) -> str:
        """A column as messages name it."""
        named = self.names and self.names[column]
        return f"`{self.names[column][:40]}`" if named else f"column {column + 1}"

    def error(self, message: str, row: int) -> InputError:
        return self.source.error(message, self.place(row))

    def rows(self, start: int, stop: int | None = None) -> "Table":
        columns = [column[start:stop] for column in self.columns]
        return Table(
            self.source,
            self.names,
            columns,
            lambda row: self.place(row + start),
            self.prefers_decimal_comma,
        )


def on_lines(numbers: Sequence[int], unit: str = "line") -> Callable[[int], str]:
    return lambda row: f"{unit} {numbers[row]}"


@dataclass
class Content:
    """Nodes, links or both. The first two columns of `links` are the ids of their ends."""

    kind: str
    nodes: Table | None = None
    links: Table | None = None
    radio_range: str | None = None
    is_directed: bool = False
    is_in_metres: bool = False
    """Whether the format itself says that x and y are not degrees."""


def numbered_nodes(source: Source, first: int, count: int, place: str) -> Table:
    """The nodes of a file that gives only their number."""
    source.limit(count, MAX_NODES, "nodes")
    return Table(source, ["id"], [list(map(str, range(first, first + count)))], lambda _: place)


def quoted(cell: str) -> str:
    return repr(cell if len(cell) <= 40 else f"{cell[:40]}...")
