"""Says how near a measure has come to its bar, and what the bars are."""

import math
from collections.abc import Callable, Iterator

from edge_agent import Bar, Floats, NearMiss

from .kernels.measures import AVERAGE, DOWN, HELD, HELD_LONG, SPELL, STEP, UP
from .telling import WINDOWS, number

#: Of the many windows, these give the idea.
SHOWN = (HELD + 1, HELD_LONG, STEP - 1)
#: Of the way from a record to its bar. Some record or other is beaten a little on most days.
WORTH_NOTING = 1 / 3


def near_miss(
    time: float, nearness: float, side: int, measure: int, value: float, bar: float
) -> NearMiss:
    if measure == SPELL:
        words = f"had a {_spell(side)} of {{}}; its bar was {{}}"
        return NearMiss(time, nearness, words, (60 * value, 60 * bar))
    if measure == STEP:
        way = "up" if side == UP else "down"
        words = f"stepped {way} by at least {number(value)} and stayed; its bar was {number(bar)}"
        return NearMiss(time, nearness, words)
    level, limit = (one if side == UP else -one for one in (value, bar))
    did = "averaged" if measure >= AVERAGE else f"never went {_beyond(1 - side)}"
    words = f"{did} {number(level)} for {{}}; its bar was {number(limit)}"
    return NearMiss(time, nearness, words, (60.0 * WINDOWS[measure],))


def described(bars: Floats, is_judged: Callable[[int, int], bool], lowest: float) -> Iterator[Bar]:
    """`lowest` is the least that the channel can read, as far as is known."""

    def in_force(measure: int) -> list[tuple[int, float]]:
        sides = (s for s in (UP, DOWN) if math.isfinite(bars[s, measure]) and is_judged(s, measure))
        return [(side, float(bars[side, measure])) for side in sides]

    for side, minutes in in_force(SPELL):
        yield Bar(f"a {_spell(side)} of more than {{}}", (60 * minutes,))
    for measure in SHOWN:
        levels = [(side, bar if side == UP else -bar) for side, bar in in_force(measure)]
        for side, bar in (one for one in levels if one[1] > lowest):
            if measure >= AVERAGE:
                words = f"a mean {_beyond(side)} {number(bar)} over {{}}"
            else:
                words = f"staying {_beyond(side)} {number(bar)} for {{}}"
            yield Bar(words, (60.0 * WINDOWS[measure],))
    if sizes := [f"{number(bar)} {'up' if side == UP else 'down'}" for side, bar in in_force(STEP)]:
        yield Bar(f"a lasting step of more than {' or '.join(sizes)}")


def _spell(side: int) -> str:
    return "run" if side == UP else "rest"


def _beyond(side: int) -> str:
    return "above" if side == UP else "below"
