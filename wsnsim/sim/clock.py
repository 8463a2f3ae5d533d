"""Simulated time: SimPy's event loop, driven by callbacks."""

import time
from collections.abc import Callable
from typing import Any

import simpy
from simpy.events import NORMAL, EventPriority

from wsnsim.core.progress import current_listener

FIRST = EventPriority(0)
LAST = EventPriority(2)
_REPORT_EVERY_S = 0.5
_EVENTS_PER_LOOK = 200


class Timer(simpy.Event):
    """A SimPy event that calls a function. It costs less than a process or a `Timeout`."""

    _ok = True
    _value = None

    def __init__(self, action: Callable[..., object], arguments: tuple[Any, ...]) -> None:
        self.callbacks = [_fire]
        self._action: Callable[..., object] | None = action
        self._arguments = arguments

    def cancel(self) -> None:
        self._action, self._arguments = None, ()


def _fire(timer: Any) -> None:
    if timer._action is not None:
        timer._action(*timer._arguments)


class Clock(simpy.Environment):
    def after(self, delay_s: float, action: Callable[..., object], *arguments: Any) -> Timer:
        timer = Timer(action, arguments)
        self.schedule(timer, NORMAL, delay_s)
        return timer

    def first_at(self, time_s: float, action: Callable[..., object], *arguments: Any) -> None:
        """Call `action` ahead of everything else that happens at `time_s`."""
        self.schedule(Timer(action, arguments), FIRST, max(0.0, time_s - self.now))

    def run_through(self, end_s: float) -> None:
        """Run until `end_s`, what happens at that very time included."""
        end = Timer(lambda: None, ())
        self.schedule(end, LAST, end_s - self.now)
        if (listener := current_listener()) is None:
            self.run(until=end)
            return
        next_report_s = time.monotonic() + _REPORT_EVERY_S
        while not end.processed:
            for _ in range(_EVENTS_PER_LOOK):
                self.step()
                if end.callbacks is None:
                    return
            if time.monotonic() >= next_report_s:
                listener(self.now, end_s)
                next_report_s = time.monotonic() + _REPORT_EVERY_S
