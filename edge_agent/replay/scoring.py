"""Scores alerts against changes that are known."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean

from ..api.alert import Alert
from ..api.errors import UserError
from ..formats.times import parse_time


@dataclass(frozen=True)
class Score:
    alerts: int
    found: int
    missed: int
    false: int
    #: In samples, for the changes that were found.
    mean_delay: float | None


def read_truth(given: str, recording: str) -> tuple[list[int], list[float]]:
    """Sample numbers and times, from a list or a file of them, or JSON by recording name."""
    is_list = not re.search(r"[^\d\s,:.+TZ-]", given) and not Path(given[:200]).is_file()
    try:
        text = given if is_list else Path(given).read_text("utf-8-sig")
        items = json.loads(text) if text.lstrip()[:1] in ("[", "{") else re.split(r"[,\n]", text)
    except (OSError, ValueError) as error:
        raise UserError(f"--truth: cannot read {given}: {error}") from None
    if isinstance(items, dict):
        if not isinstance(items.get(recording), list):
            raise UserError(f"--truth: {given} has no list for {recording!r}")
        items = items[recording]
    samples, times = [], []
    for item in filter(None, (str(item).strip() for item in items)):
        if item.isdecimal():
            samples.append(int(item))
        elif (time := parse_time(item)) is not None:
            times.append(time)
        else:
            raise UserError(f"--truth: {item!r} is neither a sample number nor a time")
    return samples, times


def score(alerts: Sequence[Alert], truth: Sequence[int], tolerance: int) -> Score:
    """A change is found by the first unused alert within `tolerance` samples after it."""
    raised = sorted(alert["sample"] for alert in alerts if alert["event_type"] == "change")
    unused, delays = list(raised), []
    for change in sorted(truth):
        hit = next((sample for sample in unused if 0 <= sample - change <= tolerance), None)
        if hit is not None:
            unused.remove(hit)
            delays.append(hit - change)
    delay = round(fmean(delays), 1) if delays else None
    return Score(len(raised), len(delays), len(truth) - len(delays), len(unused), delay)
