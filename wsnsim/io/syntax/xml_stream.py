"""Reading XML as a stream of elements, with no entity expanded and nothing fetched."""

import re
from collections.abc import Callable, Mapping
from xml.etree.ElementTree import Element, ParseError, TreeBuilder

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from wsnsim.core.limits import MAX_FILE_NESTING
from wsnsim.io.content import Source

Handler = Callable[[Element, int, list[Element]], None]
"""Takes a complete element, its line and its ancestors."""


def root_tag(text: str) -> str | None:
    """The name of the outermost element, without its namespace; None if the text is not XML."""
    if not re.match(r"<[?!]|<(?:\w+:)?(?:graphml|simconf|html|kml|gexf|gpx|svg)\b", text):
        return None
    without_comments = re.sub(r"(?s)<!--.*?(?:-->|$)", "", text[:100_000])
    found = re.search(r"<(?:[\w.-]+:)?([\w.-]+)", without_comments)
    return found[1] if found else ""


def stream_elements(source: Source, text: str, handlers: Mapping[str, Handler]) -> None:
    """Hand each element to the handler of its tag, and then free it. Tags lose namespaces."""
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))
    builder = _ElementBuilder(source, handlers, lambda: skipped + expat.CurrentLineNumber)
    parser = DefusedXMLParser(target=builder)
    expat = parser.parser
    try:
        parser.feed(body)
        parser.close()
    except DefusedXmlException:
        raise source.error(
            "it declares XML entities, which are never expanded; remove its DOCTYPE"
        ) from None
    except ParseError as error:
        raise source.error(
            f"this is not well-formed XML ({str(error).partition(': line')[0]}); check that the "
            "file is whole",
            skipped + error.position[0],
        ) from None


class _ElementBuilder:
    """The parser's target. It builds elements, and remembers the line on which each began."""

    def __init__(
        self, source: Source, handlers: Mapping[str, Handler], line: Callable[[], int]
    ) -> None:
        self._source, self._handlers, self._line = source, handlers, line
        self._tree = TreeBuilder()
        self._open: list[Element] = []
        self._lines: list[int] = []
        self.data = self._tree.data

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        self._open.append(self._tree.start(tag.rpartition("}")[2], attributes))
        self._lines.append(self._line())
        self._source.limit(len(self._open), MAX_FILE_NESTING, "levels of nesting")

    def end(self, tag: str) -> None:
        element, line = self._open.pop(), self._lines.pop()
        self._tree.end(element.tag)
        if element.tag in self._handlers and self._open:
            self._handlers[element.tag](element, line, self._open)
            del self._open[-1][-1]  # The element is its parent's last child.
