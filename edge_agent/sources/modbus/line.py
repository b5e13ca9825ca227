"""Asks the meters of one line, and gives an answer only if it is surely to that request."""

import threading
import time
from collections import defaultdict

from .ledger import ACKNOWLEDGED, BUSY, NO_ANSWER_AT_GATEWAY, NO_PATH, Ledger
from .options import ModbusOptions, Request
from .wire import HungUp, Reply, Wire

#: What the other exception codes of the application protocol mean, and what to check.
REFUSALS = {
    1: "it does not have that function; check `table`",
    2: "it has no such address; check `address`, which counts from 0, and `table`",
    3: "it does not take that request; check `type`",
    4: "it has failed",
}
#: Seconds before each try at a device that has hung up, and at one that is busy.
RECONNECT_PAUSES, BUSY_PAUSES = (0.0, 0.0, 0.2), (0.0, 0.05, 0.25)
#: A reply that has not come after these seconds, or these time-outs if that is longer, is lost.
LOST_SECONDS, LOST_TIMEOUTS = 30.0, 10
#: After a doubtful reply, a second is awaited for these seconds and twice the usual delay.
SECOND_REPLY = 0.05
STOP_CHECK = 0.2


class NoAnswer(Exception):
    """With the reason, if there is more to say than that."""


class Silence(NoAnswer):
    """Nothing came that could be the reply."""


class Unasked(NoAnswer):
    """The request was held back, since an earlier one's reply could still come."""


class Refused(Exception):
    """With the meter's reason."""


class Line:
    def __init__(self, options: ModbusOptions, stopping: threading.Event) -> None:
        self._options, self._stopping = options, stopping
        self.wire = Wire(options)
        # They outlast a connection, since the meters behind a serial server know nothing of it.
        lost_after = max(LOST_SECONDS, LOST_TIMEOUTS * options.timeout)
        self._ledgers: dict[int, Ledger] = defaultdict(lambda: Ledger(lost_after))

    def read(self, request: Request) -> bytes:
        """The data of its reply. Raises `NoAnswer` or `Refused`, or what the port raises."""
        for pause in BUSY_PAUSES:
            self._stopping.wait(pause)
            self._clear_the_way(request)
            reply = self._ask_until_sure(request)
            if not reply.code:
                return reply.data
            if reply.code == NO_ANSWER_AT_GATEWAY:
                raise NoAnswer
            if reply.code == NO_PATH:
                raise NoAnswer("the gateway has no path to it")
            if reply.code not in (BUSY, ACKNOWLEDGED):
                raise Refused(REFUSALS.get(reply.code, f"exception {reply.code}"))
        raise NoAnswer("it says that it is busy")

    def _clear_the_way(self, request: Request) -> None:
        ledger = self._ledgers[request.meter]
        for pause in BUSY_PAUSES:
            if ledger.is_clear_for(request) or not (marker := ledger.marker_for(request)):
                break
            self._stopping.wait(pause)
            try:
                if self._ask(marker).code == NO_ANSWER_AT_GATEWAY:
                    break
            except NoAnswer as error:
                raise Unasked(*error.args) from None
        if not ledger.is_clear_for(request):
            raise Unasked

    def _ask_until_sure(self, request: Request) -> Reply:
        """A value that has just become the same as another register's may be a copy of that."""
        ledger = self._ledgers[request.meter]
        before, first = ledger.last_given(request), self._ask(request)
        if first.data == before or not ledger.may_be_copy(first, request):
            return first
        second = None
        try:
            second = self._ask(request)
        finally:
            if second != first:
                ledger.asked(request)  # It may have been, and then one more reply is to come.
        return second

    def _ask(self, request: Request) -> Reply:
        """On a new connection, if the old one proves to be gone."""
        ledger = self._ledgers[request.meter]
        for pause in RECONNECT_PAUSES:
            if self._stopping.wait(pause):
                raise NoAnswer
            self.wire.open()
            try:
                self._drain()
                return self._exchange(request, ledger)
            except HungUp:
                self.wire.close()
            except Silence:
                is_news = self.wire.is_used and not ledger.is_silent
                ledger.missed()
                # A router may have forgotten the connection, or the server lost power.
                if self._options.is_remote:
                    self.wire.close()
                if not (self._options.is_remote and is_news):
                    raise
        raise NoAnswer("it hangs up instead; is another program connected to it?")

    def _drain(self) -> None:
        """Until the line is quiet."""
        until = time.monotonic() + self._options.timeout
        while (replies := self.wire.receive(self.wire.pause)) is not None:
            for reply in replies:
                self._overhear(reply)
            if time.monotonic() > until:
                break

    def _overhear(self, reply: Reply) -> None:
        ledger = self._ledgers.get(reply.meter)
        if ledger and not reply.tag and not ledger.may_be_copy(reply):
            ledger.hear(reply)

    def _exchange(self, request: Request, ledger: Ledger) -> Reply:
        tag = self.wire.send(request)
        ledger.asked(request)
        try:
            replies = self._await(request, tag, ledger)
        except HungUp:
            # A serial server may have passed the request on, and give its reply to the next caller.
            if self._options.is_tcp:
                ledger.never_arrived()
            raise
        if not replies:
            raise Silence
        answers = [reply for reply in replies if not reply.code] or replies[-1:]
        if len(answers) > 1 and not ledger.has_lately_missed:
            answers = [reply for reply in answers if not ledger.may_be_copy(reply, request)]
        if len(answers) != 1:
            raise NoAnswer("it gives two replies to one request; do two meters have its `id`?")
        ledger.hear(answers[0])
        return answers[0]

    def _await(self, request: Request, tag: int, ledger: Ledger) -> list[Reply]:
        """The different replies that could be its own.

        After the time-out the line is left alone for as long again, so that a reply which is a
        little late meets no other request.
        """
        sent, replies = time.monotonic(), list[Reply]()
        until = sent + 2 * self._options.timeout + self.wire.seconds_for(request)
        while (left := until - time.monotonic()) > 0 and not self._stopping.is_set():
            try:
                heard = self.wire.receive(min(left, STOP_CHECK)) or []
            except HungUp:
                if not replies:
                    raise
                self.wire.close()
                break
            for reply in heard:
                if not _fits(reply, request, tag):
                    self._overhear(reply)
                elif reply not in replies:
                    replies.append(reply)
                    ledger.answered(time.monotonic() - sent)
                    until = min(until, time.monotonic() + _doubt(reply, request, ledger))
        return replies


def _fits(reply: Reply, request: Request, tag: int) -> bool:
    # Over TCP, the id 0 asks whichever device is there.
    is_from_it = request.meter in (0, reply.meter) and reply.tag in (0, tag)
    is_whole = reply.code or len(reply.data) == request.reply_bytes
    return bool(is_from_it and reply.function == request.function and is_whole)


def _doubt(reply: Reply, request: Request, ledger: Ledger) -> float:
    """For how many seconds to listen on, in case the true reply is still to come."""
    may_be_stray = reply.code or ledger.has_lately_missed or ledger.may_be_copy(reply, request)
    return SECOND_REPLY + 2 * ledger.usual_delay if may_be_stray and not reply.tag else 0.0
