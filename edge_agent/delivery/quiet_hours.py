"""Holds notifications back through the night, for one digest in the morning."""

import re

from ..api.errors import SettingError
from ..common.dates import local

MOST_HELD, MOST_LISTED = 500, 12
_CLOCK = r"([01]?\d|2[0-4])(?::([0-5]\d))?"


class QuietHours:
    def __init__(self, hours: str | None) -> None:
        """In this machine's time zone."""
        match = re.fullmatch(f"{_CLOCK} ?- ?{_CLOCK}", "0-0" if hours is None else hours)
        if not match:
            raise SettingError("quiet_hours", f'must be such as "22:00-07:00", not {hours!r}')
        first, last = (60 * int(match[n]) + int(match[n + 1] or 0) for n in (1, 3))
        self._first, self._minutes = first, (last - first) % 1440
        #: A line for each notification.
        self.held: list[str] = []

    def is_on(self, time: float) -> bool:
        now = local(time)
        return (60 * now.hour + now.minute - self._first) % 1440 < self._minutes

    def hold(self, title: str, message: str, time: float) -> bool:
        """False if it is to be sent now."""
        if self.is_on(time):
            self.held = [*self.held[1 - MOST_HELD :], f"{local(time):%H:%M} {title}: {message}"]
        return self.is_on(time)

    def digest(self, time: float) -> tuple[str, str] | None:
        """Its title and text, once it is due."""
        if not self.held or self.is_on(time):
            return None
        # The latest say how things now stand.
        earlier = len(self.held) - MOST_LISTED
        lines = [f"{earlier} earlier ones are left out"] * (earlier > 0) + self.held[-MOST_LISTED:]
        return f"{len(self.held)} held during the quiet hours", "\n".join(lines)
