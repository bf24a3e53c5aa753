"""Faults at awkward moments and in awkward places. Each case was found by tests/faults/."""

import pytest

from sensorcover.coordinator.monitor import Health
from sensorcover.node import Protocol, State
from sensorcover.node.protocols.central import Central
from sensorcover.testbed import InputError, run
from tests.support.fields import scenario

LINE = {"a": (1, 1), "b": (5, 1), "c": (9, 1)}
STRIP = {"region": "0,0,10,2", "medium": "sim"}


def faults(folder, *each):
    entries = (f'[[fault]]\nat = {at}\nkind = "{kind}"\nnodes = {ids}\n' for at, kind, ids in each)
    return scenario(folder, "".join(entries))


class Dozing(Protocol):
    periodic, discovers = True, False

    def on_start(self, ctx):
        ctx.set_state(State.STANDBY)


def test_a_node_that_has_yet_to_join_is_no_death(tmp_path):
    path = faults(tmp_path, (2, "join", ["c"]))
    result = run(LINE, rs=6, protocol=Dozing, battery=100, duration=5, scenario=path, **STRIP)
    assert result.life["first_death"] is None


def test_a_change_at_the_start_is_measured_before_a_later_fault(tmp_path):
    path = faults(tmp_path, (0.5, "crash", ["c"]))
    result = run(LINE, rs=6, protocol=Dozing, duration=5, scenario=path, **STRIP)
    assert result.healing["outages"] == [{"start": 0, "end": None}]
    assert result.healing["seconds_uncovered"] == pytest.approx(5)


def test_a_change_that_is_undone_at_once_neither_makes_an_outage_nor_splits_one():
    health = Health()
    for time, sound in (1, False), (1, True), (2, False), (3, True), (3, False), (4, True):
        health.note(time, sound=sound)
    assert health.outages == [(2, 4)]


def test_a_part_of_the_radio_graph_that_can_cover_alone_does_so():
    result = run(LINE, rs=6, rc=1, protocol="local-sector", duration=5, **STRIP)
    assert result.active == ["b"] and result.covered and result.connected


def with_batteries(folder, **joules):
    rows = (f"{node},{x},{y},{joules.get(node, 100)}\n" for node, (x, y) in LINE.items())
    (path := folder / "sensors.csv").write_text("id,x,y,battery\n" + "".join(rows))
    return path


class Lingering(Central):
    """Its last phase goes on for 12 s after the cover is chosen."""

    def on_phase(self, ctx):
        super().on_phase(ctx)
        ctx.set_timer("linger", 12)


@pytest.mark.parametrize("joules", [0.1, 0.75], ids=["noticed by then", "noticed later"])
def test_a_death_while_the_protocol_settles_is_repaired(joules, tmp_path):
    sensors = with_batteries(tmp_path, b=joules)
    result = run(sensors, rs=6, protocol=Lingering, duration=5, rotate=False, **STRIP)
    assert (result.active, result.ok) == (["a", "c"], True)


def test_a_node_that_the_last_frame_empties_does_not_count_as_awake(tmp_path):
    given = {"rs": 6, "rc": 5, **STRIP}
    used = 100 - run(with_batteries(tmp_path), **given).to_dict()["batteries"]["b"]
    assert run(with_batteries(tmp_path, b=used + 1e-6), **given).active == ["b"]
    result = run(with_batteries(tmp_path, b=used - 1e-6), **given)
    assert (result.active, result.covered, result.ok) == ([], False, False)


def test_a_long_phase_ends_with_its_last_timer():
    """That timer sends nothing, and the coordinator has polled the busy nodes before it."""
    brief, long = (run(LINE, rs=6, protocol=p, battery=100, **STRIP) for p in (Central, Lingering))
    seconds = (long.energy["listen"] - brief.energy["listen"]) / (len(LINE) * 0.06)
    assert seconds == pytest.approx(12, abs=0.01)


@pytest.mark.parametrize("protocol", ["gaf-periodic", "ascent", "peas-periodic"])
def test_a_full_battery_among_empty_ones_does_not_flood_the_channel(protocol, tmp_path):
    sensors = with_batteries(tmp_path, a=1e-3, c=1e-3)
    result = run(sensors, rs=6, protocol=protocol, duration=100, **STRIP)
    assert result.active == ["b"] and result.messages["sent"] < 25 * 100  # 25 frames a second


def test_a_radio_graph_that_is_split_by_a_missing_node_is_not_blamed_on_rc(tmp_path):
    given = {"rs": 6, "rc": 5, "protocol": "central-multihop", "duration": 5, **STRIP}
    with pytest.raises(InputError, match=r"2 parts without node\(s\) b, which ran out of battery"):
        run(with_batteries(tmp_path, b=1e-6), **given)
    with pytest.raises(InputError, match=r"2 parts without node\(s\) b, which are not running"):
        run(LINE, scenario=faults(tmp_path, (2, "join", ["b"])), **given)


def test_a_life_that_is_lost_from_the_start_ends_a_minute_after_the_last_restart(tmp_path):
    path = faults(tmp_path, (2, "join", ["c"]))
    result = run(LINE, rs=1, rc=5, battery=1, duration="life", rotate=False, scenario=path, **STRIP)
    assert result.healing["seconds"] == pytest.approx(62)
