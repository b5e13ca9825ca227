"""Writes the alerts of an incident's life: its changes, its worsening and its end."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..api.alert import Alert, Severity
from ..common.dates import MINUTE
from ..common.wire import ACCEPTED, BACK
from ..conditioning.compass import as_read
from ..detection.findings import LEVEL, Finding
from ..memory.channel import Channel
from . import wording
from .episode import Episode
from .episodes import WORSENED, Turn
from .moves import Move
from .writer import AlertWriter


def units_field(channels: Sequence[Channel]) -> dict[str, Any]:
    """For an alert, if any of them has a unit."""
    units = {channel.name: channel.unit for channel in channels if channel.unit}
    return {"units": units} if units else {}


class Teller:
    def __init__(self, writer: AlertWriter, channels: list[Channel]) -> None:
        self._writer, self._channels = writer, channels

    def change(
        self,
        finding: Finding,
        moves: Mapping[int, Move],
        time: float,
        episode: Episode,
        severity: Severity,
    ) -> Alert:
        """It opens the episode, if that has no id yet."""
        writer, event, row = self._writer, finding.event, finding.row
        channels = [self._channels[column] for column in moves or finding.columns]
        names = [channel.name for channel in channels]
        began = channels[0].time_at(finding.change_row, row) if moves else time
        if event and event.condition and event.change_time is not None:
            began = event.change_time
        words, since = (
            writer.words_of(event) if event else "",
            writer.moment(began, time, finding.change_row),
        )
        if episode.condition:
            message = wording.condition_message(self._who(episode), words, channels[0].unit, since)
        else:
            message = wording.change_message(
                writer.stream, names, list(moves.values()), words, since
            )
        alert = writer.write(
            "change",
            row,
            time,
            channels=names,
            severity=severity,
            kind=(event and event.kind) or next((move.kind for move in moves.values()), "other"),
            detector=finding.detector,
            score=float(f"{finding.score:.4g}"),
            change_sample=finding.change_row,
            change_time=writer.time(began),
            before={m.channel: wording.summary(m.before, m.compass_zero) for m in moves.values()},
            after={m.channel: wording.summary(m.after, m.compass_zero) for m in moves.values()},
            **units_field(channels),
            message=message,
        )
        if not episode.id:
            episode.id, episode.message, episode.began = alert["id"], alert["message"], began
        return alert | {"incident": episode.id}

    def turn(self, turn: Turn, time: float, words: str = "") -> Alert:
        """A worsening or an end. `words` take the place of the usual ones."""
        row, episode, what = turn
        channels = [self._channels[column] for column in episode.columns]
        is_worse = what == WORSENED
        fields = (
            {"severity": episode.severity} if is_worse else {"recovers": "change", "outcome": what}
        )
        message = f"{self._who(episode)} {words or self._words(turn, time)}"
        return self._writer.write(
            "worsened" if is_worse else "recovered",
            row,
            time,
            # Derived, so that one that is raised again after a crash is the same alert.
            id=f"{episode.id}-{episode.severity if is_worse else 'recovered'}",
            channels=[channel.name for channel in channels],
            incident=episode.id,
            **fields,
            **units_field(channels),
            message=message,
        )

    def _who(self, episode: Episode) -> str:
        return wording.subject(self._writer.stream, self._channels[episode.lead.column].name)

    def _words(self, turn: Turn, time: float) -> str:
        _, episode, what = turn
        lasted, now = self._writer.span(MINUTE * episode.minutes), self._level(episode)
        if what == WORSENED:
            return (
                f"is still not back after {lasted}{now}, and this is now {_SAID[episode.severity]}"
            )
        if what == BACK:
            took = (time - episode.began) * self._writer.tick
            return f"is back to normal{f' after {self._writer.span(took)}' * (took > 0)}{now}"
        if what == ACCEPTED:
            return f"has stayed so for {lasted}{now}, which is taken as its new normal"
        return "is being learned afresh"

    def _level(self, episode: Episode) -> str:
        gauge, channel = episode.lead, self._channels[episode.lead.column]
        if gauge.aspect != LEVEL or channel.is_rate or episode.is_rhythm:
            return ""
        value = as_read(gauge.value, channel.compass_zero)
        shown = wording.pair(value, value + (gauge.furthest or 1.0))[0]
        return f", at about {wording.in_unit(shown, channel.unit)}"


_SAID = {"warning": "a warning", "critical": "critical"}
