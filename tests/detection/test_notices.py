import numpy as np

from support.signals import alerts_of, noise, step


def test_glitches_are_published_only_on_request():
    values = 20 + 0.1 * noise(600)
    values[[200, 400, 401]] = 85, -127, -120
    assert alerts_of(values) == []
    found = [
        (a["event_type"], a["change_sample"], a["value"]) for a in alerts_of(values, outliers=True)
    ]
    assert found == [("outlier", 200, 85), ("outlier", 400, -127), ("outlier", 401, -120)]


def test_a_frozen_sensor_is_stuck_and_then_recovers():
    values = 20 + noise(1000)
    values[400:700] = values[400]
    stuck, recovered = alerts_of(values)
    assert (stuck["event_type"], stuck["change_sample"], stuck["value"]) == (
        "stuck",
        400,
        values[400],
    )
    assert (recovered["recovers"], recovered["sample"]) == ("stuck", 700)
    assert alerts_of(values, stuck=False) == []


def test_a_sensor_that_often_repeats_is_given_longer():
    values = np.repeat(noise(600), 10)
    values[3000:3100] = values[3000]
    assert alerts_of(values) == []
    values[3000:3400] = values[3000]
    assert [alert["event_type"] for alert in alerts_of(values)] == ["stuck", "recovered"]


def test_the_cap_holds_alerts_back_and_says_how_many():
    values = noise(6000) + 8 * (np.minimum(np.arange(6000), 2100) // 200) + step(6000, 5000, 8)
    found = alerts_of(values, max_alerts_per_hour=3)
    assert [alert["event_type"] for alert in found] == ["change"] * 3 + ["suppressed", "change"]
    assert (found[3]["count"], found[3]["sample"]) == (7, found[0]["sample"] + 3600)
    assert alerts_of(values[:3000], max_alerts_per_hour=3)[-1]["count"] == 7


def test_a_review_is_not_lost_when_the_samples_end():
    change, review = alerts_of(noise(315) + step(315, 300, 9), review=True)
    assert (review["reviews"], review["sample"]) == (change["id"], 314)
