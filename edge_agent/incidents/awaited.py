"""The changes whose reviews wait for more samples."""

import math

import numpy as np

from ..api.alert import Alert
from ..api.quantiles import median
from ..conditioning.kernels.fields import ROW
from ..config.streams import StreamConfig
from ..config.values import seconds
from ..detection.findings import RELATION, Finding
from ..detection.veto import Veto
from ..memory.channel import Channel
from .moves import BEFORE_SAMPLES
from .review import AwaitedReview, ReviewJob

#: A review of a channel that is in few of the rows waits for at most this many rows a sample.
MOST_ROWS_PER_SAMPLE = 20


class AwaitedReviews:
    def __init__(self, config: StreamConfig, channels: list[Channel], vetoes: list[Veto]) -> None:
        """`channels` and `vetoes` are the stream's own lists, which grow."""
        self._config, self._channels, self._vetoes = config, channels, vetoes
        self.waiting: list[AwaitedReview] = []

    def add(self, finding: Finding, columns: list[int], time: float, alert: Alert) -> bool:
        """False if that change gets no review."""
        if not (self._config.reviewer and columns):
            return False
        channel, table = self._channels[columns[0]], self._config.table
        rows = channel.recent.as_of(finding.row)[ROW, -BEFORE_SAMPLES:]
        pace = min(float(median(np.diff(rows))), MOST_ROWS_PER_SAMPLE) if len(rows) > 1 else 1
        due_row = finding.row + round(table.review_after * pace)
        latest = time + seconds(table.review_within) if channel.tick == 1 else math.inf
        if finding.aspect == RELATION:
            columns = list(dict.fromkeys([*finding.columns, *columns]))
        figure = finding.event.figure
        self.waiting.append(AwaitedReview(due_row, columns, dict(alert), latest, figure))
        return True

    def due(self, due_row: float, row: int, time: float) -> list[ReviewJob]:
        """Those that are due by `due_row`, with their windows up to `row`."""
        ready = [review for review in self.waiting if review.due_row <= due_row]
        self.waiting = [review for review in self.waiting if review.due_row > due_row]
        return [job for review in ready if len((job := self._job(review, row, time)).window)]

    def overdue(self, time: float, row: int) -> list[ReviewJob]:
        """Those whose wait ran out before `time`, with their windows up to `row`."""
        late = [review for review in self.waiting if review.due_time < time]
        self.waiting = [review for review in self.waiting if not review.due_time < time]
        return [job for one in late if len((job := self._job(one, row, one.due_time)).window)]

    def _job(self, review: AwaitedReview, row: int, time: float) -> ReviewJob:
        reviewer = self._config.reviewer
        with_memory = bool(reviewer and reviewer.plugin.uses_long_memory)
        if review.figure:
            channel = self._channels[review.columns[0]]
            return ReviewJob.of_figure(review, row, time, channel, with_memory=with_memory)
        return ReviewJob.of(
            review.change,
            row,
            time,
            [self._channels[column] for column in review.columns],
            self._vetoes[review.columns[0]].cuts_at(row),
            with_memory=with_memory,
        )
