"""Reviews: cuts the window around a change out of the ring buffers, and has it judged."""

import logging
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..api.alert import Alert
from ..api.arrays import Floats
from ..api.errors import PluginError, describe
from ..api.reviewer import Review, Reviewer
from ..config.streams import Choice
from ..guard import caller_for
from .alerts import AlertWriter
from .channel import Window
from .kernels import layout
from .shapes import regime_start

LOOK_BACK = 100
MOST_CHANNELS = 4
PATIENCE = 6.0

log = logging.getLogger(__name__)


class AwaitedReview(NamedTuple):
    due_row: int
    columns: list[int]
    change: Alert


@dataclass(frozen=True, eq=False)
class ReviewJob:
    """All that a review needs, copied, so that it can run on any thread at any later time."""

    change: Alert
    row: int
    time: float
    #: (samples, 2 + channels): each sample's row, its time, and the values.
    window: Floats

    @classmethod
    def of(cls, change: Alert, row: int, time: float, histories: list[Window]) -> "ReviewJob":
        """The first history sets the samples; the others give their latest value at each."""
        lead, *others = histories[:MOST_CHANNELS]
        cut = lead.position(change["change_sample"])
        start = max(regime_start(lead, max(0, cut - 8)), cut - LOOK_BACK)
        columns = list(lead.columns[[layout.ROW, layout.TIME, layout.VALUE], start:])
        for other in filter(len, others):
            latest = np.searchsorted(other.columns[layout.ROW], columns[0], side="right") - 1
            columns.append(other.columns[layout.VALUE, np.maximum(latest, 0)])
        return cls(change, row, time, np.column_stack(columns))

    def run(self, choice: Choice[Reviewer], writer: AlertWriter) -> Alert | None:
        """The review alert, or None if the reviewer failed, which is logged."""
        rows, change = self.window[:, 0].astype(int).tolist(), self.change
        cut = min(int(np.searchsorted(rows, change["change_sample"])), len(rows) - 1)
        try:
            call = caller_for(choice.plugin, PATIENCE)
            review = call(
                lambda: choice.plugin(choice.options).review(self.window[:, 2:].copy(), cut)
            )
            _check(review, len(rows))
        except Exception as error:
            log.debug("the reviewer failed", exc_info=True)
            log.error("the reviewer %s failed: %s", choice.plugin.name, describe(error))
            return None
        verdict = "confirmed" if review.confirmed else "rejected"
        words = "confirmed" if review.confirmed else "probably a false alarm"
        return {key: change[key] for key in ("schema", "agent", "stream", "channels")} | {
            # Derived, so that a review that is redone after a crash is the same alert.
            "id": f"{change['id']}-review",
            "event_type": "review",
            "sample": self.row,
            "time": writer.time(self.time),
            "reviews": change["id"],
            "detector": choice.plugin.name,
            "verdict": verdict,
            "probability": round(float(review.probability), 4),
            "change_sample": rows[review.change_sample],
            "change_time": writer.time(self.window[review.change_sample, 1]),
            "interval": [rows[review.interval[0]], rows[review.interval[1]]],
            "message": f"{words} ({review.probability:.0%} likely): {change['message']}",
        }


def _check(review: Review, samples: int) -> None:
    if not isinstance(review, Review):
        raise PluginError(f"review must return a Review, not {type(review).__name__}")
    if not all(0 <= row < samples for row in (review.change_sample, *review.interval)):
        raise PluginError(f"{review} points outside the {samples} samples")
    if not 0 <= review.probability <= 1:
        raise PluginError(f"{review} has no probability")
