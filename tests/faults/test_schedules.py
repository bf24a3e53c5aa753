"""Random fault schedules against the oracle, and planted bugs that the oracle must notice."""

import math
import random

import numpy as np
import pytest

from sensorcover.algorithms.answer import Selection
from sensorcover.algorithms.verifier.tracking import ConnectivityTracker
from sensorcover.coordinator import healing, history, supervision
from sensorcover.coordinator.drivers import driver
from sensorcover.coordinator.drivers.managed import ManagedDriver
from sensorcover.node.registry import BUILT_IN
from sensorcover.node.runtime.battery import Battery
from sensorcover.node.runtime.collection.service import Collection
from sensorcover.node.runtime.context import NodeContext
from sensorcover.node.runtime.counters import Counters
from sensorcover.testbed.findings import Findings
from tests.faults.geometry import areas_by_viewers
from tests.faults.schedules import schedule_of
from tests.faults.trial import complaints

SLOW = [pytest.param(range(n, n + 100), marks=pytest.mark.slow) for n in range(50, 750, 100)]


RARE = 443, 1961, 2592, 4622, 6898, 9018, 12432, 13439, 22366, 26599, 45670, 45710, 49672, 59524
"""Schedules with a rare coincidence, such as a crash and a restart at one instant."""


@pytest.mark.parametrize("seeds", [range(25), range(25, 50), RARE, *SLOW], ids=str)
def test_the_oracle_agrees(seeds, tmp_path):
    assert not {seed: found for seed in seeds if (found := complaints(seed, tmp_path))}


def test_the_schedules_have_every_protocol_radio_and_fault():
    schedules = [schedule_of(seed) for seed in range(750)]

    def values(key):
        return {schedule.settings.get(key) for schedule in schedules}

    assert values("protocol") == set(BUILT_IN)
    assert values("radio") == {"disk", "quasi", "shadowing", "table"}
    assert values("mac") == {None, "csma", "csma:capture=sinr"}
    assert values("reliability") == {"nack", "ack", "off"}
    assert values("rotate") == {None, True, False} and "life" in values("duration")
    in_last_heartbeat = {
        kind
        for schedule in schedules
        for at, kind, _ in schedule.faults
        if (duration := schedule.settings["duration"]) != "life"
        and at > duration - schedule.settings["heartbeat"]
    }
    assert in_last_heartbeat == {"crash", "restart", "join", "partition", "heal"}


def test_the_oracle_measures_a_lens_and_a_corner():
    areas = areas_by_viewers({"a": (4, 5), "b": (5, 5), "c": (0, 0)}, 1, 10, 10)
    lens = 2 * math.pi / 3 - math.sqrt(3) / 2
    right = {"ab": lens, "a": math.pi - lens, "b": math.pi - lens, "c": math.pi / 4}
    right[""] = 100 - sum(right.values())
    assert areas == pytest.approx({frozenset(ids): area / 100 for ids, area in right.items()})


def _counts_without_the_first(counters, labels, counts=Counters.counts):
    return counts(counters, labels)[1:]


def _sampling_too_often(collection, nodes, interval, start=Collection.start):
    start(collection, nodes, interval / 2)


PLANTED = [
    ("final_verdict", Findings, "exit_status", 0),
    ("outages", ConnectivityTracker, "connected", lambda self, active: bool(active)),
    ("mends_in_time", healing, "repair_cover", lambda _, awake, effort: Selection(tuple(awake))),
    ("mends_in_time", ManagedDriver, "_collect_when_mended", ManagedDriver._collect),
    ("losses_are_noticed", supervision, "_MISSED_HEARTBEATS", 7),
    ("lifetimes", history, "LEVELS", {"100": 1.0, "99": 0.9, "90": 0.9}),
    ("counts", Counters, "counts", _counts_without_the_first),
    ("energy", Battery, "spend", lambda self, joules, cause, now: None),
    ("readings", Collection, "start", _sampling_too_often),
    ("refusal", driver, "part_labels", lambda links: np.arange(links.shape[0])),
    ("replay", NodeContext, "rng", random.Random(0)),
]


@pytest.mark.slow
@pytest.mark.parametrize("check, owner, name, bug", PLANTED, ids=[each[2] for each in PLANTED])
def test_a_planted_bug_is_noticed(check, owner, name, bug, monkeypatch, tmp_path):
    monkeypatch.setattr(owner, name, bug)
    found = (line for seed in range(300) for line in complaints(seed, tmp_path) or ())
    assert any(line.startswith(check) for line in found)
