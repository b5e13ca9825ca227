"""Copies from a running stream what the picture of one of its incidents shows."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from ...api.alert import SEVERITIES, Alert
from ...api.arrays import Floats
from ...common.dates import DAY, HOUR, MINUTE
from ...common.text import unescaped
from ...conditioning.compass import as_read
from ...conditioning.kernels.fields import RAW, TIME
from ...detection.findings import DEVICE
from ...detection.states import BAD, NEW
from ...incidents.incident import Incident, Symptom
from ...incidents.wording import duration
from ...memory.channel import Channel
from ...memory.recall import finest
from ...memory.usual import usual
from ...plots.chart import Chart
from ..streams.group import StreamGroup
from ..streams.live_stream import LiveStream

#: Before an incident come at least so many seconds and so many readings, to show a cycle or two;
#: but no more than so many times its own length, or it would be too thin to see.
SECONDS_BEFORE, READINGS_BEFORE, MOST_BEFORE = 3 * HOUR, 150, 30
#: The line breaks at a gap that is this many times as long as nearly all others.
BREAKING_GAP = 6
#: A counter's minutes are smoother than its readings, once there are this many.
FEWEST_MINUTES = 10
MOST_STATES = 6


def chart_of(groups: Mapping[str, StreamGroup], alert: Alert) -> Chart | None:
    """For an incident of the site, that of its gravest member."""
    ids, found = alert.get("incidents", [alert.get("incident")]), []
    for group in groups.values():
        for name in filter(group.streams.__contains__, alert.get("members", [alert["stream"]])):
            with group.lock:
                if live := group.streams.get(name):
                    incidents = map(live.stream.reporter.incidents.by_id, ids)
                    found += [(group, live, one) for one in incidents if one]
    if not found:
        return None
    group, live, incident = max(found, key=lambda one: SEVERITIES.index(one[2].severity))
    with group.lock:
        symptom = _symptom(live, incident, alert)
        if symptom.column in live.stream.states:
            return _of_states(live, incident, symptom)
        numbers = [c for c, one in enumerate(live.stream.channels) if one.is_watched]
        numbers = [column for column in numbers if column not in live.stream.states]
        columns = numbers if symptom.column == DEVICE else [symptom.column]
        return next(filter(None, (_of_numbers(live, incident, symptom, c) for c in columns)), None)


def _symptom(live: LiveStream, incident: Incident, alert: Alert) -> Symptom:
    """The one that the alert's text is about."""
    channels, named = live.stream.channels, alert.get("channels") or ()
    if alert["event_type"] in ("change", "review", "stale", "stuck") and named:
        for one in reversed(incident.present):
            if one.column == DEVICE or channels[one.column].name == named[0]:
                return one
    return incident.lead


def _frame(live: LiveStream, incident: Incident, column: int, pace: float) -> Chart:
    """All but the readings."""
    channel, end = live.stream.channels[column], max(live.now, live.stream.last_time)
    began = float(np.fmin(incident.began, end))
    ended = math.nan if incident.present else max(one.ended for one in incident.symptoms)
    if ended < end:  # Its message may have waited for days.
        end = min(end, ended + max(ended - began, HOUR))
    lasted = max(end - began, pace, 1.0)
    wanted = max(SECONDS_BEFORE, min(READINGS_BEFORE * pace, DAY))
    start = began - max(2 * lasted, min(wanted, MOST_BEFORE * max(lasted, 3 * pace)))
    name = "" if channel.name == "value" else channel.name.removesuffix(".value")
    device = live.stream.config.table.display_name or unescaped(live.stream.name)
    return Chart(device, name, channel.unit, np.empty((4, 0)), start, end, began, ended)


def _filled(chart: Chart, points: Floats) -> Chart | None:
    """It begins no earlier than they do."""
    points = points[:, (points[0] >= chart.start) & (points[0] <= chart.end)]
    if not np.isfinite(points[1]).any():
        return None
    start = float(points[0, 0]) if points[0, 0] < chart.end else chart.end - MINUTE
    caption = f"{chart.channel or 'Its readings'} over {duration(chart.end - start)}"
    return chart._replace(points=points, start=start, caption=caption)


def _of_numbers(
    live: LiveStream, incident: Incident, symptom: Symptom, column: int
) -> Chart | None:
    stream, channel = live.stream, live.stream.channels[column]
    samples = _samples(live, column)
    gaps = np.diff(samples[0])
    chart = _frame(live, incident, column, float(np.median(gaps)) if len(gaps) else 0.0)
    is_silence = symptom.kind == "stale" and not symptom.outcome
    if samples.size and not is_silence and chart.began <= samples[0, -1] < chart.end:
        chart = chart._replace(end=float(samples[0, -1]))
    points = _with_summaries(channel, samples)
    unwell = stream.reporter.incidents.unwell_rows(column)
    band = usual(channel, unwell, stream.rows, by_sample=points.shape[1] == samples.shape[1])
    turns = 0.0
    if channel.compass and points.size:
        turns = as_read(points[1, -1], channel.compass_zero) - points[1, -1]
        points[1:4] += turns
    limits = (stream.config.table.limit(side, channel.name) for side in ("above", "below"))
    chart = chart._replace(
        usual=band and (band.low + turns, band.high + turns),
        limits=[limit for limit in limits if limit is not None and not channel.is_rate],
        unit=f"{channel.unit}/min" if channel.is_rate else channel.unit,
        is_silence=is_silence,
    )
    return _filled(chart, _as_line(points, chart.began if symptom.kind == "stale" else math.nan))


def _samples(live: LiveStream, column: int) -> Floats:
    """Times and readings, with the newest, which conditioning may still be weighing."""
    channel, absence = live.stream.channels[column], live.stream.absences[column]
    if channel.is_rate:
        recent = channel.recent.latest
        return np.array([recent[TIME], recent[RAW] * channel.rows_a_minute(recent)])
    parts = [channel.recent.latest, channel.cleaner.suspects]
    samples = np.hstack(
        [one[[TIME, RAW]] for one in (parts if channel.held is None else [channel.held])]
    )
    is_new = absence.last_time > samples[0].max(initial=-math.inf)
    if is_new and math.isfinite(absence.last_value) and not channel.compass:
        samples = np.column_stack([samples, [absence.last_time, absence.last_value]])
    return samples[:, samples[0].argsort(kind="stable")]


def _with_summaries(channel: Channel, samples: Floats) -> Floats:
    """Times, means, lows, highs, and the longest gap that may follow; each as finely as is kept."""
    gaps = np.sort(np.diff(samples[0]))
    longest = BREAKING_GAP * max(gaps[len(gaps) * 9 // 10], 1.0) if len(gaps) else math.inf
    is_smoothed = channel.is_rate and channel.long.series["1m"].count >= FEWEST_MINUTES
    points = finest(channel.long, samples[:, :0] if is_smoothed else samples)
    points[0] += points[4] / 2
    # One that the finer ones reach into would double back.
    points = points[
        :, np.append(points[0, :-1] + points[4, :-1] / 2 <= points[0, 1:], True)[: points.shape[1]]
    ]
    points[4] = np.where(points[4] > 0, 2 * points[4], longest)
    return points[:, points[0].argsort(kind="stable")]


def _as_line(points: Floats, silent_from: float) -> Floats:
    """With a break wherever nothing was heard."""
    times = points[0]
    is_silence = (times[:-1] <= silent_from) & (times[1:] > silent_from + 1)
    breaks = np.flatnonzero((np.diff(times) > points[4, :-1]) | is_silence) + 1
    blanks = np.full((4, len(breaks)), math.nan)
    blanks[0] = (times[breaks - 1] + times[breaks]) / 2
    return np.insert(points[:4], breaks, blanks, axis=1)


def _of_states(live: LiveStream, incident: Incident, symptom: Symptom) -> Chart | None:
    """A flag has no record of readings. Its incidents and its present value say what is known."""
    stream, column = live.stream, symptom.column
    watch, is_silence = stream.states[column], symptom.kind == "stale" and not symptom.outcome
    chart, texts = _frame(live, incident, column, 0.0), stream.channels[column].texts
    held = {past["code"]: past["seconds"] for past in watch.get_state()["pasts"]}
    table = stream.reporter.incidents
    known = [
        one for it in (*table.past, *table.live) for one in it.symptoms if one.column == column
    ]
    spells = _spells(
        known, watch.now.code, watch.now.since, chart.began if is_silence else chart.end
    )
    if len(held) == 2 and spells:
        spells = _with_rests(spells, set(held), watch.now.born, watch.now.changes)
    spells = [(max(began, chart.start), ended, code) for began, ended, code in spells]
    spells = [(began, min(ended, chart.end), c) for began, ended, c in spells if ended >= began]
    faulty = {one.value for one in known if one.condition in (BAD, NEW)}
    sound = [code for code, seconds in held.items() if seconds and code not in faulty]
    commonest = max(sound, key=held.__getitem__, default=None)
    latest_first = [commonest, *(code for _, _, code in reversed(spells))]
    codes = [code for code in dict.fromkeys(latest_first) if code is not None][:MOST_STATES]
    line: list[tuple[float, float]] = []
    for began, ended, code in (spell for spell in spells if spell[2] in codes):
        line += [(began, math.nan)] * (not line or line[-1][0] < began)
        line += [(began, codes.index(code)), (ended, codes.index(code))]
    if len(codes) > 1 and line:
        line.insert(0, (min(max(chart.start, watch.now.born), line[0][0]), math.nan))
    band = None if commonest is None else (-0.2, 0.2)
    chart = chart._replace(
        states=[texts[code] for code in codes], usual=band, unit="", is_silence=is_silence
    )
    return _filled(chart, np.array(line).reshape(-1, 2).T[[0, 1, 1, 1]])


#: When a value began and ended, and its code.
Spell = tuple[float, float, int]


def _spells(symptoms: Iterable[Symptom], code: int, since: float, now: float) -> list[Spell]:
    told = {
        one.began: (one.began, float(np.fmin(one.ended, np.fmin(since, now))), int(one.value))
        for one in symptoms
        if one.kind == "condition" and one.value >= 0 and not one.began >= since
    }
    return sorted(told.values()) + [(since, now, code)] * (code >= 0 and since <= now)


def _with_rests(spells: list[Spell], codes: set[int], born: float, changes: int) -> list[Spell]:
    """Of two values, the other held in between, if that accounts for all the changes.

    If not, it is only known to have come just before each.
    """
    whole, least, last = [], [], born
    for began, ended, code in spells:
        [other] = codes - {code}
        whole += [(last, began, other)] * (last < began) + [(began, ended, code)]
        least += [(began, began, other)] * (last < began) + [(began, ended, code)]
        last = ended
    return whole if len(whole) == changes + 1 else least
