"""A channel that has parted from its leaders, and whether it is back."""

from dataclasses import dataclass

import numpy as np

from edge_agent import Floats

#: It is back once less than this share of its miss is left, in a day that would have shown it.
LEFT, SHOWS = 1 / 3, 1 / 2
#: It is growing if its miss has gained this factor in three days.
GROWING = 1.2


@dataclass
class Parting:
    #: In hours since 1970.
    began: int
    told: int
    #: Its miss is about `offset + slope * expected`, and has had this root mean square.
    offset: float
    slope: float
    size: float
    is_warning: bool = False
    #: Its largest surprise.
    worst: float = 0.0

    @classmethod
    def of(cls, misses: Floats, expected: Floats, hour: int, window: int) -> "Parting":
        """From the hours before `hour`, of which the last `window` have shown it."""
        is_known = np.isfinite(misses[-window:])
        miss, level = misses[-window:][is_known], expected[-window:][is_known]
        spread = level - level.mean()
        slope = float(spread @ miss / (spread @ spread or 1.0))
        offset = float(miss.mean() - slope * level.mean())
        parting = cls(
            hour, hour, offset, slope, float(np.sqrt(np.mean((offset + slope * level) ** 2)))
        )
        # It began where its misses became more like those than like none.
        like = parting.offset + parting.slope * expected
        gains = np.nan_to_num(like * (misses - like / 2))[::-1][: 2 * window]
        parting.began -= 1 + int(np.cumsum(gains).argmax())
        return parting

    def share_left(self, misses: Floats, expected: Floats) -> float:
        """NaN if these hours could not show it, as a calm cannot show that a turbine stands."""
        is_known = np.isfinite(misses)
        like = self.offset + self.slope * expected[is_known]
        if like @ like < len(misses) * (SHOWS * self.size) ** 2 or not like.any():
            return np.nan
        return float(like @ misses[is_known] / (like @ like))

    def is_back(self, misses: Floats, expected: Floats) -> bool:
        return abs(self.share_left(misses[-24:], expected[-24:])) < LEFT

    def is_growing(self, misses: Floats, expected: Floats) -> bool:
        early, late = (self.share_left(misses[d], expected[d]) for d in np.s_[-120:-72, -48:])
        return abs(late) > GROWING * abs(early)
