"""A load that mostly rests and is used now and then, such as a washing machine.

Its usual band is just its rest, so each use looks gross, and no two of its days are alike. It is
judged by its earlier uses instead, whether or not those were told.
"""

import numpy as np

from ..memory.channel import Channel
from ..memory.kernels.fields import HIGH, LOW, MEAN

FEWEST_DAYS, FEWEST_USES = 3, 2
#: It is in use above this share of the way from its rest to its top, in at most so many hours.
IN_USE, MOST_USED = 0.25, 0.3
#: At rest, it keeps within this share of that way.
AT_REST = 0.05
#: An ordinary use reaches at most this many times as far as any before.
HIGHER = 1.15
#: An ordinary day has at most this many times the hours in use of its busiest, and these more.
BUSIER, SPARE_HOURS = 1.5, 3
#: An ordinary rest exceeds the mean one by at most this many sds. One in a thousand does not.
REST_SDS = 6.0


def is_in_ordinary_use(channel: Channel, row: int) -> bool:
    """Whether it is such a load, and its last day is like its others."""
    hours = channel.long.series["1h"].as_of(row)
    days = hours.shape[1] // 24 - 1
    if days < FEWEST_DAYS or channel.is_rate:
        return False
    past, lately = hours[:, -24 * (days + 1) : -24], hours[:, -24:]
    rest, tops = np.sort(past[MEAN])[12 * days], np.sort(past[HIGH].reshape(days, 24).max(axis=1))
    span = tops[-FEWEST_USES] - rest
    is_used = past[HIGH] > rest + IN_USE * span
    is_resting = np.abs(past[[LOW, HIGH]] - rest).max(axis=0) <= AT_REST * span
    if span <= 0 or is_resting.mean() < 1 - MOST_USED:
        return False
    minutes = channel.long.lately(60, row)
    top, bottom = max(lately[HIGH].max(), minutes[HIGH].max()), minutes[LOW].min()
    used = np.flatnonzero(np.append(hours[HIGH], minutes[HIGH].max()) > rest + IN_USE * span)
    rests = np.diff(used)[np.diff(used) > 1]
    # A few rests say little of how they vary.
    spread = max(rests.std(), 2 * rests.mean() / len(rests)) if len(rests) else 0.0
    return bool(
        len(rests)
        and top - rest <= HIGHER * (tops[-1] - rest)
        and min(bottom, lately[LOW].min()) >= past[LOW].min() - AT_REST * span
        and np.sort(lately[LOW])[6] <= rest + AT_REST * span
        and (lately[HIGH] > rest + IN_USE * span).sum()
        <= BUSIER * is_used.reshape(days, 24).sum(axis=1).max() + SPARE_HOURS
        and hours.shape[1] - used[-1] <= rests.mean() + REST_SDS * spread
    )
