"""Says which figure of a profile has broken its record, and since when."""

import numpy as np

from edge_agent import Floats

from .telling import number

#: By figure: the seconds of its time scale, and that in words.
SCALES = {
    "movement_1m": (60, "from minute to minute"),
    "movement_4m": (240, "within minutes"),
    "movement_15m": (900, "within the hour"),
    "movement_1h": (3600, "from hour to hour"),
}
RANGES = {"movement_within_1h": "within an hour", "movement_1d": "over a day"}
#: Beyond this, the usual movement was next to none, and a ratio would say nothing.
LARGEST_RATIO = 50


def onset(figures: Floats, value: float, usual: float) -> int:
    """For how many of these hours it has, on the whole, been nearer that value than the usual."""
    shares = np.nan_to_num((figures[::-1] - usual) / (value - usual), nan=0.5)
    fewest = max(len(figures) // 4, 1)
    return fewest + int(np.cumsum(np.clip(shares, -0.5, 1.5) - 0.5)[fewest - 1 :].argmax())


def words(figure: str, value: float, usual: float, pace: float) -> str:
    if figure in RANGES:
        if value > LARGEST_RATIO * usual:
            return f"swings more widely: {RANGES[figure]}, it spans far more than usual"
        way, share = ("more", f"{value / usual:.2g} times") if value > usual else ("less", f"{value / usual:.0%}")
        return f"swings {way} widely: {RANGES[figure]}, it spans {share} as much as usual"
    if figure not in SCALES:
        old, new = (number(_rounded(one, value - usual)) for one in (usual, value))
        way = "higher" if value > usual else "lower"
        return f"has {way} hourly {figure}s than usual: about {new}, against {old}"
    seconds, scale = SCALES[figure]
    scale = "from reading to reading" if pace > 1.5 * seconds else scale
    small, large = sorted([value, usual])
    if value > usual:
        ratio = (
            "far more than"
            if large > LARGEST_RATIO * small
            else f"{large / small:.2g} times as much as"
        )
        return f"has become restless: {scale}, it goes up and down {ratio} usual"
    share = "far less than" if large > LARGEST_RATIO * small else f"{small / large:.0%} as much as"
    return f"has gone dull: {scale}, it goes up and down {share} usual"


def drift_words(first: float, last: float) -> str:
    old, new = (number(_rounded(one, last - first or 1.0)) for one in (first, last))
    way = "up" if last > first else "down"
    return f"has crept steadily {way}, from a day's level of about {old} to {new}"


def _rounded(value: float, gap: float) -> float:
    """To two digits of the gap."""
    return round(value, 1 - int(np.floor(np.log10(abs(gap)))))
