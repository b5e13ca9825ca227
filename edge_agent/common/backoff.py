"""Pauses between tries at something that keeps failing."""

import time

FIRST_PAUSE = 0.1


class Backoff:
    def __init__(self, longest: float = 5.0) -> None:
        self._longest, self._pause = longest, FIRST_PAUSE
        self._tried_at = time.monotonic()

    @property
    def has_lasted(self) -> bool:
        """Whether the present try has gone well for long enough to forget the earlier failures."""
        return time.monotonic() - self._tried_at > self._longest

    def next_pause(self) -> float:
        self._pause = FIRST_PAUSE if self.has_lasted else min(2 * self._pause, self._longest)
        self._tried_at = time.monotonic() + self._pause
        return self._pause
