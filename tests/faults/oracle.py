"""What a run went through, worked out again from its schedule and its recorded events.

It imports nothing of the product, and reads events by their names and fields. The product's own
verdicts on the way (`Checked`) only tell it when the watch began.
"""

import itertools
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import NamedTuple

from tests.faults.geometry import areas_by_viewers, components, dominated, two_way_links
from tests.faults.schedules import HEIGHT, WIDTH

INSTANT = 1e-7
"""Seconds within which two times count as one."""
WATTS = {
    "AWAKE": {"listen": 0.06, "sense": 0.0054},
    "STANDBY": {"listen": 0.06},
    "ASLEEP": {"sleep": 15.3e-6},
    "DEAD": {},
}
"""The default energy profile, from docs/guides/lifetime.md."""


class Standing(NamedTuple):
    covered: bool
    coverage: float
    connected: bool

    @property
    def sound(self):
        return self.covered and self.connected


@dataclass(frozen=True)
class Stretch:
    """The network between two changes. Times are in seconds since the watch began.

    Attributes:
        living: The nodes that are neither dead nor cut off. `awake` are among them.
        counted: Those of them that the coordinator has not given up, and has a report of.
        links: The pairs that list each other in their last reports.
        newcomers: Nodes that have been awake ever since they started or came back.
        disturbed: When a fault last struck or a battery ran out, or None.
    """

    start: float
    end: float
    living: frozenset
    awake: frozenset
    lost: frozenset
    counted: frozenset
    links: frozenset
    newcomers: frozenset
    disturbed: float | None


class Oracle:
    """Attributes:
    began: When the watch began, on the run's clock. `ended` is when the run did.
    changes: Each change of state: the time on the run's clock, the node, and the state's name.
    stretches: The whole watch in order. The last has no length, and is how the run ended.
    """

    def __init__(self, schedule, events):
        self.schedule, self.events = schedule, defaultdict(list)
        for event in events:
            self.events[type(event).__name__].append(event)
        self.journals = [event.journal for event in self.events["Recorded"]]
        self.began, self.ended = self.events["Checked"][0].time, events[-1].time
        self.changes = [(c.time, c.node, c.state.name) for j in self.journals for c in j.states]
        self.areas = schedule.rs and areas_by_viewers(
            schedule.positions, schedule.rs, WIDTH, HEIGHT
        )
        self.stretches = list(self._stretches(events))

    def standing(self, awake, living, links):
        connected = len(components(awake, links)) == 1
        if not self.areas:
            share = len(dominated(living, awake, links)) / len(living) if living else 0.0
            return Standing(share == 1, share, connected)
        holes = [a for seen_by, a in self.areas.items() if len(seen_by & awake) < self.schedule.k]
        return Standing(not holes, 1 - sum(holes), connected)

    def standings(self, stretch):
        """What may be said of a stretch. Newcomers out of reach of a sound cover are no outage."""
        awake, living, links = stretch.awake & stretch.counted, stretch.counted, stretch.links
        found = [self.standing(awake, living, links)]
        newcomers = sorted(stretch.newcomers & awake)
        if not found[0].sound:
            for count in range(1, len(newcomers) + 1):
                for left_out in map(set, itertools.combinations(newcomers, count)):
                    if (rest := self.standing(awake - left_out, living - left_out, links)).sound:
                        return [*found, rest]
        return found

    def spells(self, node):
        """The start, end and state of each of a node's spells in one state, on the run's clock."""
        changes = [(0.0, "AWAKE"), *((t, state) for t, n, state in self.changes if n == node)]
        ends = [time for time, _ in changes[1:]] + [self.ended]
        return [(start, end, state) for (start, state), end in zip(changes, ends, strict=True)]

    def seconds_left(self, node, stretch):
        """How long a node could stay awake from the end of a stretch, if frames were free."""
        now = self.began + stretch.end
        spells = ((min(end, now) - start, state) for start, end, state in self.spells(node))
        used = sum(max(seconds, 0) * sum(WATTS[state].values()) for seconds, state in spells)
        return (self.schedule.batteries[node] - used) / sum(WATTS["AWAKE"].values())

    def has_solution(self, stretch, without=()):
        """Whether the living nodes, less some, allow a connected cover."""
        living, links, settings = stretch.living, stretch.links, self.schedule.settings
        required = (
            {settings.get("sink")} & living if self.schedule.protocol.solved_before else set()
        )
        return any(
            required <= part and self.standing(part, living, links).covered
            for part in components(living.difference(without), links)
        )

    def _stretches(self, events):
        states = dict.fromkeys(self.schedule.positions, "AWAKE")
        cut_off, lost, newcomers, neighbours = set(), set(), set(), {}
        disturbed, start = None, self.began

        def until(end):
            living = frozenset(n for n in states if states[n] != "DEAD") - cut_off
            awake = frozenset(n for n in living if states[n] == "AWAKE")
            links = two_way_links(neighbours)
            counted = (living - lost).intersection(neighbours)
            times, since = (start - self.began, end - self.began), disturbed
            since = None if since is None else since - self.began
            sets = living, awake, frozenset(lost), counted, links, frozenset(newcomers)
            return Stretch(*times, *sets, since)

        # A restart follows the changes of state of its instant, which may be recorded after it.
        in_order = sorted(self._happenings(events), key=lambda h: (h[0], h[1] == "restart"))
        for time, kind, subject in in_order:
            if time > start + INSTANT:
                yield until(time)
                start = time
            if kind in ("AWAKE", "STANDBY", "ASLEEP", "DEAD"):
                states[subject] = kind
                if kind != "AWAKE":
                    newcomers.discard(subject)
            elif kind == "links":
                neighbours.update(subject)
            elif kind == "partition":
                cut_off.update(subject)
            elif kind == "heal":
                newcomers.update(cut_off.intersection(subject))
                cut_off.difference_update(subject)
            elif kind == "lost":
                lost.update(subject)
            elif kind in ("restart", "found") and time >= self.began:
                newcomers.update(subject)
            if kind == "found":
                lost.difference_update(subject)
            if kind in ("DEAD", "restart", "partition", "heal"):
                disturbed = time
        if self.ended > start + INSTANT:
            yield until(self.ended)
        yield replace(until(self.ended), start=self.ended - self.began)

    def _happenings(self, events):
        phase = None
        for event in events:
            match type(event).__name__:
                case "Recorded":
                    yield from ((c.time, c.state.name, c.node) for c in event.journal.states)
                case "Injected":
                    yield event.time, str(event.fault.kind), event.fault.nodes
                case "Lost" | "Found" as name:
                    yield event.time, name.lower(), event.nodes
                case "Began":
                    phase = event.phase
                # When a backbone's protocol runs again, only the survey after it is reported.
                case "Linked" if phase != "discovery" or event.time <= self.began:
                    yield event.time, "links", event.neighbours
