"""Lengths of time, in the units that people read."""

from __future__ import annotations

_UNITS = (("years", 365.25 * 86400), ("days", 86400.0), ("hours", 3600.0), ("minutes", 60.0))


def unit_for(seconds: float) -> tuple[str, float]:
    """The largest unit of which this time is at least two, as (name, seconds in the unit)."""
    return next((unit for unit in _UNITS if seconds >= 2 * unit[1]), ("seconds", 1.0))


def readable(seconds: float, like: float | None = None) -> str:
    """A time such as "4.78 days". It is in the unit that suits `like`, if that is given."""
    name, length = unit_for(seconds if like is None else like)
    count = seconds / length
    return f"{count:,.2f} {name}" if count >= 0.1 or not count else f"{count:.2g} {name}"


def precise(seconds: float, decimals: int = 2) -> str:
    """A time such as "95.25 s", so that short ones compare. From two hours on, as `readable`."""
    return f"{seconds:.{decimals}f} s" if seconds < 2 * 3600 else readable(seconds)
