"""What the drivers of all kinds of run have in common."""

from __future__ import annotations

import abc
import contextlib
import time
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from scipy.sparse import csr_array

from ...algorithms.answer import Answer
from ...algorithms.graphs import part_labels
from ...node.protocol import Assumption, State
from ...node.radio.models import Model
from ...node.wire.control import Detail, SensorSpec, Setup
from ...node.wording import first_few
from ..errors import Refused
from ..events import Event, Linked, Observer
from ..history import History
from ..medium import Medium
from ..monitor import Health
from ..outcome import Decision, FinalStates, verified
from ..phases import PhaseRunner
from ..plan import Controls, Plan
from ..stations import Stations
from ..topology import Topology, two_way_links

DISCOVERY = "discovery"


class Driver(abc.ABC):
    """Takes a run from its setup to its final states.

    Attributes:
        seconds: Wall-clock time by phase.
        decision: The cover that the coordinator last chose, if it chose one.
        health: What the monitor measured. Like `history`, it is None in a run without a monitor.
        discovered: Whether the nodes end up knowing their neighbours.
    """

    stations_class = Stations

    def __init__(self, medium: Medium, plan: Plan, observer: Observer, controls: Controls) -> None:
        self._plan, self._observer, self._controls = plan, observer, controls
        self.stations = self.stations_class(medium, plan, self._observe)
        self.phases = PhaseRunner(self.stations, plan)
        self.seconds: defaultdict[str, float] = defaultdict(float)
        self.decision: Decision | None = None
        self.health: Health | None = None
        self.history: History | None = None
        self.discovered = plan.protocol.discovers
        self._roster, self._topology = self.stations.roster, Topology(plan.expected)

    async def prepare(self) -> None:  # noqa: B027
        """Does slow work before the stations are set up, while it costs their nodes no energy."""

    def configure(self, setup: Setup) -> Setup:
        """The setup, with what this kind of run needs of the stations."""
        return setup

    @abc.abstractmethod
    async def run(self) -> FinalStates: ...

    def verdict(self, final: FinalStates) -> tuple[Answer, csr_array]:
        """The verifier's answer on the nodes that end up awake, and the radio graph."""
        return verified(self._plan, final, self.decision, discovered=self.discovered)

    def life(self) -> dict[str, Any] | None:
        """The `life` object of the command line's JSON, for a lasting run with batteries."""
        return None

    @contextlib.contextmanager
    def timed(self, phase: str) -> Iterator[None]:
        began = time.perf_counter()
        try:
            yield
        finally:
            self.seconds[phase] += time.perf_counter() - began

    def sensors(self) -> list[SensorSpec]:
        """All that have ever joined, in the order in which results list them."""
        specs = self._roster.specs
        return [specs[node] for node in self._topology.in_order(specs)]

    def _observe(self, event: Event) -> None:
        self._observer(event)

    async def _collect(self) -> FinalStates:
        results = await self.stations.collect(neighbours=True)
        return FinalStates(self.sensors(), results)

    async def _collect_with_links(self) -> FinalStates:
        """Like `_collect`, but takes the neighbours from the topology, and not from the nodes."""
        final = FinalStates(self.sensors(), await self.stations.collect(neighbours=False))
        final.neighbours = {node: r.neighbours for node, r in self._topology.reports.items()}
        return final

    async def _discover(self) -> None:
        """Runs discovery if the protocol uses it, and checks that the links suit the protocol."""
        plan = self._plan
        if not plan.protocol.discovers:
            return
        with self.timed(DISCOVERY):
            await self.phases.discover(DISCOVERY)
            must_connect = Assumption.CONNECTED_GRAPH in plan.protocol.assumes
            if not (must_connect or plan.detail >= Detail.FRAMES):
                return
            found = await self._collect()
            reports = found.reports()
            self._observe(Linked(self.stations.now, tuple((r.node, r.neighbours) for r in reports)))
            parts = part_labels(two_way_links(reports)).max() + 1 if must_connect and reports else 1
        if parts > 1:
            raise Refused(
                f"protocol {plan.name} cannot run: it assumes a connected radio graph, but this "
                f"one has {parts} parts{_why_split(plan, found)}"
            )


def _why_split(plan: Plan, found: FinalStates) -> str:
    """The end of a sentence on a radio graph in parts: the nodes that it lacks, or else advice."""
    if found.exhausted:
        return f" without node(s) {first_few(found.exhausted)}, which ran out of battery"
    if off := found.nodes_in(State.DEAD):
        return f" without node(s) {first_few(sorted(off))}, which are not running"
    if plan.radio.model is Model.TABLE:
        return ", counting only the links that work both ways"
    return "; `sensorcover inspect` gives the Rc that connects them"
