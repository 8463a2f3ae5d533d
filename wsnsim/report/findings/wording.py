"""Numbers as a reader wants them: few digits, and no false certainty."""

import math


def rounded(value: float, like: float | None = None) -> str:
    """Three significant digits or all the whole ones; with `like`, as many decimals as it gets.

    >>> rounded(12345.6), rounded(14.26), rounded(0.012345), rounded(0.55, like=200)
    ('12,346', '14.3', '0.0123', '1')
    """
    size = abs(value if like is None else like)
    if size and not 1e-4 <= size < 1e12:
        return f"{value:.3g}"
    decimals = max(0, 2 - math.floor(math.log10(size))) if size else 0
    return f"{value:,.{decimals}f}"
