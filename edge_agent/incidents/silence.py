"""Says when a stream has gone silent, and when it is back."""

import math
from collections.abc import Mapping
from typing import Any

from ..api.alert import Alert
from ..api.arrays import Floats
from ..config.tables import StreamTable
from ..config.values import seconds
from ..memory.pace import Pace
from . import wording
from .episode import LONGER
from .writer import AlertWriter, as_ending, as_open


class Silence:
    def __init__(self, table: StreamTable, writer: AlertWriter) -> None:
        self._table, self._writer = table, writer
        self.fixed_limit = float(seconds(table.stale_after))
        #: Of the samples' own times.
        self.pace = Pace()
        self.is_stale = self.was_published = False
        #: The daemon tells of a silence while it lasts, before the sample that shows its gap.
        self.next_gap_is_told = False
        #: The id and message of the `stale` that is open.
        self.open: dict[str, Any] = {}
        #: Silences of up to this many seconds were called normal; and the present one was.
        self.pardoned, self._is_pardoned = 0.0, False

    def gaps(self, times: Floats) -> list[tuple[int, float, float]]:
        """(index, gap, limit) for each of these times that ends a stale gap."""
        gaps = self.pace.hear(times, self.fixed_limit)
        was_told, self.next_gap_is_told = self.next_gap_is_told, False
        gaps = gaps[1:] if was_told and gaps and not gaps[0][0] else gaps
        longer = (one for one in gaps if one[1] > self.pardoned or (self.is_stale and not one[0]))
        return [(index, gap, max(limit, self.pardoned)) for index, gap, limit in longer]

    def pardon(self, seconds: float | None) -> None:
        """A silence of that length, or else the present one, was no fault."""
        self.pardoned, self._is_pardoned = max(self.pardoned, LONGER * (seconds or 0)), not seconds

    def excuse(self) -> None:
        """The gap before the next sample is not the sensor's, since nobody was listening."""
        self.pace.last_time = math.nan

    def begin(self, row: int, time: float, quiet: float, channels: list[str]) -> list[Alert]:
        self.is_stale = True
        self.was_published = self._table.stale and self._writer.admit(time)
        words = f"has sent nothing for {wording.duration(quiet)}"
        alerts = self._alerts("stale", row, time, quiet, channels, words)
        self.open = as_open(alerts[0]) if alerts else {}
        return [alert | {"incident": alert["id"]} for alert in alerts]

    def end(self, row: int, time: float, quiet: float, channels: list[str]) -> list[Alert]:
        self.is_stale = False
        words = f"is sending again after {wording.duration(quiet)}"
        alerts = self._alerts("recovered", row, time, quiet, channels, words)
        ending, self.open = as_ending("stale", self.open), {}
        if self._is_pardoned:
            self.pardon(quiet)
        return [alert | ending for alert in alerts]

    def get_state(self) -> dict[str, Any]:
        flags = {"is_stale": self.is_stale, "was_published": self.was_published}
        pardon = {"pardoned": self.pardoned, "is_pardoned": self._is_pardoned}
        return {"pace": self.pace.get_state(), "open": self.open, **flags, **pardon}

    def set_state(self, state: Mapping[str, Any]) -> None:
        self.pace.set_state(state["pace"])
        self.is_stale, self.was_published = state["is_stale"], state["was_published"]
        self.open, self.pardoned = state.get("open", {}), state.get("pardoned", 0.0)
        self._is_pardoned = state.get("is_pardoned", False)

    def _alerts(
        self, event_type: str, row: int, time: float, quiet: float, channels: list[str], words: str
    ) -> list[Alert]:
        if not self.was_published:
            return []
        fields = {"silent_seconds": round(quiet, 1), "message": f"{self._writer.stream} {words}"}
        return [self._writer.write(event_type, row, time, channels=channels, **fields)]
