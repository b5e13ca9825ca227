"""Say in one line whether all is well, and then what needs attention."""

import argparse
import json
from collections.abc import Iterator, Sequence

from ..api.errors import UserError
from ..common.dates import local
from ..common.error_words import suggest
from ..common.text import counted, is_under, printable
from ..common.verdict import GROUPS, HABITS_AFTER, Facts, Verdict, doubt, is_an_incident, verdict
from ..daemon.process.starting import ask_once_started
from ..incidents.wording import duration, in_unit
from . import agent_client


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    agent_client.add_arguments(parser, with_stream=False)
    parser.add_argument("stream", nargs="?", metavar="STREAM", help="show all about this one")
    parser.add_argument("--all", action="store_true", help="show every stream and channel")
    parser.add_argument("--json", action="store_true", help="print it as JSON")


def execute(arguments: argparse.Namespace) -> None:
    status = ask_once_started(arguments.config, {}) or agent_client.reach(arguments.config, {})
    said = verdict(status)
    if arguments.stream:
        status = _narrowed(status, arguments.stream)
    if arguments.json:
        print(json.dumps({**status, "verdict": said._asdict()}))
        return
    is_whole = arguments.all or arguments.stream
    lines = _everything(status) if is_whole else _what_needs_attention(status, said)
    print("\n".join(map(printable, [said.words, *lines])))


def _narrowed(status: Facts, name: str) -> dict[str, object]:
    """To a stream by either of its names, or to those of a `[[stream]]`."""
    streams = [
        one
        for one in status["streams"]
        if is_under(one["name"], name) or one["display_name"] == name
    ]
    names = [name, *(one["name"] for one in streams)]
    sources = [one for one in status["sources"] if any(is_under(n, one["name"]) for n in names)]
    if not streams and name not in (one["name"] for one in sources):
        known = [one["name"] for one in status["streams"]]
        raise UserError(f"there is no stream {name!r}; {suggest(name, known)}")
    return {**status, "streams": streams, "sources": sources}


def _what_needs_attention(status: Facts, said: Verdict) -> Iterator[str]:
    # The verdict has said it if the agent is not running.
    problems = said.problems if status["is_running"] else said.problems[1:]
    yield from (one for one in problems if not (one in said.words or is_an_incident(one, status)))
    yield from _site(status)
    for stream in status["streams"]:
        if stream["open"] or stream["snoozed_until"] or doubt(stream):
            yield from ("", _heading(stream))
            yield from (f"  {_channel(one)}" for one in stream["watched"] if one["is_missing"])
            yield from _incidents(stream)
    for source in status["sources"]:
        yield from _source(source, list(_unheard(source, status)))
    yield from ("", "--all shows every stream and channel.")


def _everything(status: Facts) -> Iterator[str]:
    if status["is_running"]:
        problem = status["broker"]["problem"]
        link = f"out of reach: {problem}" if problem else "not connected yet"
        link = "connected" if status["broker"]["connected"] else link
        yield f"{status['agent']} is running, and its broker is {link}."
    yield from (f"A sink fails: {problem}" for problem in status["sink_problems"])
    yield from status.get("failures", ())
    yield from _site(status)
    for stream in status["streams"]:
        yield from ("", _heading(stream))
        yield from (f"  {_channel(channel)}" for channel in stream["watched"])
        yield from _incidents(stream)
        if stream["away_until"]:
            yield f"  away until {_local(stream['away_until'])}"
        if stream["called_normal"]:
            yield f"  incidents that were called normal: {stream['called_normal']}"
    for source in status["sources"]:
        notes = [source["problem"], *(f"left out: {one}" for one in source["left_out"])]
        notes += [f"{name} is not watched: {why}" for name, why in source["postponed"].items()]
        yield from _source(source, [*notes, *_unheard(source, status)])


def _site(status: Facts) -> Iterator[str]:
    if status["waiting"]:
        yield f"{counted(status['waiting'], 'alert waits', 'alerts wait')} for the broker."
    with_incidents = {stream["name"] for stream in status["streams"] if stream["open"]}
    for one in status["site"]:
        if one.get("kind") in GROUPS and not with_incidents.intersection(one["members"]):
            continue  # A snooze holds back the ends that would close it.
        yield f"OPEN for the site, {one['severity']}: {one['message']} [{one['id']}]"


def _heading(stream: Facts) -> str:
    heard = f", last heard {_local(stream['last_heard'])}" if stream["last_heard"] else ""
    return f"{stream['name']}: {stream['state']}, {counted(stream['samples'], 'sample')}{heard}"


def _incidents(stream: Facts) -> Iterator[str]:
    for one in stream["open"]:
        yield f"  OPEN, {one['severity']}: {one['message']} [{one['id']}]"
        yield f"    now: {one['now']}" + " (acknowledged)" * (one["state"] == "acknowledged")
    if stream["snoozed_until"]:
        yield f"  snoozed until {_local(stream['snoozed_until'])}"


def _unheard(source: Facts, status: Facts) -> Iterator[str]:
    yield from (f"it names {key}, which nothing has sent" for key in source["unknown"])
    if not any(is_under(stream["name"], source["name"]) for stream in status["streams"]):
        yield "no device has been heard yet"


def _source(source: Facts, notes: Sequence[str]) -> Iterator[str]:
    if any(notes):
        yield from ("", f"{source['name']} ({source['address']})")
        yield from (f"  {note}" for note in notes if note)


def _channel(channel: Facts) -> str:
    facts, unit, learned = [], channel["unit"], channel["seconds_learned"]
    if (state := channel.get("state")) is not None:
        gone = "; NO VALUE since" if channel["is_missing"] else ""
        return f'{channel["name"]}: "{state}", {_ago(channel["age_seconds"] or 0.0)}{gone}'
    if channel["latest"] is not None:
        latest = in_unit(f"{channel['latest']:.6g}", unit)
        latest = f"rising by {latest} a minute" if channel["is_rate"] else latest
        facts.append(
            latest
            if channel["age_seconds"] is None
            else f"{latest}, {_ago(channel['age_seconds'])}"
        )
    if channel["is_missing"]:
        facts.append("NO VALUE since" if facts else "NO VALUE")
    if channel["warm_up_left"]:
        facts.append(f"watched for changes after {counted(channel['warm_up_left'], 'more sample')}")
    else:
        known = f"{duration(learned)} learned" if learned else "under a minute learned"
        facts.append(known + ", too little for its habits" * (learned < HABITS_AFTER))
    if channel["follows"]:
        facts.append(f"follows {', '.join(channel['follows'])}")
    limits = ((key, channel[key]) for key in ("above", "below") if channel[key] is not None)
    facts += [f"alerts {key} {in_unit(f'{limit:g}', unit)}" for key, limit in limits]
    return f"{channel['name']}: {'; '.join(facts)}"


def _ago(seconds: float) -> str:
    return f"{duration(seconds)} ago" if seconds >= 2 else "just now"


def _local(time: str) -> str:
    return f"{local(time):%Y-%m-%d %H:%M}"
