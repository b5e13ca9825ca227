"""The contracts that detectors and reviewers must keep, as tests that pytest collects.

class TestMine(DetectorContract):
    detector = MyDetector
    options = {"limit": 5.0}
"""

import gc
import tracemalloc
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, ClassVar

import numpy as np

from . import codec
from .api.arrays import Floats
from .api.detector import Detector, Event
from .api.memory import Memory, Profile
from .api.reviewer import Review, Reviewer
from .common.dates import SECONDS
from .detection.supervision import check_event, upgraded
from .memory.long_memory import LongMemory
from .stream import LONGEST_BLOCK

__all__ = ["DetectorContract", "ReviewerContract"]

SAMPLES, STEP_AT = 900, 500


class DetectorContract:
    detector: ClassVar[type[Detector]]
    options: ClassVar[Mapping[str, Any]] = {}
    channels: ClassVar[int] = 1
    #: Seconds between two samples, unless it is wired to a time scale.
    gap: ClassVar[float] = 1.0
    #: By their versions, what `get_state` gave in earlier releases, which must still be taken.
    old_states: ClassVar[Mapping[int, Mapping[str, Any]]] = {}
    #: Bytes by which its memory may grow over 20,000 samples, once it has settled.
    allowed_growth: ClassVar[int] = 50_000

    def create(self) -> Detector:
        return self.detector(self.channels, self.detector.Options.from_mapping(self.options))

    def signal(self) -> Floats:
        """Noise of sd 1 with a step of 8 at sample 500. Override it for another kind of change."""
        values = np.random.default_rng(0).normal(size=(SAMPLES, self.channels))
        values[STEP_AT:] += 8
        return values

    def events(self, detector: Detector, values: Floats, *cuts: int, first: int = 0) -> list[Event]:
        """Feed `values` in blocks, from sample number `first`, and check each event's form."""
        found, wiring = [], self.detector.wiring(self.options)
        gap = SECONDS[wiring.time_scale] if wiring.time_scale else self.gap
        if detector.uses_long_memory:  # As in a stream, or it would outrun the memory's reach.
            most = max(int(LONGEST_BLOCK / gap), 1)
            cuts = tuple(sorted([*cuts, *range(most, len(values), most)]))
        for rows in np.split(np.arange(len(values)), cuts):
            block = range(first + rows[0], first + rows[-1] + 1) if len(rows) else range(0)
            times, given = gap * (first + rows.astype(np.float64)), values[rows]
            if detector.uses_long_memory:
                remember = partial(_remember, times, gap)
                detector.long_memory = list(map(remember, self._memories(detector), given.T))
            if wiring.input == "summary" and given.shape[1] == 1:
                given = np.column_stack([given, given, given, np.ones(len(rows))])
            elif wiring.input == "profile" and given.shape[1] == 1:  # Hours that hold a level.
                given = np.where(np.isin(Profile._fields, ("middle", "low", "high")), given, 0.01)
            returned = detector.update(times, given)
            found += [check_event(event, block, self.channels) for event in returned]
        return found

    def _memories(self, detector: Detector) -> list[LongMemory]:
        """Of its channels. The detector is kept too, so that no other gets its id."""
        known = vars(self).setdefault("_known", {})
        if id(detector) not in known:
            known[id(detector)] = detector, [LongMemory() for _ in range(self.channels)]
        memories: list[LongMemory] = known[id(detector)][1]
        return memories

    def test_it_finds_a_plain_change(self) -> None:
        changes = [e for e in self.events(self.create(), self.signal()) if e.event_type == "change"]
        assert any(STEP_AT <= e.sample < STEP_AT + 200 for e in changes), _missed(changes)

    def test_block_size_does_not_matter(self) -> None:
        values = self.signal()
        whole = self.events(self.create(), values)
        for size in (1, 7, 256):
            cut = self.events(self.create(), values, *range(size, len(values), size))
            assert cut == whole, f"in blocks of {size} it gave {cut}, and in one {whole}"

    def test_empty_blocks_change_nothing(self) -> None:
        whole = self.events(self.create(), self.signal())
        cut = self.events(self.create(), self.signal(), 0, 0, 300, 300)
        assert cut == whole, f"with empty blocks it gave {cut}, and without {whole}"

    def test_missing_values_are_counted_and_do_no_harm(self) -> None:
        values = self.signal()
        values[[0, 1, 250]], values[100:150], values[::17, 0] = np.nan, np.nan, np.nan
        found = self.events(self.create(), values)
        assert any(STEP_AT <= e.sample < STEP_AT + 200 for e in found), _missed(found)

    def test_a_constant_signal_has_no_change(self) -> None:
        """A condition may hold from the start."""
        for level in (0.0, 21.5, np.nan):
            found = self.events(self.create(), np.full((SAMPLES, self.channels), level))
            assert all(e.condition for e in found), f"on a constant {level} it gave {found}"

    def test_saved_state_continues_identically(self) -> None:
        """A detector with no `get_state` is fed its recent input again, as in the daemon."""
        values = self.signal()
        whole = self.events(self.create(), values)
        for stop in (3, STEP_AT - 100, STEP_AT + 2):
            before, after = self.create(), self.create()
            found = self.events(before, values[:stop])
            state = before.get_state()
            if state is None:
                self.events(after, values[:stop])
            else:
                after.set_state(codec.decode(codec.encode(state)))
                self._memories(after)[:] = self._memories(before)
            found += self.events(after, values[stop:], first=stop)
            assert found == whole, f"restored at sample {stop} it gave {found}, and else {whole}"

    def test_older_states_are_upgraded(self) -> None:
        missing = set(range(1, self.detector.state_version)) - set(self.old_states)
        assert not missing, f"old_states = {{version: state}} lacks the versions {sorted(missing)}"
        for version, state in self.old_states.items():
            try:
                self.create().set_state(upgraded(self.detector, state, version))
            except Exception as error:
                raise AssertionError(f"a state of version {version} gave {error!r}") from error

    def test_memory_is_bounded(self) -> None:
        detector, values, sizes = self.create(), self.signal(), []
        tracemalloc.start()
        try:
            for repeat in range(30):
                self.events(detector, values, first=repeat * len(values))
                gc.collect(0)
                sizes.append(tracemalloc.get_traced_memory()[0])
        finally:
            tracemalloc.stop()
        growth = sizes[-1] - sizes[7]
        assert growth <= self.allowed_growth, f"its memory grew by {growth} bytes"

    def test_inputs_are_not_written_to(self) -> None:
        """By comparing, since a compiled kernel ignores an array's read-only flag."""
        detector, values, calls = self.create(), self.signal(), []
        values[10], update = np.nan, detector.update

        def watched(times: Floats, values: Floats) -> Sequence[Event]:
            before = times.tobytes(), values.tobytes()
            events = update(times, values)
            calls.append(before == (times.tobytes(), values.tobytes()))
            return events

        vars(detector)["update"] = watched
        self.events(detector, values)
        assert all(calls), "it wrote to its inputs"


def _remember(times: Floats, gap: float, memory: LongMemory, values: Floats) -> Memory:
    """As in a stream, it has the stretches that have ended by the last of these samples."""
    is_present = np.isfinite(values)
    rows = times[is_present] / gap
    memory.take(times[is_present], rows, values[is_present], rows, is_rate=False)
    memory.settle()
    return memory.as_of(0)


class ReviewerContract:
    """A reviewer gets whole windows with no value missing, and keeps no state between them."""

    reviewer: ClassVar[type[Reviewer]]
    options: ClassVar[Mapping[str, Any]] = {}

    def review(self, values: Floats) -> Review:
        return self.reviewer(self.reviewer.Options.from_mapping(self.options)).review(values, 100)

    def window(self, step: float) -> Floats:
        values = np.random.default_rng(0).normal(size=(140, 2))
        values[100:] += step
        return values

    def test_it_confirms_a_plain_change_and_places_it(self) -> None:
        review = self.review(self.window(8))
        assert review.confirmed and review.interval[0] <= 100 <= review.interval[1], review

    def test_it_rejects_noise_and_a_constant(self) -> None:
        for values in (self.window(0), np.full((140, 1), 21.5)):
            review = self.review(values)
            assert not review.confirmed and 0 <= review.probability <= 1, review

    def test_the_same_window_gets_the_same_verdict_and_is_not_written_to(self) -> None:
        values = self.window(1)
        assert self.review(values) == self.review(values), "two reviews of one window differ"
        assert np.array_equal(values, self.window(1)), "it wrote to its input"


def _missed(found: object) -> str:
    hint = "if it is not meant to find a rise, override the test's method `signal`"
    return f"it gave {found} for the change at sample {STEP_AT}; {hint}"
