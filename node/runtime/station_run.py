"""A station's part in one run: it carries out the coordinator's commands, and reports back."""

from __future__ import annotations

import traceback
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial

from ..protocol import State
from ..user_code import described
from ..wire.control import (
    BATCHES,
    COMMANDS,
    Action,
    Batch,
    Charge,
    Collect,
    Command,
    End,
    Fault,
    FaultKind,
    Frame,
    Input,
    Lease,
    Poll,
    Reply,
    Sample,
    Setup,
    Spending,
    Status,
    Step,
    StepError,
    Uplinks,
)
from ..wire.records import WireError
from ..wire.topics import WORKER_MARK, speaks_for
from .counters import FrameCount, checksum
from .heartbeats import Heartbeats
from .node_group import NodeGroup
from .run_state import BudgetExceeded, RunState
from .stack import STEPLESS, RadioStack
from .timers import Timer

_EARLY_BYTES = 64 * 1024 * 1024
"""The buffer size for frames that arrive before the command that begins their step."""
_BYTES_TO_HOLD = 256
_JOURNAL_ENTRIES = 4096


class StationRun:
    """Lasts from a `Setup` to the next epoch's. `replies` and `dropped` are the station's.

    Attributes:
        step: The number of the step under way.
        active: False once the run has ended. The last lease's timer still runs after that.
    """

    def __init__(
        self, run: RunState, stack: RadioStack, replies: list[Reply], dropped: Counter[str]
    ) -> None:
        self.nodes = NodeGroup(run, stack)
        self.step, self.active = 0, False
        self._run, self._stack, self._recorder = run, stack, run.recorder
        self._replies, self._dropped = replies, dropped
        self._handled = FrameCount()
        self._early: list[tuple[int, Frame, str]] = []
        self._early_bytes = self._wave = 0
        self._halted = self._suspended = self._awaited = self._changed = False
        self._lease: Timer | None = None
        self._heartbeats = Heartbeats(run, self._send_heartbeat)
        if run.recorder.wants_states:
            run.recorder.opening = bytes(self.nodes.states().values())

    @property
    def has_news(self) -> bool:
        return self._awaited and self._changed and self._run.is_idle

    @property
    def has_heard_all(self) -> bool:
        return self._handled.frames >= sum(c.frames for c in self._stack.published.values())

    @property
    def lease_left(self) -> float | None:
        lease = self._lease
        return None if lease is None or lease.action is None else lease.due - self._run.now

    def join(self, setup: Setup) -> None:
        self.active = True
        self._note_input(setup.now, 0, partial(COMMANDS.encode, setup))
        if setup.heartbeat:
            self._heartbeats.beat()

    def obey(self, now: float, command: Command) -> None:
        self._note_input(now, 0, partial(COMMANDS.encode, command))
        self._heartbeats.note_change()
        self._guarded(partial(self._carry_out, command))
        self._send_changes_in_virtual_time()

    def hear(self, now: float, step: int, frames: Sequence[Frame], source: str) -> None:
        if not self.active or step <= self.step == 0:
            self._dropped["late"] += len(frames)
        elif step <= self.step:
            self._receive(now, frames, source, late=step < self.step)
        else:  # The sender has begun a later step. Buffer its frames until that step begins here.
            for frame in frames:
                self._early_bytes += _BYTES_TO_HOLD + len(frame.payload)
                if self._early_bytes <= _EARLY_BYTES:
                    self._early.append((step, frame, source))
                else:
                    self._dropped["overflow"] += 1

    def advance(self, now: float) -> None:
        self._note_input(now, 0, bytes)
        for action in self._run.due_by(now):
            self._guarded(action)
        if self._recorder.states:
            self.send_journal()

    def renew_lease(self, seconds: float) -> None:
        self._run.cancel(self._lease)
        self._lease = self._run.call_at(self._run.now + seconds, self._on_lease_expiry)

    def send_status(self, *, asked: bool) -> None:
        run, stack = self._run, self._stack
        self._changed = not run.is_idle  # A status that says "busy" is followed by one when idle.
        if run.uplinks:
            self._replies.append(Uplinks(tuple(run.uplinks)))
            run.uplinks.clear()
        if run.setup.heartbeat and not asked:
            self._heartbeats.note_change()
            self._replies.append(self.nodes.heartbeat(self._heartbeats.take_skipped_until()))
        self.send_journal(with_energy=not asked)
        published = tuple((cell, c.frames, c.digest) for cell, c in stack.published.items())
        handled = self._handled.frames, self._handled.digest
        busy = self.nodes.busiest() if asked else ()
        self._replies.append(
            Status(self.step, self._wave, published, handled, stack.rounds, run.is_idle, busy)
        )

    def send_journal(self, *, with_energy: bool = False) -> None:
        run, recorder = self._run, self._recorder
        wanted = recorder.states or (with_energy and recorder.wants_states)
        if wanted and run.setup.energy is not None:
            recorder.spent.append(Spending(run.now, run.meter.read(run.now)))
        if self._recorder:
            self._replies.append(self._recorder.take())

    def _carry_out(self, command: Command) -> None:
        run = self._run
        match command:
            case Step(number=number) if number > self.step:
                self._begin(command)
            case Poll(wave):
                self._wave = wave
                self.send_status(asked=True)
            case Collect(neighbours):
                self.send_journal(with_energy=True)
                self._replies.append(self.nodes.results(neighbours, self._dropped))
            case Lease(seconds):
                self.renew_lease(seconds)
                if self._suspended:
                    self._suspended = False
                    self.nodes.start_afresh()
            case Fault(kind, nodes):
                self.nodes.apply_fault(command)
                if kind is FaultKind.PARTITION and self._lease is not None:
                    # Renewals do not reach the cut-off nodes, so they wake when this lease ends.
                    cut_off = partial(run.cut_off.intersection, nodes)
                    run.call_at(self._lease.due, lambda: self.nodes.wake(sorted(cut_off())))
                self.send_journal()
            case Charge(joules):
                self.nodes.recharge(joules)
            case Sample(interval) if interval > 0:
                self._stack.collection.start(self._stack.nodes.values(), interval)
            case End():
                self.active = self._awaited = False
                self._stack.collection.stop()
                self.nodes.abandon()
                self._heartbeats.stop()
                self._dropped.clear()

    def _on_lease_expiry(self) -> None:
        if self._run.open_ended and self.active:
            # A periodic protocol would put the nodes to sleep again. The next lease restarts it.
            self._suspended = True
            self.nodes.stop_protocol()
        self.nodes.wake()

    def _begin(self, step: Step) -> None:
        if step.open_ended and self.step == 0:  # The station is joining late, as after a restart.
            self._stack.skip_used_numbers()
        self.step, self._handled, self._halted = step.number, FrameCount(), False
        awaited = not (step.open_ended or step.action in (Action.RESET, Action.REST))
        self._awaited = self._changed = awaited
        self.nodes.begin(step)
        early, self._early, self._early_bytes = self._early, [], 0
        for number, frame, source in early:
            # Frames can be two steps ahead at most: RESET and REST are not waited for.
            if number <= step.number + 2:
                self.hear(self._run.now, number, [frame], source)
            else:
                self._dropped["unknown step"] += 1

    def _receive(self, now: float, frames: Sequence[Frame], source: str, *, late: bool) -> None:
        decode, own, count = self._run.codec.decode_frame, self._stack.in_flight, self._handled
        trusted = source.startswith(WORKER_MARK)
        arrivals, handled, counted = [], self._handled.frames, not self._run.open_ended
        for frame in frames:
            try:
                payload = frame.payload
                known = own.pop(payload, None)
                header, message, digest = known or (*decode(payload), checksum(payload))
                if not (trusted or speaks_for(source, header.sender)):
                    raise WireError("a device sent as another node", "forged")
                if type(message) not in STEPLESS:
                    if late:
                        raise WireError("of an earlier step", "late")
                    if counted:
                        count.frames += 1
                        count.digest += digest
                arrivals.append((frame, header, message))
            except WireError as error:
                self._dropped[error.reason] += 1

        def usable() -> bytes:
            return BATCHES.encode(Batch(tuple(frame for frame, _, _ in arrivals)))

        self._note_input(now, self.step, usable)
        self._changed |= self._handled.frames > handled
        if not self._halted:
            self._guarded(partial(self._stack.hear, arrivals))
        self._send_changes_in_virtual_time()

    def _send_changes_in_virtual_time(self) -> None:
        """Sends state changes at once, since heartbeats that would carry them may be skipped.

        The monitor must have the changes before the next fault is injected.
        """
        if self._run.setup.skips_idle and self._recorder.states:
            self.send_journal()

    def _guarded(self, action: Callable[[], None]) -> None:
        """Runs code that may call a protocol's handlers, and reports their failure."""
        run = self._run
        pending, known = run.owned, len(self._recorder.states)
        try:
            action()
        except BudgetExceeded:
            text = f"a node used up its budget of {run.setup.budget} transmissions and timers"
            if run.open_ended:
                text += " within a minute (see --budget)"
            else:
                text = f"the protocol did not settle in phase {run.phase!r}: {text} (see --budget)"
            self._halt(StepError(text, busy=self.nodes.busiest()))
        except Exception as error:
            node, doing = run.acting
            text = f"node {node!r} failed at {run.now:.3f} s, {doing}: {described(error)}"
            self._halt(StepError(text, traceback.format_exc()))
        self._changed |= pending != run.owned
        # Under a periodic protocol the coordinator takes only deaths from heartbeats.
        changes = self._recorder.states[known:]
        if changes and (not run.open_ended or any(c.state is State.DEAD for c in changes)):
            self._heartbeats.note_change()
        if self._recorder.wants_states and len(self._recorder) >= _JOURNAL_ENTRIES:
            self.send_journal()

    def _halt(self, error: StepError) -> None:
        self._halted, self._awaited = True, False
        self.nodes.abandon()
        self.send_journal()
        self._replies.append(error)

    def _note_input(self, now: float, step: int, payload: Callable[[], bytes]) -> None:
        """Moves the clock on to an input's time, and records the input for replay."""
        self._run.now = now = max(self._run.now, now)
        if self._recorder.wants_inputs:
            self._recorder.inputs.append(Input(now, step, payload()))

    def _send_heartbeat(self) -> None:
        self.send_journal(with_energy=True)
        self._replies.append(self.nodes.heartbeat(self._heartbeats.take_skipped_until()))
