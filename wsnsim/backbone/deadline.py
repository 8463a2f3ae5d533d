"""The moment at which a solver must stop."""

import math
import time
from dataclasses import dataclass


class OutOfTimeError(Exception):
    """Ends work that has no result to show until it is complete."""


@dataclass
class Deadline:
    at: float = math.inf

    @classmethod
    def after(cls, seconds: float | None, share: float = 1.0) -> "Deadline":
        """Once `share` of `seconds` has gone by; never, for None."""
        return cls() if seconds is None else cls(time.monotonic() + share * seconds)

    @property
    def left(self) -> float:
        return max(0.0, self.at - time.monotonic())

    @property
    def passed(self) -> bool:
        return self.left == 0

    def raise_if_passed(self) -> None:
        if self.passed:
            raise OutOfTimeError

    def expire(self) -> None:
        """Tells work in another thread to stop."""
        self.at = -math.inf
