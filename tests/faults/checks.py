"""Holds a run's verdict, outages and lifetimes against the oracle. Each check yields complaints."""

import itertools
import math

from tests.faults.geometry import components
from tests.faults.oracle import INSTANT

_SHARE = 2e-4
"""How near a share of the region must be measured."""
_GRACE = 60
"""Seconds that the end of a life waits for silent nodes, and after the last restart."""


def faults_strike(oracle, result):
    def each(faults):
        return {(round(at, 6), kind, node) for at, kind, nodes in faults for node in nodes}

    planned = oracle.schedule.faults
    due = each((at, kind.replace("join", "restart"), nodes) for at, kind, nodes in planned)
    struck = each(
        (event.time - oracle.began, str(event.fault.kind), event.fault.nodes)
        for event in oracle.events["Injected"][bool(oracle.schedule.absent) :]
    )
    seconds = oracle.ended - oracle.began
    if missed := {fault for fault in due - struck if fault[0] <= seconds} | (struck - due):
        yield f"these faults struck at the wrong time or never: {sorted(missed)}"
    for at, kind, node in struck:
        after = next(s for s in oracle.stretches if s.end > at + 1e-6 or s.start == s.end)
        undone = any(abs(t - at) < 1e-5 and k == "restart" and n == node for t, k, n in struck)
        if kind == "crash" and not undone and node in after.living:
            yield f"{node} outlived its crash at {at}"


def losses_are_noticed(oracle, result):
    """A node is given up after three missed heartbeats, and found again at its next."""
    heartbeat, stretches = oracle.schedule.settings["heartbeat"], oracle.stretches
    for node in oracle.schedule.positions:
        runs = itertools.groupby(stretches, lambda s, n=node: (n in s.living, n in s.lost))
        for (living, lost), same in runs:
            same = list(same)
            if (
                living == lost
                and same[-1].end - same[0].start > (1 if lost else 5) * heartbeat + 1e-3
            ):
                yield f"{node} counts as {'lost' if lost else 'alive'} from {same[0].start:.3f} s"


def links_are_real(oracle, result):
    """Discovery finds no link that the radio lacks, and on a lossless one it finds them all."""
    last = oracle.stretches[-1]
    return wrong_links(oracle.schedule, last.counted, last.links)


def wrong_links(schedule, nodes, links):
    for a, b in itertools.combinations(sorted(nodes), 2):
        (possible, certain), found = schedule.link(a, b), frozenset((a, b)) in links
        if (found and not possible) or (certain and not found):
            yield f"the link {a}-{b} is {'invented' if found else 'missing'}"


def final_verdict(oracle, result):
    last = oracle.stretches[-1]
    standing = oracle.standing(last.awake, last.living, last.links)
    dead = oracle.schedule.positions.keys() - last.living
    for key, right in (
        ("active", sorted(last.awake)),
        ("dead", sorted(dead)),
        ("covered", standing.covered),
        ("connected", standing.connected),
    ):
        if result[key] != right:
            yield f"{key} is {result[key]}, not {right}"
    if abs(result["coverage"] - standing.coverage) > _SHARE:
        yield f"coverage is {result['coverage']}, not {standing.coverage}"
    if result["status"] not in (allowed := _statuses(oracle, standing)):
        yield f"the exit status is {result['status']}, not {allowed}"


def _statuses(oracle, standing):
    schedule, last = oracle.schedule, oracle.stretches[-1]
    promises, for_life = _promises(oracle), schedule.settings["duration"] == "life"
    if schedule.rs:
        impossible = not (standing.sound or oracle.has_solution(last))
    else:
        parts = len(components(last.living, last.links))
        impossible = parts == 0 or (parts > 1 and "CONNECTIVITY" in promises)
    if schedule.protocol.periodic:
        statuses = _periodic_statuses(oracle)
    else:
        statuses = {int(not for_life and _breaks_promise(oracle, last)[1])}
    if not impossible:
        return statuses
    if not for_life:
        return {3}
    # The sink is on mains power, and a life needs a node on a battery.
    with_battery = [s for s in oracle.stretches if s.counted - {schedule.settings.get("sink")}]
    best = max((_living_share(oracle, stretch) for stretch in with_battery), default=0)
    # A node that dies as the watch begins may or may not have made the network fit to live.
    unsure = any(at == 0 for at, _, _ in schedule.faults) or not schedule.rs
    return (statuses if best > 0.9 - _SHARE or unsure else set()) | (
        {3} if best < 0.9 + _SHARE else set()
    )


def _promises(oracle):
    return {promise.name for promise in oracle.schedule.protocol.promises}


def _breaks_promise(oracle, stretch):
    """Whether the awake nodes surely break the protocol's promise, and whether they may do so."""
    promises, k = _promises(oracle), oracle.schedule.k
    awake, living, links = stretch.awake, stretch.living, stretch.links
    surely = perhaps = False
    if "COVER" in promises:
        counts = [(len(seen_by & awake), len(seen_by & living)) for seen_by in oracle.areas]
        surely = any(watching < k <= able for watching, able in counts)
        perhaps = any(watching < min(k, able) for watching, able in counts)
    if "DOMINATION" in promises:
        surely |= not all(
            n in awake or any(frozenset((n, a)) in links for a in awake) for n in living
        )
    if "CONNECTIVITY" in promises:
        parts = components(living, links)
        surely |= any(len(components(part & awake, links)) > 1 for part in parts)
    return surely, surely or perhaps


def _periodic_statuses(oracle):
    """The promise must hold at half of twelve instants, or in a whole life of other ones."""
    duration, stretches = oracle.schedule.settings["duration"], oracle.stretches
    if duration == "life":
        return {0, int(any(_breaks_promise(oracle, stretch)[1] for stretch in stretches))}
    surely = perhaps = judged = 0
    for sample in range(1, 13):
        at = duration * sample / 12
        around = [s for s in stretches if s.start - INSTANT <= at <= s.end + INSTANT]
        verdicts = [_breaks_promise(oracle, stretch) for stretch in around]
        judged += any(stretch.living for stretch in around)
        surely += all(verdict[0] for verdict in verdicts)
        perhaps += any(verdict[1] for verdict in verdicts)
    return {int(surely > judged / 2), int(perhaps >= max(judged - 1, 1) / 2)}


def outages(oracle, result):
    healing, duration = result["healing"], oracle.schedule.settings["duration"]
    seconds = oracle.ended - oracle.began
    if abs(healing["seconds"] - seconds) > 1e-6 or (
        duration != "life" and seconds < duration - 1e-6
    ):
        yield f"it watched for {healing['seconds']} s, not {seconds} s, of {duration}"
    spans = [(o["start"], math.inf if o["end"] is None else o["end"]) for o in healing["outages"]]
    judged = [(stretch, oracle.standings(stretch)) for stretch in oracle.stretches[:-1]]
    for stretch, standings in judged:
        overlap = sum(max(0, min(b, stretch.end) - max(a, stretch.start)) for a, b in spans)
        allowed = [0 if each.sound else stretch.end - stretch.start for each in standings]
        if not min(allowed) - 1e-6 <= overlap <= max(allowed) + 1e-6:
            yield f"{overlap:.4f} s of outage, not {allowed}, from {stretch.start:.4f} s"
            break
    for key, fine in ("uncovered", "covered"), ("disconnected", "connected"):
        least, most = (
            sum((s.end - s.start) * (not of(getattr(x, fine) for x in xs)) for s, xs in judged)
            for of in (any, all)
        )
        if not least - 1e-5 <= healing[f"seconds_{key}"] <= most + 1e-5:
            yield f"{healing[f'seconds_{key}']} s {key}, not {least} to {most}"
    if any(end - start < INSTANT for start, end in spans):
        yield f"an outage has no length: {spans}"
    if any(b[0] - a[1] < INSTANT for a, b in itertools.pairwise(spans)):
        yield f"one outage is told as two: {spans}"
    repairs = [end - start for start, end in spans if end < math.inf]
    if healing["longest_seconds_to_repair"] != max(repairs, default=None):
        yield "the longest repair is not that of the outages"


def mends_in_time(oracle, result):
    """Where the living nodes allow a cover, a managed run has one soon, and at its end."""
    schedule, settings = oracle.schedule, oracle.schedule.settings
    if schedule.protocol.periodic or not _promises(oracle):
        return
    lossy = schedule.is_lossy
    if not schedule.rs and lossy and settings["reliability"] == "off":
        return  # A backbone is mended by its protocol, which needs its messages.
    hop = 0.005 + settings.get("delay", 0) + settings.get("jitter", 0)
    limit = 5 * settings["heartbeat"] + (10 if schedule.rs else 60) * hop + (60 if lossy else 0)
    # Until the coordinator first steps in, the cover is only as good as the protocol made it.
    complete = {"CONNECTIVITY"} < _promises(oracle) <= {"CONNECTIVITY", "COVER", "DOMINATION"}
    owed = complete and not (lossy and settings["reliability"] == "off")
    for before, stretch in itertools.pairwise([oracle.stretches[0], *oracle.stretches]):
        owed |= bool((stretch.lost - before.lost) & oracle.stretches[0].awake)
        is_end = stretch.start == stretch.end and settings["duration"] != "life"
        is_late = stretch.end - _repair_could_begin(oracle, stretch) > limit
        sound = oracle.standing(stretch.awake, stretch.living, stretch.links).sound
        if sound or not (owed and (is_end or is_late)):
            continue
        if _hands_over(oracle, stretch, 30 if lossy else 2 * hop) and not is_end:
            continue
        # Rotation builds no cover on nodes that would be empty before the next could take over.
        rotating = stretch.living - {settings.get("sink")} if settings.get("rotate") else ()
        spent = [n for n in rotating if oracle.seconds_left(n, stretch) < (30 if lossy else 1.5)]
        if oracle.has_solution(stretch, without=spent):
            yield f"no cover from {stretch.start:.3f} to {stretch.end:.3f} s, though one exists"
            return


def _repair_could_begin(oracle, stretch):
    """At the last fault or, if a backbone's protocol was running then, when that run had ended."""
    disturbed = max(stretch.disturbed or 0, 0)
    if oracle.schedule.rs:
        return disturbed
    phases = [(event.time - oracle.began, event.phase) for event in oracle.events["Began"]]
    under_way = [phase for time, phase in phases if 0 < time <= disturbed][-1:]
    if under_way in ([], ["survey"]):
        return disturbed
    ends = (t for t, phase in phases if phase == "survey" and disturbed < t <= stretch.start)
    return next(ends, disturbed)


def _hands_over(oracle, stretch, longest):
    """Whether the old cover and the new, which need not be linked, are briefly both awake."""
    parts = components(stretch.awake, stretch.links)
    covers = [part for part in parts if oracle.standing(part, stretch.living, stretch.links).sound]
    is_brief = stretch.end - stretch.start < longest
    return oracle.schedule.settings.get("rotate") and len(covers) > 1 and is_brief


def lifetimes(oracle, result):
    if not oracle.schedule.batteries:
        if "life" in result:
            yield "it has lifetimes without batteries"
        return
    life = result["life"]
    absent = oracle.schedule.absent
    deaths = (
        max(time - oracle.began, 0)
        for time, node, state in oracle.changes
        if state == "DEAD" and not (time == 0 and node in absent and absent.discard(node) is None)
    )
    first, told = min(deaths, default=None), life["first_death"]
    if (first is None) != (told is None) or abs((first or 0) - (told or 0)) > 1e-6:
        yield f"the first death is at {told}, not {first}"
    for name, figures in life["coverage"].items():
        least, most = (_lifetime(oracle, int(name) / 100, of) for of in (all, any))
        # With a doubtful stretch, the first fall may come earlier as well as later.
        for key in figures if least == most else ("last", "total"):
            if not least[key] - 1e-5 <= figures[key] <= most[key] + 1e-5:
                yield f"at {name}%, {key} is {figures[key]}, not {least[key]} to {most[key]}"
    if life["coverage"]["100"]["total"] > (life["upper_bound"] or math.inf) + 1e-6:
        yield f"it outlived its upper bound of {life['upper_bound']} s"


def _lifetime(oracle, level, of):
    """`of` is `all` or `any`: whether a stretch in doubt counts as below the level or above."""
    margin = (_SHARE if of is all else -_SHARE) if oracle.areas else 0

    def holds(stretch):
        standings = oracle.standings(stretch)
        return of(s.covered or (level < 1 and s.coverage >= level + margin) for s in standings)

    runs = [list(run) for above, run in itertools.groupby(oracle.stretches[:-1], holds) if above]
    return {
        "until": runs[0][-1].end if runs else 0,
        "last": runs[-1][-1].end if runs else 0,
        "total": sum(run[-1].end - run[0].start for run in runs),
    }


def _living_share(oracle, stretch):
    """What the living nodes would cover, all awake: of the region, or else of all the nodes."""
    everyone = stretch.counted if oracle.areas else oracle.schedule.positions
    return oracle.standing(stretch.counted, everyone, stretch.links).coverage


def life_ends_on_time(oracle, result):
    schedule, settings = oracle.schedule, oracle.schedule.settings
    if settings["duration"] != "life" or not schedule.rs:
        return

    def lives(stretch, level):
        return stretch.counted - {settings.get("sink")} and _living_share(oracle, stretch) >= level

    if lives(oracle.stretches[-1], 0.9 + _SHARE):
        yield "its life ended while the living nodes could cover 90%"
    fit_until = max((s.end for s in oracle.stretches if lives(s, 0.9 - _SHARE)), default=0)
    latest = max([fit_until, *(at for at, _, _ in schedule.faults)]) + _GRACE
    if oracle.stretches[-1].end > latest + 5:
        yield f"its life went on until {oracle.stretches[-1].end:.3f} s, not {latest:.3f} s"


CHECKS = (
    faults_strike,
    losses_are_noticed,
    links_are_real,
    final_verdict,
    outages,
    mends_in_time,
    lifetimes,
    life_ends_on_time,
)
