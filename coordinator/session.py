"""A run from registration to verdict, the same on every medium and for every kind of run."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Sequence

from ..node.wire.control import End, Fault, FaultKind, Lease, SensorSpec, Setup
from ..node.wording import first_few
from .accounting import MessageCounts
from .drivers.driver import Driver
from .drivers.managed import ManagedDriver
from .drivers.periodic import PeriodicDriver
from .drivers.settling import SettlingDriver
from .errors import RunError
from .events import Event, Observer
from .medium import Medium
from .outcome import Outcome
from .parameters import parameters_for
from .plan import Controls, Plan, RunKind
from .readings import data_summary
from .stations import Stations

_DRIVERS: dict[RunKind, type[Driver]] = {
    RunKind.SETTLING: SettlingDriver,
    RunKind.MANAGED: ManagedDriver,
    RunKind.PERIODIC: PeriodicDriver,
}


async def coordinate(
    medium: Medium, plan: Plan, observers: Sequence[Observer] = (), controls: Controls | None = None
) -> Outcome:
    """Runs a plan on the stations that are on the medium.

    Raises:
        InputError: The protocol or algorithm cannot serve the plan.
        RunError: A node, a station or the broker failed.
    """

    def observe(event: Event) -> None:
        for observer in observers:
            observer(event)

    driver = _DRIVERS[plan.kind](medium, plan, observe, controls or Controls())
    stations, roster = driver.stations, driver.stations.roster
    try:
        await driver.prepare()
        with driver.timed("registration"):
            await _register(plan, stations)
            setup = _setup(plan, driver.sensors(), len(roster.members))
            await stations.set_up(driver.configure(setup))
            if plan.absent:
                stations.inject(Fault(FaultKind.CRASH, plan.absent))
        final = await driver.run()
        if plan.hold is not None:
            stations.send(Lease(plan.hold))
    finally:
        stations.send(End())
    with driver.timed("verification"):
        answer, graph = driver.verdict(final)
    ids = tuple(spec.id for spec in final.sensors)
    # The medium goes on counting as it closes, when last wills arrive. They are not of the run.
    traffic = copy.deepcopy(medium.traffic)
    counts = MessageCounts(ids, traffic, dict(driver.phases.rounds), stations.intact)
    counts.enter(final.stations)
    return Outcome(
        sensors=final.sensors,
        states=final.states,
        answer=answer,
        graph=graph,
        counts=counts,
        batteries=tuple(final.batteries.get(node, 0.0) for node in ids) if plan.energy else None,
        missing=tuple(node for node in plan.expected if node not in roster.specs),
        exhausted=final.exhausted,
        lost=final.lost,
        seconds=dict(driver.seconds),
        health=driver.health,
        history=driver.history,
        life=driver.life(),
        energy=final.energy if plan.energy else None,
        data=data_summary(final.data) if plan.traffic else None,
        records=final.records(),
        log=sorted(line for _, results in final.stations for line in results.log),
    )


async def _register(plan: Plan, stations: Stations) -> None:
    """Waits for the expected nodes. Fails if some are missing, or two agents claim the same id."""
    roster, expected = stations.roster, set(plan.expected)

    def all_here() -> bool:
        return 0 < len(expected) <= len(roster.specs) and expected.issubset(roster.present())

    await stations.wait_until(all_here, stations.now + plan.wait)
    present = Counter(roster.present())
    missing = [node for node in plan.expected if node not in present]
    if not present:
        raise RunError(
            f"no agent answered within {plan.wait:g} s: check that they run, on this broker "
            "and under this network's name"
        )
    if missing and not plan.allow_missing:
        raise RunError(f"node(s) {first_few(missing)} did not come within {plan.wait:g} s")
    if twice := [node for node, agents in present.items() if agents > 1]:
        raise RunError(f"two agents claim to be node(s) {first_few(twice)}: stop one of them")
    roster.specs = {s.id: s for member in roster.members.values() for s in member.sensors}


def _setup(plan: Plan, sensors: Sequence[SensorSpec], stations: int) -> Setup:
    # Cell width, in radio reaches. With few sensors per station, small cells filter out frames from
    # beyond radio range. With many, large cells put more frames in each batch.
    reaches = 0 if stations == 1 else 1 / 3 if len(sensors) < 4 * stations else 4
    parameters = parameters_for(plan, sensors)
    return Setup(
        now=0.0,
        protocol=plan.name,
        parameters=parameters,
        sensing_radius=plan.goal.sensing_radius if plan.goal else None,
        radio=plan.radio,
        cell_size=reaches * plan.radio.reach,
        budget=plan.protocol.scaled_budget(parameters, plan.budget),
        # The more stations share the broker, the longer each waits between frames.
        linger=0.002 + 0.0003 * stations,
        heartbeat=0.0,
        energy=plan.energy,
        capacity=plan.capacity,
        mortal=plan.mortal,
        detail=plan.detail,
        location_error=plan.location_error,
        mains=plan.mains if plan.energy else (),
    )
