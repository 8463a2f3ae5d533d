"""The units in which spans from seconds to years are written."""

from typing import NamedTuple

_DAY_S = 86_400
_YEAR_S = 365.25 * _DAY_S


class TimeUnit(NamedTuple):
    """A unit of time, and the shortest span for which it is used."""

    name: str
    seconds: float
    from_s: float


SECONDS = TimeUnit("s", 1, 0)
DAYS = TimeUnit("days", _DAY_S, 3 * _DAY_S)
_LARGEST_FIRST = (
    TimeUnit("years", _YEAR_S, 3 * _YEAR_S),
    DAYS,
    TimeUnit("h", 3600, 3 * 3600),
    TimeUnit("min", 60, 1800),
)


def time_unit(span_s: float) -> TimeUnit:
    """The unit in which a span this long is easy to read.

    >>> [time_unit(span_s).name for span_s in (300, 7200, 1.3e7, 1e9)]
    ['s', 'min', 'days', 'years']
    """
    return next((unit for unit in _LARGEST_FIRST if span_s >= unit.from_s), SECONDS)
