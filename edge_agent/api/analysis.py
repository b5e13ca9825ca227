"""Methods for whole recordings: what `analyze` and `cluster` run."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from .arrays import Floats
from .plugin import Plugin

#: Called now and then with the share of the work that is done, from 0 to 1.
Progress: TypeAlias = Callable[[float], None]


@dataclass(frozen=True)
class Recording:
    """Named columns in memory. `values` is (samples, channels), with NaN where one is missing."""

    channels: Sequence[str]
    values: Floats
    #: Seconds since 1970 if `dated`; otherwise seconds or rows since some start.
    times: Floats
    dated: bool = False
    #: By channel, where they are known.
    units: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Change:
    """A change in a recording, with whatever the method knows about it."""

    change_sample: int
    probability: float | None = None
    #: The first and last sample of a credible interval.
    interval: tuple[int, int] | None = None
    #: For an online method, the sample at which it was declared.
    sample: int | None = None
    score: float | None = None


@dataclass(frozen=True)
class Analysis:
    changes: Sequence[Change]
    #: One number for each sample, to be drawn under the series.
    curve: Floats
    curve_label: str
    outliers: Sequence[int] = ()
    warnings: Sequence[str] = ()
    #: Further keys for `--json`. Values may hold numpy arrays.
    details: Mapping[str, Any] = field(default_factory=dict)
    #: By label, more numbers for each sample, to be drawn with the changes.
    further_curves: Mapping[str, Floats] = field(default_factory=dict)
    #: Lines to print after the changes.
    remarks: Sequence[str] = ()


@dataclass(frozen=True)
class Grouping:
    #: The numbers of the series in each cluster, and each cluster's changes.
    clusters: Sequence[Sequence[int]]
    changes: Sequence[Sequence[Change]]
    #: (series, series): the probability that two series are in one cluster.
    similarity: Floats
    warnings: Sequence[str] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    #: For each series, what to draw in its place.
    curves: Sequence[Floats] = ()
    curve_label: str = ""


class Analyzer(Plugin):
    """Finds the changes in a whole recording. Its options become flags of `analyze`."""

    def analyze(self, recording: Recording, progress: Progress) -> Analysis:
        raise NotImplementedError


class Clusterer(Plugin):
    """Groups series of one length by shared changes. Its options become flags of `cluster`."""

    def cluster(self, series: Sequence[Recording], progress: Progress) -> Grouping:
        raise NotImplementedError
