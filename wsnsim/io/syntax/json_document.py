"""JSON as people save it, with numbers kept as written and lines found for messages."""

import json
import re
from collections import Counter
from typing import Any

from wsnsim.core.limits import MAX_FILE_CELLS, MAX_FILE_NESTING
from wsnsim.io.content import Place, Source, quoted

JsonPath = tuple[str | int, ...]

_STRING = r'("(?:[^"\\\n]|\\.)*+"?)'
_COMMENT = re.compile(rf"{_STRING}|(?://|#).*|/\*(?s:.*?)(?:\*/|\Z)")
_TRAILING_COMMA = re.compile(rf"{_STRING}|,(?=\s*+[\]}}])")
_SEPARATORS = re.compile(r"[\s,:]*")
_AS_WRITTEN: dict[str, Any] = {"parse_int": str, "parse_float": str, "parse_constant": str}


class JsonDocument:
    """Parsed JSON in which numbers are strings. Allows comments, trailing commas, JSON Lines."""

    def __init__(self, source: Source, text: str) -> None:
        source.limit(text.count(","), MAX_FILE_CELLS, "values")
        self.source, self.text = source, text
        try:
            self.value = self._parse()
        except json.JSONDecodeError as error:
            raise source.error(
                f"this is not valid JSON ({error.msg.removesuffix(' at')} at column "
                f"{error.colno}); check the quotes, commas and brackets, and that it is whole",
                error.lineno,
            ) from None
        except RecursionError:
            source.limit(MAX_FILE_NESTING + 1, MAX_FILE_NESTING, "levels of nesting")

    def _parse(self) -> Any:
        """Try strict JSON, then without comments and trailing commas, then as JSON Lines."""
        decode = json.JSONDecoder(object_pairs_hook=self._object, **_AS_WRITTEN).decode
        try:
            return decode(self.text)
        except json.JSONDecodeError:
            for extra in (_COMMENT, _TRAILING_COMMA):
                self.text = extra.sub(_blanked, self.text)
        try:
            return decode(self.text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        self.text = "[" + re.sub(r"(?<=[\]}])(?=[ \t]*+\n\s*+[\[{])", ",", self.text) + "]"
        return decode(self.text)

    def _object(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        """Refuse a repeated key, of which Python's parser would silently keep the last."""
        found = dict(pairs)
        if len(found) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            written = json.dumps(key, ensure_ascii=False)
            # The line is certain only where the key appears nowhere else.
            is_certain = self.text.count(written) == 2
            line = self.text.count("\n", 0, self.text.rfind(written)) + 1 if is_certain else None
            raise self.source.error(f"duplicate key {quoted(key)} in one object; keep one", line)
        return found

    def line_of(self, path: JsonPath) -> int:
        """The line on which a value starts. An int in the path counts an object's keys too."""
        text, skip = self.text, json.JSONDecoder(**_AS_WRITTEN).raw_decode

        def next_value(at: int) -> int:
            return _SEPARATORS.match(text, at).end()  # type: ignore[union-attr]

        at = next_value(0)
        for step in path:
            is_object, at, index = text[at] == "{", next_value(at + 1), 0
            while True:
                key = None
                if is_object:
                    key, at = skip(text, at)
                    at = next_value(at)
                if step in (key, index):
                    break
                at, index = next_value(skip(text, at)[1]), index + 1
        return text.count("\n", 0, at) + 1

    def places(self, path: JsonPath) -> Place:
        """Where each item of the list or object at `path` is."""
        return lambda item: f"line {self.line_of((*path, item))}, item {item + 1}"


def _blanked(found: re.Match[str]) -> str:
    """A string stays as it is. Anything else becomes spaces, so that lines and columns stay."""
    return found[1] or re.sub(".", " ", found[0])


def as_cell(value: Any) -> str:
    """A plain value as a table's cell. A list or an object is no number and no id."""
    if isinstance(value, str):
        # JSON can spell half of a UTF-16 pair, which could be neither printed nor saved.
        return value if value.isascii() else value.encode(errors="replace").decode()
    return str(value).lower() if isinstance(value, bool) else ""


def as_cells(record: dict[str, Any], prefix: str = "", depth: int = 0) -> dict[str, str]:
    """An object's values as cells: `pos: [1, 2]` and `pos: {x: 1, y: 2}` give pos.x and pos.y."""
    cells = {}
    for key, value in record.items():
        if isinstance(value, list) and len(value) in (2, 3):
            value = dict(zip("xyz", value, strict=False))
        if not isinstance(value, dict):
            cells[prefix + key] = as_cell(value)
        elif depth < 2 and key in ("properties", "attributes", "data", "geometry"):
            cells = as_cells(value, prefix, depth + 1) | cells
        elif depth < 2:
            cells |= as_cells(value, f"{prefix}{key}.", depth + 1)
    return cells
