"""Lists of node ids, typed by hand or written by `wsnsim solve`."""

import re
from collections.abc import Container, Sequence

from wsnsim.core.errors import InputError, listing
from wsnsim.core.escaping import from_spreadsheet
from wsnsim.core.files import FilePath
from wsnsim.io.assembly.nodes import written_ids
from wsnsim.io.content import Source, quoted
from wsnsim.io.formats import detect, plain_text, read_content
from wsnsim.io.formats.xlsx import sheet_rows
from wsnsim.io.syntax.json_document import JsonDocument, as_cell
from wsnsim.io.tables.column_names import columns_for, is_header, name_rank
from wsnsim.io.tables.column_roles import find_roles
from wsnsim.io.tables.packed_columns import COMMENT_MARKS
from wsnsim.io.unpacking import ZIP_MAGIC, read_unpacked

_TOKEN = re.compile(r""""((?:[^"]|"")*+)"|'([^',]*+)'(?![^\s,;)\]}])|([^\s,;()\[\]{}]+)""")
_PYTHON_LIST = re.compile(r'\s*(?:\{\s*[^"\s]|\[\s*[^\s{])')
_TITLE_LINES = 10
_MARKS = dict.fromkeys(["1", "true", "yes", "y", "x"], True)
_MARKS |= dict.fromkeys(["0", "false", "no", "n", ""], False)


def read_ids(path: FilePath, known: Container[str] | None = None) -> list[str]:
    """The ids in a list, or those marked in a network file that has a `backbone` column.

    `known` holds the network's ids. It tells an id with spaces from two ids, and has any other
    id refused with its line.
    """
    source = Source(str(path))
    data = read_unpacked(source, path)
    if data.startswith(ZIP_MAGIC):
        lines = [(row.number, "\t".join(row.cells)) for row in sheet_rows(source, data)[1]]
    else:
        text = plain_text(source, data)
        data, kind = text.encode(), detect(source, text, may_guess=False)
        if kind.name == "json" and (listed := _from_json(source, text)) is not None:
            return _checked(source, [(name, None) for name in listed], known)
        if kind.name != "table" and not _PYTHON_LIST.match(text):
            return _checked(source, _marked(source, data), known)
        lines = list(source.lines(text))
    ids = known or ()
    # Look at the first lines for a title or a table's header, until known ids begin.
    for index, (_, line) in enumerate(lines[:_TITLE_LINES]):
        names = _tokens(line)
        if line in ids or 2 * sum(name in ids for name in names) >= max(len(names), 1):
            break
        if line.startswith(COMMENT_MARKS):
            continue
        if _is_list_name(line.strip("\"',;: \t")):
            lines = lines[index + 1 :]
            break
        if is_header(names) or (re.search("[,;\t]", line) and columns_for(names, "id")):
            if not is_header(names):
                source = Source(source.name, columns={"id": names[columns_for(names, "id")[0]]})
            return _checked(source, _marked(source, data), known)
    found = [(name, number) for number, line in lines for name in _ids_on(line, ids)]
    return _checked(source, found, known)


def _is_list_name(name: str) -> bool:
    return name_rank(name, "id") >= 0 or name.lower() in ("backbone", "nodes", "ids", "members")


def _from_json(source: Source, text: str) -> list[str] | None:
    """A plain list, or the one that `solve --json` prints."""
    try:
        value = JsonDocument(source, text).value
    except InputError:
        return None  # It may be a list or a set as Python prints them.
    if isinstance(value, dict):
        value = value.get("backbone", value.get("nodes"))
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return [as_cell(item) for item in value]
    return None


def _tokens(line: str) -> list[str]:
    found = (a.replace('""', '"') or b or c for a, b, c in _TOKEN.findall(line))
    return [from_spreadsheet(token.strip()) for token in found if token.strip()]


def _ids_on(line: str, known: Container[str]) -> list[str]:
    """The first way to split a line that gives known ids, or else the usual way."""
    plain = re.split(r"\s#", line)[0]
    cells = [from_spreadsheet(cell.strip()) for cell in re.split("[,;\t]", plain) if cell.strip()]
    for names in ([line], _tokens(line), cells):
        if all(name in known for name in names):
            return names
    return [] if line.startswith(COMMENT_MARKS) else _tokens(plain)


def _marked(source: Source, data: bytes) -> list[tuple[str, int | None]]:
    """The nodes whose `backbone` is true, or all nodes of a table without that column."""
    table = read_content(source, data).nodes
    if table is None:
        raise source.error("it lists links; give a list of node ids, one a line")
    roles = find_roles(table, needs_positions=False)
    if "id" not in roles and "backbone" not in roles:
        raise source.error("it has no column of ids; give a list of node ids, one a line")
    if "backbone" not in roles:
        source.warn(f"it has no column `backbone`, so all its {len(table):,} nodes were taken")
        return [(name, None) for name in written_ids(table, roles)]
    marks = [cell.lower() for cell in table.columns[roles["backbone"]]]
    for row, mark in enumerate(marks):
        if mark not in _MARKS:
            raise table.error(f"`backbone` is {quoted(mark)}; write 1 or 0", row)
    pairs = zip(written_ids(table, roles), marks, strict=True)
    return [(name, None) for name, mark in pairs if _MARKS[mark]]


def _checked(
    source: Source, found: Sequence[tuple[str, int | None]], known: Container[str] | None
) -> list[str]:
    """The ids without repeats. Refuses an empty list, and an id that is not `known`."""
    if not found:
        raise source.error("it lists no ids; write one a line, or separate them with commas")
    if unknown := [pair for pair in found if known is not None and pair[0] not in known]:
        raise source.error(
            f"the network has no node {listing([quoted(name) for name, _ in unknown])}; ids "
            "match as they are written, leading zeros too",
            unknown[0][1],
        )
    return list(dict.fromkeys(name for name, _ in found))
