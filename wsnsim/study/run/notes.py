"""Notes to the user during a study, in which every run would repeat them."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def each_note_once() -> Iterator[None]:
    log, seen = logging.getLogger("wsnsim"), set[str]()

    def is_new(record: logging.LogRecord) -> bool:
        before = len(seen)
        seen.add(record.getMessage())
        return len(seen) > before

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)
