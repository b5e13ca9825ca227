"""Turns what formats 2 to 4 stored into format 5, which has one table of incidents.

They kept changes as episodes, freezes with the notices, and a silence by itself.
"""

import json
import math
from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

import numpy as np

from ..conditioning.error_codes import Seen
from ..conditioning.state import Opening, Runs
from ..config.meaning import fingerprint
from ..config.streams import StreamConfig
from ..detection.absence import Absence
from ..detection.findings import DEVICE
from ..incidents.gauge import Gauge
from ..incidents.incident import Incident, Kind, State, Symptom
from ..incidents.pardons import LONGER, Pardon
from ..incidents.symptoms import give_baseline
from ..incidents.table import Incidents
from ..memory.pace import Pace
from ..stream import Stream
from .migrations import UNKNOWN_ID

Saved = Mapping[str, Any]

#: Of the keys that decide what readings mean, those that these formats did not record.
UNRECORDED = ("unit", "modbus", "registers", "meters")
#: What a channel of format 2 or 3 lacks. It is past its start.
CHANNEL = {
    "unit": "",
    "compass": None,
    "power_on": {"runs": Runs(moves=1.0)._asdict(), "opening": Opening()._asdict()},
}
GAUGE_FIELDS = (
    *("aspect", "by_minute", "length", "origin", "low", "high"),
    *("value", "direction", "furthest", "first_size"),
)


def upgrade(saved: Saved, config: StreamConfig) -> dict[str, Any]:
    stream = saved["stream"]
    settings = json.loads(saved["fingerprint"])
    settings |= {key: config.given[key] for key in UNRECORDED if key in config.given}
    unknown = {"pace": math.nan, "usual_move": math.nan, "seen": Seen()._asdict()}
    detectors = [
        one | {"detector": one["detector"] and one["detector"] | {"version": 1}}
        for one in stream["detection"]["detectors"]
    ]
    new = {
        "channels": [CHANNEL | unknown | channel for channel in stream["channels"]],
        "detection": stream["detection"] | {"detectors": detectors},
        "absences": [_absence(channel, stream["rows"]) for channel in stream["channels"]],
    }
    return {
        "learned_from": "",
        "is_on_trial": False,
        **saved,
        "format": 5,
        "fingerprint": fingerprint(settings),
        "clock_offset": 0.0,
        "arrivals": Pace().get_state() | saved["arrivals"],
        "stream": stream | new | _told(stream, stream),
    }


def upgrade_entry(entry: Saved, checkpoint: Saved) -> Saved:
    """Of the journal that follows that checkpoint."""
    if "incidents" not in entry or "absences" in entry:
        return entry
    return {**entry, **_told(entry, checkpoint["stream"]), "absences": [], "clock_offset": 0.0}


def complete(stream: Stream) -> None:
    """Once it is restored: what has to be worked out from its memory."""
    for channel in stream.channels:
        channel.take_stock()
    stream.watch.inform()
    incidents = stream.reporter.incidents
    for _, symptom in incidents.present():
        if gauge := symptom.gauge:
            channel, age = stream.channels[symptom.column], gauge.age
            gauge.start(channel, stream.rows)
            gauge.age, gauge.found_at = age, gauge.found_at - int(age)
            gauge.away_at = gauge.away_for = age
            unwell = [*incidents.unwell_rows(symptom.column), (symptom.change_row, math.inf)]
            give_baseline(gauge, channel, unwell, stream.rows)


def _absence(channel: Saved, rows: int) -> dict[str, Any]:
    absence, memory, recent = Absence(0, 0.0, 1.0), channel["memory"], channel["recent"]
    absence.pace.counts, absence.pace.seconds = (
        memory["gaps"][k].copy() for k in ("counts", "seconds")
    )
    absence.pace.age, absence.values = memory["latest"]["age"], len(recent["row"])
    if absence.values > 1:
        absence.skipped = int((np.median(np.diff(recent["row"])) - 1) * absence.values)
        absence.last_time = memory["latest"]["time"]
        absence.missed = max(rows - 1 - int(memory["latest"]["row"]), 0)
        counting = channel["counter"]["counting"]
        absence.last_value = counting["last"] if counting else memory["latest"]["value"]
    return absence.get_state()


def _told(saved: Saved, stream: Saved) -> dict[str, Any]:
    old, silence, now = saved["incidents"], saved["silence"], stream["last_time"]
    episodes = old.get("episodes", {"open": [], "ended": [], "pardons": []})
    table = Incidents("", 1.0)
    table.live = [_incident(one, now) for one in episodes["open"]]
    table.past = [_incident(one, now) for one in episodes["ended"] if one["id"]]
    freezes = {one["column"]: one["alert"] for one in old.get("open_freezes", ())}
    for one in old["incident"]["stuck"]:
        table.add(_opened("stuck", one["column"], freezes.get(one["column"]), one["value"], stream))
    if silence["is_stale"] and silence["was_published"]:
        table.add(_opened("stale", DEVICE, silence.get("open"), math.nan, stream))
    for pardon in _pardons(episodes, old.get("pardoned_values", ()), silence.get("pardoned", 0)):
        table.pardon(pardon)
        table.answered[pardon.id] = 0.0
    fusion = {key: value for key, value in old["incident"].items() if key != "stuck"}
    kept = {key: old[key] for key in ("awaited", "last_outliers", "recent_alerts", "held_back")}
    return {
        "incidents": {"table": table.get_state(), "fusion": fusion, **kept},
        "silence": {"pace": Pace().get_state() | silence["pace"], "is_stale": silence["is_stale"]},
    }


def _incident(episode: Saved, now: float) -> Incident:
    began, gauges = episode["began"], episode["gauges"]
    began = now - 60 * (episode["found_after"] + episode["age"]) if math.isnan(began) else began
    kind: Kind = "condition" if episode["condition"] else "change"
    measured = [one for one in gauges if one["aspect"] != "clock" and kind == "change"]
    symptoms = []
    for gauge in measured or gauges[:1]:
        symptom = Symptom(kind, gauge["column"], episode["severity"], episode["detector"])
        symptom.score, symptom.began, symptom.condition = (
            episode["score"],
            began,
            episode["condition"],
        )
        symptom.change_row, symptom.row = episode["change_row"], episode["row"]
        if kind == "change":
            symptom.gauge = _gauge(episode, gauge)
        elif episode["detector"] == "limits":
            symptom.summary = f"went {episode['condition']} its limit"
        if episode["ended_at"] is not None:
            symptom.outcome, symptom.ended_row, symptom.ended = (
                State.BACK,
                episode["ended_at"],
                began,
            )
        symptoms.append(symptom)
    state = State.BACK if symptoms[0].outcome else State.OPEN if episode["id"] else State.QUIET
    state = State.NORMAL if episode["is_answered"] else state
    incident = Incident(
        symptoms, state, episode["id"], "change", episode["message"], episode["severity"]
    )
    incident.told_at = incident.reminded_at = now
    incident.has_notified = bool(episode["id"]) and episode["severity"] != "info"
    if kind == "condition" and not incident.is_open:
        incident.quiet_until = now  # A limit is no longer excused by an earlier answer.
    return incident


def _gauge(episode: Saved, old: Saved) -> Gauge:
    gauge = Gauge(**{name: old[name] for name in GAUGE_FIELDS}, usual=old["origin"])
    gauge.aspect = "" if old["aspect"] == "clock" else old["aspect"]
    for name in ("is_slow", "is_rhythm", "knows_habits", "knows_a_day", "found_after", "age"):
        setattr(gauge, name, episode[name])
    gauge.told_above, gauge.told_below = (
        max(side * gauge.direction * gauge.furthest, 0) for side in (1, -1)
    )
    return gauge


def _opened(kind: Kind, column: int, alert: Saved | None, value: float, stream: Saved) -> Incident:
    now, row = stream["last_time"], max(stream["rows"] - 1, 0)
    told = datetime.fromisoformat(alert["time"]).timestamp() if alert and alert["time"] else now
    detector, began = ("stuck", told) if kind == "stuck" else ("", now or told)
    symptom = Symptom(kind, column, "warning", detector, 1.0, row, began, row, value=value)
    alert = alert or {"id": f"{UNKNOWN_ID}-{kind}-{column}-{now:.0f}", "message": f"it is {kind}"}
    incident = Incident([symptom], State.OPEN, alert["id"], kind, alert["message"], "warning")
    incident.told_at, incident.reminded_at, incident.has_notified = told, now, True
    return incident


def _pardons(episodes: Saved, values: Any, silence: float) -> Iterator[Pardon]:
    answered = [(one["id"], one["pardon"]) for one in episodes["open"] if one["is_answered"]]
    for id, old in [*((UNKNOWN_ID, one) for one in episodes["pardons"]), *answered]:
        if not old["condition"]:
            aspect = "" if old["aspect"] == "clock" else old["aspect"]
            facts = aspect, old["direction"], old["size"], old["minutes"], old["size"]
            yield Pardon(id, "change", old["column"], math.nan, *facts)
    for kind, column, value in values:
        yield Pardon(UNKNOWN_ID, kind, column, math.nan if value is None else value)
    if silence:
        yield Pardon(UNKNOWN_ID, "stale", DEVICE, minutes=silence / LONGER / 60)
