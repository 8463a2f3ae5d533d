"""wsnsim's logger, and a way to keep a study from repeating its warnings for every run."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

log = logging.getLogger("wsnsim")


def muted() -> AbstractContextManager[None]:
    """Inside this block, every message is dropped."""
    return _filtered(lambda record: False)


def each_message_once() -> AbstractContextManager[None]:
    """Inside this block, a message that was already logged is dropped."""
    seen: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        if record.getMessage() in seen:
            return False
        seen.add(record.getMessage())
        return True

    return _filtered(is_new)


@contextmanager
def _filtered(passes: Callable[[logging.LogRecord], bool]) -> Iterator[None]:
    log.addFilter(passes)
    try:
        yield
    finally:
        log.removeFilter(passes)
