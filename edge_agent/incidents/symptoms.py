"""Makes the symptoms of a finding, each with the gauge that will follow it."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from ..common.dates import MINUTE
from ..detection.findings import DEVICE, LEVEL, SPREAD, Finding
from ..memory.baseline import SPANS, Baseline
from ..memory.channel import Channel
from ..memory.kernels.fields import HIGH, LOW, MEAN
from ..memory.usual import RowSpans, Usual, knows_a_day, knows_habits, usual, without
from . import onset
from .figure_gauge import FigureGauge
from .gauge import BEYOND, CLEAR, CLEARLY_BEYOND, HOUR, NIGHT, Gauge
from .incident import Kind, Symptom
from .moves import Move

MOST_FOLLOWED = 4
FEWEST_SAMPLES, MOST_SAMPLES = 8, 256
FEWEST_MINUTES, MOST_MINUTES, MINUTES_IF_FAR = 10, 360, 30
#: The readings that a span must hold.
FEWEST_READINGS = 4
#: What came just before a move that took longer than this many minutes says little.
SUDDEN = 90
#: A gauge's value is the mean of enough for its noise to be this share of the move.
NOISE = 1 / 6
#: Noise that is this many times the usual is beyond a channel's habits.
NOISIER = 3.0


def symptoms_of(
    finding: Finding,
    moves: Mapping[int, Move],
    channels: list[Channel],
    unwell: Callable[[int], RowSpans],
    time: float,
) -> list[Symptom]:
    """The first is of the channel that the finding is about."""
    event, row = finding.event, finding.row
    kind: Kind = "condition" if event.condition else "change"
    kind = event.event_type if event.event_type in ("stuck", "stale") else kind
    columns = list(moves)[:MOST_FOLLOWED] if kind == "change" and moves else finding.columns
    symptoms: list[Symptom] = []
    for column in columns if kind == "stale" or moves else columns[:1]:
        symptom = Symptom(
            kind, column, "warning", finding.detector, float(event.score), finding.change_row
        )
        symptom.row, symptom.value, symptom.began = row, finding.value, finding.began
        symptom.condition, symptom.summary = event.condition, event.summary
        symptom.is_learned = kind == "condition" and event.is_learned
        if column != DEVICE:
            channel, known = channels[column], [*unwell(column), (finding.change_row, math.inf)]
            if math.isnan(symptom.began):
                symptom.began = onset.stated(finding, channel, time)
            if kind == "change":
                symptom.gauge = _gauge(channel, finding, moves.get(column), known)
                symptom.severity = symptom.gauge.severity()
            elif kind != "condition":
                symptom.gauge = _gauge_in_waiting(channel, known, row)
        if event.severity and not symptoms:
            symptom.severity = event.severity
        symptoms.append(symptom)
    return symptoms


def give_baseline(gauge: Gauge, channel: Channel, unwell: RowSpans, row: int) -> None:
    """To one that was saved with none."""
    gauge.baseline = Baseline.of(channel, unwell, row)
    if gauge.baseline:
        gauge.span = _telling_span(gauge, gauge.baseline, channel, row)


def _gauge_in_waiting(channel: Channel, unwell: RowSpans, row: int) -> Gauge | None:
    """For when a freeze or an absence ends."""
    baseline, band = Baseline.of(channel, unwell, row), usual(channel, unwell, row)
    if not (baseline and band and channel.tick == 1):
        return None
    gauge = Gauge(LEVEL, length=FEWEST_MINUTES, origin=band.mean, value=band.mean)
    gauge.low, gauge.usual, gauge.high = band
    gauge.baseline, gauge.span = baseline, _span(channel, 0)
    gauge.knows_habits, gauge.knows_a_day = knows_habits(channel, unwell, row), True
    return gauge


def _gauge(channel: Channel, finding: Finding, move: Move | None, unwell: RowSpans) -> Gauge:
    row, event = finding.row, finding.event
    lasted = (channel.time_at(row, row) - channel.time_at(finding.change_row, row)) * channel.tick
    if event.figure and (
        own := FigureGauge.of(event.figure, channel, unwell, finding.change_row, row)
    ):
        own.baseline, own.found_after = Baseline.of(channel, unwell, row), max(0.0, lasted / MINUTE)
        own.knows_habits = knows_habits(channel, unwell, row)
        return own.start(channel, row)
    gauge = Gauge(
        is_slow=bool(finding.time_scale),
        is_rhythm=bool(finding.time_scale and event.kind == "other"),
        knows_habits=knows_habits(channel, unwell, row),
        found_after=lasted / MINUTE if lasted > 0 else 0.0,
    )
    gauge.knows_a_day = knows_a_day(channel, row)
    # Rows with no times have no days, but for a detector that takes them as minutes.
    gauge.baseline = (
        Baseline.of(channel, unwell, row) if channel.tick == 1 or gauge.is_slow else None
    )
    if channel.is_rate:
        gauge.scale = channel.rows_a_minute(channel.recent.as_of(row))
    is_ramp = move and move.aspect == SPREAD and _is_one_sided(move)
    if move and move.aspect == SPREAD and not (gauge.is_slow or is_ramp):
        _follow_noise(gauge, move)
    elif move and (move.direction or gauge.is_slow or is_ramp):
        gauge.aspect = LEVEL
        gauge.by_minute = bool(gauge.is_slow or gauge.baseline)
        before = move.before
        band = usual(channel, unwell, row, by_sample=not gauge.by_minute)
        band = band or Usual(float(before.min()), float(before.mean()), float(before.max()))
        gauge.low, gauge.usual, gauge.high = band
        if gauge.by_minute:
            means = without(unwell, channel.long.series["1h"].as_of(row), row)[MEAN]
            if len(means):
                gauge.day_before = float(means[-24:].mean())
            if len(means) and band.low == band.high:  # It moves only rarely, as a rain gauge does.
                gauge.low, gauge.high = float(means.min()), float(means.max())
            _follow_minutes(gauge, channel, move, row)
        else:
            _follow_samples(gauge, move)
    if gauge.baseline:
        gauge.span = _telling_span(gauge, gauge.baseline, channel, row)
        is_rest = gauge.is_rhythm and gauge.direction < 0 and gauge.found_after >= NIGHT
        night = channel.long.lately(NIGHT, row)
        gauge.is_like_a_night = is_rest and gauge.baseline.is_ordinary(night, NIGHT)
    if gauge.baseline and gauge.aspect == SPREAD and not (move and move.is_swing):
        window = channel.long.lately(gauge.span, row)
        gauge.departure = max(float(gauge.baseline.departures(window, gauge.span)[-1]), 0.0)
    return gauge.start(channel, row)


def _follow_noise(gauge: Gauge, move: Move) -> None:
    if min(len(move.before), len(move.after)) > 1:
        old, new = (float(np.abs(np.diff(side)).mean()) for side in (move.before, move.after))
        gauge.aspect, gauge.by_minute, gauge.length = SPREAD, False, MOST_SAMPLES // 4
        gauge.origin = gauge.usual = old
        gauge.high = NOISIER * old
        gauge.lowest, gauge.highest = float(move.after.min()), float(move.after.max())
        gauge.aim(new)


def _follow_samples(gauge: Gauge, move: Move) -> None:
    gauge.origin, gauge.length = float(move.before.mean()), _samples_to_see(move)
    gauge.low, gauge.high = min(gauge.low, gauge.origin), max(gauge.high, gauge.origin)
    gauge.aim(float(move.after.mean()))


def _follow_minutes(gauge: Gauge, channel: Channel, move: Move, row: int) -> None:
    minutes = gauge.found_after
    before, after = move.before, move.after
    is_sudden = not gauge.is_slow or (minutes <= SUDDEN and not gauge.is_rhythm)
    gauge.origin = float(before.mean()) if is_sudden else gauge.usual
    latest = channel.long.series["1m"].as_of(row)[MEAN, -max(int(minutes / 2), 1) :]
    level = float((latest if len(latest) and gauge.is_slow else after).mean())
    if is_sudden:
        gauge.stepped_from = max(gauge.origin, float(before[-1]), key=lambda one: abs(one - level))
    is_far = gauge.reach(level) > BEYOND
    gauge.aim(level if is_far or minutes <= SUDDEN else float(after.mean()))
    ends = [float(before[-1])]
    if is_sudden and gauge.is_slow:
        ends += channel.long.lately(math.ceil(minutes), row)[[LOW, HIGH]].ravel().tolist()
    if not is_far and gauge.reach(wild := max(ends, key=gauge.reach)) > CLEARLY_BEYOND:
        # It was a peak, or the end of a dip, which is the fault and may come again.
        gauge.origin = gauge.usual
        gauge.aim(wild).value = level
    most = MINUTES_IF_FAR if is_far else MOST_MINUTES
    gauge.length = int(min(max(minutes / 2, HOUR if gauge.is_rhythm else FEWEST_MINUTES), most))


def _samples_to_see(move: Move) -> int:
    noise = min(float(move.before.std()) / (NOISE * move.size), MOST_SAMPLES)
    return int(min(max(noise**2, FEWEST_SAMPLES), MOST_SAMPLES))


def _span(channel: Channel, minutes: float) -> int:
    """The shortest that is at least so long, and holds some readings."""
    least = max(minutes, FEWEST_READINGS * np.nan_to_num(channel.pace) / MINUTE)
    return next((span for span in SPANS if span >= least), SPANS[-1])


def _telling_span(gauge: Gauge, baseline: Baseline, channel: Channel, row: int) -> int:
    """A fault that the channel's ordinary hours could hide takes a day to be sure of."""
    if gauge.aspect != LEVEL or gauge.reach(gauge.value) > CLEARLY_BEYOND:
        return _span(channel, gauge.found_after / 2)
    span = _span(channel, max(gauge.found_after, 2 * HOUR))
    # The summary in which it began may hold readings from before.
    window = channel.long.lately(int(min(gauge.found_after, span)), row)[:, 1:]
    if not (window.size and gauge.is_rhythm):
        return SPANS[-1]
    shown = baseline.departures(window, span)[:3] * gauge.direction
    return span if shown.max() >= CLEAR else SPANS[-1]


def _is_one_sided(move: Move) -> bool:
    """The start of a steep rise or fall can pass for noise."""
    low, high, after = move.before.min(), move.before.max(), move.after
    is_far = move.size > high - low
    return bool(is_far and not move.goes_to_and_fro and (after.min() >= low or after.max() <= high))
