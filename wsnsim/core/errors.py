"""What wsnsim raises, and the wording its messages share."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class WsnsimError(Exception):
    """The base of every error that wsnsim raises on purpose.

    It is raised itself where neither the input nor the network is at fault, such as when a disk
    is full or a worker process dies. The command line then exits with status 3.

    Examples
    --------
    >>> issubclass(InputError, WsnsimError) and issubclass(InfeasibleError, WsnsimError)
    True
    """


class InputError(WsnsimError, ValueError):
    """A file, scenario or argument is wrong. The message names the cause and the fix.

    It is also a `ValueError`. The command line prints it and exits with status 2.

    Examples
    --------
    >>> from wsnsim import Network
    >>> try:
    ...     Network.from_points([(0, 0), (1, 0)], radio_range=-1)
    ... except InputError as error:
    ...     print(error)
    the radio range must be a positive number of metres, not -1
    """


class InfeasibleError(WsnsimError):
    """The network has no backbone of the kind asked for.

    The command line prints it and exits with status 1.

    Attributes
    ----------
    cut
        The ids of a vertex cut: fewer than k nodes whose removal separates the network. It is
        empty when the network is disconnected, and None when no cut is the cause.

    Examples
    --------
    >>> from wsnsim import Network, find_backbone
    >>> line = Network.from_points([(0, 0), (1, 0), (2, 0)], radio_range=1)
    >>> try:
    ...     find_backbone(line, k=2)
    ... except InfeasibleError as error:
    ...     print(error.cut)
    (1,)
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
    """A number with its noun, such as `1 run` or `2,000 runs`."""
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"
