"""A house of 25 devices, with weather and people: climate, plugs, meters, a boiler and panels."""

import math
import random
from collections.abc import Iterator
from dataclasses import dataclass, field

STEP, DAY = 60, 86_400
#: By room: the degrees that it loses against the thermostat's, and its share of the sun.
ROOMS = {
    "living": (0.0, 1.0),
    "kitchen": (0.3, 0.5),
    "bedroom": (2.0, 0.4),
    "bathroom": (-0.8, 0.1),
    "office": (0.6, 0.8),
    "hall": (2.5, 0.1),
    "cellar": (7.0, 0.0),
}
#: By plug: its watts at rest and at work, its starts a day, its minutes, and the hours of its use.
APPLIANCES = {
    "washer": (0.0, 900.0, 0.5, 90, (8, 19)),
    "dishwasher": (0.0, 1200.0, 0.7, 70, (12, 22)),
    "tv": (1.0, 95.0, 1.5, 120, (17, 22)),
    "kettle": (0.0, 2000.0, 4.0, 4, (6, 21)),
    "desk": (3.0, 120.0, 1.0, 240, (8, 15)),
    "router": (11.0, 14.0, 3.0, 45, (7, 23)),
    "well_pump": (0.0, 750.0, 6.0, 5, (6, 23)),
}
#: By cold store: the ends of its thermostat, its compressor's watts, and its degrees a minute.
COLD_STORES = {"fridge": (3.0, 5.5, 75.0, 0.06), "freezer": (-21.0, -18.0, 110.0, 0.07)}

#: Its time, its topic and its fields.
Message = tuple[float, str, dict[str, float]]
Span = tuple[float, float]
NEVER = (math.inf, math.inf)


@dataclass
class House:
    """Spans are in days from the start. Everything under `zigbee2mqtt` has one gateway."""

    seed: int = 0
    away: Span = NEVER
    gateway_dead: Span = NEVER
    freezer_dead: Span = NEVER
    boiler_dead: Span = NEVER
    _temperatures: dict[str, float] = field(default_factory=dict, init=False)
    _minutes_left: dict[str, float] = field(default_factory=dict, init=False)

    def messages(self, start: float, days: float) -> Iterator[Message]:
        """`start` is a midnight. Rooms report every ten minutes, and the rest every five."""
        self._random = random.Random(self.seed)
        self._temperatures = {name: 20.0 - loss for name, (loss, _) in ROOMS.items()}
        self._temperatures |= {name: store[0] for name, store in COLD_STORES.items()}
        self._temperatures |= {"tank": 52.0, "flow": 40.0}
        self._minutes_left = dict.fromkeys([*APPLIANCES, *COLD_STORES, "tank"], 0.0)
        self._weather = self._clouds = self._damp = 0.0
        self._water, self._co2 = 182_000.0, 500.0
        for minute in range(round(days * DAY / STEP)):
            day = minute * STEP / DAY
            for number, (topic, fields) in enumerate(self._minute(day).items()):
                is_cut_off = topic.startswith("zigbee2mqtt") and _within(day, self.gateway_dead)
                every = 10 if topic.rpartition("/")[2] in ROOMS else 5
                if not ((minute + number) % every or is_cut_off):
                    yield start + minute * STEP + number, topic, fields

    def _minute(self, day: float) -> dict[str, dict[str, float]]:
        noise, hour, is_home = self._random.gauss, day % 1 * 24, not _within(day, self.away)
        self._weather += noise(0, 0.06) - self._weather / 4000
        self._clouds += noise(0, 0.06) - self._clouds / 400
        self._damp += noise(0, 0.06) - self._damp / 2000
        height = max(math.sin(math.pi * (hour - 7) / 11), 0.0) * (7 < hour < 18)
        sun = 700 * height / (1 + math.exp(self._clouds))
        outdoors = 6 + self._weather + 3 * math.sin(math.pi * (hour - 9) / 12)
        plugs = self._appliances(hour, is_home) | self._cold_stores(day)
        is_up = is_home and 6.5 < hour < 23
        self._water += (self._random.random() < 0.04 * is_up) * self._random.expovariate(1 / 9)
        self._co2 += (1000 * is_home * (not is_up) + 430 + 200 * is_up - self._co2) / 200
        mains = sum(plugs.values()) + 45 + is_up * (hour > 16) * 180 + noise(0, 4)
        heat = self._heat(day, 20.5 if is_up else 18.5 if is_home else 16.0, outdoors, sun)
        return {
            **self._climate(outdoors),
            **{f"zigbee2mqtt/{name}_plug": {"power": round(w, 1)} for name, w in plugs.items()},
            "zigbee2mqtt/air": {"co2": round(self._co2 + noise(0, 8))},
            "home/weather": {"temperature": round(outdoors, 1), "irradiance": round(sun)},
            "home/solar": {"power": round(4.2 * sun * (1 + noise(0, 0.03)))},
            "home/mains": {"power": round(mains)},
            "home/water": {"litres": round(self._water)},
            "home/boiler": heat,
            "home/tank": {"temperature": self._tank(is_up)},
        }

    def _appliances(self, hour: float, is_home: bool) -> dict[str, float]:
        watts = {}
        for name, (rest, work, starts, minutes, (first, last)) in APPLIANCES.items():
            chance = is_home * (first <= hour < last) * starts / (60 * (last - first))
            if self._minutes_left[name] <= 0 and self._random.random() < chance:
                self._minutes_left[name] = minutes * self._random.uniform(0.7, 1.3)
            self._minutes_left[name] -= 1
            is_on = self._minutes_left[name] > 0
            watts[name] = (work if is_on else rest) * self._random.gauss(1, 0.04)
        return watts

    def _cold_stores(self, day: float) -> dict[str, float]:
        watts, now = {}, self._temperatures
        for name, (low, high, power, warming) in COLD_STORES.items():
            is_on = now[name] > (low if self._minutes_left[name] else high)
            is_on &= not (name == "freezer" and _within(day, self.freezer_dead))
            self._minutes_left[name] = is_on
            leak = (now["kitchen"] - now[name]) / (20 - low) * self._random.gauss(1, 0.3)
            now[name] += warming * (leak - 2.6 * is_on)
            watts[name] = power * is_on * self._random.gauss(1, 0.03)
        return watts

    def _heat(self, day: float, wanted: float, outdoors: float, sun: float) -> dict[str, float]:
        now = self._temperatures
        burner = min(max((wanted - now["living"]) / 1.5 + (wanted - outdoors) / 35, 0.0), 1.0)
        burner *= not _within(day, self.boiler_dead)
        now["flow"] += (now["living"] + 45 * burner - now["flow"]) / 15
        for name, (loss, sunny) in ROOMS.items():
            gain = 35 * burner + sunny * sun / 60 - loss
            now[name] += (outdoors + gain - now[name]) / 2500 + self._random.gauss(0, 0.004)
        back = now["flow"] - 0.25 * (now["flow"] - now["living"])
        return {
            "flow": round(now["flow"] + self._random.gauss(0, 0.3), 1),
            "return": round(back, 1),
        }

    def _tank(self, is_up: bool) -> float:
        now = self._temperatures
        self._minutes_left["tank"] = now["tank"] < (55 if self._minutes_left["tank"] else 47)
        drawn = (self._random.random() < 0.004 * is_up) * self._random.uniform(1, 7)
        now["tank"] += 0.25 * self._minutes_left["tank"] - 0.012 - drawn
        return round(now["tank"], 1)

    def _climate(self, outdoors: float) -> dict[str, dict[str, float]]:
        sensors = {}
        for name in (*ROOMS, *COLD_STORES):
            temperature = self._temperatures[name]
            fields = {"temperature": round(temperature + self._random.gauss(0, 0.04), 1)}
            if name in ROOMS:
                damp = 48 + 0.6 * outdoors + self._damp - 1.6 * (temperature - 19)
                fields["humidity"] = round(damp + self._random.gauss(0, 0.4))
            sensors[f"zigbee2mqtt/{name}"] = fields
        return sensors


def _within(day: float, span: Span) -> bool:
    return span[0] <= day < span[1]
