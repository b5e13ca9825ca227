"""Plays one recording through the streams that the daemon runs."""

from collections.abc import Callable, Iterable, Iterator

from ..api.alert import Alert
from ..config.streams import StreamConfig
from ..incidents.review import ReviewJob
from ..incidents.writer import AlertWriter
from ..memory.board import Board
from ..recordings.options import Block
from ..stream import Stream


class Player:
    def __init__(self, config: StreamConfig, agent: str, origin: str) -> None:
        """The same `origin` gives the same alert ids, so a replay can be repeated exactly."""
        self._config, self._agent, self._origin = config, agent, origin
        self.streams: dict[str, Stream] = {}

    def play(
        self, blocks: Iterable[Block], watch: Callable[[Block], None] | None = None
    ) -> Iterator[Alert]:
        for block in blocks:
            if watch:
                watch(block)
            stream = self.streams.get(block.device) or self._new_stream(block)
            width = block.values.shape[1]
            stream.follow(block.channels[:width], block.units[:width])
            yield from self._reviewed(stream, stream.feed(block.times, block.values))
        for stream in self.streams.values():
            yield from self._reviewed(stream, stream.finish())

    @property
    def failed_detectors(self) -> set[str]:
        detectors = (feed.detector for one in self.streams.values() for feed in one.watch.feeds)
        return {detector.name for detector in detectors if detector and detector.failures}

    def _new_stream(self, block: Block) -> Stream:
        table = self._config.table
        name, cap = table.name + block.device, table.max_alerts_per_hour
        writer = AlertWriter(self._agent, name, self._origin, cap, block.dated, block.timed)
        stream = Stream(self._config.for_stream(name), writer, own_times=block.timed)
        stream.watch.neighbours.join(Board())
        self.streams[block.device] = stream
        return stream

    def _reviewed(self, stream: Stream, output: list[Alert | ReviewJob]) -> Iterator[Alert]:
        for item in output:
            if not isinstance(item, ReviewJob):
                yield item
            elif review := self._config.reviewer and item.run(
                self._config.reviewer, stream.reporter.writer
            ):
                yield review
