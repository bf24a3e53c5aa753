"""`sensorcover-node` as a process, with hooks, on a real broker and under a real coordinator."""

import asyncio
import contextlib
import json

import pytest

from sensorcover.coordinator.errors import RunError
from sensorcover.coordinator.events import Checked, Found, Lost
from sensorcover.coordinator.mqtt_medium import open_medium
from sensorcover.node.device.config import ConfigError, read_config
from sensorcover.node.device.hooks import Hardware, HookError
from sensorcover.node.mqtt.address import Broker
from sensorcover.node.protocols.central import Central, Done
from sensorcover.node.wire.control import Heartbeat, Uplinks
from sensorcover.node.wire.messages import message_codec
from sensorcover.testbed.fleet.coordination import Endpoint
from tests.support.fields import prepared
from tests.support.processes import (
    SENSORCOVER,
    Running,
    sensorcover,
    sensorcover_json,
    until,
)

NODE = SENSORCOVER + "-node"
PAIR = {"a": (4, 5), "b": (6, 5)}
"""Either covers REGION with RS."""
REGION, RS = "0,0,10,10", 9
# Files named for the node make `on_wake` fail, or wait.
ON_WAKE = """n=$SENSORCOVER_NODE; test ! -e $n.broken || exit 3
touch $n.waking; while test -e $n.slow; do sleep 0.05; done; echo on >$n.power"""
# Node a sleeps but for its ticks. Node b stays awake, and notes each process that it hears.
PERIODIC = """
import os
from sensorcover.node import Message, Protocol, State

class Tick(Message):
    process: int
    count: int

class Ticking(Protocol):
    periodic = True
    messages = (Tick,)

    def on_start(self, ctx):
        self.count = 0
        if ctx.id == "a":
            self.on_timer(ctx, "tick")

    def on_timer(self, ctx, name):
        if name == "tick":
            self.count += 1
            ctx.set_state(State.STANDBY)
            ctx.broadcast(Tick(os.getpid(), self.count))
            ctx.set_timer("sleep", 0.2)
        else:
            ctx.set_state(State.ASLEEP)
            ctx.set_timer("tick", 0.1)

    def on_message(self, ctx, sender, message):
        print(f"tick {message.count} of process {message.process}", flush=True)
"""
HOOKS = {"on_wake": ON_WAKE, "on_sleep": "echo off >$SENSORCOVER_NODE.power"}


def write_config(folder, node="a", url="mqtt://127.0.0.1:1", **more):
    x, y = PAIR[node]
    values = {"id": node, "x": x, "y": y, "network": "fleet", "broker": url, **more}
    lines = (f"{key} = {json.dumps(value)}\n" for key, value in values.items() if value is not None)
    (path := folder / f"{node}.toml").write_text("".join(lines))
    return path


@pytest.fixture
def start(mosquitto, tmp_path):
    def start_node(node, **more):
        config = write_config(tmp_path, node, mosquitto.url, **HOOKS | more)
        running = stack.enter_context(Running(NODE, config))
        running.wait_for("connected, awake")
        return running

    with contextlib.ExitStack() as stack:
        yield start_node


def powered(folder):
    return {path.stem for path in folder.glob("*.power") if path.read_text() == "on\n"}


class Watch:
    """A lasting run on the pair, with what it observes and is told."""

    def __init__(self, mosquitto, **settings):
        self.run = prepared(PAIR, RS, region=REGION, duration=float("inf"), **settings)
        self.events, self.warnings = [], []
        self.run.observers.append(self.events.append)
        medium = Endpoint(Broker.parse(mosquitto.url), "fleet").medium(
            self.run.plan, lambda node, text: self.warnings.append(f"node {node}: {text}")
        )
        self.task = asyncio.create_task(self.run.on(medium))

    def named(self, kind):
        return [node for event in self.events if type(event) is kind for node in event.nodes]

    async def settled(self, folder):
        """The one that is awake, and the one that sleeps."""
        await until(lambda: any(type(event) is Checked for event in self.events))
        await until(lambda: len(powered(folder)) == 1)
        return *powered(folder), *PAIR.keys() - powered(folder)

    async def end(self):
        self.run.controls.stopped = True
        return await self.task


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"on_wak": "x"}, "unknown key 'on_wak': try on_wake"),
        ({"x": "1"}, "x must be a number"),
        ({"id": 7}, "id must be text"),
        ({"network": None}, "give network"),
        ({"hook_timeout": 0}, "hook_timeout must be a positive number"),
        ({"on_sleep": "x"}, "on_sleep needs an on_wake"),
        ({"broker": "mqtt://u:secret@host"}, "put it in a file"),
        ({"broker": "mqtts://u@host", "password_file": "absent"}, "absent: No such file"),
    ],
)
def test_a_bad_configuration_is_named(tmp_path, change, cause):
    with pytest.raises(ConfigError, match=cause):
        read_config(write_config(tmp_path, **change))


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("echo 12.5", 12.5),
        ("echo 25%", 50.0),
        ("echo nan", "printed 'nan'"),
        ("echo 3; exit 4", "failed with status 4"),
    ],
)
async def test_a_battery_is_read_in_joules_or_as_a_share(tmp_path, command, expected):
    hardware = Hardware(read_config(write_config(tmp_path, battery=200, battery_command=command)))
    if isinstance(expected, float):
        assert await hardware.battery() == expected
    else:
        with pytest.raises(HookError, match=expected):
            await hardware.battery()


async def test_a_hook_that_hangs_fails_but_one_may_leave_a_program_running(tmp_path):
    hanging = Hardware(read_config(write_config(tmp_path, on_wake="sleep 900", hook_timeout=0.1)))
    with pytest.raises(HookError, match=r"on_wake took over 0\.1 s"):
        await hanging.switch(True)
    assert hanging.on is None
    hooks = {"on_wake": "sleep 900 & echo $! >pid", "on_sleep": "kill $(cat pid)"}
    leaving = Hardware(read_config(write_config(tmp_path, **hooks)))
    await leaving.switch(True)
    await leaving.switch(False)
    assert leaving.on is False


@pytest.mark.slow
def test_it_outlives_the_broker_and_wakes_when_its_lease_ends_or_it_stops(
    start, mosquitto, tmp_path
):
    nodes = {node: start(node) for node in PAIR}
    assert powered(tmp_path) == {"a", "b"}
    mosquitto.kill()
    nodes["a"].wait_for("lost the broker")
    mosquitto.start()
    (tmp_path / "pair.json").write_text(json.dumps(PAIR))
    flags = tmp_path / "pair.json", "--broker", mosquitto.url, "--rs", RS, "--region", REGION

    (sleeper,) = PAIR.keys() - sensorcover_json("coordinate", *flags, "--hold", 3)["active"]
    nodes[sleeper].wait_for("connected, asleep")
    nodes[sleeper].wait_for("connected, awake")

    sensorcover_json("coordinate", *flags)
    asyncio.run(until(lambda: sleeper not in powered(tmp_path)))
    nodes[sleeper].process.terminate()
    assert nodes[sleeper].finish() == 0 and powered(tmp_path) == {"a", "b"}


def acknowledges(reply):
    """Other uplinks, such as a survey's report, may date from before the node was woken."""
    done = message_codec(Central).encode(Done(awake=True))
    return type(reply) is Uplinks and any(payload == done for _, payload in reply.messages)


@pytest.mark.slow
async def test_a_node_says_nothing_of_waking_until_its_hook_is_done(start, mosquitto, tmp_path):
    nodes = {node: start(node) for node in PAIR}
    watch = Watch(mosquitto, heartbeat=1.0)
    awake, sleeper = await watch.settled(tmp_path)
    (tmp_path / f"{sleeper}.slow").touch()
    (tmp_path / f"{sleeper}.waking").unlink()

    async with open_medium(Broker.parse(mosquitto.url), "fleet", lasting=False) as tap:

        async def next_reply():
            while (delivery := await tap.receive(tap.now + 1)) is None or (
                delivery.station != sleeper
            ):
                pass
            return delivery.reply

        # The tap's own call makes the nodes register again, and the coordinator survey them.
        while type(await next_reply()) is not Heartbeat:
            pass
        nodes[awake].kill()
        await until((tmp_path / f"{sleeper}.waking").exists)
        beats = 0
        while beats < 6:  # Twice as many as it may miss.
            reply = await next_reply()
            assert not acknowledges(reply)
            if type(reply) is Heartbeat:
                assert (reply.awake, reply.asleep) == ((), (sleeper,))
                beats += 1
        (tmp_path / f"{sleeper}.slow").unlink()
        while not acknowledges(await next_reply()):
            pass
        assert sleeper in powered(tmp_path)

    findings = await watch.end()
    assert watch.named(Lost) == [awake] and findings.answer.verdict.covered


@pytest.mark.slow
async def test_a_node_that_cannot_wake_says_so_leaves_and_comes_back(start, mosquitto, tmp_path):
    nodes = {node: start(node) for node in PAIR}
    watch = Watch(mosquitto)
    awake, sleeper = await watch.settled(tmp_path)
    (tmp_path / f"{sleeper}.broken").touch()
    nodes[awake].kill()
    await until(lambda: sleeper in watch.named(Lost))
    assert watch.warnings[0].startswith(f"node {sleeper}: on_wake failed with status 3")

    watch.events.clear()
    (tmp_path / f"{sleeper}.broken").unlink()
    await until(lambda: sleeper in watch.named(Found))
    assert (await watch.end()).answer.verdict.covered and sleeper in powered(tmp_path)


@pytest.mark.slow
async def test_a_single_run_fails_if_a_sleeper_cannot_wake(start, mosquitto, tmp_path):
    for node in PAIR:
        start(node)
    warnings, endpoint = [], Endpoint(Broker.parse(mosquitto.url), "fleet")
    run = prepared(PAIR, RS, region=REGION)
    await run.on(endpoint.medium(run.plan, lambda node, text: warnings.append(text)))
    await until(lambda: len(powered(tmp_path)) == 1)
    for node in PAIR:
        (tmp_path / f"{node}.broken").touch()
    with pytest.raises(RunError, match="has gone"):
        await run.on(endpoint.medium(run.plan, lambda node, text: warnings.append(text)))
    assert "on_wake failed" in warnings[0]


@pytest.mark.slow
def test_rotation_follows_measured_batteries(start, mosquitto, tmp_path):
    def gauge(node, level):
        (tmp_path / "new").write_text(level)
        (tmp_path / "new").replace(tmp_path / f"{node}.level")

    for node, level in ("a", "40%"), ("b", "90%"):
        # The gauge fails at first, as one may just after a boot.
        agent = start(node, battery_command=f"cat {node}.level", battery_interval=0.2)
        gauge(node, level)
        asyncio.run(until(lambda agent=agent: agent.output.endswith("connected, awake\n")))
    flags = "coordinate", "--broker", mosquitto.url, "--rs", RS, "--region", REGION, "--wait", 5
    assert sensorcover_json(*flags, "--rotate")["active"] == ["b"]

    with Running(
        SENSORCOVER, *flags, "--continuous", "--heartbeat", 2, "--out", tmp_path / "out"
    ) as hub:
        hub.wait_for("1 awake, covered, connected")
        gauge("b", "6%")  # By the energy model it would have lasted for hours.
        asyncio.run(until(lambda: powered(tmp_path) == {"a"}))
        hub.process.terminate()
        assert hub.finish() == 0, hub.output
    healing = json.loads((tmp_path / "out" / "result.json").read_text())["healing"]
    assert healing["seconds_uncovered"] == 0 and healing["woken"] == 1


@pytest.mark.slow
def test_battery_readings_reach_the_result_and_the_trace(start, mosquitto, tmp_path):
    (tmp_path / "level").write_text("50%")
    gauge = "cat level; echo 40% >level"
    start("a", battery=1000, battery_command=gauge, battery_interval=0.2, on_sleep="false")
    start("b", battery=700, on_sleep="false")
    flags = "--broker", mosquitto.url, "--rs", RS, "--region", REGION, "--duration", 1
    done = sensorcover("coordinate", *flags, "--out", tmp_path / "out", "--json")
    assert json.loads(done.stdout)["batteries"] == pytest.approx({"a": 400, "b": 700}, abs=20)
    assert "on_sleep failed with status 1" in done.stderr
    replayed = sensorcover("replay", tmp_path / "out")
    assert replayed.returncode == 0, replayed.stderr


@pytest.mark.slow
def test_a_periodic_protocol_hears_a_restarted_agent_and_wakes_without_its_coordinator(
    start, mosquitto, tmp_path
):
    (tmp_path / "ticking.py").write_text(PERIODIC)
    own = {"protocols": ["ticking.py:Ticking"]}
    a, b = start("a", **own), start("b", **own)
    flags = (
        *("--broker", mosquitto.url, "--rs", RS, "--region", REGION, "--wait", 5),
        *("--protocol", tmp_path / "ticking.py:Ticking", "--loss", 0.01, "--reliability", "ack"),
        *("--duration", 500, "--heartbeat", 1.5, "--lease", 5),
    )
    with Running(SENSORCOVER, "coordinate", *flags) as coordinator:
        b.wait_for("tick 15 of")
        a.kill()
        a = start("a", **own)
        assert int(b.wait_for(f"of process {a.process.pid}").split()[1]) < 15
        asyncio.run(until(lambda: powered(tmp_path) == {"b"}))
        coordinator.kill()
    asyncio.run(until(lambda: powered(tmp_path) == {"a", "b"}))


@pytest.mark.slow
def test_traffic_reaches_the_sink_under_a_managed_and_a_periodic_protocol(start, mosquitto):
    for node in PAIR:
        start(node)
    flags = "--broker", mosquitto.url, "--rs", 6.5, "--region", REGION, "--wait", 5  # Needs both.
    for protocol in "central", "reserve":
        lasting = "--protocol", protocol, "--duration", 4, "--traffic", 0.5, "--heartbeat", 3
        result = sensorcover_json("coordinate", *flags, *lasting)
        assert result["active"] == ["a", "b"] and result["data"]["delivered"] > 0
