"""Tells which samples can wait for company.

A block of thirty samples costs little more than a block of one, and the alerts are the same. So a
sample that looks ordinary waits, for at most a second, and any other goes through at once.
"""

MOST_WAITING = 32
SLOW, FAST = 1 / 64, 1 / 6
#: In mean absolute deviations, which are 0.8 sds for normal noise.
FAR_SAMPLE, FAR_LEVEL = 3.5, 1.1


class Calm:
    def __init__(self) -> None:
        #: For each channel: its slow mean, its fast mean and its mean absolute deviation.
        self._channels: list[list[float]] = []

    def is_ordinary(self, row: list[float]) -> bool:
        if len(row) > len(self._channels):
            self._channels += [[value, value, 0.0] for value in row[len(self._channels) :]]
        ordinary = True
        for channel, value in zip(self._channels, row, strict=False):
            slow, fast, spread = channel
            away = abs(value - slow)
            if away < 1e300:
                fast += FAST * (value - fast)
                if away > FAR_SAMPLE * spread or abs(fast - slow) > FAR_LEVEL * spread:
                    ordinary = False
                # Clipped, so that a step stays extraordinary for as long as it takes to alert.
                away = min(away, FAR_SAMPLE * spread) if spread else away / SLOW
                channel[:] = slow + SLOW * (value - slow), fast, spread + SLOW * (away - spread)
            elif abs(value) < 1e300:
                channel[:] = value, value, 0.0
        return ordinary
