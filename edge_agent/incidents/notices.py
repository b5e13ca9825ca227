"""Tells of outliers, frozen values and their ends."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..api.alert import Alert
from ..api.arrays import Floats
from ..common.wire import BACK
from ..config.tables import StreamTable
from ..detection.findings import Notice
from ..memory.channel import Channel
from . import wording
from .fusion import Fusion
from .telling import units_field
from .writer import AlertWriter, as_ending, as_open

MOST_PARDONED = 32


class Notices:
    def __init__(
        self, table: StreamTable, writer: AlertWriter, channels: list[Channel], fusion: Fusion
    ) -> None:
        self._table, self._writer, self._channels = table, writer, channels
        self._fusion = fusion
        #: By column: the row of the last outlier that was published, and the `stuck` that is open.
        self._last_outlier: dict[int, int] = {}
        self.open: dict[int, dict[str, Any]] = {}
        #: The event type, column and value of each that the user has called normal.
        self._pardoned: list[list[Any]] = []

    def thaws(self, times: Floats, values: Floats, first_row: int) -> Iterator[Notice]:
        """A stuck channel recovers when it moves, even if its detector has since lost its state."""
        for column, value in self._fusion.stuck.items():
            readings = values[:, column]
            has_moved = np.isfinite(readings) & (np.abs(readings - value) > 0)
            for at in np.flatnonzero(has_moved)[:1].tolist():
                row, time = first_row + at, float(times[at])
                yield Notice(row, column, "recovered", row, time, float(readings[at]))

    def pardon(self, event_type: str, column: int, value: float | None) -> None:
        self._pardoned = [*self._pardoned[1 - MOST_PARDONED :], [event_type, column, value]]

    def tell(self, notice: Notice, time: float, outcome: str = BACK) -> Alert | None:
        row, column, event_type, change_row, change_time, value, detector, event = notice
        writer, channel, is_end = self._writer, self._channels[column], event_type == "recovered"
        if not self._is_news(notice) or not (is_end or writer.admit(time)):
            return None
        who, words = wording.subject(writer.stream, channel.name), event and writer.words_of(event)
        when = writer.moment(change_time, time, change_row)
        message = wording.notice_message(who, event_type, value, channel.unit, words or "", when)
        alert = writer.write(
            event_type,
            row,
            time,
            channels=[channel.name],
            **(as_ending("stuck", self.open.pop(column, {}), outcome) if is_end else {}),
            **({"detector": detector} if detector and not is_end else {}),
            change_sample=change_row,
            change_time=writer.time(change_time),
            value=None if math.isnan(value) else value,
            **units_field([channel]),
            message=message if outcome == BACK else f"{who} is being learned afresh",
        )
        if event_type == "outlier":
            self._last_outlier[column] = row
        elif is_end:
            del self._fusion.stuck[column]
        else:
            self._fusion.stuck[column], self.open[column] = value, as_open(alert)
            alert["incident"] = alert["id"]
        return alert

    def get_state(self) -> dict[str, Any]:
        return {
            "last_outliers": [{"column": c, "row": row} for c, row in self._last_outlier.items()],
            "open_freezes": [{"column": c, "alert": alert} for c, alert in self.open.items()],
            "pardoned_values": self._pardoned,
        }

    def set_state(self, state: Mapping[str, Any]) -> None:
        self._last_outlier = {one["column"]: one["row"] for one in state["last_outliers"]}
        self.open = {one["column"]: one["alert"] for one in state.get("open_freezes", ())}
        self._pardoned = state.get("pardoned_values", [])

    def _is_news(self, notice: Notice) -> bool:
        table, column, stuck = self._table, notice.column, self._fusion.stuck
        value = None if math.isnan(notice.value) else notice.value
        if [notice.event_type, column, value] in self._pardoned:
            return False
        if notice.event_type == "outlier":
            # A detector on a time scale sees, a little later, the glitch that was just set aside.
            is_told = notice.detector and notice.change_row <= self._last_outlier.get(column, -1)
            return table.outliers and not is_told
        if notice.event_type == "stuck":
            is_told = self._fusion.covers_freeze(column, notice.change_row)
            return table.stuck and column not in stuck and not is_told
        return column in stuck
