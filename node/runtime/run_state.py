"""What the nodes of one station share during a run."""

from __future__ import annotations

from collections.abc import Callable
from types import MappingProxyType

from ..protocol import Message, Protocol, State
from ..wire.codec import Header
from ..wire.control import Setup, TrafficClass
from ..wire.messages import Ack, Summary, message_codec
from .battery import StationMeter
from .counters import Counters, Row
from .notebook import Notebook
from .recorder import Recorder
from .timers import Timers


class BudgetExceeded(BaseException):
    """Stops a step. It is a BaseException, so a protocol's `except Exception` cannot catch it."""


class RunState(Timers):
    """A run's settings, counters and recorder. It is also the run's `Clock`.

    Attributes:
        service: The `RepairService`, while it handles a step in place of the protocol; else None.
        open_ended: Whether the current step runs a periodic protocol, and so never settles.
        uplinks: Backhaul messages for the coordinator: a node and a payload.
        cut_off: The nodes, at any station, that a partition has cut off from the coordinator.
        acting: The node whose handler is running, and the event that it handles, for error
            messages.
        emptied_at: When a battery was last emptied at a stroke, as by a frame. Its node dies at the
            same instant, on a timer.
    """

    def __init__(
        self,
        setup: Setup,
        protocol: type[Protocol],
        nodes: int,
        on_state: Callable[[str, State], None] | None,
    ) -> None:
        super().__init__()
        self.setup = setup
        self.protocol = protocol
        self.service: Protocol | None = None
        self.options = MappingProxyType(dict(setup.parameters.options))
        self.codec = message_codec(protocol)
        self._confirmations = self.codec.codes[Ack], self.codec.codes[Summary]
        self.on_state = on_state
        self.now = setup.now
        self.phase = ""
        self.open_ended = False
        self.notebook = Notebook()
        self.counters = Counters(nodes)
        self.meter = StationMeter()
        self.recorder = Recorder(setup.detail)
        self.uplinks: list[tuple[str, bytes]] = []
        self.cut_off: set[str] = set()
        self.acting: tuple[str, str] = ("", "")
        self.emptied_at: float | None = None

    @property
    def is_idle(self) -> bool:
        """Whether a step may end: no node has a timer pending, or is about to die."""
        return not self.owned and not (self.emptied_at == self.now and self.next_due <= self.now)

    def is_retry(self, header: Header) -> bool:
        """Whether a frame is reliability overhead: a copy, a repeat, an ACK or a summary."""
        return header.attempt > 0 or header.kind in self._confirmations

    def backhaul_row(self, message: Message) -> Row:
        return self.counters[TrafficClass.BACKHAUL, self.phase, self.codec.codes[type(message)]]
