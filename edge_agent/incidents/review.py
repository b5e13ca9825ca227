"""Reviews: cuts the window around a change out of memory, and has it judged."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..api.alert import Alert
from ..api.arrays import Floats
from ..api.errors import PluginError
from ..api.memory import Memory, Summaries
from ..api.reviewer import Review, Reviewer
from ..common.error_words import describe
from ..conditioning.kernels.fields import RAW, ROW, TIME, VALUE
from ..config.streams import Choice
from ..guard import caller_for
from ..memory.channel import Channel
from ..memory.long_memory import figure_row
from .writer import AlertWriter

LOOK_BACK, FEWEST_BEFORE = 100, 16
MOST_CHANNELS = 4
PATIENCE = 6.0

log = logging.getLogger(__name__)


class AwaitedReview(NamedTuple):
    due_row: int
    columns: list[int]
    change: Alert
    #: It waits for its samples no longer than this.
    due_time: float = math.inf
    #: The field of `Profile` that showed it, if one did.
    figure: str = ""


@dataclass(frozen=True, eq=False)
class ReviewJob:
    """All that a review needs, copied, so that it can run on any thread at any later time."""

    change: Alert
    row: int
    time: float
    #: (samples, 2 + channels): each sample's row, its time, and the values.
    window: Floats
    memory: Sequence[Memory] = ()
    #: With a memory, (samples, 1 + channels): the times and values in its terms.
    remembered: Floats | None = None

    @classmethod
    def of(
        cls,
        change: Alert,
        row: int,
        time: float,
        channels: Sequence[Channel],
        cuts: Sequence[int],
        *,
        with_memory: bool,
    ) -> "ReviewJob":
        """The first channel sets the samples; the others give their latest value at each.

        A change that lies before the recent samples is shown on the time scale that reaches it.
        `cuts` are the changes that are known among the first channel's recent samples.
        """
        scale, lead = channels[0].reaching(change["change_sample"], row, FEWEST_BEFORE)
        cut = int(lead[ROW].searchsorted(change["change_sample"]))
        start = max([0, cut - LOOK_BACK, *(c for c in cuts if c < cut - 8 and not scale)])
        lead = lead[:, start:]
        shown, records = [channels[0]], [lead]
        for channel in channels[1:MOST_CHANNELS]:
            other = (channel.long.series[scale] if scale else channel.recent).as_of(row)
            if other.size:
                latest = other[ROW].searchsorted(lead[ROW], side="right") - 1
                records.append(other[:, np.maximum(latest, 0)])
                shown.append(channel)
        values = [record[RAW if scale else VALUE] for record in records]
        window = np.column_stack([lead[ROW], lead[TIME], *values])
        if not (with_memory and lead.size):
            return cls(change, row, time, window)
        seconds = lead[TIME] * channels[0].tick
        rows_a_minute = 1.0 if scale else channels[0].rows_a_minute(lead)
        readings = [
            record[RAW] * (rows_a_minute if channel.is_rate else 1)
            for channel, record in zip(shown, records, strict=True)
        ]
        memory = [channel.long.as_of(row) for channel in shown]
        return cls(change, row, time, window, memory, np.column_stack([seconds, *readings]))

    @classmethod
    def of_figure(
        cls, review: AwaitedReview, row: int, time: float, channel: Channel, *, with_memory: bool
    ) -> "ReviewJob":
        """The figure's hours stand in for the readings, whose level may show nothing."""
        hours = channel.long.profiles.as_of(row)[[ROW, TIME, figure_row(review.figure)]]
        hours = hours[:, np.isfinite(hours[-1])]
        rows, seconds, values = hours
        start = max(int(rows.searchsorted(review.change["change_sample"])) - LOOK_BACK, 0)
        window = np.column_stack([rows, seconds / channel.tick, values])[start:]
        if not with_memory:
            return cls(review.change, row, time, window)
        past = Summaries(seconds, values, values, values, np.ones(len(values)))
        none = Summaries(*np.empty((len(past), 0)))
        return cls(
            review.change, row, time, window, [Memory(none, none, past)], hours[1:, start:].T.copy()
        )

    @classmethod
    def from_state(cls, state: Mapping[str, Any]) -> "ReviewJob":
        memory = [
            Memory(**{scale: Summaries(**fields) for scale, fields in one.items()})
            for one in state["memory"]
        ]
        return cls(**{**state, "memory": memory})

    def get_state(self) -> dict[str, Any]:
        memory = [{k: v._asdict() for k, v in one._asdict().items()} for one in self.memory]
        return vars(self) | {"memory": memory}

    def run(
        self,
        choice: Choice[Reviewer],
        writer: AlertWriter,
        *,
        can_wait: bool = False,
        give_way: Callable[[], None] | None = None,
    ) -> Alert | None:
        """The review alert, or None if the reviewer failed, which is logged.

        For a caller that `can_wait` and try again, a lack of memory is raised instead.
        """
        rows, change = self.window[:, 0].astype(np.int64).tolist(), self.change
        cut = min(int(np.searchsorted(rows, change["change_sample"])), len(rows) - 1)
        try:
            call = caller_for(choice.plugin, PATIENCE)
            review = call(self._review, choice, cut, give_way)
            _check(review, len(rows))
        except Exception as error:
            if can_wait and isinstance(error, MemoryError):
                raise
            log.debug("the reviewer failed", exc_info=True)
            log.error("the reviewer %s failed: %s", choice.plugin.name, describe(error))
            return None
        verdict = "confirmed" if review.confirmed else "rejected"
        words = "confirmed" if review.confirmed else "probably a false alarm"
        odds = f"{review.probability:.0%} likely" + " to be real" * (not review.confirmed)
        is_opening = change["id"] == change.get("incident")
        shared = ("schema", "agent", "stream", "display_name", "channels", "units", "incident")
        return {key: change[key] for key in shared if key in change} | {
            # Derived, so that a review that is redone after a crash is the same alert.
            "id": f"{change['id']}-review",
            "event_type": "review",
            "severity": change.get("severity", "warning") if review.confirmed else "info",
            # Whoever was woken should hear that it was probably nothing.
            "notify": not review.confirmed and is_opening and change.get("notify", False),
            "sample": self.row,
            "time": writer.time(self.time),
            "reviews": change["id"],
            "detector": choice.plugin.name,
            "verdict": verdict,
            "probability": round(float(review.probability), 4),
            "change_sample": rows[review.change_sample],
            "change_time": writer.time(self.window[review.change_sample, 1]),
            "interval": [rows[review.interval[0]], rows[review.interval[1]]],
            "message": f"{words} ({odds}): {change['message']}",
        }

    def _review(
        self, choice: Choice[Reviewer], cut: int, give_way: Callable[[], None] | None
    ) -> Review:
        reviewer = choice.plugin(choice.options)
        if give_way:
            reviewer.on_step = give_way
        if self.memory:
            reviewer.long_memory = self.memory
        if self.remembered is not None:
            reviewer.times, reviewer.readings = self.remembered[:, 0], self.remembered[:, 1:]
        return reviewer.review(self.window[:, 2:].copy(), cut)


def _check(review: Review, samples: int) -> None:
    if not isinstance(review, Review):
        raise PluginError(f"review must return a Review, not {type(review).__name__}")
    if not all(0 <= row < samples for row in (review.change_sample, *review.interval)):
        raise PluginError(f"{review} points outside the {samples} samples")
    if not 0 <= review.probability <= 1:
        raise PluginError(f"in {review}, probability must be from 0 to 1")
