"""When something has come before, and so whether it keeps to the clock."""

from collections.abc import Sequence
from itertools import combinations

from ..common.dates import DAY, HOUR, MINUTE, WEEK

#: When each began and ended, in seconds.
Spans = Sequence[Sequence[float]]

#: By period, for how long what has come twice running is expected again. A weekend may be
#: left out.
EXPECTED_FOR = {DAY: 4 * DAY, WEEK: 2 * WEEK - DAY}
#: It may be early or late by this share of its length, within these bounds.
SLACK, LEAST_SLACK, MOST_SLACK = 0.25, 15 * MINUTE, 2 * HOUR
#: Of two that differ by more than this factor, the longer was something else as well.
ALIKE = 1.5
#: Enough for two weeks of nights.
KEPT = 24


def expected_until(spans: Spans, time: float) -> float:
    """When it will be over, if it keeps to the clock and is due at `time`; or else that time."""
    until = time
    for (first, first_end), (second, second_end) in combinations(spans, 2):
        shorter, longer = sorted([first_end - first, second_end - second])
        length = min(longer, ALIKE * shorter)
        slack = min(max(SLACK * length, LEAST_SLACK), MOST_SLACK)
        for period, reach in EXPECTED_FOR.items():
            if abs(second - first - period) <= slack and length < period and time - second < reach:
                into = (time - second + slack) % period
                until = max(until, time - into + length + 2 * slack)
    return until
