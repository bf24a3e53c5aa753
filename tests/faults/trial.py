"""One fault schedule, from its seed to what is wrong with its run."""

import contextlib
import signal
import traceback

from sensorcover.coordinator.errors import Refused
from sensorcover.testbed.runs.replay import replay
from tests.faults import accounts, checks
from tests.faults.geometry import components, two_way_links
from tests.faults.oracle import Oracle
from tests.faults.schedules import played, schedule_of

_CPU_LIMIT = 60
"""Seconds after which a run counts as hung. The first of a process may have to compile kernels."""


@contextlib.contextmanager
def _cpu_limit():
    def hung(*_):
        raise KeyboardInterrupt  # A station would take any other exception for a protocol's.

    before = signal.signal(signal.SIGVTALRM, hung)
    signal.setitimer(signal.ITIMER_VIRTUAL, _CPU_LIMIT)
    try:
        yield
    except KeyboardInterrupt:
        if signal.getitimer(signal.ITIMER_VIRTUAL)[0]:
            raise
        raise TimeoutError(f"no end after {_CPU_LIMIT} CPU seconds") from None
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def _against_refusal(schedule, events, text):
    """A radio graph may be refused only at the start, and only if it is really in parts."""
    by_name = {type(event).__name__: event for event in events}
    if "Checked" in by_name:
        yield "it came after the watch had begun"
    journals = (event.journal for event in events if type(event).__name__ == "Recorded")
    dead = {c.node for journal in journals for c in journal.states if c.state.name == "DEAD"}
    if bool(dead - schedule.absent) != ("out of battery" in text):
        yield f"{sorted(dead)} are dead, and it says: {text}"
    present = schedule.positions.keys() - dead
    links = two_way_links(dict(by_name["Linked"].neighbours))
    yield from checks.wrong_links(schedule, present, links)
    if len(components(present, links)) < 2:
        yield "the radio graph is connected"


def complaints(seed, folder):
    """Each begins with the name of the check that makes it. None if the run was rightly refused."""
    schedule, events = schedule_of(seed), []
    try:
        with _cpu_limit():
            result, trace = played(schedule, folder, events)
            replayed = replay(trace, {})
    except Exception as error:
        if isinstance(error, Refused) and "assumes a connected radio graph" in str(error):
            found = _against_refusal(schedule, events, str(error))
            return [f"refusal: {complaint}" for complaint in found] or None
        # Where nothing repeats lost frames, a stream of reports may break, and the run says so.
        may_break = schedule.is_lossy and schedule.settings["reliability"] == "off"
        if may_break and "use --gather backhaul" in str(error):
            return None
        place = traceback.extract_tb(error.__traceback__)[-1]
        return [f"run: {error!r} in {place.name}, line {place.lineno}"]
    oracle = Oracle(schedule, events)
    found = [
        f"{check.__name__}: {complaint}"
        for check in (*checks.CHECKS, *accounts.CHECKS)
        for complaint in check(oracle, result)
    ]
    if trouble := replayed.divergence or replayed.gap or replayed.unrecorded:
        found.append(f"replay: {trouble}")
    if replayed.active != result["active"]:
        found.append(f"replay: it leaves {replayed.active} awake")
    return found
