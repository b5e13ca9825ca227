import numpy as np
import pytest

from support.signals import alerts_of

RNG = np.random.default_rng


def lively(level, sd, count, seed=0):
    return np.round(RNG(seed).normal(level, sd, count), 1)


def told(values, block=5000):
    found = alerts_of(values, cuts=range(block, len(values), block))
    return [(alert["event_type"], alert["change_sample"]) for alert in found]


@pytest.mark.parametrize("block", [1, 7, 5000])
@pytest.mark.parametrize(("fixed", "run"), [(400, 20), (400, 150), (0, 70), (85, 2)])
def test_a_fixed_reading_at_the_start_is_not_learned(fixed, run, block):
    values = np.concatenate([np.full(run, fixed), lively(700, 9, 300), lively(800, 9, 100, 1)])
    assert told(values, block=block) == [("change", run + 300)]


@pytest.mark.parametrize("block", [1, 7, 5000])
@pytest.mark.parametrize(("fixed", "run"), [(85, 50), (-127, 6), (-40, 20)])
def test_a_run_of_power_on_values_is_no_change(fixed, run, block):
    values = [lively(5, 0.3, 200), np.full(run, fixed), lively(5, 0.3, 200, 1), lively(9, 0.3, 50)]
    assert told(np.concatenate(values), block=block) == [("change", 400 + run)]


def test_the_sensors_own_start_is_known_when_it_comes_again():
    start = np.full(100, 500)
    assert told(np.concatenate([start, lively(700, 9, 400), start, lively(700, 9, 400, 1)])) == []


@pytest.mark.parametrize("fixed", [85, -40, 0])
def test_a_sensor_that_stays_at_such_a_value_is_reported_from_where_it_began(fixed):
    assert told(np.append(lively(5, 0.3, 200), np.full(150, fixed))) == [("change", 200)]


def replayed(cli, tmp_path, name, values, *flags):
    (path := tmp_path / "mast.csv").write_text("\n".join([name, *map(str, values)]))
    return cli("replay", path, "--json", "--no-review", *flags).alerts


def test_zero_is_a_power_on_value_only_where_it_is_no_rest(cli, tmp_path):
    values = np.concatenate([lively(21, 0.3, 200), np.zeros(15), lively(21, 0.3, 200, 1)])
    assert replayed(cli, tmp_path, "temperature", values) == []
    assert replayed(cli, tmp_path, "flow", values)[0]["change_sample"] == 200


@pytest.mark.parametrize(
    ("name", "flags"), [("windDir", []), ("Heading (deg)", []), ("vane", ["--angles", "vane"])]
)
def test_a_direction_that_passes_north_is_no_change_and_a_turn_is_one(cli, tmp_path, name, flags):
    values = np.round(np.append(lively(355, 5, 600), lively(60, 5, 100, 1)) % 360, 1)
    [alert] = replayed(cli, tmp_path, name, values, *flags)
    assert alert["change_sample"] == 600 and "turned from 35" in alert["message"]
    means = [alert[side][name]["mean"] for side in ("before", "after")]
    assert means == pytest.approx([355, 60], abs=4)


def test_a_unit_reaches_the_alert_and_its_message(cli, tmp_path):
    watts = np.append(lively(995, 9, 200), lively(400, 9, 50, 1))
    cells = [f"{w} W" if w < 1000 else f"{w / 1000:.4f} kW" for w in watts]
    [alert] = replayed(cli, tmp_path, "load", cells, "--unit", "W")
    assert alert["units"] == {"load": "W"} and " W, since sample 200" in alert["message"]
