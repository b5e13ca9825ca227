"""Sources: where a stream's bytes come from."""

import threading
from collections.abc import Callable, Sequence
from typing import Any, Protocol

from ..common.backoff import Backoff
from ..common.error_words import describe
from .arrays import Floats
from .format import Format
from .plugin import Plugin

LONGEST_PAUSE = 60.0


class Feed(Protocol):
    """The agent's side of a source. Its calls return when the input has been dealt with."""

    def message(self, payload: bytes, device: Sequence[str] = ()) -> None:
        """One whole message. Each distinct `device` is a stream of its own."""

    def data(self, chunk: bytes) -> None:
        """The next bytes of a byte stream, cut anywhere."""

    def opened(self, *, mid_line: bool = False) -> None:
        """Input can now arrive. With `mid_line`, the first line may be a fragment."""

    def closed(self, reason: str, *, by_sensor: bool = True) -> None:
        """Input cannot arrive. Streams go stale only if that is the sensor's own doing."""

    def subscribe(self, topic: str, qos: int, receive: Callable[[str, bytes], None]) -> None:
        """Receive a topic filter from the agent's broker, which then calls `opened` or `closed`."""

    def keep_publishing(self, topic: str, payload: bytes, every: float) -> None:
        """Publish this on each connection to the agent's broker, and then at that interval."""

    def publish(self, topic: str, payload: bytes) -> None:
        """Once, at QoS 0, if the agent's broker is connected."""

    def offline(self, device: Sequence[str] = ()) -> None:
        """The device has said that it is gone, so its streams are stale at once."""

    def tap(self, keys: Sequence[str], receive: Callable[[str, Floats, Floats], None]) -> None:
        """Receive the key, times and values of each new block of these channels of the site.

        It is called on their own threads, and must not call the feed.
        """


class Source(Plugin):
    """Subclass this and write `run`. A `[[stream]]` picks it by holding the key `name`.

    Its options are further keys of that table, so one of them must be called `name`'s value.
    """

    #: Whether it delivers at least once a minute, so that silence from the start is a fault.
    talks_soon: bool = False
    #: True if each of its messages holds its own `time`.
    has_own_times: bool = False
    #: False if its messages name devices, each of which is a stream.
    is_one_device: bool = True
    #: Those that it knows of before they speak, so that one that never does goes stale.
    devices: Sequence[Sequence[str]] = ()

    def __init__(self, options: Any, feed: Feed) -> None:
        super().__init__(options)
        self.feed = feed
        self.stopping = threading.Event()
        self._thread = threading.Thread(
            target=self._keep_running, name=f"source {self.name}", daemon=True
        )

    @classmethod
    def made_from(cls, options: Any) -> Sequence[str]:
        """The channels that it works its own out from, which those then never follow."""
        return ()

    def run(self) -> None:
        """Call `feed.opened`, then deliver input until `stopping` is set."""
        raise NotImplementedError

    def hearing_changed(self, can_hear: bool) -> None:
        """Told whether input can arrive, as the broker comes and goes. It must not wait."""

    def format_for(self, device: tuple[str, ...]) -> Format | None:
        """A format of its own in place of the stream's. Its state is saved with the stream."""
        return None

    def _keep_running(self) -> None:
        backoff = Backoff(LONGEST_PAUSE)
        while not self.stopping.is_set():
            try:
                self.run()
                return
            except Exception as error:
                self.feed.closed(f"the source {self.name} failed: {describe(error)}")
            self.stopping.wait(backoff.next_pause())

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self.stopping.set()
        if self._thread.is_alive():
            self._thread.join(timeout=2.0)
