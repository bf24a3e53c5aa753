"""Progress output, the live view and Ctrl-C handling, for the commands that run a network."""

from __future__ import annotations

import asyncio
import contextlib
import dataclasses
import math
import signal
import sys
import time
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar

from ...algorithms.effort import Effort
from ...coordinator.events import Began, Checked, Event, Found, Injected, Lost, SetAside, Warned
from ...coordinator.plan import Controls, Plan
from ...node.wording import first_few
from ..explanation import percent
from ..findings import Findings
from ..lifetimes.durations import precise, readable
from ..runs.runner import Run, complete
from ..runs.settings import Settings
from .log import forget_terminal, log_line
from .terminal import StatusLine, note, status_line

T = TypeVar("T")

_REFRESH = 0.2
_PROGRESS_EVERY = 15.0
"""Wall-clock seconds between the lines that tell how far a long emulation has come."""
_MOST_CHANGES = 30
"""The most changes printed for an emulated network. `--duration life` can have thousands."""
_HANG_UP: signal.Signals | None = getattr(signal, "SIGHUP", None)  # Windows has none.


def endless_if(endless: bool, settings: Settings) -> Settings:
    """If `endless`, makes the duration infinite, unless the settings already give one."""
    if endless and settings.duration is None:
        return dataclasses.replace(settings, duration=math.inf)
    return settings


async def shown_live(
    run: Run, start: Callable[[], Awaitable[Findings]], port: int | None, *, emulated: bool
) -> Findings:
    """Starts a run with a live view, from which `emulated` nodes can be crashed and revived."""
    from ..report.live import LiveView

    view = LiveView(run.scene, run.controls if emulated else None)
    run.observers.append(view)
    run.plan = dataclasses.replace(run.plan, live=True)
    async with view.serving(port or 0) as address:
        note(f"Live view: {address}", "bold")
        return await start()


def watch(run: Run, start: Callable[[], Awaitable[Findings]], *, quiet: bool) -> Findings:
    """Starts a run and shows its progress."""

    def work(follow: Callable[[Run], None]) -> Awaitable[Findings]:
        follow(run)
        return start()

    return watch_runs(work, quiet=quiet)


def watch_runs(work: Callable[[Callable[[Run], None]], Awaitable[T]], *, quiet: bool) -> T:
    """Runs `work(follow)`, and shows the progress of each run for which it calls `follow(run)`.

    Ctrl-C ends a search with its best so far, and a lasting run with its result. At any other
    time, or a second time, it abandons the work.
    """
    # What a protocol prints must not mix with the result.
    with contextlib.redirect_stdout(sys.stderr), status_line() as line:
        try:
            return complete(_interruptible(work, _Commentary(line, quiet)))
        except asyncio.CancelledError:
            raise KeyboardInterrupt from None


async def _interruptible(
    work: Callable[[Callable[[Run], None]], Awaitable[T]], commentary: _Commentary
) -> T:
    loop, task = asyncio.get_running_loop(), asyncio.current_task()
    assert task is not None

    def handle(number: int, frame: object) -> None:
        controls = commentary.controls
        controls.ended_by = controls.ended_by or signal.Signals(number).name
        if number == _HANG_UP:
            forget_terminal()
            if controls.stopped or task.cancelling():
                return  # A closing terminal and its shell may each send one.
        if controls.inject is not None and not controls.stopped:
            controls.stopped = True
            again = " Ctrl-C again quits at once." if number == signal.SIGINT else ""
            commentary.warn(f"Ending the run.{again}")
        elif number == signal.SIGINT and commentary.searching and not commentary.interrupted:
            commentary.interrupted = True
            note("Going on with the best so far. Ctrl-C again quits.")
        elif task.cancelling():
            raise KeyboardInterrupt
        else:
            commentary.interrupted = True
            task.cancel()
            loop.call_soon_threadsafe(lambda: None)

    numbers = [signal.SIGINT, signal.SIGTERM]
    if _HANG_UP and signal.getsignal(_HANG_UP) is not signal.SIG_IGN:  # nohup ignores SIGHUP.
        numbers.append(_HANG_UP)
    with contextlib.ExitStack() as handlers:
        for number in numbers:
            handlers.callback(signal.signal, number, signal.signal(number, handle))
        handlers.callback(asyncio.create_task(commentary.show_progress()).cancel)
        return await work(commentary.follow)


def _is_service(plan: Plan) -> bool:
    """Whether a run is a long-lived service, whose output is a timestamped log."""
    return plan.lasting and (plan.devices or (plan.duration == math.inf and not plan.whole_life))


def _state(awake: int, coverage: float, connected: bool) -> str:
    cover = "covered" if coverage == 1 else f"{percent(coverage)} covered"
    return f"{awake} awake, {cover}, {'' if connected else 'not '}connected"


class _Commentary:
    """An observer that prints a run's progress and notable events."""

    def __init__(self, line: StatusLine, quiet: bool) -> None:
        self.searching = self.interrupted = False
        self._line, self._quiet = line, quiet
        self._sound: bool | None = None
        self.controls = Controls()
        self._print: Callable[[str, str], None] = note
        self._plan: Plan | None = None
        self._changes = 0

    def follow(self, run: Run) -> None:
        self.controls, self._sound = run.controls, None
        self._plan = run.plan
        if _is_service(run.plan):
            self._print = log_line
        run.observers.append(self)
        run.say, run.warn = self.say, self.warn
        if (goal := run.plan.goal) is not None:
            effort = self.hooked(goal.effort)
            run.plan = dataclasses.replace(run.plan, goal=dataclasses.replace(goal, effort=effort))

    def say(self, text: str) -> None:
        if not self._quiet:
            self._print(text, "dim")

    def warn(self, text: str) -> None:
        self._print(text, "yellow")

    async def show_progress(self) -> None:
        """Runs until cancelled. A simulation can go on for long without any event."""
        printed = time.monotonic()
        while True:
            await asyncio.sleep(_REFRESH)
            controls, plan = self.controls, self._plan
            if plan is None or controls.moment is None or controls.inject is None:
                continue
            seconds, awake, alive, coverage, connected, _ = controls.moment()
            reached = readable(seconds)
            if plan.duration is not None and plan.duration < math.inf:
                reached += f" ({seconds / plan.duration:.0%})"
            text = f"Watching: {reached}, {alive} alive, {_state(awake, coverage, connected)}"
            self._line.show(text)
            if not _is_service(plan) and time.monotonic() > printed + _PROGRESS_EVERY:
                printed = time.monotonic()
                self.say(text)

    def _tell_change(self, text: str) -> None:
        self._changes += self._plan is None or not _is_service(self._plan)
        if self._changes <= _MOST_CHANGES:
            self.say(text)
        elif self._changes == _MOST_CHANGES + 1:
            self.say("Further changes are not shown. --out stores them all, in states.csv.")

    def hooked(self, effort: Effort) -> Effort:
        def progress(state: Any) -> None:
            self.searching = True
            self._line.show_search(state)

        return dataclasses.replace(effort, progress=progress, interrupted=lambda: self.interrupted)

    def __call__(self, event: Event) -> None:
        stamp = f"{precise(event.time):>10} "
        match event:
            case Began(phase=phase):
                self.searching = False
                self._line.show(f"Phase {phase}")
            case Injected(fault=fault):
                self._tell_change(f"{stamp} {fault.kind}: {first_few(fault.nodes)}")
            case Lost(nodes=nodes) if self._sound is not None:
                self._tell_change(f"{stamp} lost: {first_few(nodes)}")
            case Found(nodes=nodes) if self._sound is not None:
                self._tell_change(f"{stamp} found: {first_few(nodes)}")
            case Warned(text=text):
                self.warn(text)
            case SetAside(why=why):
                self.warn(f"{stamp} set aside: {why}")
            case Checked():
                sound = event.covered and event.connected
                if sound != self._sound:
                    state = _state(event.awake, event.coverage, event.connected)
                    self._tell_change(f"{stamp} {state}")
                self._sound = sound
