"""Moves that look large only because of a gap before them, or of a period's learned swing."""

import numpy as np

from ..api.arrays import Floats
from ..conditioning.kernels.fields import RAW, TIME
from ..memory.channel import Channel
from ..memory.kernels.fields import MEAN

#: A gap of this many usual ones, and seconds, this near to the move, may have hidden a drift.
GAP_FACTOR, SHORTEST_GAP, GAP_REACH = 5.0, 60.0, 8
HOURS_COMPARED = 48
#: The share of a move that the readings themselves must show.
SHOWN_SHARE = 0.4
#: An edge is one of the cycle's own if it is within this factor of it.
SAME_EDGE = 1.4
EDGE_SAMPLES, COMPARED_SAMPLES = 4, 16


def is_drift_in_a_gap(channel: Channel, row: int, since: int, shift: float) -> bool:
    """For a move of level in the last `since` samples: could it be the channel's usual wander?"""
    recent = channel.recent.as_of(row)
    gaps, cut = np.diff(recent[TIME]) * channel.tick, recent.shape[1] - since
    near = max(cut - GAP_REACH, 2)
    usual = np.sort(gaps[: near - 1])[(near - 1) * 9 // 10]
    if gaps[near - 1 :].max() < max(GAP_FACTOR * usual, SHORTEST_GAP):
        return False
    earlier = recent[RAW, near % COMPARED_SAMPLES : near].reshape(-1, COMPARED_SAMPLES).mean(axis=1)
    if not channel.is_rate:
        earlier = np.append(earlier, channel.long.series["1h"].as_of(row)[MEAN, -HOURS_COMPARED:-1])
    beyond = (recent[RAW, cut:].mean() - earlier) / shift
    return bool(beyond.min(initial=np.inf) < 0.5)


def is_flaw_of_the_swing(
    channel: Channel, row: int, since: int, size: float, *, is_level: bool
) -> bool:
    """Whether the readings do not show the move, or show just an edge of the cycle, mistimed."""
    if not channel.season or channel.season.swing is None:
        return False
    raw = channel.recent.as_of(row)[RAW]
    cut = len(raw) - since
    edges = _edges(raw)
    if is_level:
        shown = edge = float(edges[min(cut - 2 * EDGE_SAMPLES, len(edges) - 1)])
    else:
        span = min(since, COMPARED_SAMPLES)
        shown = np.abs(np.diff(raw[cut:][:span])).mean() - np.abs(np.diff(raw[:cut][-span:])).mean()
        edge = float(np.abs(edges[cut - 2 * GAP_REACH :]).max())
    earlier = edges[: cut - 2 * GAP_REACH], _edges(channel.season.swing)
    usual = np.array([np.abs(one).max(initial=0) for one in earlier])
    is_usual_edge = ((abs(edge) < SAME_EDGE * usual) & (usual < SAME_EDGE * abs(edge))).any()
    return bool(shown / size < SHOWN_SHARE or is_usual_edge)


def _edges(values: Floats) -> Floats:
    """The step between each two neighbouring windows, less the slope on either side of them.

    Element i is for a step at `i + 2 * EDGE_SAMPLES`.
    """
    kernel = np.repeat([-0.5, 1.5, -1.5, 0.5], EDGE_SAMPLES) / EDGE_SAMPLES
    return np.asarray(np.convolve(values, kernel, mode="valid"))
