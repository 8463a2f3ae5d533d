"""YAML as plain data, with the line of every key. Reading builds no objects but these."""

import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from os import PathLike, fspath
from typing import Any, NamedTuple, NoReturn, Self

from ruamel.yaml import YAML, events
from ruamel.yaml.error import YAMLError
from ruamel.yaml.representer import SafeRepresenter

from wsnsim.core.errors import InputError
from wsnsim.core.limits import MAX_ALIAS_CHARACTERS, MAX_NESTING
from wsnsim.core.options import KeyPath, dotted

_TAG = "tag:yaml.org,2002:"
_PLAIN_TAGS = {_TAG + name for name in ("str", "int", "float", "bool", "null", "map", "seq")}
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
_DECIMAL = re.compile(r"[-+]?(?:[0-9]{1,100}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
# Pasting from a web page leaves no-break spaces in the indentation and after the first colon.
_LINE_START = re.compile(r"^[ \u00a0-]*(?:[\w.]+:[ \u00a0]+)?", re.MULTILINE)
_CODE_FENCE = re.compile(r"^```\w* *$", re.MULTILINE)  # pasted along from Markdown
# YAML allows a tab between words, but the parser does not.
_INNER_TABS = re.compile(r"(?<=\S)[ \t]+|^[ \t]+(?=#|$)", re.MULTILINE)


class _Written:
    """A number that remembers its spelling, since `007` and `1.10` may be a node's id."""

    text: str

    def spelled(self, text: str) -> Self:
        self.text = text
        return self

    def __str__(self) -> str:
        return self.text

    __repr__ = __str__


class _WrittenInt(_Written, int):
    """A whole number with an unusual spelling, such as `007`."""


class _WrittenFloat(_Written, float):
    """A decimal number with an unusual spelling, such as `1.10`."""


@dataclass
class Document:
    """A parsed YAML file, with the line on which each key stands."""

    data: Any
    lines: dict[KeyPath, int] = field(default_factory=dict)
    mistakes: list[tuple[int, str]] = field(default_factory=list)
    """Those that did not stop the reading, each with its line."""


def parse_document(text: str, name: str) -> Document:
    """Parse YAML. Raises InputError, with `name` and the line, for bad syntax or too much input."""
    if "\u00a0" in text:
        text = _LINE_START.sub(lambda start: start[0].replace("\u00a0", " "), text)
    try:
        return _Reader(_CODE_FENCE.sub("", text), name).read()
    except (YAMLError, AssertionError, ValueError, OverflowError) as error:
        if isinstance(error, InputError):
            raise
        without_tabs = _INNER_TABS.sub(lambda gap: gap[0].replace("\t", " "), text)
        if without_tabs != text:
            return parse_document(without_tabs, name)
        raise InputError(_syntax_message(error, text, name)) from None


class _Value(NamedTuple):
    """A parsed value, with the sizes that are held to the limits."""

    data: Any
    characters: int
    """Its size with every alias written out."""
    height: int
    """How many levels of lists and mappings it has."""


class _Reader:
    """Builds plain data from the parser's events, and refuses input past a limit as it goes."""

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self.events: Iterator[Any] = YAML(typ="safe", pure=True).parse(text)
        self.document = Document(None)
        self.anchors: dict[str, _Value] = {}
        self.repeated_characters = 0

    def read(self) -> Document:
        for event in self.events:
            if isinstance(event, events.NodeEvent):
                data = self.value(event, ()).data
                if self.document.data is None:
                    self.document.data = data
                elif data is not None:
                    self.refuse(event, "a second document starts here; keep one scenario per file")
        return self.document

    def value(self, event: Any, path: KeyPath) -> _Value:
        if isinstance(event, events.AliasEvent):
            return self.alias(event, path)
        self.check_depth(event, len(path))
        if event.tag is not None and event.tag not in _PLAIN_TAGS:
            self.refuse(event, f"tags such as {event.tag[:60]} are not read; put text in quotes")
        if isinstance(event, events.ScalarEvent):
            quoted = event.tag == _TAG + "str" if event.tag else event.style
            value = _Value(event.value if quoted else scalar(event.value), len(event.value) + 1, 0)
        elif isinstance(event, events.SequenceStartEvent):
            value = self.sequence(path)
        else:
            value = self.mapping(path)
        if event.anchor:
            self.anchors[event.anchor] = value
        return value

    def alias(self, event: Any, path: KeyPath) -> _Value:
        if event.anchor not in self.anchors:
            alias = event.anchor[:40]
            self.refuse(event, f"*{alias} names no earlier &{alias}; put text in quotes")
        value = self.anchors[event.anchor]
        self.check_depth(event, len(path) + value.height)
        self.repeated_characters += value.characters
        if self.repeated_characters > MAX_ALIAS_CHARACTERS:
            self.refuse(
                event,
                f"aliases expand past the limit of {MAX_ALIAS_CHARACTERS:,} characters; use fewer",
            )
        return value

    def sequence(self, path: KeyPath) -> _Value:
        items: list[_Value] = []
        while not isinstance(event := next(self.events), events.SequenceEndEvent):
            self.document.lines[*path, len(items)] = _line(event)
            items.append(self.value(event, (*path, len(items))))
        return _collection([item.data for item in items], items)

    def mapping(self, path: KeyPath) -> _Value:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        parts = []
        while not isinstance(event := next(self.events), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                self.refuse(event, "expected a key's name; put text with brackets in quotes")
            key, where = event.value, (*path, event.value)
            parts.append(value := self.value(next(self.events), where))
            if key == "<<":
                sources = value.data if isinstance(value.data, list) else [value.data]
                if not all(isinstance(source, dict) for source in sources):
                    self.refuse(event, "`<<` merges keys and values; give it the alias of a block")
                for source in sources:
                    merged = source | merged
            elif key in own:
                first = self.document.lines[where]
                self.note(event, where, f"duplicate key, first given on line {first}; keep one")
            elif value.data is None and key.isdigit():
                self.note(event, path, f"`,{key}` is no key; write 0.5 and 1000 with no comma")
            elif value.data is None and ":" in key:
                self.note(event, path, f"put a space after the colon in `{key[:40]}`")
            else:
                own[key], self.document.lines[where] = value.data, _line(event)
        return _collection(merged | own, parts)

    def check_depth(self, event: Any, depth: int) -> None:
        if depth > MAX_NESTING:
            self.refuse(event, f"nested deeper than the limit of {MAX_NESTING} levels")

    def note(self, event: Any, path: KeyPath, message: str) -> None:
        text = f"{dotted(path)}: {message}".removeprefix(": ")
        self.document.mistakes.append((_line(event), text))

    def refuse(self, event: Any, message: str) -> NoReturn:
        raise InputError(f"{self.name}, line {_line(event)}: {message}")


def _collection(data: Any, parts: list[_Value]) -> _Value:
    height = max((part.height for part in parts), default=0)
    return _Value(data, 1 + sum(part.characters for part in parts), height + 1)


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def scalar(text: str) -> Any:
    """What unquoted text stands for.

    >>> scalar("1e-3") == 0.001, scalar("007") == 7, str(scalar("007")), scalar("no")
    (True, True, '007', 'no')
    """
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if _INTEGER.fullmatch(text):
        return int(text) if str(int(text)) == text else _WrittenInt(text).spelled(text)
    if _DECIMAL.fullmatch(text):
        return float(text) if str(float(text)) == text else _WrittenFloat(text).spelled(text)
    return text


def _syntax_message(error: Exception, text: str, name: str) -> str:
    mark = getattr(error, "problem_mark", None)
    number = mark.line if mark else text.count("\n", 0, getattr(error, "position", 0))
    lines = text.split("\n")
    number = min(number, len(lines) - 1)
    problem = getattr(error, "problem", None) or getattr(error, "reason", None) or str(error)
    context = getattr(error, "context", None) or ""
    if "\t" in lines[number]:
        problem, fix = "a tab in the indentation", "indent with spaces"
    elif "flow" in context or "quoted" in context:
        opened = error.context_mark.line + 1  # type: ignore[attr-defined]
        fix = f"check the brackets, commas and quotes from line {opened} on"
        if "escape" in problem or "escape" in context or "hexdecimal" in problem:
            fix = "put a path with backslashes in single quotes"
    elif "simple key" in context:
        number, fix = error.context_mark.line, "write `key: value`"  # type: ignore[attr-defined]
    else:
        fix = (
            "check the indentation and the space after each colon, here and on the line before, "
            "and put text with special characters in quotes"
        )
    return f"{name}, line {number + 1}: not valid YAML ({problem}); {fix}"


def as_plain(value: Any, depth: int = 0) -> Any:
    """Settings given in Python, with paths, tuples, ranges and arrays as YAML would give them."""
    if depth > MAX_NESTING:
        raise InputError(f"the scenario is nested deeper than the limit of {MAX_NESTING} levels")
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): as_plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [as_plain(item, depth + 1) for item in value]
    return fspath(value) if isinstance(value, PathLike) else value


class _Representer(SafeRepresenter):
    """Writes numbers as they were spelled, and quotes text that could be read as a number."""

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_data(self, data: Any) -> Any:
        if isinstance(data, _Written):
            kind = "int" if isinstance(data, int) else "float"
            return self.represent_scalar(_TAG + kind, data.text)
        if isinstance(data, str) and not (data.isprintable() and scalar(data) is data):
            return self.represent_scalar(_TAG + "str", data, style='"')
        if isinstance(data, dict):
            return self.represent_mapping(_TAG + "map", data, self.default_flow_style)
        if isinstance(data, list):
            flat = not any(isinstance(item, dict) for item in data)
            return self.represent_sequence(_TAG + "seq", data, flat or self.default_flow_style)
        return super().represent_data(data)


def write_document(data: Any, one_line: bool = False) -> str:
    """YAML that `parse_document` reads back as `data`."""
    yaml = YAML(typ="safe", pure=True)
    yaml.Representer = _Representer
    yaml.default_flow_style = one_line
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.width = 2**30
    yaml.indent(mapping=2, sequence=4, offset=0 if one_line else 2)
    yaml.dump(data, text := io.StringIO())
    return text.getvalue().removesuffix("...\n").rstrip("\n") if one_line else text.getvalue()
