"""Stamps a stream's alerts with their ids and times, and holds back those past its cap."""

import hashlib
from typing import Any

from ..api.alert import Alert
from ..api.detector import Event
from ..common.dates import HOUR, MINUTE, iso_time
from ..common.text import counted, filled, printable
from ..common.wire import SCHEMA_VERSION
from .wording import duration, moment

LATEST_TIME = 2e11
#: Unless their fields say otherwise, these are warnings and worth telling a person.
WARNINGS = ("stale", "stuck", "suppressed", "dropped", "refused")


class AlertWriter:
    def __init__(
        self, agent: str, stream: str, origin: str, cap: int | None, dated: bool, timed: bool = True
    ) -> None:
        """Ids are unique for each `origin`. Times that are not `dated` are reported as null.

        Those that are not `timed` only count rows, and the long memory takes a row for a minute.
        """
        self.tick = 1.0 if timed else MINUTE
        self.agent, self.stream, self._origin = agent, stream, origin
        #: What messages call the stream.
        self.shown = stream
        self._cap, self.dated = cap, dated
        self._written = 0
        #: The times of the alerts of the last hour, and how many have been held back since.
        self.recent: list[float] = []
        self.held_back = 0

    @property
    def rate_per(self) -> str:
        """What a counter's increase is given for."""
        return "minute" if self.tick == 1 else "sample"

    def time(self, seconds: float) -> str | None:
        return iso_time(seconds) if self._is_date(seconds) else None

    def moment(self, seconds: float, now: float, row: int) -> str:
        is_dated = self._is_date(seconds) and self._is_date(now)
        return moment(seconds if is_dated else None, now, row)

    def words_of(self, event: Event) -> str:
        """A detector's own message, with its durations filled in."""
        return filled(event.message, event.durations, self.span)

    def span(self, seconds: float) -> str:
        """A stretch of the long memory's time."""
        return duration(seconds) if self.tick == 1 else counted(seconds / self.tick, "sample")

    def write(self, event_type: str, row: int, time: float, **fields: Any) -> Alert:
        self._written += "id" not in fields
        fields["message"] = printable(fields["message"])  # It may quote a device's names.
        key = f"{self._origin}/{self.agent}/{self.stream}/{self._written}"
        return {
            "schema": SCHEMA_VERSION,
            "id": hashlib.blake2s(key.encode(errors="replace"), digest_size=10).hexdigest(),
            "event_type": event_type,
            "severity": "warning" if event_type in WARNINGS else "info",
            "notify": event_type in WARNINGS,
            "agent": self.agent,
            "stream": self.stream,
            **({"display_name": self.shown} if self.shown != self.stream else {}),
            "channels": fields.pop("channels", []),
            "sample": row,
            "time": self.time(time),
            **fields,
        }

    def admit(self, time: float, *, counts: bool = True) -> bool:
        """Whether the cap has room for an alert now. If not, it `counts` as held back."""
        if self._cap is None:
            return True
        # If the clock has gone back, what seems to lie in the future is forgotten.
        self.recent = [earlier for earlier in self.recent if time - HOUR < earlier <= time + 60]
        if len(self.recent) >= self._cap:
            self.held_back += counts
            return False
        self.recent.append(time)
        return True

    def held_window(self) -> tuple[float, float]:
        """While alerts are held back, the cap has room again at any time outside these."""
        if self._cap is None or not self.recent:
            return 0.0, 0.0
        return max(self.recent) - 60, min(self.recent) + HOUR

    def report_held(self, row: int, time: float) -> Alert:
        count, self.held_back = self.held_back, 0
        alerts = counted(count, "alert was", "alerts were")
        message = f"{self.shown}: {alerts} held back by the cap of {self._cap} an hour"
        return self.write("suppressed", row, time, count=count, message=message)

    def _is_date(self, seconds: float) -> bool:
        return self.dated and 0 <= seconds < LATEST_TIME
