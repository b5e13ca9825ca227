"""A stream's state as plain data, and back.

This is a stored format: a change to it, or to the kernels' layouts, needs a new store version.
"""

from typing import Any

import numpy as np

from .channel import Channel
from .gating import Gate
from .incident import Incident
from .kernels import layout
from .lanes import RowLane, SampleLane
from .review import AwaitedReview
from .stream import Stream

GATE_FIELDS = ("cursor", "armed_until", "detector", "score")
#: Glitches in waiting sit in the ring behind the newest sample.
WAITING_COLUMNS = 3


def snapshot(stream: Stream) -> dict[str, Any]:
    reporter = stream.reporter
    return {
        "rows": stream.rows,
        "last_time": float(stream.last_time),
        "channels": [
            _channel(channel, gate)
            for channel, gate in zip(stream.channels, stream.gates, strict=True)
        ],
        "lanes": [_lane(lane) for lane in stream.lanes],
        "incident": vars(reporter.incident),
        "awaited": [review._asdict() for review in reporter.awaited],
        "stuck": reporter.stuck,
        "outliers": reporter.outliers,
        "recent": reporter.writer.recent,
        "held_back": reporter.writer.held_back,
    }


def restore(stream: Stream, saved: dict[str, Any]) -> None:
    """Into a new stream of the same config."""
    stream.rows, stream.last_time = saved["rows"], saved["last_time"]
    for state in saved["channels"]:
        column = stream.add_channel(state["name"])
        _restore_channel(stream.channels[column], stream.gates[column], state)
    for lane, state in zip(stream.lanes, saved["lanes"], strict=True):
        _restore_lane(lane, state)
    reporter = stream.reporter
    reporter.incident = Incident(**saved["incident"])
    reporter.awaited = [AwaitedReview(**review) for review in saved["awaited"]]
    reporter.stuck, reporter.outliers = saved["stuck"], saved["outliers"]
    reporter.writer.recent, reporter.writer.held_back = saved["recent"], saved["held_back"]


def _kept_columns(count: int) -> Any:
    return np.arange(max(0, count - layout.HISTORY), count + WAITING_COLUMNS) % layout.RING_SIZE


def _channel(channel: Channel, gate: Gate) -> dict[str, Any]:
    return {
        "name": channel.name,
        "state": channel.state,
        "ring": channel.ring[:, _kept_columns(channel.count)],
        "early": channel.early,
        "profile": channel.profile,
        "gate": {field: getattr(gate, field) for field in GATE_FIELDS},
    }


def _restore_channel(channel: Channel, gate: Gate, saved: dict[str, Any]) -> None:
    trust_steps = channel.state[layout.TRUST_STEPS]
    channel.state[:] = saved["state"]
    channel.state[layout.TRUST_STEPS] = trust_steps
    channel.count = int(channel.state[layout.COUNT])
    channel.ring[:, _kept_columns(channel.count)] = saved["ring"]
    channel.early[:], channel.profile[:] = saved["early"], saved["profile"]
    for field in GATE_FIELDS:
        setattr(gate, field, saved["gate"][field])


def _lane(lane: SampleLane | RowLane) -> dict[str, Any]:
    state: dict[str, Any] = {"detector": lane.detector and lane.detector.get_state()}
    if isinstance(lane, RowLane):
        state |= {"columns": lane.columns, "first_row": lane.first_row, "latest": lane.latest}
    return state


def _restore_lane(lane: SampleLane | RowLane, saved: dict[str, Any]) -> None:
    if isinstance(lane, SampleLane):
        if not lane.detector.set_state(saved["detector"]):
            lane.catch_up()
        return
    lane.columns, lane.first_row = saved["columns"], saved["first_row"]
    lane.latest = saved["latest"]
    if saved["detector"]:
        lane.start_detector()
    if lane.detector:
        lane.detector.set_state(saved["detector"])
