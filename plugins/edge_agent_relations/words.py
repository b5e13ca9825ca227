"""Says how a channel has parted from its leaders."""

import math
from collections.abc import Sequence

import numpy as np

from edge_agent import Floats, Site

from .relation import Relation

#: A channel counts from zero, and so has percentages, if its lowest is within this share of its sd.
FROM_ZERO = 0.1
#: A swing that differs by less than this share differs more in its timing.
MUCH = 0.15


def named(site: Site, keys: Sequence[str]) -> str:
    peers = [peer for peer in map(site.peer, keys) if peer]
    names = [one.name if one.stream == site.own.stream else one.shown for one in peers] or [
        "others"
    ]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def parted(own: Floats, expected: Floats, relation: Relation, meant: str, *, by_swing: bool) -> str:
    """Of the hours since it began. `meant` is such as "sunshine has meant for {}"."""
    is_known = np.isfinite(own - expected)
    own, expected = own[is_known], expected[is_known]
    actual, wanted = float(own.mean()), float(expected.mean())
    is_from_zero = abs(relation.lowest) < FROM_ZERO * math.sqrt(relation.variance) < wanted
    if by_swing and abs(actual - wanted) < (own - expected).std() / 2:
        share = own.std() / (expected.std() or np.inf)
        if not MUCH < abs(share - 1) < 1:
            return f"rises and falls otherwise than {meant}"
        return f"swings {abs(share - 1):.0%} {'more' if share > 1 else 'less'} than {meant}"
    gap = abs(actual - wanted) or 1.0
    digits = max(1 - math.floor(math.log10(gap)), 0)
    size = f"{gap / wanted:.0%}" if is_from_zero else f"{gap:.{digits}f}"
    way = "above" if actual > wanted else "below"
    return f"is {size} {way} what {meant}: {actual:.{digits}f} on average, not {wanted:.{digits}f}"
