"""Asks the meters of one line in turn, and says which of them do not answer."""

import json
import logging
import threading
import time
from contextlib import closing
from dataclasses import dataclass

from ...api.source import Feed
from ...common.backoff import Backoff
from ...config.values import seconds
from ..serial_port import explain
from .line import Line, NoAnswer
from .options import Meter, ModbusOptions
from .reader import MeterReader

#: A meter that stays silent is asked so seldom that the others lose at most a tenth of the time.
SILENT_SHARE, MISSES_FORGIVEN = 0.1, 2

log = logging.getLogger(__name__)


@dataclass
class Polling:
    device: tuple[str, ...]
    who: str
    reader: MeterReader
    due: float = 0.0
    #: The polls in a row in which a request got no answer.
    misses: int = 0
    is_silent: bool = False


class Poller:
    def __init__(self, options: ModbusOptions, feed: Feed, stopping: threading.Event) -> None:
        self.options, self.feed, self.stopping = options, feed, stopping
        self._line = Line(options, stopping)
        self._meters = [self._polling(device, meter) for device, meter in options.polled.items()]
        # It would log each bad frame, with a dump of the last ones.
        logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

    def run(self) -> None:
        backoff = Backoff()
        while not self.stopping.is_set():
            try:
                with closing(self._line.wire) as wire:
                    wire.open()
                    self.feed.opened()
                    self._poll_in_turn()
            # pyserial lets SerialException, OSError, termios.error and ValueError through.
            except Exception as error:
                log.debug("Modbus failed", exc_info=True)
                self.feed.closed(f"cannot read {self.options.modbus}: {explain(error)}")
            self.stopping.wait(backoff.next_pause())

    def _polling(self, device: tuple[str, ...], meter: Meter) -> Polling:
        name = f" ({meter.name})" if meter.name else ""
        who = f"{self.options.modbus}: the meter {meter.id}{name}"
        return Polling(device, who, MeterReader(self._line, meter, self.options.missing, who))

    def _poll_in_turn(self) -> None:
        every = seconds(self.options.poll_every)
        while True:
            polling = min(self._meters, key=lambda one: one.due)
            if self.stopping.wait(max(polling.due - time.monotonic(), 0)):
                return
            began = time.monotonic()
            polling.due = max(polling.due + every, began + every / 2)
            records, failure = polling.reader.poll()
            if self.stopping.is_set():
                return
            polling.is_silent = bool(failure) and not records
            self._count_miss(polling, failure)
            if records:
                self.feed.message(json.dumps(records).encode(), polling.device)
            elif polling.misses > MISSES_FORGIVEN:
                self._rest(polling, time.monotonic() - began)

    def _count_miss(self, polling: Polling, failure: NoAnswer | None) -> None:
        if not failure and polling.misses > MISSES_FORGIVEN:
            log.info("%s answers again", polling.who)
        polling.misses = polling.misses + 1 if failure else 0
        if polling.misses == MISSES_FORGIVEN + 1:
            line = "" if self.options.is_tcp else ", `baud`, `parity`, wiring"
            what, check = (
                (
                    "gives no values" if str(failure) else "does not answer",
                    f"check its `id`{line} and `timeout`",
                )
                if polling.is_silent
                else ("leaves some requests unanswered", "check each `address`, and `timeout`")
            )
            log.warning("%s %s; %s", polling.who, what, str(failure) or check)

    def _rest(self, polling: Polling, seconds_lost: float) -> None:
        silent = sum(one.is_silent for one in self._meters)
        if silent < len(self._meters):
            rest = silent * seconds_lost / SILENT_SHARE
            polling.due = max(polling.due, time.monotonic() + rest)
