"""TOSSIM's link gains: `gain SENDER RECEIVER DB` and `noise NODE FLOOR DEVIATION`.

TOSSIM's motes send at 0 dBm, so a gain in dB is also the received strength in dBm.
"""

import re

from wsnsim.io.content import Content, ListedLink, Source, Table, on_lines, quoted
from wsnsim.io.file_format import FileFormat
from wsnsim.io.tables.numbers import is_whole
from wsnsim.io.tables.packed_columns import COMMENT_MARKS

_SIGNATURE = re.compile(r'(?im)^[ \t"]*+gain(?:[ \t,;"]++\d++){2}[ \t,;"]++\S')
_CELL = re.compile(r'[^\s,;"]+')


def read_tossim(source: Source, text: str) -> Content:
    """The gain of each direction. A line `noise` counts only for the node that it names."""
    links: list[ListedLink] = []
    gains: list[str] = []
    node_lines: dict[str, int] = {}
    for number, line in source.lines(text):
        cells = _CELL.findall(line.partition("#")[0])
        if not cells or line.startswith(COMMENT_MARKS):
            continue
        # The files of TOSSIM's tutorial leave out the word `gain`.
        keyword = "gain" if is_whole(cells[0]) else cells.pop(0).lower()
        nodes = cells[:2] if keyword == "gain" else cells[:1]
        if keyword not in ("gain", "noise") or len(cells) != 3 or not all(map(is_whole, nodes)):
            raise source.error(
                f"expected `gain NODE NODE DB` or `noise NODE DBM DB`, not {quoted(line)}", number
            )
        for node in nodes:
            node_lines.setdefault(node, number)
        if keyword == "gain":
            links.append((cells[0], cells[1], number))
            gains.append(cells[2])
    if not links:
        raise source.error("it has no line such as `gain 0 1 -61.2`")
    ids = sorted(node_lines, key=int)
    return Content(
        "TOSSIM gains; noise floors ignored",
        Table(source, ["id"], [ids], on_lines([node_lines[node] for node in ids])),
        Table.of_links(source, links, attributes={"rssi": gains}),
        is_directed=True,
        has_true_zeros=True,
    )


FORMAT = FileFormat(
    "TOSSIM",
    "tossim",
    read_tossim,
    signature=lambda start, _: _SIGNATURE.search(start[:100_000]),
    has_only_links=True,
)
