"""One alert for each change that matters, and none for a sensor being itself."""

import numpy as np
import pytest

import firmware_sim
from support.signals import alerts_of, correlated, noise, step

N, AT = 8000, 6000
T, RNG = np.arange(N), np.random.default_rng(0)
#: Each signal, and a step that anyone would see in it.
SENSORS = {
    "white": (noise(N), 3),
    "huge offset": (1e10 + noise(N), 4),
    "tiny scale": (1e-9 * noise(N), 4e-9),
    "heavy tails": (RNG.standard_t(3, N), 5),
    "skewed": (RNG.exponential(size=N), 4),
    "correlated": (correlated(N, 0.9), 5),
    "coarse": (np.round((21.03 + 0.02 * noise(N)) * 16) / 16, 0.25),
    "coarse and drifting": (np.round((21 + np.sin(T / 3000) + 0.005 * noise(N)) * 16) / 16, 0.25),
    "slow cycle": (5 * np.sin(T * 2 * np.pi / 20_000) + noise(N), 4),
    "fast cycle": (10 * np.sin(T * 2 * np.pi / 30) + noise(N), 40),
    "steady climb": (0.01 * T + noise(N), 4),
    "glitches": (
        np.where(RNG.random(N) < 0.003, RNG.choice([85, -127], N), 20 + 0.1 * noise(N)),
        0.4,
    ),
    "wild first value": (np.where(T == 0, 1e9, noise(N)), 4),
    "held values": (np.repeat(noise(N), 3)[:N], 5),
    "no noise": (np.full(N, 20.0), 5),
}


@pytest.mark.parametrize("name", SENSORS)
def test_a_sensor_being_itself_raises_nothing(name):
    assert alerts_of(SENSORS[name][0]) == []


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("name", SENSORS)
def test_one_step_gives_one_change_and_one_confirming_review(name, sign):
    signal, size = SENSORS[name]
    change, review = alerts_of(signal + step(N, AT, sign * size), review=True)
    assert AT <= change["sample"] <= AT + 50
    assert abs(change["change_sample"] - AT) <= 5
    assert (review["reviews"], review["verdict"]) == (change["id"], "confirmed")
    assert abs(review["change_sample"] - AT) <= 5


@pytest.mark.parametrize("detector", ["robobayes", "nunc", {"use": "nunc", "method": "global"}])
def test_each_detector_alone_carries_on_through_many_changes(detector):
    found = alerts_of(noise(6000) + 6 * (np.arange(6000) // 300), detector=[detector])
    np.testing.assert_allclose(
        [a["change_sample"] for a in found], np.arange(300, 6000, 300), atol=2
    )


@pytest.mark.parametrize(
    ("scenario", "size", "kind", "words"),
    [
        ("step", 5, "level", "s flow fell from 32.0 to "),
        ("variance", 5, "spread", "s flow became noisier: its readings were 3"),
        ("variance", 0.2, "spread", "s flow became steadier"),
        ("drift", 5, "trend", "s flow is trending up"),
    ],
)
def test_the_message_says_what_moved_how_and_since_when(scenario, size, kind, words):
    values = [list(s.values.values()) for s in firmware_sim.scenario(scenario, 1500, size=size)]
    [alert] = alerts_of(values, names=["flow", "amps"])
    assert (alert["kind"], alert["channels"]) == (kind, ["flow"])
    assert alert["message"].startswith(words)
    assert alert["message"].endswith(f"since sample {alert['change_sample']}")


def test_channels_that_move_together_are_one_incident():
    values = noise(1000, 4) + step(1000, 500)[:, None] * [8, 0, -5, 0]
    [alert] = alerts_of(values)
    assert sorted(alert["channels"]) == sorted(alert["before"]) == ["c0", "c2"]
    assert alert["after"]["c2"]["mean"] == pytest.approx(-5, abs=1)


def test_it_is_armed_again_soon_even_after_a_huge_step():
    found = alerts_of(noise(1000) + step(1000, 500, 1e6) + step(1000, 550, 6) + step(1000, 600, -6))
    assert [alert["change_sample"] for alert in found] == [500, 550, 600]


@pytest.mark.parametrize(
    "signal", [512 + step(N, AT), 21 + step(N, AT, 1 / 16), 2.5024 + step(N, AT, 0.0049)]
)
def test_a_constant_that_moves_one_converter_step_raises_nothing(signal):
    assert alerts_of(signal) == []


def test_a_flat_start_does_not_blind_it():
    found = alerts_of(np.where(T < 500, 20, 20 + 0.1 * noise(N)) + step(N, AT, 1))
    assert [alert["change_sample"] for alert in found if alert["kind"] == "level"] == [AT]


def test_a_machine_that_starts_and_stops():
    found = alerts_of((30 + noise(N)) * ((T >= 2000) & (T < AT)))
    assert [(alert["event_type"], alert["change_sample"]) for alert in found] == [
        ("change", 2000),
        ("change", AT),
    ]


@pytest.mark.parametrize(
    "counter",
    [
        T,
        np.round(0.1 * T, 1),
        np.cumsum(RNG.poisson(50, N)) % 65_536,
        np.cumsum(RNG.poisson(0.05, N)),
    ],
    ids=["uptime", "rounded", "wrapping", "slow"],
)
def test_a_counter_raises_nothing_while_its_rate_holds(counter):
    assert alerts_of(counter) == []


def test_a_counter_whose_rate_changes_says_so():
    [alert] = alerts_of(np.cumsum(np.random.default_rng(1).poisson(20 + step(N, AT, 30))))
    assert "rate rose" in alert["message"]
    assert alert["after"]["c0"]["mean"] == pytest.approx(50, abs=8)


def test_a_level_that_only_rose_in_its_warm_up_is_watched_as_a_level():
    [alert] = alerts_of(np.where(T < 100, T - 100, noise(N)) + step(N, AT, 5))
    assert alert["change_sample"] == AT and "rate" not in alert["message"]


def test_the_smallest_change_is_in_the_sensors_units():
    values = 0.1 * noise(1000, 2) + step(1000, 500, 2)[:, None]
    assert alerts_of(values, min_change=2.5) == []
    assert [alert["channels"] for alert in alerts_of(values, min_change={"c0": 2.5, "c1": 1})] == [
        ["c1"]
    ]
    assert len(alerts_of(step(1000, 500), min_change=0.5)) == 1


def test_sensitivity_orders_what_is_found():
    values = noise(12_000) + np.cumsum(
        np.repeat([0, *[0.8, -1.6, 4] * 6, 0], 600) * (np.arange(12_000) % 600 == 0)
    )
    low, normal, high = (
        len(alerts_of(values, sensitivity=level)) for level in ("low", "normal", "high")
    )
    assert 6 == low < normal < high <= 18


@pytest.mark.parametrize("period", [48, 1440])
@pytest.mark.parametrize("shape", [np.sin, lambda angle: np.sin(angle) > 0.3])
def test_a_stated_period_is_learned_and_changes_in_it_are_seen(period, shape):
    swing, times = 10 * shape(T * 2 * np.pi / period) + noise(N), 1.7e9 + T * 86_400 / period
    # The edges of the first two cycles are steps like any other, with a period or without.
    edges = alerts_of(swing[: 2 * period], times=times[: 2 * period])
    assert alerts_of(swing, times=times, period="daily") == edges
    [alert] = alerts_of(swing + step(N, 5000, 6), times=times, period="1d")[len(edges) :]
    assert abs(alert["change_sample"] - 5000) <= 5


def test_a_clock_that_jumps_raises_nothing_and_stalls_nothing():
    times = 1.7e9 + T + step(N, 1000, 3e8) + step(N, 2000, -1.9e9)
    found = alerts_of(noise(N) + step(N, AT, 6), times=times, stale=False)
    assert [alert["change_sample"] for alert in found] == [AT]


def test_missing_rows_are_counted_and_a_sparse_channel_is_watched():
    values = noise(N) + step(N, AT, 6)
    values[T % 10 != 0] = np.nan
    change, review = alerts_of(values, review=True)
    assert change["change_sample"] == review["change_sample"] == AT


def test_a_change_in_a_relation_between_channels_is_found_with_a_covariate_or_without():
    load = 10 * correlated(2000, 0.5, seed=1)
    values = np.column_stack([load, 0.5 * load + 0.2 * noise(2000) + step(2000, 1200, 1.5)])
    [alert] = alerts_of(values, names=["load", "heat"])
    assert alert["message"].startswith("s heat no longer follows load as it did, since sample 120")
    assert (alert["detector"], alert["kind"]) == ("robobayes", "other")
    [alert] = alerts_of(
        values, names=["load", "heat"], detector=[{"use": "robobayes", "covariates": ["load"]}]
    )
    assert abs(alert["change_sample"] - 1200) <= 3 and "heat" in alert["channels"]


def test_the_review_rejects_what_an_eager_detector_imagined():
    eager = {"use": "nunc", "gate": False, "beta": 4}
    verdicts = [
        a["verdict"]
        for a in alerts_of(correlated(3000, 0.8), detector=[eager], review=True)
        if "verdict" in a
    ]
    assert len(verdicts) > 10
    assert verdicts.count("rejected") >= 0.9 * len(verdicts)
