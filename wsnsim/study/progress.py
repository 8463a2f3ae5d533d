"""Telling the user how far a study has come: in a terminal, a notebook or a log."""

import logging
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

Show = Callable[[int, int], None]
"""Called with the runs that are done and the runs in all."""

_LOG_EVERY_S = 10


class _Pace:
    """Time remaining, from the rate since the first run ended: start-up is no guide to it."""

    def __init__(self) -> None:
        self._resumed: int | None = None
        self._first: tuple[float, int] | None = None

    def line(self, done: int, total: int) -> str:
        line, now = f"{done:,} of {total:,} runs", time.monotonic()
        if self._resumed is None:
            self._resumed = done
        elif self._first is None and done > self._resumed:
            self._first = now, done
        elif self._first and self._first[1] < done < total:
            left_s = (total - done) * (now - self._first[0]) / (done - self._first[1])
            return f"{line}, {timedelta(seconds=round(left_s))} left"
        return line


@contextmanager
def progress() -> Iterator[Show]:
    pace = _Pace()
    if sys.stderr is not None and sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TimeElapsedColumn

        columns = TimeElapsedColumn(), BarColumn(), "{task.description}"
        with Progress(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
        ) as bar:
            task = bar.add_task("")
            yield lambda done, total: bar.update(
                task, completed=done, total=total, description=pace.line(done, total)
            )
    elif "ipykernel" in sys.modules:
        from IPython import display

        handle = display.display({"text/plain": ""}, raw=True, display_id=True)

        def draw(done: int, total: int, line: str) -> None:
            bar = f'<progress value="{done}" max="{total}"></progress> {line}'
            if handle:
                handle.update({"text/plain": line, "text/html": bar}, raw=True)

        yield _throttled(draw, pace, 0.25)
    else:
        log = logging.getLogger("wsnsim")
        yield _throttled(lambda done, total, line: log.info("%s", line), pace, _LOG_EVERY_S)


def _throttled(draw: Callable[[int, int, str], None], pace: _Pace, every_s: float) -> Show:
    due, drawn = 0.0, None

    def show(done: int, total: int) -> None:
        nonlocal due, drawn
        line = pace.line(done, total)
        if (done, total) != drawn and (time.monotonic() >= due or done == total):
            due, drawn = time.monotonic() + every_s, (done, total)
            draw(done, total, line)

    return show
