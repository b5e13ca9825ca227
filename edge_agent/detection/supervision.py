"""Holds a detector to its contract: one that fails is restarted, and then set aside."""

import logging
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from numbers import Integral, Real
from typing import Any, TypeVar, get_args

from .. import codec
from ..api.alert import SEVERITIES
from ..api.arrays import Floats
from ..api.detector import Bar, ChannelInfo, Detector, Event, EventType, Kind, NearMiss
from ..api.errors import PluginError
from ..api.memory import Memory, Profile
from ..api.site import Company, Site
from ..common.error_words import describe
from ..common.text import printable
from ..config.streams import DetectorChoice
from ..guard import PluginHung, caller_for, is_built_in

MOST_FAILURES = 3
LONGEST_MESSAGE, MOST_KEYS, MOST_BARS = 400, 8, 12
#: After this many samples with no failure, the earlier ones are forgiven.
CLEAN_RUN = 100_000

T = TypeVar("T")

log = logging.getLogger(__name__)


class Supervised:
    """Sample numbers run on across restarts of the detector.

    A lack of memory is passed on where it is not an outside detector's doing. It is no reason to
    give up what a detector has learned.
    """

    def __init__(self, choice: DetectorChoice, channels: list[str], stream: str) -> None:
        self._choice, self._channels, self._stream = choice, channels, stream
        self._call, self._trusted = caller_for(choice.plugin), is_built_in(choice.plugin)
        self.name = choice.plugin.name
        self._detector: Detector | None = None
        self.seen = 0
        #: The number of the present instance's first sample.
        self._origin = 0
        self.failures = 0
        self._was_unsavable = False
        self._infos: Sequence[ChannelInfo] = ()
        #: As it last said, so that they can be read from any thread.
        self.follows: tuple[str, ...] = ()
        #: What it has stated since it started afresh. None if it goes on from a saved state.
        self._conditions: set[str] | None = set()

    @property
    def status(self) -> str:
        if self.failures >= MOST_FAILURES:
            return "set aside"
        return "restarted" if self.failures else "running"

    def update(
        self,
        times: Floats,
        values: Floats,
        memory: Sequence[Memory] = (),
        site: Sequence[Site] | None = None,
    ) -> Sequence[Event]:
        first = self.seen
        self.seen += len(times)
        if self.failures >= MOST_FAILURES:
            return ()
        try:
            if self._detector is None:
                self._detector, self._origin = self._create(), first
            if memory:
                self._detector.long_memory = memory
            if site is not None:
                self._detector.site = site
            if self._trusted:
                events = self._detector.update(times, values)
            else:
                events = self._call(self._checked_update, times.copy(), values.copy(), first)
        except Exception as error:
            if isinstance(error, MemoryError) and self._trusted:
                raise
            self._fail(error, first)
            return ()
        if site and self._detector:
            self._detector.site = ()
            self.follows = self._ask(lambda one: _keys(one.follows())) or ()
        if events and self._conditions is not None:
            self._conditions.update(event.condition for event in events)
        return [self._shifted(event) for event in events] if self._origin else events

    def company(self, site: Site, direction: int) -> Company | None:
        def checked(detector: Detector) -> Company | None:
            found = detector.company(site, direction)
            return found and Company(_keys(found.keys), bool(found.is_harmless))

        return self._ask(checked)

    @property
    def has_near_misses(self) -> bool:
        return self._detector is not None and bool(self._detector.noted_near_misses)

    def take_near_misses(self) -> Sequence[NearMiss]:
        def take(detector: Detector) -> Sequence[NearMiss]:
            misses, detector.noted_near_misses = detector.noted_near_misses, ()
            return misses if self._trusted else [check_miss(m, len(self._channels)) for m in misses]

        return (self.has_near_misses and self._ask(take)) or ()

    def bars(self) -> Sequence[Bar]:
        """A question must not cost a detector its learning, so a failure here does not count."""

        def checked(detector: Detector) -> list[Bar]:
            given = islice(detector.describe_bars(), MOST_BARS)
            return [Bar(*_checked_words(one.message, one.durations)) for one in given]

        try:
            return self._call(checked, self._detector) if self._detector else ()
        except Exception as error:
            return [Bar(f"it cannot say: {describe(error)}")]

    def set_clock(self, seconds: float) -> None:
        self._ask(lambda one: one.clock_was_set(seconds))

    def restart(self) -> None:
        """What it has learned no longer fits its input."""
        self._detector, self._conditions, self.follows = None, set(), ()

    def may_end(self, condition: str) -> bool:
        """False if it has lost what it knew of that condition."""
        return self._conditions is None or condition in self._conditions

    def inform(self, infos: Sequence[ChannelInfo]) -> None:
        self._infos = infos
        if self._detector is not None:
            self._detector.channel_info = infos

    def get_state(self) -> dict[str, Any]:
        state = None
        try:
            if self._detector is not None:
                state = self._call(self._detector.get_state)
            if state is not None and not self._trusted:
                state = codec.decode(codec.encode(state, compress=False))
        except Exception as error:
            if isinstance(error, MemoryError) and (self._trusted or state is not None):
                raise
            if not self._was_unsavable:
                log.error("%s cannot be saved: %s", self._who, describe(error))
            state, self._was_unsavable = None, True
        version = self._choice.plugin.state_version
        return {"origin": self._origin, "seen": self.seen, "version": version, "detector": state}

    def set_state(self, state: Mapping[str, Any]) -> bool:
        """False if the detector could not go on from it, and so starts afresh."""
        self.seen = state["seen"]
        if state["detector"] is None:
            return False
        try:
            detector = self._create()
            saved = self._call(upgraded, type(detector), state["detector"], state["version"])
            self._call(detector.set_state, saved)
        except MemoryError:
            raise
        except Exception as error:
            words = "%s cannot resume, and learns from the stream's memory: %s"
            log.warning(words, self._who, describe(error))
            return False
        self._detector, self._origin, self._conditions = detector, state["origin"], None
        if detector.uses_site:
            self.follows = self._ask(lambda one: _keys(one.follows())) or ()
        return True

    @property
    def _who(self) -> str:
        return f"the detector {self.name} on {self._stream}"

    def _ask(self, question: Callable[[Detector], T]) -> T | None:
        try:
            return self._call(question, self._detector) if self._detector else None
        except Exception as error:
            if isinstance(error, MemoryError) and self._trusted:
                raise
            self._fail(error, self.seen)
            return None

    def _create(self) -> Detector:
        detector: Detector = self._call(self._choice.create, self._channels)
        if self._infos:
            detector.channel_info = self._infos
        return detector

    def _shifted(self, event: Event) -> Event:
        sample, change = event.sample + self._origin, event.change_sample + self._origin
        return replace(event, sample=sample, change_sample=change)

    def _checked_update(self, times: Floats, values: Floats, first: int) -> list[Event]:
        assert self._detector is not None
        returned = self._detector.update(times, values)
        if not hasattr(returned, "__iter__"):
            raise PluginError(f"update must return a list of Event, not {returned!r:.60}")
        block = range(first - self._origin, self.seen - self._origin)
        return [check_event(event, block, len(self._channels)) for event in returned]

    def _fail(self, error: Exception, sample: int) -> None:
        log.debug("%s failed", self._who, exc_info=error)
        self.failures = 1 if sample - self._origin > CLEAN_RUN else self.failures + 1
        if isinstance(error, PluginHung):
            self.failures = MOST_FAILURES
        self.restart()
        log.error("%s is %s: %s", self._who, self.status, describe(error))


def upgraded(plugin: type[Detector], state: Mapping[str, Any], version: int) -> Mapping[str, Any]:
    if version > plugin.state_version:
        raise PluginError(f"its state is of the newer version {version}")
    for old in range(version, plugin.state_version):
        if (newer := plugin.upgrade_state(state, old)) is None:
            raise PluginError(f"it has no upgrade_state for version {old}")
        state = newer
    return state


def check_event(event: Any, block: range, channels: int) -> Event:
    """The event with plain Python numbers. Raises `PluginError` for one that makes no sense."""
    if not isinstance(event, Event):
        raise PluginError(f"update must return a list of Event, and it gave {event!r:.60}")
    whole = all(
        isinstance(n, Integral) for n in (event.sample, event.change_sample, *event.channels)
    )
    rules: dict[str, Callable[[], bool]] = {
        "sample, change_sample and channels must be whole numbers": lambda: whole,
        f"sample must be in this block, {block.start} to {block.stop - 1}, counting from the "
        "first sample of the first block": lambda: block.start <= event.sample < block.stop,
        "change_sample must be from 0 to sample": lambda: 0 <= event.change_sample <= event.sample,
        "score must be a finite number": lambda: (
            isinstance(event.score, Real) and math.isfinite(event.score)
        ),
        f"channels must be below {channels}": lambda: all(
            0 <= c < channels for c in event.channels
        ),
        f"event_type must be one of {', '.join(get_args(EventType))}": lambda: (
            event.event_type in get_args(EventType)
        ),
        f"kind must be None or one of {', '.join(get_args(Kind))}": lambda: (
            event.kind in (None, *get_args(Kind))
        ),
        f"severity must be None or one of {', '.join(SEVERITIES)}": lambda: (
            event.severity in (None, *SEVERITIES)
        ),
        "condition must be text": lambda: isinstance(event.condition, str),
        "figure must be empty or a field of Profile": lambda: (
            event.figure in ("", *Profile._fields)
        ),
        "suspects must be a tuple of keys": lambda: isinstance(event.suspects, tuple | list),
        "summary must be text": lambda: isinstance(event.summary, str),
        "message must be text, with a {} for each of the durations": lambda: (
            isinstance(event.message, str) and event.message.count("{}") >= len(event.durations)
        ),
        "durations and change_time must be finite numbers": lambda: all(
            isinstance(n, Real) and math.isfinite(n)
            for n in (*event.durations, event.change_time or 0)
        ),
    }
    for rule, holds in rules.items():
        if not holds():
            raise PluginError(f"in {event}, {rule}")
    return Event(
        int(event.sample),
        int(event.change_sample),
        float(event.score),
        tuple(map(int, event.channels)),
        event.event_type,
        message=printable(event.message)[:LONGEST_MESSAGE],
        durations=tuple(map(float, event.durations)),
        kind=event.kind,
        change_time=None if event.change_time is None else float(event.change_time),
        severity=event.severity,
        condition=printable(event.condition)[:LONGEST_MESSAGE],
        summary=printable(event.summary)[:LONGEST_MESSAGE],
        compare=bool(event.compare),
        onset_is_rough=bool(event.onset_is_rough),
        figure=event.figure,
        is_learned=bool(event.is_learned),
        is_accepted=bool(event.is_accepted),
        suspects=_keys(event.suspects),
        evidence=None if event.evidence is None else check_miss(event.evidence, channels),
    )


def check_miss(miss: Any, channels: int) -> NearMiss:
    """With plain Python numbers. Raises `PluginError` for one that makes no sense."""
    if not isinstance(miss, NearMiss):
        raise PluginError(f"a near miss must be an edge_agent.NearMiss, not {miss!r:.60}")
    if not all(isinstance(n, Real) and math.isfinite(n) for n in (miss.time, miss.nearness)):
        raise PluginError(f"in {miss}, time and nearness must be finite numbers")
    if miss.channel not in range(channels):
        raise PluginError(f"in {miss}, channel must be below {channels}")
    words = _checked_words(miss.message, miss.durations)
    return NearMiss(float(miss.time), float(miss.nearness), *words, int(miss.channel))


def _checked_words(message: Any, durations: Iterable[Any]) -> tuple[str, tuple[float, ...]]:
    spans = tuple(map(float, durations))
    if not (isinstance(message, str) and all(map(math.isfinite, spans))):
        raise PluginError(f"{message!r:.60} must be text, and its durations finite numbers")
    return printable(message)[:LONGEST_MESSAGE], spans


def _keys(keys: Iterable[object]) -> tuple[str, ...]:
    return tuple(str(key)[:LONGEST_MESSAGE] for key in islice(keys, MOST_KEYS))
