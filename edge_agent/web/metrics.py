"""A health report in Prometheus's text format."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..common.wire import EVENT_TYPES, OWN_EVENT_TYPES, OWN_STREAM

Labels = dict[str, str]
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})


def render(health: Mapping[str, Any], alerts: Mapping[tuple[str, str], int]) -> str:
    """`alerts` is the count for each stream and event type."""
    lines = []
    for name, meaning, samples in _metrics(health, alerts):
        kind = "counter" if name.endswith("_total") else "gauge"
        lines += [f"# HELP edge_agent_{name} {meaning}", f"# TYPE edge_agent_{name} {kind}"]
        for labels, value in samples:
            pairs = ",".join(f'{key}="{text.translate(_ESCAPES)}"' for key, text in labels.items())
            lines.append(f"edge_agent_{name}{{{pairs}}} {value + 0}".replace("{} ", " ", not pairs))
    return "\n".join(lines) + "\n"


def _metrics(
    health: Mapping[str, Any], alerts: Mapping[tuple[str, str], int]
) -> Iterator[tuple[str, str, list[tuple[Labels, float]]]]:
    def each(label: str, key: str) -> list[tuple[Labels, float]]:
        return [({label: name}, item[key]) for name, item in health[f"{label}s"].items()]

    outbox, streams = health["outbox"], health["streams"].items()
    yield "uptime_seconds", "Since the agent started.", [({}, health["uptime"])]
    yield "broker_connected", "Whether alerts can leave.", [({}, health["broker"]["connected"])]
    yield "outbox_depth", "Alerts that wait for the broker.", [({}, outbox["depth"])]
    yield "outbox_dropped_total", "Alerts dropped from a full outbox.", [({}, outbox["dropped"])]
    yield "outbox_refused", "Alerts that the broker will not take.", [({}, outbox["refused"])]
    yield "outbox_durable", "Whether the outbox is on disk.", [({}, outbox["durable"])]
    yield (
        "reviews_waiting",
        "Reviews that wait for the reviewer.",
        [({}, health["reviews_waiting"])],
    )
    yield "source_open", "Whether input can arrive.", each("source", "open")
    yield "skipped_total", "Input that made no sense.", each("source", "skipped")
    yield "dropped_total", "Input that was past a limit.", each("source", "dropped")
    yield "samples_total", "Samples taken.", each("stream", "samples")
    yield "outliers_total", "Glitches set aside.", each("stream", "outliers")
    states = [({"stream": name, "state": stream["state"]}, 1.0) for name, stream in streams]
    yield "stream_state", "1 for the state that the stream is in.", states
    detectors = [
        ({"stream": name, "detector": detector}, float(state != "set aside"))
        for name, stream in streams
        for detector, state in stream["detectors"].items()
    ]
    yield "detector_up", "0 once the detector is set aside.", detectors
    # A counter that first appears at 1 shows no increase, so the first alert would be missed.
    zeros = {
        (stream, kind): 0
        for stream, _ in streams
        for kind in EVENT_TYPES
        if kind not in OWN_EVENT_TYPES
    }
    zeros |= {(OWN_STREAM, kind): 0 for kind in OWN_EVENT_TYPES}
    counts = [
        ({"stream": s, "event_type": e}, float(n)) for (s, e), n in {**zeros, **alerts}.items()
    ]
    yield "alerts_total", "Alerts raised.", counts
