"""No one station ends a lasting run on devices, on a real broker with agents in this process."""

import asyncio
import contextlib
import dataclasses
import signal

import aiomqtt
import pytest

from sensorcover.coordinator.epochs import Epochs, is_credible
from sensorcover.coordinator.errors import RunError, Superseded
from sensorcover.coordinator.events import Began, Checked, Gap, Joined, Recorded, SetAside
from sensorcover.coordinator.mqtt_medium import open_medium
from sensorcover.coordinator.stations import SILENCE
from sensorcover.node import Message
from sensorcover.node.mqtt.address import Broker
from sensorcover.node.mqtt.agent import Agent
from sensorcover.node.protocols.central import Central
from sensorcover.node.runtime.station import Station
from sensorcover.node.wire.codec import Envelope
from sensorcover.node.wire.control import REPLIES, Heartbeat, Register, SensorSpec
from sensorcover.testbed import Result
from sensorcover.testbed.runs.replay import replay
from sensorcover.testbed.runs.trace import TraceWriter, read_trace
from tests.support.fields import prepared
from tests.support.processes import until

TRIPLETS = {"a": (1.0, 1.0), "b": (1.0, 1.1), "c": (1.1, 1.0)}


class Mine(Central):
    """A protocol that an agent has only if it is given it."""


class Ping(Message):
    pass


class Pinging(Central):
    """Another version of `Mine`, whose frames the others would misread."""

    messages = (Ping, *Central.messages)


class Restless(Central):
    """Another version of `Mine`, which never settles."""

    def on_start(self, ctx):
        ctx.set_timer("again", 0)

    def on_timer(self, ctx, name):
        self.on_start(ctx)


class Network:
    def __init__(self, mosquitto):
        self.broker, self.tasks, self.events = Broker.parse(mosquitto.url), {}, []

    async def agent(self, node, epoch=0, mine=Mine):
        station = Station([SensorSpec(node, *TRIPLETS[node])], {"Mine": mine} if mine else {})
        station.epoch = epoch
        agent = Agent(station, self.broker, "lab")
        self.tasks[agent] = asyncio.create_task(agent.serve(reconnect=True))
        await agent.connection.up.wait()
        return agent

    async def stop(self, agent):
        self.tasks[agent].cancel()
        await asyncio.wait([self.tasks[agent]])

    def start(self, **settings):
        chosen = {"protocol": Mine, "algorithm": "sector", "heartbeat": 0.3, **settings}
        self.run = run = prepared(TRIPLETS, rs=2, region="0,0,2,2", duration=500, **chosen)
        run.plan = dataclasses.replace(run.plan, devices=True, allow_missing=True, wait=1)
        run.observers.append(self.events.append)
        medium = open_medium(self.broker, "lab", lasting=True)
        self.running = self.tasks[object()] = asyncio.create_task(run.on(medium))

    def seen(self, kind):
        return [event for event in self.events if type(event) is kind]

    async def covered_with(self, nodes):
        def reached():
            if self.running.done():
                self.running.result()
            roster, check = self.run.controls.roster, self.run.last_check
            return (
                check and check.covered and check.awake == 1 and roster.alive.keys() == set(nodes)
            )

        await until(reached)

    async def end(self):
        self.run.controls.stopped = True
        return Result(await self.running)


@pytest.fixture
async def network(mosquitto):
    yield (network := Network(mosquitto))
    for task in network.tasks.values():
        task.cancel()
    await asyncio.gather(*network.tasks.values(), return_exceptions=True)


@pytest.mark.slow
async def test_a_clone_is_set_aside_until_only_one_is_left(network):
    original, *_ = [await network.agent(node) for node in TRIPLETS]
    network.start()
    await network.covered_with("abc")
    await network.agent("a")
    await until(lambda: network.seen(SetAside))
    assert "two agents claim to be node 'a'" in network.seen(SetAside)[0].why
    await network.covered_with("bc")
    await network.stop(original)
    await network.covered_with("abc")
    assert (await network.end()).ok


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mine", "cause"), [(None, "cannot join"), (Pinging, "another version"), (Restless, "budget")]
)
async def test_an_agent_that_missed_an_upgrade_is_set_aside_until_it_gets_it(network, mine, cause):
    outdated, *_ = [await network.agent(n, mine=mine if n == "a" else Mine) for n in TRIPLETS]
    network.start(budget=100)
    await network.covered_with("bc")
    (aside,) = network.seen(SetAside)
    assert aside.nodes == ("a",) and cause in aside.why
    await network.stop(outdated)
    await network.agent("a")
    await network.covered_with("abc")


@pytest.mark.slow
async def test_a_station_that_registers_and_falls_silent_holds_nobody_up_for_long(network):
    await network.agent("a")
    network.start()
    await network.covered_with("a")
    hello = REPLIES.seal(Envelope(0, 1, 1), Register((SensorSpec("c", *TRIPLETS["c"]),), 0))
    async with aiomqtt.Client(network.broker.host, network.broker.port) as client:
        await client.publish("sensorcover/lab/up/c", hello, qos=1)
    silent = await until(lambda: [e for e in network.seen(Joined) if e.station == "c"])
    await network.agent("b")
    await network.covered_with("ab")
    assert network.seen(Joined)[-1].time - silent[0].time < SILENCE / 2


@pytest.mark.slow
async def test_an_agent_that_never_handles_its_frames_is_set_aside(network):
    deaf, *_ = [await network.agent(node) for node in TRIPLETS]
    deaf.station.hear = lambda *frames: None
    network.start(patience=2)
    await network.covered_with("bc")
    (aside,) = network.seen(SetAside)
    assert aside.nodes == ("a",) and "do not add up" in aside.why


async def test_where_most_agents_lack_the_protocol_the_run_fails(network):
    for node in TRIPLETS:
        await network.agent(node, mine=Mine if node == "a" else None)
    network.start()
    with pytest.raises(RunError, match="cannot join"):
        await network.running


@pytest.mark.slow
async def test_a_node_that_remembers_a_later_run_is_taken_back(network):
    first, _ = [await network.agent(node) for node in "ab"]
    network.start()
    await network.covered_with("ab")
    await network.agent("c", epoch=2_000_000_000)  # The release took the time for an epoch.
    await network.covered_with("abc")
    assert first.station.epoch > 2_000_000_000 and (await network.end()).ok


@pytest.mark.slow
async def test_an_absurd_epoch_neither_ends_the_run_nor_spreads(network):
    honest, *_ = [await network.agent(n, epoch=(2**64 - 1) * (n == "c")) for n in TRIPLETS]
    network.start()
    await network.covered_with("ab")
    epoch = honest.station.epoch
    stray = REPLIES.seal(Envelope(2**50, honest.connection.session, 10**6), Heartbeat((), (), ()))
    async with aiomqtt.Client(network.broker.host, network.broker.port) as client:
        await client.publish("sensorcover/lab/up/a", stray, qos=1)
    await until(lambda: len(network.seen(SetAside)) == 2)
    await network.covered_with("b")
    assert [event.nodes for event in network.seen(SetAside)] == [("c",), ("a",)]
    assert honest.station.epoch == epoch < 2**32 and (await network.end()).covered


@pytest.mark.slow
async def test_a_real_rival_ends_the_run(network):
    await network.agent("a")
    network.start()
    await network.covered_with("a")
    first = network.running
    network.start()
    with pytest.raises(Superseded):
        await first
    await network.covered_with("a")


@pytest.mark.slow
async def test_after_a_pause_of_the_broker_no_step_stalls_and_replay_names_the_gap(
    network, mosquitto, tmp_path
):
    for node in TRIPLETS:
        await network.agent(node)
    network.start(out=tmp_path / "out", lease=0.6)
    await network.covered_with("abc")
    with contextlib.ExitStack() as paused:
        mosquitto.running.process.send_signal(signal.SIGSTOP)
        paused.callback(mosquitto.running.process.send_signal, signal.SIGCONT)
        await until(lambda: not network.run.controls.roster.members)
        since = asyncio.get_running_loop().time()
        await until(lambda: asyncio.get_running_loop().time() > since + 1.5)  # The pause itself.
    network.events.clear()
    await network.covered_with("abc")
    await network.end()
    # A stalled step is given up only after 30 s.
    assert network.seen(Checked)[-1].time - network.seen(Began)[0].time < 25
    replayed = replay(tmp_path / "out", {"Mine": Mine})
    assert replayed.divergence is None
    # If the broker happened to keep every journal, the replay is whole and there is no gap to name.
    assert replayed.gap is None or "out of touch" in replayed.gap
    replayed = replay(without_inputs_after_gaps(tmp_path / "out"), {"Mine": Mine})
    assert replayed.divergence is None and "out of touch" in replayed.gap


def without_inputs_after_gaps(folder):
    """A copy of a run's trace, as if each station's inputs from its first gap on had been lost."""
    (scene, events), path, cut = read_trace(folder), folder / "cut.msgpack", set()
    with TraceWriter(path, scene) as write:
        for event in events:
            if isinstance(event, Gap):
                cut.add(event.station)
            if isinstance(event, Recorded) and event.station in cut:
                journal = dataclasses.replace(event.journal, inputs=())
                write(Recorded(event.time, event.station, journal))
            else:
                write(event)
    return path


def test_where_commands_cannot_be_read_a_rival_takes_two_witnesses():
    epochs = Epochs()
    own = epochs.advance(7)
    assert own > 7
    assert not any(epochs.reply_shows_rival(station, own) for station in "abc")
    assert not epochs.reply_shows_rival("a", own + 5)
    assert not epochs.reply_shows_rival("stranger", own + 5)
    assert not epochs.reply_shows_rival("b", own + 6)
    assert epochs.reply_shows_rival("c", own + 5)


def test_an_epoch_is_credible_near_the_release_s_or_near_the_others():
    assert is_credible(4_000_000_000, []) and is_credible(2**50 + 1, [2**50])
    assert not is_credible(2**50, [5])
