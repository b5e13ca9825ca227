"""Dates the samples that a broker has queued, which arrive in a rush."""

#: The rush is over for a stream once this long has passed, and for each reading so far this share
#: of its usual gap, or at most so many seconds.
GRACE, GAP_SHARE, LONGEST_GAP = 2.0, 0.25, 0.5


class Backlog:
    """They are taken to have come at the stream's usual pace, from its last reading on."""

    def __init__(self, last_time: float, usual_gap: float, now: float) -> None:
        self._time, self._gap, self._ends_at = last_time, usual_gap, now + GRACE

    def is_over(self, now: float) -> bool:
        return now > self._ends_at

    def date(self, arrival: float) -> float:
        self._ends_at += min(GAP_SHARE * self._gap, LONGEST_GAP)
        self._time = min(self._time + self._gap, arrival)
        return self._time
