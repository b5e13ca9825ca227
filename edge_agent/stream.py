"""One stream, from blocks of samples to alerts. `replay` and `run` share it.

It knows the samples' times, but no socket, thread or clock, and its alerts do not depend on how
the samples are cut into blocks.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from .api.alert import Alert
from .api.arrays import Floats
from .api.errors import UserError
from .common.dates import DAY, MINUTE
from .common.wire import RELEARNED
from .config.streams import LIMITS_DETECTOR, StreamConfig
from .config.values import for_channel, matches, seconds
from .detection.findings import Notice
from .detection.watch import Watch
from .guard import is_built_in
from .incidents.reporter import Reporter
from .incidents.review import ReviewJob
from .incidents.silence import Silence
from .incidents.writer import AlertWriter
from .memory.channel import FORGOTTEN, Channel

#: These bound the memory that one block's samples and minutes take.
LARGEST_BLOCK, LONGEST_BLOCK = 2048, 7 * DAY
#: An outside detector has a time limit for each call, which a slow one must be able to keep.
GUARDED_BLOCK = 120

Output = list[Alert | ReviewJob]


class Stream:
    def __init__(self, config: StreamConfig, writer: AlertWriter, *, own_times: bool) -> None:
        """With `own_times`, they are the sensor's, and a gap between them can be stale."""
        self.config, self.name, self._own_times = config, writer.stream, own_times
        self._tick = writer.tick
        self.rows = 0
        self.last_time = 0.0
        self.channels: list[Channel] = []
        self.watch = Watch(config, self.channels, self.name)
        self.reporter = Reporter(config, writer, self.channels, self.watch.vetoes)
        self.silence = Silence(config.table, writer)
        are_own = all(is_built_in(choice.plugin) for choice in config.detectors)
        self._largest_block = LARGEST_BLOCK if are_own else GUARDED_BLOCK
        self._shows_memory = any(choice.plugin.uses_long_memory for choice in config.detectors)

    @property
    def is_at_rest(self) -> bool:
        return self.watch.is_at_rest and not self.reporter.is_waiting

    @property
    def channel_names(self) -> list[str]:
        return [channel.name for channel in self.channels]

    @property
    def has_unused_period(self) -> bool:
        seasons = [channel.season for channel in self.channels if channel.season]
        return bool(seasons) and all(season.swing is None for season in seasons)

    def follow(self, names: Sequence[str], units: Sequence[str]) -> None:
        """Take up the channels that are new, and the units that have become known."""
        for column, (name, unit) in enumerate(zip_longest(names, units, fillvalue="")):
            if column == len(self.channels):
                self.add_channel(name, unit)
            elif unit and unit != self.channels[column].unit:
                self._describe(self.channels[column], unit)

    def add_channel(self, name: str, unit: str = "") -> None:
        """It is the next column in the blocks from now on."""
        table = self.config.table
        trust_steps = for_channel(table.min_change, name, 0.0) > 0
        period = float(seconds(table.period))
        self.channels.append(
            Channel(name, table.warmup, period, self._tick, trust_steps=trust_steps)
        )
        self._describe(self.channels[-1], unit)
        self.watch.add_channel()

    def feed(self, times: Floats, values: Floats) -> Output:
        """Take contiguous (n,) seconds and (n, channels) values, NaN where one is missing."""
        output: Output = []
        start = 0
        for index, gap, limit in self.silence.gaps(times) if self._own_times else ():
            output += self._feed_rows(times[start:index], values[start:index])
            start, time = index, float(times[index])
            if not self.silence.is_stale:
                output += self.overdue_reviews(time - gap + limit)
                output += self.fall_silent(time - gap + limit, limit)
            output += self.silence.end(self.rows, time, gap, self.channel_names)
        if start:
            times, values = times[start:], values[start:]
        return output + self._feed_rows(times, values)

    def fall_silent(self, time: float, quiet: float) -> Output:
        # The samples that its reviews wait for may never come.
        reviews = self.finish_reviews()
        return [*reviews, *self.silence.begin(self.rows, time, quiet, self.channel_names)]

    def speak_again(self, time: float, quiet: float) -> Output:
        """Before the sample that ends a silence."""
        self.silence.next_gap_is_told = True
        return [*self.silence.end(self.rows, time, quiet, self.channel_names)]

    def overdue_reviews(self, time: float) -> Output:
        """No sample has come until `time`."""
        return [*self.reporter.overdue_jobs(time, self.rows - 1)]

    def finish_reviews(self) -> Output:
        """Review what is waiting with the samples that there are."""
        return [*self.reporter.jobs(math.inf, self.rows - 1, self.last_time)]

    def finish(self) -> Output:
        """No more samples will come."""
        writer = self.reporter.writer
        held = [writer.report_held(self.rows - 1, self.last_time)] if writer.held_back else []
        return [*self.finish_reviews(), *held]

    @property
    def open_incidents(self) -> list[dict[str, Any]]:
        """Each by the id, time and message of the alert that opened it, and its severity now."""
        time = self.reporter.writer.time
        changes = [
            {
                "id": one.id,
                "severity": one.severity,
                "time": time(one.began),
                "message": one.message,
            }
            for one in self.reporter.episodes.open
            if one.is_told
        ]
        return [*filter(None, [self.silence.open]), *self.reporter.notices.open.values(), *changes]

    def call_normal(self, incident: str, story: Sequence[Alert]) -> tuple[list[Alert], str]:
        """`story` is that incident's alerts. Returns those that end it, and what will change."""
        first, last = story[0], story[-1]
        if "silent_seconds" in first:
            self.silence.pardon(last["silent_seconds"] if "recovers" in last else None)
            return [], "a silence of up to twice this length will raise no alert"
        if "value" in first and first["channels"][0] in self.channel_names:
            column = self.channel_names.index(first["channels"][0])
            self.reporter.notices.pardon(first["event_type"], column, first["value"])
            return [], "the same value will raise no such alert again"
        turns = self.reporter.episodes.pardon(incident, max(self.rows - 1, 0))
        if turns is None:
            raise UserError("that alert is of no incident that the stream still remembers")
        endings = self.reporter.end_episodes(turns, self.last_time, "was called normal")
        return endings, "the like of this will stay quiet, unless it is clearly larger or longer"

    def end_incidents(self) -> list[Alert]:
        """Before it is replaced by one that knows nothing. A silence goes on."""
        row, time, reporter = max(self.rows - 1, 0), self.last_time, self.reporter
        thaws = [Notice(row, c, "recovered", row, time, math.nan) for c in reporter.fusion.stuck]
        alerts = filter(None, (reporter.notices.tell(one, time, RELEARNED) for one in thaws))
        return [*alerts, *reporter.end_episodes(reporter.episodes.end_all(row), time)]

    def end_unwatched(self) -> list[Alert]:
        """The incidents that wait for a detector which the config no longer has."""
        names = [choice.plugin.name for choice in self.config.detectors]
        turns = self.reporter.episodes.end_all_but(names, max(self.rows - 1, 0))
        return self.reporter.end_episodes(turns, self.last_time, "no longer has that limit")

    def leave_the_past(self) -> None:
        """What it has been fed was an export, whose alerts nobody has had."""
        self.reporter = Reporter(
            self.config, self.reporter.writer, self.channels, self.watch.vetoes
        )
        self.reporter.writer.recent, self.reporter.writer.held_back = [], 0
        self.silence = Silence(self.config.table, self.reporter.writer)
        self._check_limits_afresh()

    def drop_incidents(self, ids: Collection[object]) -> None:
        """Without a word. A limit that is still passed opens a new one."""
        episodes, notices = self.reporter.episodes, self.reporter.notices
        episodes.open = [one for one in episodes.open if not (one.is_told and one.id in ids)]
        for column in [column for column, one in notices.open.items() if one["id"] in ids]:
            del notices.open[column], self.reporter.fusion.stuck[column]
        if not any(one.condition for one in episodes.open):
            self._check_limits_afresh()

    def get_state(self) -> dict[str, Any]:
        """Plain data, as docs/store.md specifies it."""
        return {
            "rows": self.rows,
            "last_time": self.last_time,
            "channels": [channel.get_state() for channel in self.channels],
            "detection": self.watch.get_state(),
            "incidents": self.reporter.get_state(),
            "silence": self.silence.get_state(),
        }

    def set_state(self, state: Mapping[str, Any]) -> None:
        """On a new stream."""
        self.rows, self.last_time = state["rows"], state["last_time"]
        for saved in state["channels"]:
            self.add_channel(saved["name"], saved.get("unit", ""))
            self.channels[-1].set_state(saved)
        self.watch.set_state(state["detection"], self.rows)
        self.reporter.set_state(state["incidents"])
        self.silence.set_state(state["silence"])
        self._settle()

    def _check_limits_afresh(self) -> None:
        for feed in self.watch.feeds:
            if feed.choice.plugin.name == LIMITS_DETECTOR:
                feed.restart(self.rows)

    def _describe(self, channel: Channel, unit: str) -> None:
        listed = self.config.table.angles
        is_listed = any(matches(channel.name, pattern) for pattern in listed or ())
        channel.describe(unit, is_direction=None if listed is None else is_listed)

    def _feed_rows(self, times: Floats, values: Floats) -> Output:
        output: Output = []
        while len(times):
            rows = self._block_length(times, values) if len(times) > 1 else 1
            if rows == len(times):
                return output + self._feed_block(times, values)
            output += self._feed_block(times[:rows], values[:rows])
            times, values = times[rows:], values[rows:]
        return output

    def _block_length(self, times: Floats, values: Floats) -> int:
        rows = min(len(times), self._largest_block)
        if abs(times[rows - 1] - times[0]) * self._tick > LONGEST_BLOCK:
            rows = int(np.argmax(np.abs(times[:rows] - times[0]) * self._tick > LONGEST_BLOCK))
        if self._shows_memory:
            # Within a minute, the stretches that have ended are the same for every sample.
            minutes = times[:rows] * self._tick // MINUTE
            rows = int(np.argmax(minutes != minutes[0])) or rows
            rows = 1 if any(channel.held is not None for channel in self.channels) else rows
        for column, channel in enumerate(self.channels):
            if not channel.is_steady:
                rows = channel.rows_to_take(times[:rows], values[:rows, column])
        return rows

    def _feed_block(self, times: Floats, values: Floats) -> Output:
        first_row = self.rows
        self.rows, self.last_time = first_row + len(times), float(times[-1])
        notices: list[Notice] = []
        for column, channel in enumerate(self.channels):
            if glitches := channel.push(times, values, column, first_row):
                notices += self.watch.glitch_notices(column, glitches)
        if self.reporter.fusion.stuck:
            notices += self.reporter.notices.thaws(times, values, first_row)
        findings = self.watch.push(times, values, first_row, notices)
        output: Output = []
        if findings or notices or self.reporter.is_waiting or self.reporter.episodes.open:
            output = self.reporter.report(findings, notices, times, first_row)
        self._settle()
        return output

    def _settle(self) -> None:
        for column, channel in enumerate(self.channels):
            if why := channel.settle():
                self.watch.restart(column, why, self.rows)
                if why == FORGOTTEN:
                    self.reporter.episodes.forget(column)
