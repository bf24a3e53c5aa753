"""The lines of the terminal's summary that tell how a network fared over time."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ...node.wording import counted
from ..lifetimes.durations import precise, readable
from ..result import Result


def lasting_facts(result: Result) -> Iterator[tuple[str, str]]:
    if result.life is not None:
        yield from _life_facts(result.life)
    if result.healing is not None:
        yield from _healing_facts(result.healing)
    if result.energy is not None and (total := sum(result.energy.values())):
        shares = (f"{cause} {_percent(joules / total)}" for cause, joules in result.energy.items())
        yield "Energy", f"{total:,.{0 if total > 1000 else 3}f} J: {', '.join(shares)}"


def _percent(share: float) -> str:
    return "<0.1%" if 0 < share < 0.001 else f"{share:.1%}"


def _life_facts(life: dict[str, Any]) -> Iterator[tuple[str, str]]:
    longest = life["coverage"]["90"]["last"]
    for level, times in life["coverage"].items():
        until, last, total = (readable(times[key], longest) for key in ("until", "last", "total"))
        text = f"until {until}" + ("" if last == until else f", last at {last}")
        text += "" if total == until else f", {total} in all"
        yield f"{level}% covered", text if times["total"] else "never"
    if bound := life["upper_bound"]:
        share = life["coverage"]["100"]["total"] / bound
        limit = readable(bound, longest if share > 0.1 else None)
        yield "Bound", f"100% for at most {limit}; this run reached {share:.1%}"
    death = life["first_death"]
    yield "First death", "none" if death is None else f"at {readable(death, longest)}"


def _healing_facts(healing: dict[str, Any]) -> Iterator[tuple[str, str]]:
    def time(key: str, decimals: int = 2) -> str:
        return precise(healing[key], decimals)

    yield (
        "Watched",
        f"{time('seconds', 1)}: uncovered for {time('seconds_uncovered')}, "
        f"disconnected for {time('seconds_disconnected')}",
    )
    repairs = f"{healing['repairs']}"
    if healing["rotations"]:
        repairs += f", and {counted(healing['rotations'], 'rotation')} for the batteries' sake"
    if healing["woken"] or healing["released"]:
        repairs += f"; {counted(healing['woken'], 'node')} woken and {healing['released']} released"
    if healing["repairs"] or healing["rotations"]:
        yield "Repairs", repairs
    if healing["mean_seconds_to_repair"] is not None:
        mean, longest = time("mean_seconds_to_repair"), time("longest_seconds_to_repair")
        yield "Outages", f"lasted {mean} on average and {longest} at most, until the cover was back"
