"""Sets each channel's hours against what the channels that it follows have meant."""

import math
from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import asdict
from typing import Any, Literal, NamedTuple

import numpy as np

import edge_agent
from edge_agent import (
    SITE_HOURS,
    Bar,
    Company,
    Detector,
    Event,
    Floats,
    NearMiss,
    Site,
    UserError,
    Wiring,
    option,
)

from . import words
from .leaders import STRONG, fit, has_jumped, is_weather, leaders_of, suspects
from .misses import BRIEF, REACH, SWING, WINDOWS
from .parting import Parting, is_growing
from .relation import FEWEST_HOURS, MEMORIES, Relation

PARTED = "parted"
#: By sensitivity, the times its usual size that a miss must be; more, with few hours learned.
BARS, YOUNG_HOURS = {"low": 5.5, "normal": 2.75, "high": 2.0}, 85
#: In hours: between two looks; and those that are not yet learned, since a fault may be under way.
LOOKS_APART, UNLEARNED = 4, 48
#: A miss must also beat, by this factor, what two of the last half year's fortnights have had.
FORTNIGHT, FORTNIGHTS_KEPT, BEYOND_HABIT = 14 * 24, 13, 1.3
#: It is a warning this far past its bar, or if the relation is a strong one.
CLEARLY = 1.3
#: A miss that is not clearly past its bar must stay past it for so many hours: weather moves on.
CONFIRMED_AFTER = 8
#: Two channels that were merely found alike may drift apart for ordinary reasons, and no third
#: bears witness, so their bar is higher by this factor.
UNWITNESSED = 1.18
#: No habit excuses more than this; and a parting of this many bars is kept out of what is learned.
MOST_HABIT, GROSS = 10.0, 2.0
#: A miss of less than this share of the channel's reach would not show in a plot.
SLIGHT = 0.3
WEEK, LOST_AFTER = 7 * 24, 2
#: Its leaders explain a move if they account for all but this share of it.
UNEXPLAINED_MOVE = 0.5
#: Of its bar. Less is an ordinary miss.
WORTH_NOTING = 0.5


class Look(NamedTuple):
    """A channel's last days against its relation, by the measure that is furthest out."""

    own: Floats
    expected: Floats
    measure: int
    #: In the channel's units, in its usual misses, and in bars.
    miss: float
    surprise: float
    score: float
    #: Whether its last half day is past the bar.
    is_off: bool


class RelationsOptions(edge_agent.Options):
    sensitivity: Literal["low", "normal", "high"] = option(
        "normal", "how far it must part; in a stream, unset is the stream's"
    )
    min_change: float = option(
        0.0, "smallest miss that matters; in a stream, unset is the stream's", at_least=0
    )


class RelationsDetector(Detector):
    """A channel that parts from the others that it follows, in its own stream or in any other.

    It takes a row for each hour, and reads them all from `site`.
    """

    name = "relations"
    Options = RelationsOptions
    options: RelationsOptions
    uses_site = True
    learns_for_seconds = 3600.0 * (FEWEST_HOURS + UNLEARNED)

    def __init__(self, channels: int = 1, options: RelationsOptions | None = None) -> None:
        super().__init__(channels, options)
        if channels != 1:
            raise UserError("relations finds each channel's leaders itself, so it cannot be joint")
        self.seen = 0
        #: The hours of its last look, of its last fit, and when it was last within its bar.
        self.looked = self.fitted = self.followed = 0
        self.leaders: list[str] = []
        self.relation: Relation | None = None
        self.parting: Parting | None = None
        #: From which hour to which it must not learn.
        self.unsound: list[list[int]] = []
        #: The first hour of each fortnight, and its largest surprise.
        self.fortnights: list[list[float]] = []
        #: The hour at which each of the last two partings ended, and its largest surprise.
        self.partings: list[list[float]] = []

    def update(self, times: Floats, values: Floats) -> Sequence[Event]:
        events = []
        for sample, site in enumerate(self.site, self.seen):
            if site.hour // LOOKS_APART != self.looked // LOOKS_APART:
                self.looked = site.hour
                events += self._look(sample, site)
        self.seen += len(times)
        return events

    def follows(self) -> Sequence[str]:
        return self.leaders if self.relation else ()

    def company(self, site: Site, direction: int) -> Company | None:
        if is_weather(site.own) and not (leaders_of(site) or has_jumped(site)):
            return Company((), is_harmless=True)
        leaders = leaders_of(site)
        table = site.hours([site.own.key, *leaders])
        is_sound = np.arange(SITE_HOURS) < SITE_HOURS - UNLEARNED
        if not (relation := fit(site, leaders, table, is_sound)):
            return None
        both = np.array([table[:, 0], relation.expected(table, site.hour, anywhere=True)])
        # Against the same hours of the last days that it has learned.
        usual = both[:, -UNLEARNED - 72 : -UNLEARNED].reshape(2, 3, 24).mean(axis=1)
        if not _is_shared(both[:, -24:] - usual, direction, float(relation.scales[BRIEF])):
            return None
        return Company(tuple(leaders), is_weather(site.peer(leaders[0])))

    def describe_bars(self) -> Sequence[Bar]:
        if not (relation := self.relation):
            return [Bar("nothing yet, since this channel follows no other so far")]
        bar = self._bar(self.looked) * relation.scales[BRIEF] * (1 + YOUNG_HOURS / relation.hours)
        least = max(bar, self.options.min_change, SLIGHT * relation.reach)
        said = f"being about {least:.3g} off what {' and '.join(self.leaders)} would mean for {{}}"
        return [Bar(f"{said}, or less for longer", (3600.0 * WINDOWS[BRIEF],))]

    def get_state(self) -> dict[str, Any]:
        hours = "looked", "fitted", "followed"
        plain = "seen", *hours, "leaders", "unsound", "fortnights", "partings"
        return {name: deepcopy(getattr(self, name)) for name in plain} | {
            "relation": self.relation and asdict(self.relation),
            "parting": self.parting and asdict(self.parting),
        }

    def set_state(self, state: Mapping[str, Any]) -> None:
        vars(self).update(deepcopy(dict(state)))
        self.relation = state["relation"] and Relation(**state["relation"])
        self.parting = state["parting"] and Parting(**state["parting"])

    @classmethod
    def wiring(cls, given: Mapping[str, Any]) -> Wiring:
        return Wiring(input="raw", time_scale="1h", inherits=("sensitivity", "min_change"))

    def _look(self, sample: int, site: Site) -> list[Event]:
        if site.hour // 24 != self.fitted // 24 and not self.parting:
            self._fit(site)
        if not self.relation:
            self.followed = site.hour
            return []
        look = self._measure(site, self.relation)
        if self.parting and (ending := self._ending(sample, site, look)):
            return [ending]
        self._remember(site.hour, look.surprise)
        if look.score >= WORTH_NOTING:
            self._note_look(site, self.relation, look)
        if look.score <= 1:
            self.followed = site.hour
        is_confirmed = look.score >= CLEARLY or abs(site.hour - self.followed) > CONFIRMED_AFTER
        if not (is_confirmed and self.relation.is_lasting(look.own, look.expected, look.measure)):
            return []
        return self._part(sample, site, self.relation, look)

    def _note_look(self, site: Site, relation: Relation, look: Look) -> None:
        hours = WINDOWS[look.measure]
        own, expected = look.own[-hours:], look.expected[-hours:]
        meant = f"{words.named(site, self.leaders)} would mean"
        said = words.parted(own, expected, relation, meant, by_swing=look.measure == SWING)
        time = 3600.0 * (site.hour - 1)
        self.note_near_miss(NearMiss(time, look.score, f"{said}, over {{}}", (3600.0 * hours,)))

    def _measure(self, site: Site, relation: Relation) -> Look:
        # The hour before the present one becomes known only in it.
        table = site.hours([site.own.key, *self.leaders], 1 + REACH + MEMORIES[-1])[:-1]
        own, expected = table[:, 0], relation.expected(table, site.hour - 1)
        if self.partings:  # What has been told and is over must not be found again.
            own[: max(len(own) - 24 - int(site.hour - self.partings[-1][0]), 0)] = np.nan
        misses = relation.misses(own, expected)
        matters = np.abs(misses) >= max(self.options.min_change, SLIGHT * relation.reach)
        surprises = matters * np.abs(misses) / relation.scales / (1 + YOUNG_HOURS / relation.hours)
        measure = int(surprises.argmax())
        surprise, bar = float(surprises[measure]), self._bar(site.hour)
        score = surprise / bar
        if not (self.leaders[1:] or site.own.follows or is_weather(site.peer(self.leaders[0]))):
            score /= UNWITNESSED
        is_off = bool(surprises[BRIEF] > bar)
        return Look(own, expected, measure, float(misses[measure]), surprise, score, is_off)

    def _part(self, sample: int, site: Site, relation: Relation, look: Look) -> list[Event]:
        """Its miss is past the bar. Nothing, if that has been said or is a leader's fault."""
        parting, misses = self.parting, look.own - look.expected
        is_warning = look.score >= CLEARLY or relation.unexplained <= STRONG
        is_new = not parting or (is_warning and parting.has_turned(misses, look.expected))
        if parting and not is_new and (parting.is_warning or not is_warning):
            return []
        if (others := self._suspects(site, look.measure, look.miss)) is None:
            return []
        window = WINDOWS[look.measure]
        if parting and is_new:
            self.unsound.append([parting.began, site.hour])
        if not parting or is_new:
            parting = self.parting = Parting.of(misses, look.expected, site.hour - 1, window)
        parting.is_warning, parting.worst = is_warning, max(parting.worst, look.surprise)
        hours = min(max(site.hour - 1 - parting.began, LOOKS_APART), 2 * window)
        by_swing, since = look.measure == SWING, np.nan_to_num(misses)[-hours:].mean()
        hours = hours if by_swing or since / look.miss >= 1 / 2 else window
        names, verb = words.named(site, self.leaders), "have" if self.leaders[1:] else "has"
        message = words.parted(
            look.own[-hours:],
            look.expected[-hours:],
            relation=relation,
            meant=f"{names} {verb} meant for {{}}",
            by_swing=by_swing,
        )
        return [
            Event(
                sample,
                max(sample + 1 - hours, 0),
                min(look.score, 1e6),
                message=message + "; the fault may be in either" * bool(others),
                durations=(3600.0 * relation.hours,),
                kind="other",
                change_time=3600.0 * (site.hour - 1 - hours),
                severity="warning" if is_warning else "info",
                condition=PARTED,
                summary=f"parted from {names}",
                is_learned=True,
                suspects=tuple(others),
            )
        ]

    def _fit(self, site: Site) -> None:
        self.fitted, self.leaders, self.relation = site.hour, leaders_of(site), None
        self.unsound = [span for span in self.unsound if span[1] > site.hour - SITE_HOURS]
        if self.leaders:
            table = site.hours([site.own.key, *self.leaders])
            self.relation = fit(site, self.leaders, table, self._is_sound(site.hour))

    def _is_sound(self, hour: int) -> np.ndarray:
        hours = np.arange(hour - SITE_HOURS, hour)
        is_sound = hours < self.fitted - UNLEARNED
        for first, last in self.unsound:
            is_sound &= (hours < first) | (hours >= last)
        return is_sound

    def _bar(self, hour: int) -> float:
        """The fortnights that it has learned from are in its scales already."""
        earlier = [size for first, size in self.fortnights if first + FORTNIGHT <= hour - FORTNIGHT]
        earlier += [size for end, size in self.partings if hour - end < FORTNIGHTS_KEPT * FORTNIGHT]
        habit = min(sorted([0.0, 0.0, *earlier])[-2], MOST_HABIT)
        return max(BARS[self.options.sensitivity], BEYOND_HABIT * habit)

    def _remember(self, hour: int, surprise: float) -> None:
        if not self.fortnights or not 0 <= hour - self.fortnights[-1][0] < FORTNIGHT:
            self.fortnights = [*self.fortnights[-FORTNIGHTS_KEPT:], [hour, 0.0]]
        if self.parting:
            self.parting.worst = max(self.parting.worst, surprise)
        else:
            self.fortnights[-1][1] = max(self.fortnights[-1][1], surprise)

    def _suspects(self, site: Site, measure: int, miss: float) -> list[str] | None:
        table, is_sound = site.hours([site.own.key, *self.leaders]), self._is_sound(site.hour)
        left = suspects(self.leaders, table[:-1], site.hour - 1, is_sound[:-1], measure, miss)
        if left is None or is_weather(site.own):
            return left
        return [key for key in left if not is_weather(site.peer(key))]

    def _ending(self, sample: int, site: Site, look: Look) -> Event | None:
        parting, own, misses = self.parting, look.own, look.own - look.expected
        assert parting
        is_gross = parting.worst > GROSS * BARS[self.options.sensitivity]
        is_back = not look.is_off and parting.is_back(misses, look.expected)
        if not is_back:
            has_stopped = np.ptp(own[-48:][np.isfinite(own[-48:])].tolist() or [math.nan]) == 0
            weeks = abs(site.hour - parting.told) / WEEK
            # Its frozen fit is blind in new conditions, which only a gross parting is worth.
            grows = is_growing(misses)
            is_steady = weeks >= 1 and not (is_gross if grows is None else grows)
            # After so long its leaders may be gone, or the season another.
            is_lost = weeks >= LOST_AFTER and np.isnan(misses[-48:]).all()
            if has_stopped or not (is_steady or is_lost):
                return None
        if is_gross:
            self.unsound.append([parting.began, site.hour] if is_back else [0, parting.began])
        self.partings = [*self.partings[-1:], [site.hour, parting.worst]]
        self.parting, self.relation, self.fitted = None, None, 0
        return Event(
            sample,
            sample,
            event_type="recovered",
            message=f"follows {words.named(site, self.leaders)} again" * is_back,
            condition=PARTED,
            is_accepted=not is_back,
        )


def _is_shared(moves: Floats, direction: int, usual_miss: float) -> bool:
    """`moves` are the last day's own and expected hours, each less what is usual then."""
    # The last half day; or the whole, since a night shows nothing of what follows the sun.
    for hours in (WINDOWS[BRIEF], 24):
        is_known = np.isfinite(moves[:, -hours:]).all(axis=0)
        own, expected = moves[:, -hours:][:, is_known].sum(axis=1) / max(is_known.sum(), 1)
        if own * direction >= usual_miss:
            return bool(abs(own - expected) <= UNEXPLAINED_MOVE * abs(own))
    return bool(not direction and is_known.any() and abs(own - expected) < usual_miss)
