"""Which request a meter's reply belongs to.

An RTU reply does not name its address, so requests of one function and length have replies that
look alike. Cheap gateways are no better: they tag whatever the line gives as the latest request's.
But a meter answers in order. Once it has answered a request, it owes nothing for earlier ones.
"""

import math
import time
from collections import deque
from typing import NamedTuple

from .options import Request
from .wire import Reply

#: Exception codes. These follow from the request alone, and so come each time that it is made.
WRONG_REQUEST = (1, 2, 3)
ACKNOWLEDGED, BUSY, NO_PATH, NO_ANSWER_AT_GATEWAY = 5, 6, 10, 11
DELAYS_KEPT = 9


class Debt(NamedTuple):
    request: Request
    since: float


class Ledger:
    """Of one meter."""

    def __init__(self, longest_delay: float) -> None:
        self._longest_delay = longest_delay
        self._debts: list[Debt] = []
        #: The data that each request last got.
        self._given: dict[Request, bytes] = {}
        self._missed_at = -math.inf
        #: Whether the last request got no reply.
        self.is_silent = False
        self._delays: deque[float] = deque(maxlen=DELAYS_KEPT)

    @property
    def usual_delay(self) -> float:
        """The lower median, without the 0.7 MB of `statistics`."""
        return sorted(self._delays)[(len(self._delays) - 1) // 2] if self._delays else 0.0

    @property
    def has_lately_missed(self) -> bool:
        return time.monotonic() - self._missed_at < self._longest_delay

    def asked(self, request: Request) -> None:
        self._debts = [*self._open_debts(), Debt(request, time.monotonic())]

    def never_arrived(self) -> None:
        self._debts = self._debts[:-1]

    def missed(self) -> None:
        self.is_silent, self._missed_at = True, time.monotonic()

    def answered(self, seconds: float) -> None:
        self.is_silent = False
        self._delays.append(seconds)

    def hear(self, reply: Reply) -> None:
        """It settles the oldest request that it may be for, which leaves the most in doubt."""
        for at, (request, _) in enumerate(self._debts):
            if self._settles(reply, request):
                if not reply.code:
                    self._given[request] = reply.data
                del self._debts[: at + 1]
                return

    def last_given(self, request: Request) -> bytes | None:
        return self._given.get(request)

    def may_be_copy(self, reply: Reply, request: Request | None = None) -> bool:
        """Whether it is just what another request than this got."""
        return any(
            data == reply.data and other.function == reply.function and other != request
            for other, data in self._given.items()
        )

    def is_clear_for(self, request: Request) -> bool:
        """Whether no reply is owed that could pass for this one's."""
        return all(one == request or one.shape != request.shape for one, _ in self._open_debts())

    def marker_for(self, request: Request) -> Request | None:
        """A request whose reply shows that those which could pass for this one's will not come."""
        shapes = [one.shape for one, _ in self._open_debts()]
        while shapes and shapes[-1] != request.shape:
            shapes.pop()
        lengths = (1, 9, 17) if request.is_of_bits else (2, 1, 4, 3)
        # Best is one that the meter has answered, and next one within the same addresses.
        others = [request._replace(length=n) for n in sorted(lengths, key=request.length.__lt__)]
        return next((one for one in (*self._given, *others) if one.shape not in shapes), None)

    def _open_debts(self) -> list[Debt]:
        return [debt for debt in self._debts if time.monotonic() - debt.since < self._longest_delay]

    def _settles(self, reply: Reply, request: Request) -> bool:
        if not reply.code:
            return request.shape == (reply.function, len(reply.data))
        if reply.function != request.function or reply.code in (ACKNOWLEDGED, NO_ANSWER_AT_GATEWAY):
            return False
        is_its_own = reply.code in WRONG_REQUEST and request not in self._given
        return is_its_own or len(self._debts) == 1
