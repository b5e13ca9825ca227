"""Takes one `[[stream]]`'s input through its format, and sorts the readings into its streams."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..api.arrays import Floats
from ..api.format import BadPayload, Reading
from ..common.error_words import describe
from ..common.text import printable, shown
from ..config.sample import toml_value
from ..config.streams import StreamConfig
from ..formats.hints import Hints
from ..formats.labelled import ASSIGNMENT, NAME
from ..formats.names import spelled
from ..formats.over_limit import OverLimit
from .alarms import SWITCHED
from .blocks import BlockBuilder, ChannelBudget, NothingWatched
from .decoder import Decoder, Device, Frames
from .device_time import DeviceClock
from .mixture import Fields
from .routes import Route, Routes
from .selection import Selection, by_reason, is_housekeeping
from .states import LONGEST_TEXT, Texts
from .twins import Twins
from .unused_input import UnusedInput

#: So many bytes with no sample in them suggest a wrong baud rate or format.
HOPELESS_BYTES = 400
FEWEST_AT_ONCE, FRAMES_AT_ONCE = 6, 200
LEFT_OUT, LATE = "left out", "late"
#: Under it, rtl_433 puts a sensor's id in the topic.
RADIO_TOPIC = "rtl_433"

log = logging.getLogger(__name__)

#: Why a payload was skipped, or what it gave each stream.
Outcome = str | list[tuple[str, dict[str, float | str]]]
Observer = Callable[[bytes, Outcome], None]


class Router:
    def __init__(
        self,
        config: StreamConfig,
        observer: Observer | None = None,
        budget: ChannelBudget | None = None,
    ) -> None:
        self._table, self._observer = config.table, observer
        self.selection = Selection(config)
        self.clock = DeviceClock(config.table.time)
        self.unused = UnusedInput(config.table.name)
        split_by = self.selection.split_by
        hints = Hints(bool(split_by), self.selection.names_positions, split_by)
        self.decoder = Decoder(config.format, 2 * config.table.max_streams, hints)
        self.routes = Routes(config, self.selection, budget or ChannelBudget())
        self._touched: dict[str, BlockBuilder] = {}
        self._idle_bytes = self._understood = self._told_of = 0
        self._twins = Twins()
        self._ids_in_topics = str(config.given.get("topic", "")).startswith(RADIO_TOPIC)
        #: Called with a stream's name and a new one, when its sensor has taken another id.
        self.on_new_id: Callable[[str, str], None] = lambda old, new: None

    def data(self, chunk: bytes, now: float) -> None:
        understood = self._understood
        self._frames(self.decoder.frames_of_chunk(chunk), (), now)
        self._idle_bytes = self._idle_bytes + len(chunk) if self._understood == understood else 0
        if self._idle_bytes > HOPELESS_BYTES and self.unused.may_warn("hopeless"):
            log.warning(
                "%s: %d bytes have given no sample; they look like %s. Check that `baud` is the "
                "device's baud rate (often 9600 or 115200), and `format` if it sends binary",
                self._table.name,
                self._idle_bytes,
                shown(chunk),
            )

    def message(self, payload: bytes, device: Device, now: float) -> None:
        if device in self.routes.by_key or self.selection.split_by or self.routes.owns(device):
            frames = self.decoder.frames_of_message(payload)
            if frames is None:
                self._payload(payload, device, now)
            else:
                self._frames(frames, device, now)

    def touched(self) -> dict[str, BlockBuilder]:
        """By stream, the builders that have gained rows since the last call."""
        touched, self._touched = self._touched, {}
        return touched

    def units(self, stream: str) -> list[str]:
        return self.routes.by_name[stream].builder.units

    def texts(self, stream: str) -> Texts:
        return self.routes.by_name[stream].builder.states.copy_of_texts()

    def blocks(self) -> Iterator[tuple[str, list[str], Floats, Floats]]:
        """For each stream that has new samples: its name, its channels, times and values."""
        for name, builder in self.touched().items():
            yield name, builder.names, *builder.take()

    def tell_of_housekeeping(self) -> None:
        """Log the fields that have been left out since the last call."""
        left_out = self.selection.left_out
        if len(left_out) > self._told_of and self.unused.may_warn("housekeeping"):
            new, self._told_of = list(left_out.items())[self._told_of :], len(left_out)
            if told := "; ".join(by_reason({n: why for n, why in new if is_housekeeping(why)})):
                words = "%s: not watched unless `channels` names them: %s"
                log.info(words, self._table.name, printable(told))

    def forget(self, stream: str) -> None:
        self._touched.pop(stream, None)
        self.decoder.forget(self.routes.remove(stream).key)

    def get_state(self, stream: str) -> dict[str, Any]:
        """What a stream needs of the router in order to go on after a restart."""
        route = self.routes.by_name[stream]
        clock = route.timekeeper and route.timekeeper.get_state()
        parser = self.decoder.get_state(self.routes.device_of(route.key))
        return {"key": route.key, "series": route.series, "format": parser} | {
            "units": route.builder.quantities.get_state(),
            "mixture": route.mixture.get_state(),
            **({"clock": clock} if clock else {}),
            **({"texts": route.builder.states.texts} if route.builder.states.texts else {}),
        }

    def set_state(self, state: Mapping[str, Any], channels: list[str]) -> None:
        """Raises `OverLimit` if there is no room for the stream."""
        route = self.routes.new(tuple(state["key"]))
        if len(channels) > self.routes.budget.left:
            raise OverLimit(self.routes.budget.no_room)
        route.series = state["series"]
        if state["format"] is not None:
            self.decoder.set_state(self.routes.device_of(route.key), state["format"])
        route.builder.quantities.set_state(state.get("units", {}))
        route.builder.resume(channels)
        route.builder.states.texts = {
            name: list(one) for name, one in state.get("texts", {}).items()
        }
        if "clock" in state and route.timekeeper:
            route.timekeeper.set_state(state["clock"])
        if "mixture" in state:
            route.mixture.set_state(state["mixture"])
        self.routes.add(route)

    def _frames(self, frames: Frames, device: Device, now: float) -> None:
        for start in range(0, len(frames), FRAMES_AT_ONCE):
            batch = frames[start : start + FRAMES_AT_ONCE]
            if len(batch) >= FEWEST_AT_ONCE and self._all_at_once(batch, device, now):
                continue
            for frame in batch:
                if isinstance(frame, BadPayload):
                    self._refuse(frame, b"")
                elif not self.decoder.is_text or frame.strip():
                    self._payload(frame, device, now)

    def _all_at_once(self, frames: Frames, device: Device, now: float) -> bool:
        """The quick way for a burst of alike lines. If it returns False, nothing has happened."""
        route = self.routes.by_key.get(device)
        if not route or self._observer or self._table.time != "arrival":
            return False
        if not route.mixture.is_pure:
            return False
        parsed = self.decoder.parse_all(frames, device)
        if not (parsed and route.builder.extend(now, *parsed)):
            return False
        self._understood += len(frames)
        self._touched[route.name] = route.builder
        return True

    def _payload(self, payload: bytes, device: Device, now: float) -> None:
        taken, problem = [], None
        try:
            readings = self._parse(payload, device)
            self._understood += 1
            for reading in readings:
                try:
                    taken.append(self._reading(reading, device, now))
                except BadPayload as error:
                    problem = error
        except BadPayload as error:
            problem = error
        except (TypeError, ValueError, AttributeError) as error:
            log.debug("the format failed", exc_info=True)
            problem = BadPayload(f"its format gave no proper Reading: {describe(error)}")
        if problem and (not taken or isinstance(problem, OverLimit)):
            self._refuse(problem, payload)
        elif self._observer:
            self._observer(payload, [self._shown(route, row) for route, row in filter(None, taken)])

    def _parse(self, payload: bytes, device: Device) -> Sequence[Reading]:
        """A payload with no number, such as `ON` or `leak: true`, may be a state."""
        may_be_state = payload[:1] != b"{" and len(payload) <= LONGEST_TEXT
        if not may_be_state or self.selection.split_by:
            return self.decoder.parse(payload, device)
        known = self.routes.by_key.get(device)
        if not known or "value" in known.builder.states.texts or not known.builder.names:
            known, text = known or self.routes.new(device), _word(payload)
            if known.builder.states.takes_bare(text):
                return [Reading({"value": text})]
        try:
            return self.decoder.parse(payload, device)
        except BadPayload:
            name, *value = map(str.strip, ASSIGNMENT.split(text := _word(payload), 1))
            if value and NAME.fullmatch(name) and known.builder.states.is_state(name, value[0]):
                return [Reading({name: value[0]})]
            if text.casefold() in SWITCHED:
                raise BadPayload(
                    'it holds no number; to watch it, set states = ["value"]'
                ) from None
            raise

    def _reading(
        self, reading: Reading, device: Device, now: float
    ) -> tuple[Route, list[float]] | None:
        """None if it is another shard's, an echo, or late."""
        is_split = bool(self.selection.split_by)
        key = self.routes.key_of(device, reading.fields) if is_split else device
        known = self.routes.by_key.get(key)
        if not known and not self.routes.owns(key):
            return None
        route = known or self.routes.new(key)
        row = route.builder.row(route.fields(reading, self.selection.split_by))
        if not known:
            self.routes.add(route)
        if route.builder.overflow:
            self.unused.add("dropped", route.builder.overflow)
        if route.mixture.keys or route.mixture.suspect:
            self._tell_of_mixture(route)
        if (is_split or route.mixture.keys) and route.is_echo(reading, now):
            return None
        time = self._time(route, reading, now) if route.timekeeper else now
        if time is None:
            self.unused.add(LATE, "it is older than readings that have been judged")
            return None
        route.builder.append(time, row)
        self._touched[route.name] = route.builder
        if self._ids_in_topics or ("model" in reading.fields and "id" in reading.fields):
            self._look_for_twin(route, reading.fields, route.builder.times[-1])
        return route, row

    def _look_for_twin(self, route: Route, fields: Fields, time: float) -> None:
        key, split_by = route.key, self.selection.split_by
        if "id" in split_by:
            at = len(key) - len(split_by) + split_by.index("id")
        elif "id" in fields:
            at = len(key)
        else:
            at = max((n for n, level in enumerate(key) if level.isdecimal()), default=-1)
        if at < 0 or (at == len(key) and "id" not in route.mixture.keys):
            return
        new = key[at] if at < len(key) else spelled(fields["id"])
        kind = (
            key[:at],
            key[at + 1 :],
            *(fields.get(one) for one in ("model", "subtype", "channel")),
        )
        if (old := self._twins.hear(kind, new, time)) is None:
            return
        words = "%s: the id %s began just as %s fell silent, so it is taken for the same sensor"
        log.warning(words, self._table.name, printable(new), printable(old))
        if at == len(key):
            route.mixture.take_for(new, old)
        elif twin := self.routes.by_key.get((*key[:at], old, *key[at + 1 :])):
            self.on_new_id(twin.name, route.name)

    def _tell_of_mixture(self, route: Route) -> None:
        keys = route.mixture.named_keys
        suspect, route.mixture.suspect = route.mixture.suspect, ""
        if suspect and self.unused.may_warn("suspect"):
            words = "%s: its values jump to and fro with %s; if that names a sensor, set split_by"
            log.warning(words, route.name, printable(suspect))
        if keys and self.unused.may_warn("mixture"):
            self.unused.muted.add("mixture")
            log.warning(
                "%s holds several sensors, which get channels of their own; for a stream each, "
                "set split_by = %s",
                route.name,
                printable(toml_value(keys)),
            )

    def _time(self, route: Route, reading: Reading, now: float) -> float | None:
        stamp = self.clock.time(reading, now)
        if stamp is None and self.unused.may_warn("time"):
            log.warning("%s: a sample has no usable time; its arrival stands in", self._table.name)
        if math.isnan(now) or not route.timekeeper:  # It is from a file.
            return stamp or now
        time = route.timekeeper.time(stamp, now)
        if step := route.timekeeper.step:
            route.builder.set_clock(step)
            if self.unused.may_warn("clock"):
                log.warning(
                    "%s: its clock was set by %+.0f s; no time has passed", route.name, step
                )
        return time

    def _shown(self, route: Route, row: list[float]) -> tuple[str, dict[str, float | str]]:
        names, texts = route.builder.names[: len(row)], route.builder.states.texts
        values = self.selection.convert(names, np.array(row), texts).tolist()
        return route.name, {
            name: texts[name][int(value)] if name in texts and value >= 0 else value
            for name, value in zip(names, values, strict=True)
        }

    def _refuse(self, problem: BadPayload, payload: bytes) -> None:
        outcome = "dropped" if isinstance(problem, OverLimit) else "skipped"
        if isinstance(problem, NothingWatched):
            outcome = LEFT_OUT
        else:
            self.unused.add(outcome, str(problem), payload)
        if self._observer:
            self._observer(payload, f"{outcome}: {problem}")


def _word(payload: bytes) -> str:
    return payload.decode(errors="replace").strip().strip('"')
