from dataclasses import replace
from pathlib import Path
from typing import ClassVar

import numpy as np
import pytest

from edge_agent import Detector, Event, codec
from edge_agent.testing import DetectorContract, ReviewerContract
from edge_agent_bayeschange.reviewer import BayesChangeReviewer
from edge_agent_habits import HabitsDetector, ProfileDetector, StuckDetector
from edge_agent_nunc.detector import NuncDetector
from edge_agent_robobayes.detector import RoboBayesDetector

FIXTURES = Path(__file__).parents[1] / "fixtures"


class TestRoboBayes(DetectorContract):
    detector = RoboBayesDetector
    channels = 2


class TestRoboBayesWithCovariates(DetectorContract):
    detector = RoboBayesDetector
    options: ClassVar = {"trend": True, "periods": [50]}


class TestNuncLocal(DetectorContract):
    detector = NuncDetector
    channels = 2


class TestNuncGlobal(DetectorContract):
    detector = NuncDetector
    options: ClassVar = {"method": "global"}


class TestHabits(DetectorContract):
    detector = HabitsDetector
    #: Of five days of a load that runs for 20 minutes in each hour.
    old_states: ClassVar = {1: codec.decode((FIXTURES / "habits-state-1.bin").read_bytes())}

    def test_an_older_state_still_knows_the_longest_rest(self):
        detector = self.create()
        detector.set_state(HabitsDetector.upgrade_state(self.old_states[1], 1))
        [event] = detector.update(60.0 * (7200 + np.arange(300)), np.zeros((300, 1)))
        assert event.message.startswith("has been off") and event.durations[-1] == 40 * 60

    def events(self, detector, values, *cuts, first=0):
        """Each sample stands for a quarter of an hour, so that the step comes on the fifth day."""
        minutes, found = np.repeat(values, 15, axis=0), []
        for rows in np.split(np.arange(len(minutes)), 15 * np.array(cuts, dtype=int)):
            found += detector.update(60.0 * (15 * first + rows), minutes[rows])
        changes = [event for event in found if event.event_type == "change"]
        return [replace(event, sample=event.sample // 15) for event in changes]


class TestProfile(DetectorContract):
    detector = ProfileDetector


class TestStuck(DetectorContract):
    detector = StuckDetector
    channels = 2

    def signal(self):
        values = super().signal()
        values[500:] = values[499]
        return values

    def events(self, detector, values, *cuts, first=0):
        found = super().events(detector, values, *cuts, first=first)
        return [replace(e, event_type="change") for e in found if e.event_type == "stuck"]


class TestBayesChange(ReviewerContract):
    reviewer = BayesChangeReviewer


class Sloppy(Detector):
    """It breaks every rule at once."""

    def __init__(self, channels, options):
        super().__init__(channels, options)
        self.kept, self.seen = [], 0

    def update(self, times, values):
        self.kept.append(values.copy())
        values[np.isnan(values)] = 0
        self.seen += len(values)
        return [Event(self.seen - 1, 0, score=len(self.kept))] if len(values) else []

    def get_state(self):
        return {"seen": self.seen}

    def set_state(self, state):
        self.seen = state["seen"]


@pytest.mark.parametrize(
    "rule", [name for name in vars(DetectorContract) if name.startswith("test_")]
)
def test_each_rule_catches_a_detector_that_breaks_it(rule):
    with pytest.raises(AssertionError):
        getattr(
            type("Contract", (DetectorContract,), {"detector": Sloppy, "old_states": {0: {}}})(),
            rule,
        )()
