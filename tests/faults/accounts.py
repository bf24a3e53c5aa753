"""Holds a run's counts, energy and readings against its journals. Each check yields complaints."""

import math
from collections import Counter, defaultdict

from tests.faults.oracle import WATTS

# What a frame costs by default, from docs/guides/lifetime.md.
_SEND, _RECEIVE, _OVERHEAD = 1.872e-6, 2.0928e-6, 17
_DATA = "READING", "READING_ACK", "ROUTE_BEACON"


def _entries(oracle, field):
    return [entry for journal in oracle.journals for entry in getattr(journal, field)]


def counts(oracle, result):
    messages, sent = result["messages"], _entries(oracle, "sent")
    channels = {"radio": messages, "retries": messages["retries"], "data": messages.get("data")}
    channels = {name: channel for name, channel in channels.items() if channel}
    for name, channel in channels.items():
        for key in "sent", "received", "bytes":
            for split in "by_type", "by_phase":
                if sum(part[key] for part in channel[split].values()) != channel[key]:
                    yield f"{key} {split} does not add up on {name}"
    if not messages["complete"]:
        # A backbone's handler may raise when a fault strikes in mid-phase, and frames are dropped.
        reruns = [e.time for e in oracle.events["Began"] if e.time > oracle.began]
        struck = [event.time for event in oracle.events["Injected"]]
        if oracle.schedule.rs or not (reruns and struck and min(struck) < max(reruns)):
            yield "the counts are incomplete, though no station was lost"
        return
    if "mac" in result:  # It splits and drops messages, so its frames are counted apart.
        airtime = sum(frame.seconds for frame in _entries(oracle, "air"))
        if result["mac"]["frames"] != len(sent) or result["mac"]["airtime"] < airtime - 1e-9:
            yield f"the MAC tells {result['mac']}, and the journals {len(sent)} frames"
        return
    journalled = Counter()
    for frame in sent:
        name = "data" if frame.kind in _DATA else "retries" if frame.is_retry else "radio"
        journalled[name, frame.kind, "sent"] += 1
        journalled[name, frame.kind, "bytes"] += frame.size
    told = Counter(
        {
            (name, kind, key): figures[key]
            for name, channel in channels.items()
            for kind, figures in channel["by_type"].items()
            for key in ("sent", "bytes")
        }
    )
    if told != journalled:
        yield f"only counted: {told - journalled}; only journalled: {journalled - told}"
    heard = sum(len(reception.hearers) for reception in _entries(oracle, "heard"))
    received = sum(channel["received"] for channel in channels.values())
    # A radio that is still on hears frames that its sleeping or dying node does not take.
    exact = not (oracle.schedule.batteries or "data" in result or messages["retries"]["sent"])
    if received > heard or (exact and received != heard):
        yield f"{received} receptions are counted, and {heard} journalled"


def energy(oracle, result):
    schedule, ideal = oracle.schedule, "mac" not in result
    joules, sizes = defaultdict(Counter), {}
    for node in schedule.positions:
        for start, end, state in oracle.spells(node):
            joules[node].update({cause: w * (end - start) for cause, w in WATTS[state].items()})
    deaths = {(c.node, c.time) for c in _entries(oracle, "states") if c.joules == 0}
    emptied = {node for node, _ in deaths}
    # The frames of the instant at which a battery runs out are paid only with what is left in it.
    unpaid = Counter()

    def charge(node, time, cause, cost):
        joules[node][cause] += cost
        unpaid[cause] += cost * ((node, time) in deaths)

    for frame in _entries(oracle, "sent"):
        size = sizes[frame.sender, frame.serial] = frame.size + _OVERHEAD
        charge(frame.sender, frame.time, "send", _SEND * size)
    for heard in _entries(oracle, "heard"):
        for node in heard.hearers:
            charge(node, heard.time, "receive", _RECEIVE * sizes[heard.sender, heard.serial])
    for cause in ("listen", "sense", "sleep", *(("send", "receive", "overhear") if ideal else ())):
        right = sum(spent[cause] for spent in joules.values())
        if not right - unpaid[cause] - 1e-9 <= result["energy"][cause] <= right + 1e-9:
            yield f"{result['energy'][cause]} J went on {cause}, not {right}"
    for node, battery in schedule.batteries.items():
        spent = joules[node].total()
        if node == schedule.settings.get("sink"):
            if node in emptied:
                yield "the sink ran out, though it is on mains power"
        elif ideal and (spent < battery - 1e-9 if node in emptied else spent > battery + 1e-9):
            yield f"{node} used {spent} of {battery} J, and ran out: {node in emptied}"


def readings(oracle, result):
    settings = oracle.schedule.settings
    if "traffic" not in settings:
        return
    data, sink = result["data"], settings["sink"]
    if data["delivered"] + sum(data["dropped"].values()) != data["generated"]:
        yield f"the readings do not add up: {data}"
    periods = [
        (end - max(start, oracle.began)) / settings["traffic"]
        for node in oracle.schedule.positions.keys() - {sink}
        for start, end, state in oracle.spells(node)
        if state == "AWAKE" and end >= oracle.began
    ]
    least, most = sum(map(math.floor, periods)), sum(math.floor(p) + 1 for p in periods)
    if not least <= data["generated"] <= most:
        yield f"{data['generated']} readings were taken, not {least} to {most}"
    frames = {(f.sender, f.serial) for f in _entries(oracle, "sent") if f.kind == "READING"}
    heard = _entries(oracle, "heard")
    arrivals = [r.time for r in heard if (r.sender, r.serial) in frames and sink in r.hearers]
    taken = any(_reaches_node(oracle, sink, time) for time in arrivals)
    if data["delivered"] + data["duplicates"] > len(arrivals) or (taken and not data["delivered"]):
        yield f"{data['delivered']} readings count as delivered, and the sink heard {len(arrivals)}"


def _reaches_node(oracle, node, heard):
    """Under CSMA, the delay follows reception. A frame is lost if its node goes down meanwhile."""
    settings = oracle.schedule.settings
    if "mac" not in settings:
        return True
    latest = heard + settings.get("delay", 0) + settings.get("jitter", 0)
    faults = (event for event in oracle.events["Injected"] if node in event.fault.nodes)
    stops = [event.time for event in faults if str(event.fault.kind) in ("crash", "restart")]
    return not any(heard <= time <= latest for time in (*stops, oracle.ended))


CHECKS = counts, energy, readings
