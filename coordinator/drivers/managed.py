"""The managed run: once the protocol has settled, the coordinator keeps the cover by repairs."""

from __future__ import annotations

import contextlib
import dataclasses

from scipy.sparse import csr_array

from ...algorithms.answer import Answer
from ...node.protocol import State
from ...node.wire.control import Action
from ..errors import Disturbed, RunError
from ..events import Observer
from ..healing import Healer
from ..medium import Medium
from ..outcome import FinalStates
from ..plan import Controls, Plan
from .driver import DISCOVERY
from .lasting import LastingDriver
from .settling import SettlingDriver

_EXTENSIONS = 5
"""The most times that the run is extended, by five heartbeats each, to finish repairs."""


class ManagedDriver(LastingDriver, SettlingDriver):
    def __init__(self, medium: Medium, plan: Plan, observer: Observer, controls: Controls) -> None:
        super().__init__(medium, plan, observer, controls)
        self._healer = Healer(
            self.stations,
            self.phases,
            plan,
            self._topology,
            self._monitor.health,
            self._restart,
            self._rotation,
        )

    async def run(self) -> FinalStates:
        plan, stations = self._plan, self.stations
        # If nodes are asleep, an earlier coordinator's cover is still in place: keep it.
        adopted = plan.goal is not None and any(m.asleep for m in self._roster.members.values())
        stations.give_up(plan.absent)
        undisturbed = not adopted and await self._first_settling()
        with self.timed("healing"):
            # A distributed protocol gives only a 1-cover, so the first repair raises it to k.
            short = plan.goal is not None and plan.goal.k > 1 and not plan.protocol.solved_before
            await self._healer.take_over(agreed=undisturbed and not short)
            self.phases.retry_errors = True
            with self._watching() as deadline:
                await self._healer.watch(deadline, self._should_stop)
                self._controls.inject = None
                if stations.now >= self._monitor.life_ends:
                    return await self._collect()
                return await self._collect_when_mended()

    def verdict(self, final: FinalStates) -> tuple[Answer, csr_array]:
        answer, graph = super().verdict(final)
        if self._monitor.history.lived_out:  # The run ended at a death, with no time to repair.
            answer = dataclasses.replace(answer, broken_promise=None)
        credit = (
            f"Protocol {self._plan.name} settles once: every later repair or change of cover "
            "was the coordinator's."
        )
        selection = dataclasses.replace(answer.selection, notes=(*answer.selection.notes, credit))
        return dataclasses.replace(answer, selection=selection), graph

    async def _first_settling(self) -> bool:
        """Runs the protocol. Returns False if a node left meanwhile, and may have left a hole."""
        stations = self.stations
        while True:
            with contextlib.suppress(Disturbed):
                await stations.admit()
                version = stations.membership_version
                await self._restart()
                return stations.membership_version == version and not self._roster.doubtful()

    async def _restart(self) -> None:
        """Wakes every node, and runs the protocol from its start."""
        await self.phases.step(DISCOVERY, Action.RESET)
        await self._settle(final=False)
        if self._plan.protocol.discovers:
            self._roster.undiscovered.clear()

    def _has_forgotten(self, final: FinalStates) -> bool:
        """Whether a node has restarted unnoticed: it knows no neighbours, but had living ones."""
        reports, living = self._topology.reports, self._roster.alive.keys()
        return any(
            not report.neighbours and not living.isdisjoint(reports[report.node].neighbours)
            for report in final.reports()
            if report.node in reports
        )

    async def _collect_when_mended(self) -> FinalStates:
        """Collects the results, first extending the run to detect and repair any late deaths."""
        for _ in range(_EXTENSIONS):
            final = await self._collect()
            living = final.nodes_in(State.AWAKE, State.STANDBY, State.ASLEEP)
            seen = living, final.nodes_in(State.AWAKE)
            # A node that has just restarted is alive and awake as before, but knows no neighbour.
            mended = self._roster.is_as(seen) and not self._healer.needed()
            if final.stations and mended and not self._has_forgotten(final):
                return final
            if not final.stations and self._controls.stopped:
                break
            await self._healer.watch(self.stations.now + 5 * self._plan.heartbeat, lambda: False)
        final = await self._collect()
        if not final.stations:
            raise RunError("no agent answers at the end of the run: they or the broker are down")
        return final
