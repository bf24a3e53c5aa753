"""The timers of periodic protocols, whose defaults scale with the life of a battery.

A paper chooses its timers for batteries that last an hour or so, but two AA cells last for days. A
timer that is a fixed share of the battery's life behaves alike on both, and simulating a whole life
then takes the same number of frames.
"""

from __future__ import annotations

from ...protocol import Parameters

_SHORTEST_DEFAULT = 0.1
"""Seconds. Where most batteries are nearly empty, the full ones must not flood the channel."""


def scaled_seconds(parameters: Parameters, option: str, share: float, otherwise: float) -> float:
    """The option's value or, if that is 0, `share` × the battery's life.

    Where batteries do not run out, it is `otherwise`.
    """
    given, life = float(dict(parameters.options)[option]), parameters.battery_life
    return given or (max(share * life, _SHORTEST_DEFAULT) if life else otherwise)


def bad_sign(
    parameters: Parameters, *, positive: tuple[str, ...] = (), optional: tuple[str, ...] = ()
) -> str | None:
    """An error message for an option that is not above 0. An `optional` one may also be 0."""
    options = dict(parameters.options)
    for name in positive + optional:
        value = float(options[name])
        if value < 0 or (value == 0 and name in positive):
            remedy = ", or 0 for the default" if name in optional else ""
            return f"{name} must be more than 0{remedy}, not {value:g}"
    return None


def until_next_round(now: float, length: float) -> float:
    """Seconds until the next round. Rounds begin at multiples of `length` on the shared clock.

    A boundary less than half a round away is skipped, so that a node that starts late can finish
    its first round.
    """
    return length * (round(now / length) + 1) - now


def bad_round(parameters: Parameters, option: str, shortest: float) -> str | None:
    given = float(dict(parameters.options)[option])
    if given and given < shortest:
        return f"{option} must be at least {shortest:g} s, for the nodes to decide, not {given:g}"
    return None
