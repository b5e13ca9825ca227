"""Answers "is all well?" in one line, from an agent's status."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from .dates import DAY, local
from .text import counted, is_under, printable
from .wire import OWN_STREAM

Tone = Literal["ok", "learning", "attention", "warning", "critical"]
#: What `Agent.answer({})` gives, or a part of it. An agent of an older release gives fewer fields.
Facts = Mapping[str, Any]

#: `habits` has its first bars after this many seconds.
HABITS_AFTER = 2.5 * DAY
#: Of a broken limit or an alarm that lasts.
EXCUSED = "is excused for now for its"
OUT_OF_REACH, UNREADABLE = "The broker is out of reach", " cannot be read: "
#: The kinds of the site's incidents that only gather those of its devices.
GROUPS = ("together", "learning")
#: By an incident's severity, gravest first: its tone, and what one and several are called.
SEVERITIES: dict[str, tuple[Tone, str, str]] = {
    "critical": ("critical", "critical", "critical"),
    "warning": ("warning", "warning", "warnings"),
    "info": ("attention", "notice", "notices"),
}


class Verdict(NamedTuple):
    tone: Tone
    words: str
    #: The troubles of the agent itself, a sentence each.
    problems: list[str]


def verdict(status: Facts) -> Verdict:
    problems = [printable(problem) for problem in _problems(status)]
    tone, words = _judge(status, problems)
    return Verdict(tone, printable(words), problems)


def doubt(stream: Facts) -> str:
    """Why nobody can vouch for a device, whether or not an incident is open. Empty if one can."""
    if not stream["samples"]:
        return "has not been heard yet"
    if not stream["watched"]:
        return "sends nothing that is watched"
    missing = [channel["name"] for channel in stream["watched"] if channel["is_missing"]]
    if missing and len(missing) < len(stream["watched"]):
        return f"gives no value for {missing[0]}"
    if missing or stream["state"] == "stale":
        return "is silent"
    if stream["state"] == "stuck":
        return "is stuck"
    return "".join(f"{EXCUSED} {name}" for name in stream.get("excused", ())[:1])


def is_learning(stream: Facts) -> bool:
    """Flags and texts have nothing to learn, and one channel that is seldom sent does not count."""
    numbers = [channel for channel in stream["watched"] if channel.get("state") is None]
    return bool(numbers) and all(
        channel["warm_up_left"] or channel["seconds_learned"] < HABITS_AFTER for channel in numbers
    )


def open_incidents(status: Facts) -> list[dict[str, Any]]:
    """The most urgent first. One outage is one incident, however many devices it has silenced.

    Changes that seem to share a cause each keep their own, with their present values.
    """
    found = [
        one | {"stream": OWN_STREAM} for one in status["site"] if one.get("kind") not in GROUPS
    ]
    silenced = {name for one in found for name in one.get("members", ())}
    for stream in status["streams"]:
        own = {"stream": stream["name"]} | {k: stream[k] for k in ("display_name", "snoozed_until")}
        is_silenced = stream["name"] in silenced
        found += [one | own for one in stream["open"] if not (is_silenced and _is_silence(one))]
    return sorted(found, key=by_urgency)


def is_an_incident(problem: str, status: Facts) -> bool:
    """A port or a broker that has been gone for a while is an incident of the site as well."""
    if problem.startswith(OUT_OF_REACH):
        return any(one.get("kind") == "broker" for one in status["site"])
    name, is_unreadable, _ = problem.partition(UNREADABLE)
    told = (one["message"] for one in status["site"] if one.get("kind") == "source")
    return bool(is_unreadable) and any(words.startswith(name + UNREADABLE) for words in told)


def _is_silence(incident: Facts) -> bool:
    """Of the whole device."""
    return incident.get("kind") == "stale" and not incident["channels"]


def by_urgency(incident: Facts) -> tuple[int, bool, bool, bool, float]:
    """The gravest; of those what has had no answer, an outage, what is urgent, and the newest."""
    is_answered = incident["state"] == "acknowledged" or bool(incident.get("snoozed_until"))
    began = local(incident["time"]).timestamp() if incident.get("time") else 0.0
    gravity, is_own = list(SEVERITIES).index(incident["severity"]), "members" not in incident
    return gravity, is_answered, is_own, not incident.get("is_urgent"), -began


def _judge(status: Facts, problems: Sequence[str]) -> tuple[Tone, str]:
    if not status["is_running"]:
        return "critical", f"{status['agent']} is not running, so nothing is watched."
    incidents = _incidents(status)
    tone = SEVERITIES[incidents[0][0]][0] if incidents else "ok"
    if incidents and (tone != "attention" or not problems):
        others = sum(not is_an_incident(problem, status) for problem in problems)
        own = f" The agent itself has {counted(others, 'problem')}."
        return tone, f"{_tally(incidents)}: {incidents[0][1]}." + own * bool(others)
    if problems:
        return "warning", f"{counted(len(problems), 'problem')}: {problems[0]}"
    if doubts := list(_doubts(status)):
        more = f", among {len(doubts)} doubts" * (len(doubts) > 1)
        return "attention", f"Nothing is open, but {doubts[0]}{more}."
    streams = status["streams"]
    watched = f"{counted(len(streams), 'device is', 'devices are')} watched"
    snoozed = sum(bool(stream["snoozed_until"]) for stream in streams)
    muted = f" {counted(snoozed, 'is', 'are')} snoozed." * bool(snoozed)
    if learning := sum(map(is_learning, streams)):
        who = counted(learning, "is", "are") + " " if learning < len(streams) else ""
        return "learning", f"Nothing is wrong so far: {watched}, and {who}still learning.{muted}"
    return "ok", f"All is well: {watched}.{muted}"


def _problems(status: Facts) -> Iterator[str]:
    is_cut_off = not status["broker"]["connected"] and status["broker"]["problem"]
    if not status["is_running"]:
        yield f"{status['agent']} is not running."
    elif is_cut_off:
        yield f"{OUT_OF_REACH}: {status['broker']['problem']}"
    for source in status["sources"]:
        if source["problem"] and not (is_cut_off and source.get("is_at_broker")):
            yield f"{source['name']}{UNREADABLE}{source['problem']}"
        yield from (f"{name} is not watched: {why}" for name, why in source["postponed"].items())
    yield from (f"A sink fails: {problem}" for problem in status["sink_problems"])
    yield from status.get("failures", ())


def _incidents(status: Facts) -> list[tuple[str, str]]:
    """Each one's severity and present words."""
    said = []
    for one in open_incidents(status):
        is_known, words = one["state"] == "acknowledged", one.get("now", one["message"])
        answer = "acknowledged" if is_known else "snoozed" * bool(one.get("snoozed_until"))
        said.append((one["severity"], f"{words} ({answer})" if answer else words))
    return said


def _tally(incidents: Sequence[tuple[str, str]]) -> str:
    severities = [severity for severity, _ in incidents]
    return ", ".join(
        counted(severities.count(severity), one, several)
        for severity, (_, one, several) in SEVERITIES.items()
        if severity in severities
    )


def _doubts(status: Facts) -> Iterator[str]:
    streams = status["streams"]
    if not any(stream["samples"] for stream in streams):
        yield "nothing has been heard yet"
        return
    if not status["broker"]["connected"]:
        yield "the broker is not connected yet"
    yield from (f"{name} is not open yet" for name in status.get("untried_sources", ()))
    for stream in streams:
        if why := doubt(stream):
            yield f"{stream['display_name']} {why}"
    for source in status["sources"]:
        if not any(is_under(stream["name"], source["name"]) for stream in streams):
            yield f"no device of {source['name']} has been heard yet"
        yield from (
            f"nothing has sent {key}, which {source['name']} names" for key in source["unknown"]
        )
