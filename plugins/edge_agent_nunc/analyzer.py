"""NUNC for `edge-agent analyze --use nunc`."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from edge_agent import Analysis, Analyzer, Progress, Recording, UserError, as_columns

from .batch import NuncResult, scan
from .kernels import nunc
from .options import NuncOptions


class NuncAnalyzer(Analyzer):
    """NUNC over each channel of a whole recording."""

    name = "nunc"
    Options = NuncOptions
    kernels = (nunc,)
    options: NuncOptions

    def analyze(self, recording: Recording, progress: Progress) -> Analysis:
        results: dict[str, NuncResult] = {}
        for name, column in zip(recording.channels, recording.values.T, strict=True):
            results[name] = scan(
                as_columns(column),
                self.options,
                lambda done: progress((len(results) + done) / len(recording.channels)),
            )
        first = next(iter(results.values())).analysis()
        changes = [change for result in results.values() for change in result.analysis().changes]
        by_channel = {
            name: [event.change_sample for event in result.changes]
            for name, result in results.items()
        }
        distributions = {}
        for name, result in results.items() if self.options.method != "local" else ():
            with suppress(UserError):  # A channel may have too few values to have a past.
                distributions[name] = result.distributions()._asdict()
        return replace(
            first,
            changes=sorted(changes, key=lambda change: change.sample or 0),
            curve=np.fmax.reduce([result.scores for result in results.values()]),
            details={
                **first.details,
                "changes_by_channel": by_channel,
                "distributions": distributions,
            },
        )
