"""An alert waits neither for a whole checkpoint nor for a review."""

import numpy as np

from edge_agent.daemon.saving.unsaved import MOST_ROWS, SHORTEST_WAIT, Unsaved
from edge_agent.daemon.streams import samples_first
from edge_agent_bayeschange.reviewer import BayesChangeReviewer
from support.signals import noise, step


def saves_with_alerts(*blocks):
    """After a whole one: the stream, and whether each later save is whole."""
    unsaved, kinds = Unsaved(), []
    unsaved.saved(10**6, 1)
    for rows in blocks:
        unsaved.add(np.zeros(rows), np.zeros((rows, 1)))
        kinds.append(unsaved.choose_whole(is_urgent=True))
        unsaved.saved(10**6, 1)
    return unsaved, kinds


def test_a_long_journal_is_made_whole_after_the_alert():
    unsaved, kinds = saves_with_alerts(MOST_ROWS, 1)
    assert kinds == [False, False]
    assert unsaved.is_due(unsaved.saved_at + 2 * SHORTEST_WAIT, 1e12, 10**6)
    assert unsaved.choose_whole(is_urgent=False)
    unsaved.saved(10**6, 1)
    assert not unsaved.is_due(unsaved.saved_at + 2 * SHORTEST_WAIT, 1e12, 10**6)


def test_alert_upon_alert_cannot_put_that_off_for_ever():
    assert saves_with_alerts(*[MOST_ROWS] * 12)[1] == [False] * 10 + [True, False]
    assert saves_with_alerts(MOST_ROWS + 1)[1] == [True]


def test_a_review_steps_aside_only_while_a_reading_is_judged_and_not_for_ever(monkeypatch):
    naps, reviewer = [], BayesChangeReviewer()
    monkeypatch.setattr(samples_first.time, "sleep", naps.append)
    window = (noise(150) + step(150, 100, 8))[:, None]
    reviewer.on_step = samples_first.stepping_aside()
    alone = reviewer.review(window, 100)
    assert naps == []
    monkeypatch.setattr(samples_first, "claims", {"a group"})
    assert reviewer.review(window, 100) == alone
    assert len(naps) == samples_first.MOST_NAPS
