"""What is to be expected of a channel while nobody is at home."""

import math
import re

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..common.dates import DAY
from ..memory.channel import Channel
from ..memory.kernels.fields import MEAN
from ..memory.usual import without
from .incident import Symptom
from .table import Incidents

#: The seconds that a house has to warm up and come to life, once its owner is back.
HOMECOMING = 2 * DAY
#: The hours over which an empty house is like an ordinary night.
QUIET_HOURS = 3
#: Of its quietest such hours, the share that must be left. Less is a fridge that has died too.
LEAST_LEFT = 0.4
#: A room below this is in danger of frost, in °C and in °F.
FROST_C, FROST_F = 5.0, 41.0
_TEMPERATURE = re.compile(r"°|temp", re.I)
_HUMIDITY = re.compile(r"humid", re.I)
_LOAD = re.compile(r"power|watt|current|energy|plug| k?(W|Wh|A)$| value $", re.I)
#: These owe nothing to anyone's being there.
_UNATTENDED = re.compile(
    r"solar|(?<![a-z])pv|irradian|turbine|aquarium|terrarium|incubator|greenhouse"
    r"|pressure|level|volt|battery",
    re.I,
)


def is_climate(channel: Channel) -> bool:
    words = f"{channel.name} {channel.unit}"
    return bool(_TEMPERATURE.search(words) or _HUMIDITY.search(words))


def is_expected(symptom: Symptom, channel: Channel, incidents: Incidents, row: int) -> bool:
    """Less use, calm, and cooler rooms are. A limit, a frost or a rise is not."""
    words, gauge = f"{incidents.stream} {channel.name} {channel.unit}", symptom.gauge
    unwell = [*incidents.unwell_rows(symptom.column), (symptom.change_row, math.inf)]
    usual = without(unwell, channel.long.series["1h"].as_of(row), row)[MEAN]
    if symptom.is_limit or len(usual) < 24 or _UNATTENDED.search(words):
        return False
    minutes = min(gauge.minutes, 60 * QUIET_HOURS) if gauge and gauge.direction else math.inf
    level = float(channel.long.lately(int(min(minutes, 60 * QUIET_HOURS)), row)[MEAN].mean())
    # Where nothing is used, the little that goes on can pass for any change but a rise.
    is_less = gauge.direction < 0 if gauge and gauge.direction else False
    is_less |= bool(level <= np.sort(usual)[-len(usual) // 10]) and not (
        gauge and (gauge.is_of_level or gauge.is_rhythm)
    )
    if _TEMPERATURE.search(words) or _HUMIDITY.search(words):
        if symptom.kind == "stuck":
            return False
        if not _TEMPERATURE.search(f"{channel.name} {channel.unit}") and _HUMIDITY.search(words):
            return is_less or not (gauge and gauge.is_gross)  # It rises as a room cools.
        frost = FROST_F if "°F" in words or 55 < usual.mean() < 85 else FROST_C
        return is_less and bool(level > frost or usual.min() <= frost)
    quietest = float(sliding_window_view(usual, QUIET_HOURS).mean(axis=1).min())
    return is_less and bool(not _LOAD.search(words) or level >= LEAST_LEFT * quietest)
