"""A value that is frozen for longer than it ever is."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

import edge_agent
from edge_agent import Bar, Detector, Event, Floats, NearMiss, Wiring, as_block, option

from .kernels import holds
from .nearness import WORTH_NOTING

WEEKS = 5
_TEMPERATURE = re.compile(r"^°[CF] |(?<![a-z])temp", re.I)


@lru_cache(maxsize=1024)
def _rests_at_zero(name: str, unit: str) -> bool:
    """Exactly zero means "off" more often than "broken", but a temperature's zero is any value."""
    return not _TEMPERATURE.search(f"{unit} {name}")


class Hold(NamedTuple):
    """The present value."""

    value: float = math.nan
    first_sample: float = 0.0
    first_time: float = 0.0
    seconds: float = 0.0
    repeats: float = 0.0
    #: 1 if it was reached by a leap, as when a machine stops.
    leapt: float = 0.0
    is_stuck: float = 0.0


class Moving(NamedTuple):
    """How the channel goes from value to value."""

    moves: float = 0.0
    before: float = math.nan
    usual_move: float = 0.0
    #: The smallest move.
    quantum: float = math.inf
    #: The share of moves that undo the one before.
    returns: float = 0.0
    most_repeats: float = 0.0


class Clock(NamedTuple):
    last_time: float = math.nan
    last_gap: float = 0.0
    #: The seconds for which the channel has been heard.
    age: float = 0.0


class Grain(NamedTuple):
    """How coarse the sensor is, beside what it spans."""

    #: The usual least distance between two values that were held, and the last such value.
    step: float = 0.0
    last_held: float = math.nan
    day_low: float = math.inf
    day_high: float = -math.inf
    day_span: float = 0.0
    #: Its lowest reading, and one that has shown itself to be the end of its range.
    lowest: float = math.inf
    floor: float = math.nan
    #: How many of its moves were down.
    falls: float = 0.0


PARTS: dict[str, Any] = {"hold": Hold, "moving": Moving, "clock": Clock, "grain": Grain}


class Holds:
    """Of one channel."""

    def __init__(self) -> None:
        self.hold: Any = Hold()
        self.moving: Any = Moving()
        self.clock: Any = Clock()
        self.grain: Any = Grain()
        self.longest_by_week = np.zeros(WEEKS)
        #: The last two that were reported: their seconds, and the age at their end.
        self.freezes, self.freezes_ended = np.zeros(2), np.zeros(2)


class StuckOptions(edge_agent.Options):
    margin: float = option(2.0, "times its longest hold in four weeks that is a freeze", above=1)


class StuckDetector(Detector):
    """A value that is frozen for longer than it ever is. A stream's `stuck` turns it on."""

    name = "stuck"
    Options = StuckOptions
    kernels = (holds,)
    options: StuckOptions
    turned_on_by = ("stuck",)

    def __init__(self, channels: int = 1, options: StuckOptions | None = None) -> None:
        super().__init__(channels, options)
        self.seen = 0
        self.holds = [Holds() for _ in range(channels)]

    def update(self, times: Floats, values: Floats) -> Sequence[Event]:
        times, values = as_block(times, values, self.channels)
        events = []
        for column, one in enumerate(self.holds):
            found, near, one.hold, one.moving, one.clock, one.grain = holds.update(
                times,
                values,
                column,
                float(self.seen),
                self.options.margin,
                _rests_at_zero(*self.channel_info[column][:2]),
                one.hold,
                one.moving,
                one.clock,
                one.grain,
                one.longest_by_week,
                one.freezes,
                one.freezes_ended,
            )
            for time, value, held, usual, bar in near:
                # Past its bar, it may have waited for enough readings.
                against = ("its bar was", bar) if held <= bar else ("its longest before was", usual)
                words = f"held {value:.10g} for {{}}; {against[0]} {{}}"
                if (nearness := (held - usual) / (bar - usual)) >= WORTH_NOTING:
                    self.note_near_miss(NearMiss(time, nearness, words, (held, against[1]), column))
            for froze, sample, first, since, usual in found:
                events.append(
                    Event(
                        int(sample),
                        int(first),
                        channels=(column,),
                        event_type="stuck" if froze else "recovered",
                        message="it usually holds a value for at most {}" if usual else "",
                        durations=(usual,) if usual else (),
                        change_time=since,
                    )
                )
        self.seen += len(times)
        return sorted(events, key=lambda event: event.sample) if events else events

    def describe_bars(self) -> Sequence[Bar]:
        longest = float(self.holds[0].longest_by_week.max())
        words = f"a value that stays the same for {self.options.margin:g} times its longest hold"
        words += " of {}" * bool(longest)
        words += ", and at least 30 readings or two hours; a rest, such as 0 W, does not count"
        return [Bar(words, (longest,) * bool(longest))]

    def clock_was_set(self, seconds: float) -> None:
        for one in self.holds:
            hold, clock = Hold(*one.hold), Clock(*one.clock)
            one.hold = hold._replace(first_time=hold.first_time + seconds)
            one.clock = clock._replace(last_time=clock.last_time + seconds)

    def get_state(self) -> dict[str, Any]:
        channels = [
            vars(one) | {name: kind(*getattr(one, name))._asdict() for name, kind in PARTS.items()}
            for one in self.holds
        ]
        return {"seen": self.seen, "channels": channels}

    def set_state(self, state: Mapping[str, Any]) -> None:
        self.seen = state["seen"]
        for one, saved in zip(self.holds, state["channels"], strict=True):
            for name, value in saved.items():
                setattr(one, name, PARTS[name](**value) if name in PARTS else np.array(value))

    @classmethod
    def wiring(cls, given: Mapping[str, Any]) -> Wiring:
        return Wiring(input="raw", skips_start_ups=True, can_wait=True, merges=True)
