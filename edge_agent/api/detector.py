"""Online detectors: blocks of samples in, events out."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from .arrays import Floats
from .errors import UserError
from .plugin import Plugin

Input = Literal["scaled", "tracked", "raw"]


@dataclass(frozen=True, slots=True)
class Event:
    """Something a detector saw. Samples count from 0, from the first that it was given."""

    #: The sample at which this was decided, with nothing after it used.
    sample: int
    #: The first sample of the new regime, or the outlier itself.
    change_sample: int
    score: float = 1.0
    #: The columns that it concerns; empty if the detector cannot tell.
    channels: tuple[int, ...] = ()
    event_type: Literal["change", "outlier"] = "change"


@dataclass(frozen=True)
class Wiring:
    """How a stream connects a detector. A config may override each part."""

    #: `scaled`: glitches set aside, in units of the warm-up's level and noise. `tracked`: the
    #: same against a level and noise that follow the signal. `raw`: as the sensor sent it.
    input: Input = "scaled"
    #: One detector for all channels together, instead of one for each.
    joint: bool = False
    #: Its events alert only if the level, spread or trend then moves enough to matter.
    gate: bool = False
    #: Option values for use in a stream, where they differ from the bare method's.
    defaults: Mapping[str, Any] = field(default_factory=dict)


class Detector(Plugin):
    """Subclass this, give it a `name`, and write `update`."""

    def __init__(self, channels: int = 1, options: Any = None) -> None:
        super().__init__(options)
        if isinstance(channels, bool) or not isinstance(channels, int) or channels < 1:
            raise UserError(f"channels must be a whole number of at least 1, not {channels!r}")
        self.channels = channels

    def update(self, times: Floats, values: Floats) -> Sequence[Event]:
        """Take the next samples and return the events that they decide, in order.

        `times` is (n,) in seconds and `values` is (n, channels), with NaN for a missing value.
        n may be 0. The events must not depend on how the samples were cut into blocks.
        """
        raise NotImplementedError(f"{type(self).__name__} has no update(self, times, values)")

    @classmethod
    def wiring(cls, given: Mapping[str, Any]) -> Wiring:
        """How a stream should connect this detector, given the options that the user set."""
        return Wiring()
