"""Other people's brokers give the simulator's counts, or say why they cannot."""

import asyncio
import contextlib
import getpass
import random
import secrets

import pytest

from sensorcover.coordinator.mqtt_medium import open_medium
from sensorcover.node import Message, Protocol
from sensorcover.node.mqtt.address import Broker
from sensorcover.node.mqtt.agent import Agent
from sensorcover.node.runtime.station import Station
from sensorcover.node.wire.control import Results
from sensorcover.testbed import InputError, Result, RunError, run
from sensorcover.testbed.emulation import children, launcher
from sensorcover.testbed.emulation.probe import probe_for_emulation
from sensorcover.testbed.runs.planning import sensor_specs
from tests.support import brokers
from tests.support.fields import RS, field, prepared, write_field
from tests.support.processes import SENSORCOVER, Mosquitto, Running, sensorcover, until

pytestmark = pytest.mark.slow

DOTTED = {f"shed.{node}": place for node, place in field().items()}
FLOOD = {"rc": RS, "protocol": "flood"}


def counts(result):
    keys = "sent", "received", "bytes", "by_type", "by_phase", "backhaul", "complete", "dropped"
    return result.active, {key: result.messages[key] for key in keys}


def agrees_with_the_simulator(sensors, options, **medium):
    assert counts(run(sensors, **options, **medium)) == counts(
        run(sensors, medium="sim", **options)
    )


def runs_every_kind(**medium):
    """The runs behind the table in docs/reference/brokers.md."""

    def agrees(sensors, options, **more):
        # Under one name, a run would count the last wills of the run before it as late.
        network = f"{secrets.token_hex(4)}.example.org"
        agrees_with_the_simulator(sensors, options, network=network, **medium, **more)

    central, wan = {"rs": RS, "algorithm": "sector"}, {"rc": RS, "protocol": "wan"}
    agrees(DOTTED, central, connections="node")
    agrees(DOTTED, wan, connections="worker", workers=2)
    agrees(field(3), {"rc": 60, "protocol": Bulky})


class Bulk(Message):
    data: bytes


class Bulky(Protocol):
    """Each frame is larger than a packet."""

    messages = (Bulk,)

    def on_start(self, ctx):
        ctx.broadcast(Bulk(bytes(140_000)))

    def on_message(self, ctx, sender, message):
        assert len(message.data) == 140_000


@pytest.fixture(scope="module")
def listeners(program, tmp_path_factory):
    with brokers.listeners(program, tmp_path_factory.mktemp("mosquitto")) as found:
        yield found


@pytest.fixture(scope="module")
def aedes(program):
    with brokers.aedes(program("node")) as urls:
        yield urls


def test_the_embedded_broker():
    runs_every_kind(broker="embedded")


@pytest.mark.parametrize("kind", ["mqtt", "mutual", "wss"])
def test_mosquitto(listeners, kind):
    runs_every_kind(**listeners.flags(kind))


def test_aedes(aedes):
    for url in aedes:
        runs_every_kind(broker=url)


def test_rabbitmq(tmp_path):
    with brokers.rabbitmq(tmp_path) as urls:
        for url in urls:
            runs_every_kind(broker=url)


def test_no_packet_grows_with_the_network(listeners, tmp_path):
    """With ids this long, the share, the commands and the replies each take several packets."""
    draw, url = random.Random(0), listeners.flags("mqtt")["broker"]
    sensors = {f"{n:060}": (draw.uniform(0, 200), draw.uniform(0, 200)) for n in range(2500)}
    options = {"rs": 5, "algorithm": "dominating", "best_effort": True}
    with Running(SENSORCOVER, "worker", "--broker", url) as worker:
        worker.wait_for("Waiting for runs")
        agrees_with_the_simulator(sensors, options, broker=url, remote_workers=1, out=tmp_path)


def test_a_short_queue_takes_replies_that_come_all_at_once(program, tmp_path):
    with Mosquitto(program("mosquitto"), tmp_path, "max_queued_messages 5") as broker:
        agrees_with_the_simulator(
            field(100), FLOOD | {"rc": 6}, broker=broker.url, connections="node"
        )


async def test_a_last_reply_that_is_lost_names_the_queue_limit(mosquitto):
    class Unlucky(Agent):
        def _reply(self, reply):
            if isinstance(reply, Results):
                self._sent.next(self._topics.up(self.name), self.connection.session)
            else:
                super()._reply(reply)

    job, broker = prepared(field(5), rc=60, protocol="flood"), Broker.parse(mosquitto.url)
    agent = Unlucky(Station(sensor_specs(job.site.deployment)), broker, "lab", shared=True)
    with pytest.raises(RunError, match="max_queued_messages"):
        async with serving(agent):
            await job.on(open_medium(broker, "lab", lasting=False))


async def test_what_arrives_after_the_end_of_a_run_is_not_counted(mosquitto):
    """Over WebSockets, RabbitMQ may publish the will of an agent that disconnects properly."""
    job, broker = prepared(field(5), rc=60, protocol="flood"), Broker.parse(mosquitto.url)
    agent = Agent(Station(sensor_specs(job.site.deployment)), broker, "lab", shared=True)

    @contextlib.asynccontextmanager
    async def medium_that_stays_open():
        async with open_medium(broker, "lab", lasting=False) as medium:
            yield medium
            medium.connection.publish(*agent.will(session=0))
            await until(lambda: medium.traffic.dropped["late"])

    async with serving(agent):
        assert Result(await job.on(medium_that_stays_open())).messages["dropped"] == {}


@contextlib.asynccontextmanager
async def serving(agent):
    task = asyncio.create_task(agent.serve(reconnect=False))
    try:
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])


def test_the_limit_on_connections_is_named(program, tmp_path):
    broker = Mosquitto(program("mosquitto"), tmp_path, "max_connections 10")
    with broker, pytest.raises(RunError, match=r"max_connections.*--connections worker"):
        run(field(), **FLOOD, broker=broker.url, connections="node")


def with_access_list(program, folder, *rights):
    (folder / "acl").write_text("".join(f"topic {right}\n" for right in rights))
    settings = f"acl_file {folder / 'acl'}", f"user {getpass.getuser()}"
    return Mosquitto(program("mosquitto"), folder, *settings)


def test_an_access_list_that_drops_frames_is_named(program, tmp_path):
    rights = "readwrite sensorcover/#", "deny sensorcover/+/air/#"
    broker = with_access_list(program, tmp_path, *rights)
    with broker, pytest.raises(RunError, match=r"drops .*/air/.*acl_file"):
        run(field(), **FLOOD, broker=broker.url)


def test_an_access_list_that_drops_commands_is_named(program, tmp_path):
    with with_access_list(program, tmp_path, "read sensorcover/#") as broker:
        done = sensorcover("coordinate", "--rs", RS, "--broker", broker.url, "--network", "lab")
    assert done.returncode == 1
    assert "sensorcover/lab/all" in done.stderr and "acl_file" in done.stderr


@pytest.mark.parametrize(
    ("network", "cause"),
    [("deaf", "refuses the subscription to"), ("mute", "closed the connection on a publication")],
)
def test_refusals_of_other_kinds_are_named(aedes, network, cause):
    with pytest.raises(RunError, match=f"{cause}.*sensorcover/{network}/.*access list"):
        run(field(), **FLOOD, broker=aedes[0], network=network)


def test_an_agent_that_may_not_listen_tells_the_coordinator(aedes, tmp_path):
    sensors = write_field(tmp_path / "sensors.csv")
    network = "--broker", aedes[0], "--network", "deaf"
    with Running(SENSORCOVER, "worker", sensors, *network):
        done = sensorcover("coordinate", sensors, "--rs", RS, "--wait", 100, *network)
    assert done.returncode == 1 and "refuses the subscription" in done.stderr


def test_an_access_list_that_allows_only_the_released_filters_is_enough(aedes):
    agrees_with_the_simulator(field(), FLOOD, broker=aedes[0], network="literal")


@pytest.mark.parametrize("nodelay", ["true", "false"])
async def test_a_broker_without_tcp_nodelay_is_pointed_out(program, tmp_path, nodelay):
    said = []
    with Mosquitto(program("mosquitto"), tmp_path, f"set_tcp_nodelay {nodelay}") as broker:
        await probe_for_emulation(Broker.parse(broker.url), "lab", "a", said.append)
    assert ["set_tcp_nodelay" in text for text in said] == ([] if nodelay == "true" else [True])


def test_on_windows_connections_are_spread_over_enough_workers(monkeypatch):
    for module in children, launcher:
        monkeypatch.setattr(module, "most_connections", lambda: 12)
    agrees_with_the_simulator(field(), FLOOD, connections="node")
    with pytest.raises(InputError, match="on Windows one process can keep 12 connections, not 15"):
        run(field(), **FLOOD, connections="node", workers=2)
