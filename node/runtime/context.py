"""One node: the `Context` through which its protocol uses the radio, timers and battery."""

from __future__ import annotations

import math
import random
import typing
from collections.abc import Mapping
from functools import partial
from typing import Any

from ..protocol import Hello, Message, Parameters, Point, Protocol, State
from ..wire.codec import Address
from ..wire.control import SensorSpec, StateChange
from ..wire.energy import Cause
from ..wire.topics import cell_of
from .battery import Battery, Source
from .run_state import BudgetExceeded, RunState
from .timers import Timer

IDLE = Protocol()
_STANDBY = State.STANDBY  # Looking up an enum's member is slow, and this one is needed per frame.
_BUDGET_PERIOD = 60.0
"""Under a periodic protocol, a node fails if it uses up its budget in fewer seconds than this.

If the budget has lasted longer, it is renewed.
"""


class NodeRadio(typing.Protocol):
    """What a node needs of the radio below it."""

    def send(
        self, node: NodeContext, to: Address, message: Message, acknowledged: bool
    ) -> None: ...

    def forget(self, node: NodeContext) -> None: ...

    def begin_draining(self, node: NodeContext) -> bool: ...

    def on_state(self, node: NodeContext) -> None: ...

    def data_loss(self, node: NodeContext) -> float | None: ...


class NodeContext:
    """Implements `Context` for the protocol, and `Transceiver` for the radio.

    Attributes:
        position: The position that the node believes it has, with any location error. The radio
            uses the true position, `x` and `y`.
        slot: The node's index in its station, and so in the rows of message counters.
        undiscovered: Whether the node has sent no HELLO since it started.
        depth: The length of the longest causal chain of frames that has reached it in this step.
        used: How much of its budget of transmissions and timers the node has used in this step.
        acted: The time at which it last used its budget.
        always_listens: Whether its radio stays on for data collection while the node is ASLEEP.
        draining: Whether the node is ASLEEP but its radio is still on, to finish sending. Meanwhile
            it draws the power of STANDBY, and is recorded as STANDBY.
        service_frames: How many frames it has sent for data collection and introductions.
        messages: How many messages it has sent. `transmissions` also counts repeats and ACKs.
    """

    __slots__ = (
        *("id", "x", "y", "sensing_radius", "state", "neighbours", "protocol", "slot", "cell"),
        *("listening", "undiscovered", "depth", "used", "acted", "messages", "transmissions"),
        *("always_listens", "draining", "service_frames", "position", "_budget_since"),
        *("_run", "_radio", "_timers", "_rng", "_battery", "_death"),
    )

    def __init__(
        self, spec: SensorSpec, slot: int, state: State, run: RunState, radio: NodeRadio
    ) -> None:
        setup = run.setup
        self.id, self.x, self.y = spec.id, spec.x, spec.y
        self.sensing_radius = spec.sensing_radius or setup.sensing_radius
        self.position: Point = spec.x, spec.y
        if error := setup.location_error:
            # A separate generator keeps the protocol's draws from `rng` the same at any error.
            draw = random.Random(f"{setup.parameters.seed}/{spec.id}/position").gauss
            self.position = draw(spec.x, error), draw(spec.y, error)
        self.slot = slot
        self.cell = cell_of(spec.x, spec.y, setup.cell_size)
        self.state = state
        self.listening = state <= State.STANDBY
        self.neighbours: dict[str, Hello] = {}
        self.undiscovered = True
        self.protocol = IDLE
        self.depth = self.used = self.messages = self.transmissions = 0
        self.always_listens, self.draining, self.service_frames = False, False, 0
        self.acted, self._budget_since = 0.0, run.now
        self._run, self._radio = run, radio
        self._timers: dict[str, Timer] = {}
        self._rng: random.Random | None = None
        self._death: Timer | None = None
        self._battery: Battery | None = None
        if setup.energy is not None:
            source = Source.BATTERY if setup.mortal or spec.battery is not None else Source.METER
            source = Source.MAINS if spec.id in setup.mains else source
            charge = setup.capacity if spec.battery is None else spec.battery
            self._battery = Battery(charge, source, setup.energy, run.meter)
            self._update_power()

    @property
    def battery(self) -> float | None:
        mortal = self._battery is not None and self._battery.source is Source.BATTERY
        return self.charge if mortal else None

    @property
    def charge(self) -> float | None:
        return None if self._battery is None else self._battery.level(self._run.now)

    @property
    def spent(self) -> tuple[float, ...]:
        """The joules that it has used, indexed by `Cause`."""
        return () if self._battery is None else tuple(self._battery.spent(self._run.now))

    @property
    def parameters(self) -> Parameters:
        return self._run.setup.parameters

    @property
    def options(self) -> Mapping[str, Any]:
        return self._run.options

    @property
    def phase(self) -> str:
        return self._run.phase

    @property
    def now(self) -> float:
        return self._run.now

    @property
    def rng(self) -> random.Random:
        if self._rng is None:
            self._rng = random.Random(f"{self.parameters.seed}/{self.id}")
        return self._rng

    @property
    def data_loss(self) -> float | None:
        return self._radio.data_loss(self)

    @property
    def hears_anyone(self) -> bool:
        return not (self._run.service or self.protocol).discovers

    def broadcast(self, message: Message, *, acknowledged: bool = True) -> None:
        self.submit(None, message, acknowledged and bool(self.neighbours))

    def send(self, to: str, message: Message, *, acknowledged: bool = True) -> None:
        if to not in self.neighbours and not (self.hears_anyone and type(to) is str):
            raise ValueError(f"{to!r} is not a neighbour")
        self.submit(to, message, acknowledged)

    def uplink(self, message: Message) -> None:
        run = self._run
        run.codec.checked(message)
        payload = run.codec.encode(message)
        row = run.backhaul_row(message)
        row.sent[self.slot] += 1
        row.size[self.slot] += len(payload)
        run.uplinks.append((self.id, payload))

    def set_timer(self, name: str, delay: float) -> None:
        if not 0 <= delay < math.inf:
            raise ValueError(f"a timer's delay must be zero or more seconds, not {delay}")
        self._use_budget()
        self.cancel_timer(name)
        expire = partial(self._on_timer, name)
        self._timers[name] = self._run.call_at(self._run.now + delay, expire, self.id)

    def cancel_timer(self, name: str) -> None:
        self._run.cancel(self._timers.pop(name, None))

    def set_state(self, state: State) -> None:
        if not isinstance(state, State) or state is State.DEAD:
            raise ValueError(f"choose State.AWAKE, State.STANDBY or State.ASLEEP, not {state!r}")
        if self.state is not State.DEAD:
            self._enter(state)

    def record(self, name: str, value: Any) -> None:
        self._run.notebook.record(self.id, name, value)

    def log(self, text: str) -> None:
        self._run.notebook.log(self._run.now, self.id, text)

    def keep_radio_on(self) -> None:
        self.always_listens, self.listening = True, self.state is not State.DEAD

    def submit(self, to: Address, message: Message, acknowledged: bool) -> None:
        """Hands a message to the radio, within the node's budget."""
        if self.state > _STANDBY:
            raise ValueError("a node cannot transmit while it is ASLEEP: use STANDBY")
        self._use_budget()
        self._radio.send(self, to, message, acknowledged)

    def report_undelivered(self, to: str, message: Message) -> None:
        """Calls `on_undelivered` from a timer, since the protocol may still be inside `send`."""
        protocol = self.protocol

        def report() -> None:
            if self.protocol is protocol:
                self._run.acting = self.id, f"on undelivered {message!r} to {to!r}"
                protocol.on_undelivered(self, to, message)

        if type(protocol).on_undelivered is not Protocol.on_undelivered:
            self._run.call_at(self._run.now, report, self.id)

    def end_draining(self) -> None:
        self.draining = False
        self._switch_radio(State.STANDBY)

    def spend(self, joules: float, cause: Cause) -> None:
        if self._battery is not None and joules:
            self._battery.spend(joules, cause, self._run.now)
            self._expect_death()

    def set_charge(self, joules: float) -> None:
        if self._battery is not None:
            self._battery.set_level(joules, self._run.now)
            self._expect_death()

    def crash(self) -> None:
        self._forget()
        self._enter(State.DEAD)

    def restart(self) -> None:
        if self.battery != 0:
            self._forget()
            self._enter(State.AWAKE)

    def _forget(self) -> None:
        """Clears what a reboot would lose: timers, neighbours, protocol state and radio queues."""
        for name in list(self._timers):
            self.cancel_timer(name)
        self.neighbours = {}
        self.undiscovered = True
        self.protocol = IDLE
        self._radio.forget(self)

    def _enter(self, state: State) -> None:
        if state is self.state:
            return
        before, self.state = self._radio_state, state
        self.draining = (
            state is State.ASLEEP and not self.always_listens and self._radio.begin_draining(self)
        )
        self._switch_radio(before)
        self._radio.on_state(self)

    @property
    def _radio_state(self) -> State:
        return State.STANDBY if self.draining else self.state

    def _switch_radio(self, before: State) -> None:
        run, state = self._run, self._radio_state
        if state is before:
            return
        self.listening = state <= (State.ASLEEP if self.always_listens else State.STANDBY)
        self._update_power()
        if run.recorder.wants_states:
            run.recorder.states.append(StateChange(run.now, self.id, state, self.charge))
        if run.on_state is not None:
            run.on_state(self.id, state)

    def _update_power(self) -> None:
        if self._battery is not None:
            self._battery.enter(self._radio_state, self._run.now)
            self._expect_death()

    def _expect_death(self) -> None:
        """Sets a timer to check the battery, after 90% of its predicted remaining life.

        Every frame shortens that life a little. The 10% margin saves moving the timer each time.
        """
        assert self._battery is not None
        run, timer, empty_at = self._run, self._death, self._battery.empty_at
        if empty_at < (math.inf if timer is None else timer.due) and self.state is not State.DEAD:
            run.cancel(timer)
            if (left := empty_at - run.now) <= 0:
                run.emptied_at = run.now
            due = run.now + 0.9 * left if left > 1 else max(empty_at, run.now)
            self._death = run.call_at(due, self._check_battery)

    def _check_battery(self) -> None:
        assert self._battery is not None
        self._death = None
        if self._battery.empty_at > self._run.now:
            self._expect_death()
        elif self.state is not State.DEAD:
            self._battery.set_level(0.0, self._run.now)
            self.crash()

    def _on_timer(self, name: str) -> None:
        del self._timers[name]
        self._run.acting = self.id, f"on timer {name!r}"
        self.protocol.on_timer(self, name)

    def _use_budget(self) -> None:
        self.used += 1
        self.acted = self._run.now
        if self.used > self._run.setup.budget:
            if not self._run.open_ended or self.acted - self._budget_since < _BUDGET_PERIOD:
                raise BudgetExceeded
            self.used, self._budget_since = 0, self.acted
