"""Simulated time: SimPy's event loop, driven by callbacks."""

from collections.abc import Callable
from typing import Any

import simpy
from simpy.events import NORMAL, EventPriority

FIRST = EventPriority(0)
LAST = EventPriority(2)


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
        self.run(until=end)
