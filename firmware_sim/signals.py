"""What a simulated device measures: a seeded scenario, or a recording."""

import csv
import itertools
import math
import random
from collections.abc import Iterator, Mapping
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

SCENARIOS = {
    "quiet": "noise and nothing else",
    "step": "the level falls by `size` noise sds",
    "variance": "the noise grows by the factor `size`",
    "drift": "the level starts to climb by `size` noise sds in 100 samples",
    "spike": "one wild reading",
    "stuck": "the value freezes",
    "counter": "a total that rises at a steady rate",
    "adc-step": "a constant that moves by one step of the converter",
}
#: Each channel's level and noise sd.
PUMP = {"flow": (32.0, 0.4), "amps": (3.1, 0.05)}
TIME_COLUMNS = ("time", "timestamp", "datetime", "date", "ts")


class Sample(NamedTuple):
    #: NaN for a value that is missing.
    values: Mapping[str, float]
    #: Seconds since 1970, if it comes from a recording that has them.
    time: float | None = None


def scenario(
    name: str,
    samples: int | None = 1000,
    change_at: int = 500,
    size: float = 5.0,
    seed: int = 0,
    channels: Mapping[str, tuple[float, float]] = PUMP,
) -> Iterator[Sample]:
    """The first channel follows the scenario; the others stay quiet. None samples is for ever."""
    if name not in SCENARIOS:
        raise ValueError(f"no scenario {name!r}; choose from {', '.join(SCENARIOS)}")
    rng, first = random.Random(seed), next(iter(channels))
    level, sd = channels[first]
    decimals = {key: 2 - math.floor(math.log10(noise)) for key, (_, noise) in channels.items()}
    previous = 0.0
    for index in itertools.count() if samples is None else range(samples):
        values = {key: rng.gauss(*parameters) for key, parameters in channels.items()}
        value, since = values[first], index - change_at
        if name == "counter":
            value += previous
        elif name == "adc-step":
            value = level + (since >= 0) / 16
        elif since >= 0:
            value = {
                "step": value - size * sd,
                "variance": level + size * (value - level),
                "drift": value + size * sd * since / 100,
                "spike": value + 10 * size * sd * (since == 0),
                "stuck": previous,
            }.get(name, value)
        values[first] = previous = value
        yield Sample({key: round(reading, decimals[key]) for key, reading in values.items()})


def fridge(start: float, dead: range = range(0), seed: int = 0) -> Iterator[Sample]:
    """Its watts by the minute from `start` on, for ever. In the `dead` minutes it does not run."""
    rng, minute = random.Random(seed), 0
    while True:
        run, rest = rng.randint(16, 24), rng.randint(32, 50)
        for since_start in range(run + rest):
            runs = since_start < run and minute not in dead
            watts = 80 + 15 * math.exp(-since_start / 3) + rng.gauss(0, 1) if runs else 0.0
            yield Sample({"power": float(round(watts))}, start + 60 * minute)
            minute += 1


def recorded(path: Path | str) -> Iterator[Sample]:
    """The rows of a CSV file with a header, separated by commas, semicolons or tabs."""
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        header = file.readline()
        delimiter = max(",;\t", key=header.count)
        names = [name.strip() for name in next(csv.reader([header], delimiter=delimiter), [])]
        if not names or not all(math.isnan(_number(name)) for name in names):
            raise ValueError(f"{path} needs a header row that names its columns")
        for cells in filter(None, csv.reader(file, delimiter=delimiter)):
            row = dict(zip(names, cells, strict=False))
            stamps = [row.pop(name) for name in list(row) if name.lower() in TIME_COLUMNS]
            values = {name: _number(cell) for name, cell in row.items()}
            yield Sample(values, _time(" ".join(stamps)) if stamps else None)


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


def _time(cell: str) -> float | None:
    if not math.isnan(_number(cell)):
        return _number(cell)
    try:
        return datetime.fromisoformat(cell.strip()).timestamp()
    except ValueError:
        return None
