"""What a message says is so, whatever the sensor and its fault."""

from collections import Counter
from functools import cache

import numpy as np
import pytest

from support.claims import CLAIMS, verdicts
from support.house import (
    DAY,
    compressor,
    day_of,
    during,
    freezer,
    minutes,
    of_type,
    room,
    sun,
    told,
)
from support.signals import MIDNIGHT

SENSORS = {
    "temperature": room,
    "freezer": freezer,
    "power": compressor,
    "flat_power": lambda at, seed: 73 + compressor(at, seed),
    "pm25": lambda at, seed: np.round(compressor(at, seed) / 4),
    "irradiance": sun,
    "energy": lambda at, seed: np.round(room(at, seed) * 10),
}
#: From the healthy readings, their range, the days since it began, and noise.
FAULTS = {
    "step": lambda well, span, days, noise: well + 3 * span,
    "dip": lambda well, span, days, noise: well - 1.5 * span,
    "drift": lambda well, span, days, noise: well + 1.5 * span * days,
    "thaw": lambda well, span, days, noise: well + 9 * span * np.tanh(12 * days),
    "lowest": lambda well, span, days, noise: 0 * well + well.min(),
    "highest": lambda well, span, days, noise: well.max() + noise * span / 100,
    "frozen": lambda well, span, days, noise: 0 * well + np.round(well.mean()),
    "noisy": lambda well, span, days, noise: well + noise * span,
    "absent": lambda well, span, days, noise: well * np.nan,
}


@cache
def judged(sensor, fault):
    rng = np.random.default_rng([*sensor.encode(), *fault.encode()])
    every, first = rng.choice([2, 5, 10]), rng.uniform(8, 11)
    at = minutes(16, every)
    well = SENSORS[sensor](at, int(rng.integers(1000)))
    ill = FAULTS[fault](well, np.ptp(well), at / DAY - first, rng.normal(size=len(at)))
    values = np.where(during(at, first, first + rng.uniform(1, 3)), np.round(ill, 2), well)
    sent = values
    if sensor == "energy":
        values = np.maximum(values, 0)
        sent = np.nancumsum(values * every) + 0 * values
    found = told(at, {"remind_severity": "warning"}, **{sensor: sent})
    is_load = "power" in sensor or sensor == "energy"
    return first, list(verdicts(found, MIDNIGHT + 60 * at, values, sent, is_load=is_load))


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("sensor", SENSORS)
def test_each_claim_is_true(sensor, fault):
    first, alerts = judged(sensor, fault)
    untrue = [(kind, one["message"]) for one, claims in alerts for kind, so in claims if not so]
    assert untrue == []
    assert all(claims for _, claims in alerts)
    # A rest, or the low half of a day, that was under way is part of the spell that is told.
    onsets = [one["change_time"] for one, _ in alerts if one["day"] > first and "kind" in one]
    earliest = np.datetime64(round(MIDNIGHT + (first - 1) * 86_400), "s")
    assert all(np.datetime64(onset[:-1]) >= earliest for onset in onsets)


def test_every_kind_of_claim_is_met():
    met = Counter(
        kind
        for sensor in SENSORS
        for fault in FAULTS
        for _, claims in judged(sensor, fault)[1]
        for kind, _ in claims
    )
    assert set(met) == {test.__name__ for _, test in CLAIMS}


@pytest.mark.parametrize("hour", [1, 7, 13, 19])
def test_a_high_average_began_when_the_runs_grew_longer(hour):
    at, first = minutes(17, 2), 14 + hour / 24
    is_extra = during(at, first) & (at % 60 < 25)
    values = np.maximum(compressor(at), 80 * is_extra)
    found = told(at, {"detector": ["habits"]}, power=values)
    [alert] = of_type(found, "change", since=first)
    assert "on average" in alert["message"]
    assert day_of(alert, "change_time") == pytest.approx(first, abs=2 / 24)


def test_a_fault_that_has_turned_began_when_it_turned():
    at = minutes(22, 5)
    offset = 5 * during(at, 10, 18) - 5 * during(at, 18) * np.minimum(at / DAY - 18, 1)
    changes = of_type(told(at, value=room(at) + offset), "change", since=18)
    assert changes and all(day_of(one, "change_time") > 17.9 for one in changes)
