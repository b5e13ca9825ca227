"""Passes the readings of channels on to whatever is worked out from them."""

from collections.abc import Callable, Sequence

from ..api.arrays import Floats
from ..api.site import Peer
from ..stream import Stream

Receiver = Callable[[str, Floats, Floats], None]


class Taps:
    def __init__(self) -> None:
        #: By key, each receiver with its owner. It is replaced, so that any thread can read it.
        self._receivers: dict[str, list[tuple[object, Receiver]]] = {}

    def add(self, owner: object, keys: Sequence[str], receive: Receiver) -> None:
        known = self._receivers
        self._receivers = known | {key: [*known.get(key, ()), (owner, receive)] for key in keys}

    def remove(self, owner: object) -> None:
        kept = {k: [one for one in v if one[0] is not owner] for k, v in self._receivers.items()}
        self._receivers = {key: receivers for key, receivers in kept.items() if receivers}

    def keys_of(self, owner: object) -> list[str]:
        return [key for key, ones in self._receivers.items() if any(o is owner for o, _ in ones)]

    def offer(self, stream: Stream, times: Floats, values: Floats) -> None:
        for column, channel in enumerate(stream.channels) if self._receivers else ():
            for _, receive in self._receivers.get(key := Peer(stream.name, channel.name).key, ()):
                receive(key, times, values[:, column])
