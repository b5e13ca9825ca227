"""What relations cost for a channel and a day, on a small site and on a large one."""

import time

import numpy as np

from edge_agent import SITE_HOURS, Peer, create_detector
from edge_agent.memory.board import Board, SiteView

DAYS, GROUP = 3, 3


def cost(channels: int) -> tuple[float, float]:
    """Milliseconds, and the share of channels that follow just those of their own group."""
    rng, hours = np.random.default_rng(0), np.arange(SITE_HOURS + 24.0 * DAYS)
    drivers = rng.normal(size=(channels // GROUP, len(hours))).cumsum(axis=1)
    board, peers = Board(), [Peer(f"s{number}", "value") for number in range(channels)]
    for number, peer in enumerate(peers):
        board.post(
            peer, hours, drivers[number // GROUP] + rng.normal(0, 0.3, len(hours)), hours + 1
        )
    detectors, start = [create_detector("relations") for _ in peers], time.process_time()
    for hour in hours[SITE_HOURS:]:
        for detector, peer in zip(detectors, peers, strict=True):
            detector.site = [SiteView(board, peer, int(hour))]
            detector.update(np.array([3600 * hour]), np.zeros((1, 1)))
    took = time.process_time() - start
    groups = [{int(key[1:]) // GROUP for key in detector.follows()} for detector in detectors]
    are_right = [found == {number // GROUP} for number, found in enumerate(groups)]
    return 1000 * took / channels / DAYS, float(np.mean(are_right))


def main() -> None:
    (small, small_right), (large, large_right) = cost(60), cost(600)
    print(f"60 channels: {small:.1f} ms for each a day; {small_right:.0%} find just their own")
    print(f"600 channels: {large:.1f} ms; {large_right:.0%}. In all, {10 * large / small:.1f}x")


if __name__ == "__main__":
    main()
