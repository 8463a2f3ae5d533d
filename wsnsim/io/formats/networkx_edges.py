"""NetworkX's edge lists with measurements, as in `1 2 {'pdr': 0.9}`. Nothing is evaluated.

An edge list whose attributes hold no measurement is read as a plain table, which is faster.
"""

import re

import numpy as np

from wsnsim.io.content import Content, ListedLink, Source, Table, attribute_columns, quoted
from wsnsim.io.file_format import FileFormat
from wsnsim.network.measurement_names import could_hide_dead_links

_ROW = re.compile(r"([^\s,{]++)[\s,]++([^\s,{]++)[\s,]++\{(.*)\}")
# The groups are the key and its value, which NumPy may have wrapped as in `np.float64(0.9)`.
_ATTRIBUTE = re.compile(r"'([^']*+)': *+(?:np\.\w++\()?('[^']*+'|[^,)]*+)")


def _has_measurements(start: str, text: str) -> bool:
    if not _ROW.match(start[:10_000].partition("\n")[0]):
        return False
    keys = {key for key, _ in _ATTRIBUTE.findall(start[:100_000])}
    return any(could_hide_dead_links(key, np.ones(1), has_ratios=False) for key in keys)


def read_networkx_edges(source: Source, text: str) -> Content:
    """The links, with a column for each attribute."""
    links: list[ListedLink] = []
    attributes = []
    for number, line in source.lines(text):
        if line[0] == "#":
            continue
        if not (row := _ROW.fullmatch(line if "{" in line else f"{line} {{}}")):
            raise source.error(f"expected `NODE NODE {{ATTRIBUTES}}`, not {quoted(line)}", number)
        links.append((row[1], row[2], number))
        attributes.append({key: value.strip("'") for key, value in _ATTRIBUTE.findall(row[3])})
    table = Table.of_links(source, links, attributes=attribute_columns(source, attributes))
    return Content("NetworkX edge list", links=table)


FORMAT = FileFormat("a NetworkX edge list", read=read_networkx_edges, signature=_has_measurements)
