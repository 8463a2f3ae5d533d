"""A fast path for a large table whose rows are all complete, with no comments or real quoting."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import Any, overload

COMMENT_MARKS = ("#", "%", "//")
SPACE = " "
_BLOCK_CHARACTERS = 2**16
_NOT_PLAIN = ("{", "\xa0", "\u202f", "---", "===", *COMMENT_MARKS)


class PackedColumn(Sequence[str]):
    """Cells kept as a few long strings, and split into cells one block at a time.

    Millions of small strings would take ten times the memory, and miss the cache on every pass.
    """

    def __init__(self, blocks: list[str], starts: list[int]) -> None:
        self.blocks, self._starts = blocks, starts

    def __len__(self) -> int:
        return self._starts[-1]

    def __iter__(self) -> Iterator[str]:
        return chain.from_iterable(block.split("\0") for block in self.blocks)

    @overload
    def __getitem__(self, at: int) -> str: ...
    @overload
    def __getitem__(self, at: slice) -> list[str]: ...
    def __getitem__(self, at: Any) -> str | list[str]:
        if isinstance(at, slice):
            return list(islice(self, *at.indices(len(self))))
        row: int = range(len(self))[at]
        block = bisect_right(self._starts, row) - 1
        return self.blocks[block].split("\0")[row - self._starts[block]]


def joined(cells: Sequence[str]) -> str:
    """The cells with a NUL between each two."""
    return "\0".join(cells.blocks if isinstance(cells, PackedColumn) else cells)


def packed_columns(body: str, separator: str, width: int) -> list[Sequence[str]] | None:
    """None unless every line of the body is a full row of plain cells."""
    blocks: list[list[str]] = [[] for _ in range(width)]
    starts, start = [0], 0
    while start < len(body):
        stop = body.find("\n", start + _BLOCK_CHARACTERS)
        stop = len(body) if stop < 0 else stop
        columns = _split(body[start:stop], separator, width)
        if columns is None:
            return None
        for packed, cells in zip(blocks, columns, strict=True):
            packed.append("\0".join(cells))
        starts.append(starts[-1] + len(columns[0]))
        start = stop + 1
    return [PackedColumn(packed, starts) for packed in blocks]


def _split(text: str, separator: str, width: int) -> list[list[str]] | None:
    """The columns of one block of lines; None if it needs the slower, general reader."""
    # Searching for one character first is much faster than searching for the whole mark.
    if any(mark[0] in text and mark in text for mark in _NOT_PLAIN):
        return None
    if '"' in text:
        if not _quotes_are_needless(text, separator):
            return None
        text = text.replace('"', "")
    # Each line's end becomes a cell of its own, which shows that every row is full.
    marked = text.replace("\n", f"{separator}\0{separator}")
    cells = marked.split(None if separator == SPACE else separator)
    count = text.count("\n") + 1
    if len(cells) != count * (width + 1) - 1 or cells[width :: width + 1].count("\0") < count - 1:
        return None
    columns = [cells[column :: width + 1] for column in range(width)]
    spaces = " \t\v\f\x1c\x1d\x1e\x1f".replace(separator, "")
    if separator != SPACE and (not text.isascii() or any(space in text for space in spaces)):
        columns = [list(map(str.strip, column)) for column in columns]
    # A row of only separators must be skipped. There is none if some column has no empty cell.
    return columns if any(map(all, columns)) else None


def _quotes_are_needless(text: str, separator: str) -> bool:
    """Whether quotes only ever surround a whole cell that would be the same without them."""
    edge = r"\s" if separator == SPACE else re.escape(separator) + r"\n"
    return bool(re.fullmatch(rf'(?:[^"]*+(?<![^{edge}])"[^"{edge}]*+"(?![^{edge}]))*+[^"]*+', text))
