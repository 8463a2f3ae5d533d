"""Simulated time: SimPy's event loop, driven by timers."""

import time
from collections.abc import Callable
from typing import Any

import simpy

from wsnsim.core.progress import current_listener

_REPORT_EVERY_S = 0.5
_EVENTS_PER_PROGRESS_CHECK = 200


class Timer(simpy.Timeout):
    """A timeout that calls a function. It costs less than a SimPy process."""

    action: Callable[..., object] | None
    arguments: tuple[Any, ...]

    def cancel(self) -> None:
        self.action, self.arguments = None, ()


def _fire(timer: Any) -> None:
    if timer.action is not None:
        timer.action(*timer.arguments)


class Clock(simpy.Environment):
    """Timers that are due at the same time fire in the order in which they were set."""

    def after(self, delay_s: float, action: Callable[..., object], *arguments: Any) -> Timer:
        timer = Timer(self, delay_s)
        timer.callbacks.append(_fire)
        timer.action, timer.arguments = action, arguments
        return timer

    def run_through(self, end_s: float) -> None:
        """Run until `end_s`, including whatever happens at that very time."""
        end = self.timeout(end_s - self.now)
        if (listener := current_listener()) is None:
            self.run(until=end)
        else:
            next_report_s = time.monotonic() + _REPORT_EVERY_S
            while self._step_towards(end):
                if time.monotonic() >= next_report_s:
                    listener(self.now, end_s)
                    next_report_s = time.monotonic() + _REPORT_EVERY_S
        while self.peek() <= end_s:
            self.step()

    def _step_towards(self, end: simpy.Event) -> bool:
        """Handle a batch of events, and return False once `end` has been among them."""
        for _ in range(_EVENTS_PER_PROGRESS_CHECK):
            self.step()
            if end.callbacks is None:
                return False
        return True
