"""Climbs from different starts to the modes of a series' posterior, and weighs them.

Many steps in white noise look much like none in correlated noise, and a chain does not cross from
one account to the other. So each is found first, with the priors that suit it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from edge_agent import Ints, Progress

from .chain import new_parameters
from .kernels import search
from .options import DetectOptions
from .series import Belief, Samples

PHI_GRID = (0.01, 0.1, 0.2, 0.35, 0.5, 0.65, 0.75, 0.83, 0.9, 0.94, 0.97, 0.99, 0.998)
#: The starts run from steps this far apart in white noise, to a trend with this correlation.
SHORT_BLOCK, HIGH_PHI = 30, 0.94
MOST_ROUNDS = 5
SAME_PHI = 0.2

#: The log likelihoods worked out so far, by order and belief: climbs mostly meet.
Fits = dict[bytes, dict[Belief, float]]


class Mode(NamedTuple):
    belief: Belief
    bounds: Ints
    log_evidence: float


def find_modes(samples: Samples, options: DetectOptions, progress: Progress) -> list[Mode]:
    """One for each chain, the likeliest first and then those that are unlike it."""
    fits: Fits = {}
    modes = [
        _climb(samples, options, start, fits, progress) for start in _starts(len(samples), options)
    ]
    best, *others = sorted(modes, key=lambda mode: -mode.log_evidence)
    others.sort(key=lambda mode: abs(mode.belief.phi - best.belief.phi) < SAME_PHI)
    return [best, *others][: options.chains]


def _trends(options: DetectOptions) -> tuple[bool, ...]:
    if options.trend is not None:
        return (options.trend,)
    return (False,) if options.sets_a_prior else (False, True)


def _starts(samples: int, options: DetectOptions) -> Iterator[Belief]:
    if True in _trends(options):  # Lines in white noise are near neither end.
        yield Belief(PHI_GRID[0] if options.phi is None else options.phi, has_trend=True)
    for share in np.linspace(0, 1, max(options.chains, 2)).tolist():
        phi = 1 - (1 - PHI_GRID[0]) * (1 - HIGH_PHI) ** share
        blocks = round(max(samples / SHORT_BLOCK, 1) ** (1 - share))
        has_trend = _trends(options)[-1 if share else 0]
        yield Belief(phi if options.phi is None else options.phi, blocks, False, has_trend)


def _climb(
    samples: Samples, options: DetectOptions, belief: Belief, fits: Fits, progress: Progress
) -> Mode:
    """In turn, the best order for the priors, and the best priors for the order."""
    parameters, room = new_parameters(options), np.zeros(len(samples) + 1, dtype=np.int64)

    def fit(other: Belief) -> float:
        known = fits.setdefault(bounds.tobytes(), {})
        if other not in known:
            progress(0.0)
            series = samples.prepare(other, parameters)
            known[other] = search.log_likelihood(bounds, *series, parameters)
        return known[other]

    modes: list[Mode] = []
    while len(modes) < MOST_ROUNDS and all(mode.belief != belief for mode in modes):
        chance = min(belief.blocks / (len(samples) + 1), 0.5)
        series = samples.prepare(belief, parameters)
        blocks, evidence = search.best_order(room, chance, *series, parameters)
        bounds = room[: blocks + 1].copy()
        evidence += samples.gain_as_a_walk(belief, bounds)
        # The chance of a cut was chosen to suit, among all that there might have been.
        modes.append(Mode(belief, bounds, evidence - math.log(belief.blocks)))
        phis = PHI_GRID if options.phi is None else (options.phi,)
        belief = belief._replace(blocks=blocks)
        belief = max(
            (belief._replace(phi=phi, has_trend=t) for phi in phis for t in _trends(options)),
            key=fit,
        )
        belief = max((belief._replace(shares_noise=s) for s in (False, True)), key=fit)
    return max(modes[1:] or modes, key=lambda mode: mode.log_evidence)
