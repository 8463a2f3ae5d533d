"""What wsnsim raises, and the wording its messages share."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class WsnsimError(Exception):
    """Base of every error that wsnsim raises on purpose."""


class InputError(WsnsimError, ValueError):
    """A file, scenario or argument is wrong. The message names the cause and the fix."""


class InfeasibleError(WsnsimError):
    """The network has no backbone of the kind asked for.

    `cut` holds the ids of too few nodes that separate the network. It is empty when the network
    is disconnected, and None when no cut is the cause.
    """

    def __init__(self, message: str, cut: tuple[int | str, ...] | None = None) -> None:
        super().__init__(message)
        self.cut = cut


def suggest(word: object, known: Iterable[str]) -> str:
    """The likeliest intended word as a question, or else the list of known ones."""
    choices = list(known)
    if close := get_close_matches(str(word).lower()[:100], choices, n=1):
        return f"did you mean `{close[0]}`?"
    return f"choose from {listing(choices, most=20)}" if choices else "none is expected here"


def listing(items: Sequence[object], most: int = 10) -> str:
    """The first few items, comma-separated, and how many more there are."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"
