"""Random fault schedules: a small field, a protocol, a radio, batteries, and what strikes them."""

import itertools
import json
import math
import random
from dataclasses import dataclass, replace

import numpy as np

from sensorcover.node.protocol import Assumption, covers_region
from sensorcover.node.registry import BUILT_IN, installed_protocol
from sensorcover.node.wire.control import Detail
from sensorcover.testbed import Result
from sensorcover.testbed.runs.inputs import read_run_site
from sensorcover.testbed.runs.planning import make_plan, protocol_of
from sensorcover.testbed.runs.runner import Run, complete
from sensorcover.testbed.runs.settings import Settings
from sensorcover.testbed.runs.trace import TraceWriter

WIDTH, HEIGHT = 10.0, 6.0
# `central` comes more often, since most users run it.
_PROTOCOLS = [*BUILT_IN, "central", "central", "central"]
_LOSSY_MODELS = "shadowing", "table"


@dataclass
class Schedule:
    """A run, in plain values.

    Attributes:
        rs: None where there is no region, and to cover is to dominate the nodes.
        batteries: Joules by node. Empty if none can run out.
        table: With a file of links, the delivery ratio of each (source, target).
        faults: Each a time, a kind as in a scenario file, and nodes.
        settings: Further keywords of `run()`.
    """

    positions: dict
    rs: float | None
    rc: float
    k: int
    batteries: dict
    table: dict
    faults: list
    settings: dict

    @property
    def protocol(self):
        return installed_protocol(self.settings["protocol"])

    @property
    def absent(self):
        """The nodes that are switched off until they join."""
        return {node for _, kind, nodes in self.faults if kind == "join" for node in nodes}

    @property
    def is_lossy(self):
        """Whether a frame can be lost on a link that discovery has found."""
        settings = self.settings
        return bool(settings.keys() & {"loss", "mac"}) or settings["radio"] in _LOSSY_MODELS

    def link(self, a, b):
        """Whether discovery may link two nodes, and whether it must."""
        reach = math.dist(self.positions[a], self.positions[b]) / self.rc
        ratio = min(self.table.get((a, b), 0), self.table.get((b, a), 0))
        possible, certain = {
            "disk": (reach <= 1, reach <= 1),
            "quasi": (reach <= 1, reach <= 0.7),
            "shadowing": (reach <= 10 ** (14 / 30), False),
            "table": (ratio > 0, ratio == 1),
        }[self.settings["radio"]]
        return possible, certain and not self.settings.keys() & {"loss", "mac"}


def schedule_of(seed):
    rng = random.Random(f"fault schedule {seed}")
    name = rng.choice(_PROTOCOLS)
    protocol = installed_protocol(name)
    positions = {
        f"n{index}": (rng.uniform(0, WIDTH), rng.uniform(0, HEIGHT))
        for index in range(rng.randint(3, 7))
    }
    rs, rc = rng.uniform(5, 10), rng.uniform(4, 11)
    if Assumption.RC_TWICE_RS in protocol.assumes:
        rc = 2 * rs
    if not (covers_region(protocol) or (protocol.periodic and rng.random() < 0.5)):
        rs = None
    heartbeat, span = rng.choice([0.5, 1, 1, 2]), rng.uniform(4, 25)
    settings = {"protocol": name, "seed": seed, "heartbeat": heartbeat, "duration": span}
    settings["lease"] = heartbeat * rng.choice([2, 4, 10])
    batteries = {}
    if rng.random() < 0.5:  # A joule lasts 15 s awake.
        batteries = {node: rng.uniform(0.2, 2) for node in positions}
        if rng.random() < 0.4:
            settings["duration"] = "life"
        if rs and not protocol.periodic:
            settings["rotate"] = rng.random() < 0.6
    if rng.random() < 0.2:
        settings |= {"traffic": rng.uniform(2, 8), "sink": rng.choice(list(positions))}
    table = _choose_radio(rng, settings, positions, protocol)
    k = 2 if rs and rng.random() < 0.15 else 1
    faults = _faults(rng, list(positions), span, heartbeat)
    if batteries and rng.random() < 0.15:  # These run out while the protocol is still settling.
        for node in rng.sample(list(positions), rng.choice([1, 1, 2])):
            batteries[node] = 10 ** rng.uniform(-4, -1)
    return Schedule(positions, rs, rc, k, batteries, table, faults, settings)


def _choose_radio(rng, settings, positions, protocol):
    """Adds the radio's flags to the settings. Returns the table of links, if it has one."""
    models = ["disk"] * 5 + ["quasi", "shadowing", "table"]
    if protocol.assumes & (Assumption.UNIT_DISK | Assumption.RC_TWICE_RS):
        models.remove("table")  # Its range is its longest link.
    settings["radio"] = "disk" if Assumption.UNIT_DISK in protocol.assumes else rng.choice(models)
    settings["reliability"] = rng.choice(["nack", "nack", "ack", "off"])
    for flag, chance, value in (
        ("loss", 0.15, rng.uniform(0.02, 0.25)),
        ("delay", 0.2, rng.uniform(0, 0.05)),
        ("jitter", 0.2, rng.uniform(0, 0.05)),
        ("mac", 0.12, rng.choice(["csma", "csma:capture=sinr"])),
    ):
        if rng.random() < chance:
            settings[flag] = value
    if settings["radio"] != "table":
        return {}
    pairs = itertools.permutations(positions, 2)
    return {
        (a, b): rng.choice([1.0, 1.0, 0.9, 0.6])
        for a, b in pairs
        if math.dist(positions[a], positions[b]) < 12 and (a == "n0" or rng.random() < 0.85)
    }


def _faults(rng, nodes, span, heartbeat):
    faults = []
    for _ in range(rng.choice([0, 1, 1, 2, 2, 3, 4, 5])):
        kind = rng.choice(["crash", "crash", "crash", "restart", "join", "partition", "heal"])
        struck = rng.sample(nodes, rng.choice([1, 1, 1, 1, 2, 2, len(nodes)]))
        soon_after = faults[-1][0] + rng.choice([0, 0.004, heartbeat]) if faults else 0.0
        in_last_heartbeat = span - rng.uniform(0, heartbeat)
        anywhen = rng.uniform(0, span)
        on_a_heartbeat = heartbeat * (anywhen // heartbeat)
        at = rng.choice(
            [*[anywhen] * 4, *[in_last_heartbeat] * 2, soon_after, on_a_heartbeat, span]
        )
        faults.append((min(at, span), kind, struck))
        undoing = {"crash": "restart", "partition": "heal"}.get(kind)
        if undoing and rng.random() < 0.5 and (back := at + rng.uniform(0, 6) * heartbeat) < span:
            faults.append((back, undoing, struck))
    return faults


def played(schedule, folder, events):
    """Runs it in the simulator, adding to `events`. Returns the result and its trace's file."""
    given = {"medium": "sim", **schedule.settings}
    if schedule.faults:
        given["scenario"] = folder / "faults.toml"
        given["scenario"].write_text(
            "".join(
                f'[[fault]]\nkind = "{kind}"\nat = {at!r}\nnodes = {json.dumps(nodes)}\n'
                for at, kind, nodes in schedule.faults
            )
        )
    if schedule.table:
        given["radio"] = folder / "links.csv"
        rows = (f"{a},{b},{ratio}\n" for (a, b), ratio in schedule.table.items())
        given["radio"].write_text("src,dst,pdr\n" + "".join(rows))
    settings = Settings(**given)
    protocol = protocol_of(settings)
    site = read_run_site(
        sensors=schedule.positions,
        settings=settings,
        protocol=protocol,
        rs=schedule.rs,
        rc=schedule.rc,
        region=schedule.rs and f"0,0,{WIDTH},{HEIGHT}",
        k=schedule.k,
        edges=None,
        obstacles=None,
        required=(),
        reading=None,
    )
    if schedule.batteries:
        joules = np.array(list(schedule.batteries.values()))
        site = replace(site, deployment=replace(site.deployment, batteries=joules))
    # All that `--out` would record, without the time that its report takes.
    plan = replace(make_plan(site, settings, protocol, observed=True), detail=Detail.INPUTS)
    job, path = Run(site, settings, plan), folder / "trace.msgpack"
    with TraceWriter(path, job.scene) as trace:
        job.observers += [events.append, trace]
        return Result(complete(job.emulate())).to_dict(), path
