"""Turns a checkpoint of format 1 into one of format 2.

Format 1 held the kernels' arrays as they were then, in the layout that is spelled out here.
"""

import json
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..api.arrays import Floats
from ..conditioning.season import BINS, FEWEST_CYCLES
from ..config.streams import DetectorChoice, StreamConfig
from ..incidents.fusion import ToldChange
from ..memory.long_memory import LongMemory
from ..memory.pace import OCTAVES, Pace

SLOTS = (
    *("warmup", "period", "trust_steps", "count", "probed", "is_counter", "counter_falls"),
    *("last_reading", "last_reading_row", "cycle_start", "cycle_learned", "warmed", "centre"),
    *("scale", "level", "spread", "step", "far_run", "quantum", "moves", "jump", "hold"),
    *("last_value", "repeats", "repeats_from_row", "repeats_from_time", "repeats_pass"),
    *("is_stuck", "suspects", "unrest", "next_mark", "last_resolution", "counter_until"),
    *("value_before_last", "returns", "is_lively", "rises"),
)
RING_ROWS = ("time", "row", "released", "raw", "value", "resolution", "mark", "scaled", "tracked")
SAMPLE_ROWS = ("time", "row", "raw", "value")
#: The ring ended with this many columns for suspects.
WAITING_COLUMNS = 3
RESTART_MARK = -1


def settings(saved: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of the `[[stream]]` table that it was saved under."""
    return dict(json.loads(saved["fingerprint"])[0])


def upgrade(saved: Mapping[str, Any], config: StreamConfig) -> dict[str, Any]:
    old = saved["pipeline"]
    longest_gap, gaps, is_stale = saved["silence"]
    row = old["incident"]["alert_row"]
    fusion = {
        "alert_row": row,
        "change_row": row,
        "last_ungated_row": old["incident"]["last_ungated_row"],
        "told": [{"column": int(c), **ToldChange(row)._asdict()} for c in old["incident"]["found"]],
        "stuck": [
            {"column": c, "value": _slots(old["channels"][c])["last_value"]} for c in old["stuck"]
        ],
    }
    stream = {
        "rows": old["rows"],
        "last_time": old["last_time"],
        "channels": [_channel(channel) for channel in old["channels"]],
        "detection": {
            "detectors": list(_detectors(saved, config)),
            "vetoes": [_veto(column, channel) for column, channel in enumerate(old["channels"])],
            "relations": {"looks": [], "followers": []},
            "glitches": old["outliers"],
            "glitch_precedents": [],
        },
        "incidents": {
            "incident": fusion,
            "awaited": old["awaited"],
            "last_outliers": [],
            "recent_alerts": old["recent"],
            "held_back": old["held_back"],
        },
        "silence": {
            "pace": Pace().get_state(),
            "is_stale": is_stale,
            "was_published": saved["stale_was_published"],
        },
    }
    return {
        "format": 2,
        "fingerprint": json.dumps(settings(saved)),
        "stream": stream,
        "jobs": [job | {"memory": []} for job in saved["jobs"]],
        "arrivals": _pace(longest_gap, gaps),
        "router": saved["router"],
    }


def _slots(channel: Mapping[str, Any]) -> dict[str, float]:
    return dict(zip(SLOTS, channel["state"].tolist(), strict=True))


def _ring(channel: Mapping[str, Any]) -> dict[str, Floats]:
    """Since the last warm-up."""
    ring = channel["ring"][:, :-WAITING_COLUMNS]
    first = np.flatnonzero(ring[RING_ROWS.index("mark")] == RESTART_MARK).max(initial=0)
    slots = _slots(channel)
    is_warm = slots["warmed"] >= slots["warmup"]
    return dict(zip(RING_ROWS, ring[:, first if is_warm else ring.shape[1] :], strict=True))


def _channel(old: Mapping[str, Any]) -> dict[str, Any]:
    slots, ring = _slots(old), _ring(old)
    is_counter, level = bool(slots["is_counter"]), slots["level"]
    before_last, last = [level, level, *ring["value"][-2:].tolist()][-2:]
    waiting = old["ring"][:, -WAITING_COLUMNS:][:, : int(slots["suspects"])]
    counting = {"last": slots["last_reading"], "last_row": slots["last_reading_row"]}
    return {
        "name": old["name"],
        "warm_up": _warm_up(old),
        "counter": {
            "counting": counting | {"falls": slots["counter_falls"]} if is_counter else None,
            "rising": None if is_counter or slots["rises"] < 0 else _rising(slots),
        },
        "season": _season(old) if slots["cycle_learned"] else None,
        "cleaner": {
            "steps": {
                "moves": slots["moves"],
                "quantum": slots["quantum"],
                "resolution": slots["last_resolution"],
                "usual_move": slots["jump"],
                "returns": slots["returns"],
            },
            "holding": {
                "last": slots["last_value"],
                "before_last": slots["value_before_last"],
                "repeats": slots["repeats"],
                "usual_hold": slots["hold"],
                "lively": slots["is_lively"],
                "leapt": slots["repeats_pass"],
            },
            "screening": {"calm": last, "usual_step": slots["step"], "unrest": slots["unrest"]},
            "scale": {"centre": slots["centre"], "unit": slots["scale"] or 1.0},
            "tracking": {key: slots[key] for key in ("level", "spread", "far_run")}
            | {"last": last, "before_last": before_last},
        },
        "suspects": dict(zip(RING_ROWS[:6], waiting, strict=False)),
        "count": int(slots["count"]),
        "recent": {name: ring[name] for name in SAMPLE_ROWS},
        "memory": _memory(ring, is_rate=is_counter),
    }


def _rising(slots: Mapping[str, float]) -> dict[str, float]:
    last = slots["last_value"] if slots["count"] else math.nan
    return {"last": last, "rises": slots["rises"], "seen": slots["rises"] * slots["hold"]}


def _warm_up(old: Mapping[str, Any]) -> dict[str, Floats] | None:
    """The readings of one that was under way. A counter's increases are of no use as readings."""
    slots = _slots(old)
    if slots["warmed"] >= slots["warmup"]:
        return None
    if slots["probed"] < slots["warmup"]:
        readings = old["early"][:4, : int(slots["probed"])]
    elif slots["warmed"] and not slots["is_counter"]:
        readings = old["early"][[4, 5, 6, 6], : int(slots["warmed"])]
    else:
        readings = old["early"][:4, 1:] if not slots["count"] else old["early"][:4, :0]
    return dict(zip(SAMPLE_ROWS, readings, strict=True))


def _season(old: Mapping[str, Any]) -> dict[str, Any]:
    slots, swing = _slots(old), old["profile"][0, :BINS]
    return {
        "period": slots["period"],
        "start": slots["cycle_start"],
        "sums": np.zeros(BINS),
        "counts": np.zeros(BINS),
        "cycles": np.tile(swing, (FEWEST_CYCLES, 1)),
        "swing": swing,
    }


def _memory(ring: Mapping[str, Floats], *, is_rate: bool) -> dict[str, Any]:
    """The long memory starts with the samples that the ring held."""
    times, rows, raw = (np.ascontiguousarray(ring[name]) for name in ("time", "row", "raw"))
    memory = LongMemory()
    values = raw * np.diff(rows, prepend=rows[:1] - 1) if is_rate else raw
    memory.take(times, rows, values, rows, is_rate=is_rate)
    return {key: part for key, part in memory.get_state().items() if key != "profiles"}


def _veto(column: int, old: Mapping[str, Any]) -> dict[str, Any]:
    marks = _ring(old)["mark"]
    first = int(_slots(old)["count"]) - len(marks)
    return {
        "column": column,
        "time_scale": None,
        "proposals": [],
        "changes": [
            {"sample": first + at, "known_at": marks[at]} for at in np.flatnonzero(marks > 0)
        ],
        "precedents": {},
        "rescaled_at": 0.0,
    }


def _detectors(saved: Mapping[str, Any], config: StreamConfig) -> Iterator[dict[str, Any]]:
    """They were saved by position: the joint ones, and then each channel's.

    One that is left out here learns again from the recent samples.
    """
    names, lanes = json.loads(saved["fingerprint"])[1], saved["pipeline"]["lanes"]
    if settings(saved).get("detector") != config.given.get("detector"):
        return
    choices = [c for c in config.detectors if not c.part and c.plugin.name in names]
    places: list[tuple[DetectorChoice, int | None]] = [(c, None) for c in choices if c.wiring.joint]
    for column in range(len(saved["pipeline"]["channels"])):
        places += [(choice, column) for choice in choices if not choice.wiring.joint]
    for (choice, place), lane in (
        zip(places, lanes, strict=False) if len(places) == len(lanes) else ()
    ):
        # With no options of the user's, NUNC's window is not what it was.
        if choice.plugin.name != "nunc" or set(choice.given) & set(vars(choice.options)):
            yield choice.identity | {"column": place} | lane


def _pace(longest_gap: float, gaps: int) -> dict[str, Any]:
    pace = Pace()
    if gaps > 0 and longest_gap > 0:
        octave = min(max(0, math.floor(math.log2(longest_gap))), OCTAVES - 2)
        pace.counts[octave] = gaps
        pace.seconds[octave] = pace.age = float(gaps * longest_gap)
        pace.longest[:] = longest_gap
    return pace.get_state()
