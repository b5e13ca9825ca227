"""Noise that is not normal, and its normal scores, which the model can take."""

from itertools import pairwise

import numpy as np

from edge_agent import Floats, median, quantile

#: Of Jarque and Bera's statistic, which normal noise seldom passes.
NOT_NORMAL = 25.0
#: Blocks share one level unless their medians differ by this many sds.
PLAIN_SDS = 0.75
#: A block is taken to slope if it has this many samples, and a line leaves this share of its noise.
FEWEST_SLOPED, LINE_LEAVES = 8, 0.8


def is_normal(x: Floats, bounds: list[int], phi: float) -> bool:
    rests = _rests(x, bounds)
    rests = rests[np.isfinite(rests)]
    if not _scale(rests, x):
        return True
    z = (rests - rests.mean()) / np.abs(rests).max()
    z /= z.std()
    independent = len(z) * (1 - phi**3) / (1 + phi**3)
    return bool(independent * (np.mean(z**3) ** 2 / 6 + (np.mean(z**4) - 3) ** 2 / 24) < NOT_NORMAL)


def with_normal_noise(x: Floats, bounds: list[int]) -> Floats:
    """Each sample keeps its rank among the blocks' noise, and each block its level."""
    rests = _rests(x, _plain_bounds(x, bounds))
    known = np.flatnonzero(np.isfinite(rests))
    if not (scale := _scale(rests[known], x)):
        return x
    distinct, which, counts = np.unique(rests[known], return_inverse=True, return_counts=True)
    shares = (np.cumsum(counts) - counts / 2) / len(known)
    from statistics import NormalDist  # Late, since the daemon has no use for its 0.7 MB.

    scores = np.fromiter(map(NormalDist().inv_cdf, shares), np.float64, len(distinct))
    tamed = x.copy()
    tamed[known] += scale * scores[which] - rests[known]
    return tamed


def _plain_bounds(x: Floats, bounds: list[int]) -> list[int]:
    """Less those that little depends on: a median's error would show in the scores as a change."""
    rests = _rests(x, bounds)
    least = PLAIN_SDS * _scale(rests[np.isfinite(rests)], x)
    blocks = [block[np.isfinite(block)] for block in np.split(x, bounds[1:-1])]
    levels = [median(block) if len(block) else np.nan for block in blocks]
    plain = (
        cut for cut, step in zip(bounds[1:], np.diff(levels), strict=False) if abs(step) > least
    )
    return [0, *plain, len(x)]


def _scale(rests: Floats, x: Floats) -> float:
    """The sd, if they were normal; 0 if most of them tie."""
    low, high = quantile(rests, 0.16), quantile(rests, 0.84)
    return float(high - low) / 2 if high - low > 1e-9 * (np.nanmax(x) - np.nanmin(x)) else 0.0


def _rests(x: Floats, bounds: list[int]) -> Floats:
    return np.concatenate([_block_rests(x[start:stop]) for start, stop in pairwise(bounds)])


def _block_rests(block: Floats) -> Floats:
    """What is left of a line through the medians of its halves, or of a level if that will do."""
    known = np.flatnonzero(np.isfinite(block))
    if not len(known):
        return block
    rests: Floats = block - median(block[known])
    if len(known) >= FEWEST_SLOPED:
        early, late = np.array_split(known, 2)
        rise = median(block[late]) - median(block[early])
        sloped: Floats = block - rise / (late.mean() - early.mean()) * np.arange(len(block))
        sloped -= median(sloped[known])
        if np.abs(sloped[known]).sum() < LINE_LEAVES * np.abs(rests[known]).sum():
            return sloped
    return rests
