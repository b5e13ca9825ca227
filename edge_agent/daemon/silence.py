"""Judges from a stream's own pace when its silence is a fault."""

from dataclasses import dataclass

SHORTEST_STALE = 5.0
#: Before a stream has shown its pace.
UNKNOWN_PACE_STALE = 60.0
FEWEST_GAPS = 8
#: The longest recent gap fades by this much for each time that it could have come again.
FADING = 0.01


@dataclass
class Silence:
    """Times are monotonic seconds, so a jump of the clock means nothing here."""

    last_heard: float
    longest_gap: float = 0.0
    gaps: int = -1
    is_stale: bool = False

    def hear(self, now: float) -> None:
        gap, self.last_heard = now - self.last_heard, now
        if self.gaps >= FEWEST_GAPS:
            # One outage must not blind it, yet a pace that has really slowed is soon learned.
            gap = min(gap, 2 * max(self.longest_gap, SHORTEST_STALE))
        if self.gaps >= 0:
            faded = self.longest_gap - FADING * gap
            self.longest_gap = gap if gap > faded else faded
        self.gaps += 1

    def limit(self, *, talks_soon: bool) -> float | None:
        """The silence that is stale, or None if that cannot be said yet."""
        if self.gaps >= FEWEST_GAPS:
            # Few gaps say little about the longest that is normal.
            return max(SHORTEST_STALE, self.longest_gap * (4 + 40 / self.gaps))
        return max(UNKNOWN_PACE_STALE, 10 * self.longest_gap) if talks_soon else None
