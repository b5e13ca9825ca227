"""Keeps one fault to one event, though it passes many bars for many minutes."""

from dataclasses import dataclass, field

#: In minutes. A side must have been within its bars for QUIET before it is news again, and nothing
#: else may have been beyond them for SETTLED.
QUIET, SETTLED = 1440, 180
#: Peaks are one outlier until they have stopped for this long.
PEAKS_APART = 720
#: Sooner than that, it takes a peak or a spell of this many times the last.
FAR_BEYOND = 2.0
NEVER = -1e18


@dataclass
class Told:
    """Times are minutes in which the channel was heard. Each list is by side."""

    last_event: float = NEVER
    last_beyond: list[float] = field(default_factory=lambda: [NEVER, NEVER])
    last_step: float = NEVER
    last_peak: list[float] = field(default_factory=lambda: [NEVER, NEVER])
    peak_distance: list[float] = field(default_factory=lambda: [0.0, 0.0])
    #: How long the last spell was when it was told.
    spell_length: float = 0.0

    def is_new(self, now: float, side: int, *, is_step: bool = False) -> bool:
        own = self.last_step if is_step else self.last_beyond[side]
        is_new = now - own > QUIET and now - max(*self.last_beyond, self.last_step) > SETTLED
        self.last_beyond[side] = now
        self.last_step = now if is_step else self.last_step
        self.last_event = now if is_new else self.last_event
        return is_new

    def is_new_spell(self, now: float, side: int, length: float) -> bool:
        began = now - length
        # A compressor that stops for good is news, though it has only just rested too long.
        is_worse = began > self.last_event + SETTLED and length > FAR_BEYOND * self.spell_length
        is_new = self.is_new(now, side) or is_worse
        if is_new:
            self.last_event, self.spell_length = now, length
        return is_new

    def is_new_peak(self, now: float, side: int, distance: float) -> bool:
        is_apart = now - self.last_peak[side] > PEAKS_APART
        self.last_peak[side] = now
        if now - self.last_event < PEAKS_APART:  # It is part of a change that has been told.
            return False
        if is_apart or distance > FAR_BEYOND * self.peak_distance[side]:
            self.peak_distance[side] = distance
            return True
        return False
