"""Figures and their bounds as text. No interval is rounded away."""

import math

_MOST_DECIMALS = 12
NO_SPREAD = "no spread"


def with_bounds(
    value: float | None, bounds: tuple[float | None, float | None], decimals: int = 0
) -> tuple[str, str]:
    """With at least so many decimals, and with two digits of the interval's width."""
    low, high = bounds
    if value is None:
        return "-", "-"
    if low is None or high is None or low == high:
        return _fixed(value, decimals), "-" if low is None else NO_SPREAD
    decimals = _enough(high - low, decimals)
    start, end = (_fixed(each, decimals) for each in (low, high))
    return _fixed(value, decimals), f"{start} to {end}"


def with_margin(value: float | None, margin: float | None, decimals: int = 0) -> tuple[str, str]:
    """A difference, and half the width of its interval."""
    if value is None:
        return "-", "-"
    if not margin:
        return f"{value:+z,.{decimals}f}" if value else "0", "-" if margin is None else NO_SPREAD
    decimals = _enough(2 * margin, decimals)
    return f"{value:+z,.{decimals}f}", f"±{margin:,.{decimals}f}"


def _enough(width: float, decimals: int) -> int:
    return min(max(1 - math.floor(math.log10(width)), decimals), _MOST_DECIMALS)


def _fixed(value: float, decimals: int) -> str:
    return f"{value:z,.{decimals}f}" if value else "0"
