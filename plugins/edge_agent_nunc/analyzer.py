"""NUNC for `edge-agent analyze --use nunc`."""

import numpy as np

from edge_agent import Analysis, Analyzer, Change, Progress, Recording

from .batch import NuncResult, detect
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
            results[name] = detect(
                column,
                self.options,
                progress=lambda done: progress((len(results) + done) / len(recording.channels)),
            )
        events = sorted((e for r in results.values() for e in r.changes), key=lambda e: e.sample)
        return Analysis(
            [Change(e.change_sample, sample=e.sample, score=e.score) for e in events],
            np.fmax.reduce([result.scores for result in results.values()]),
            "score",
            details={
                "threshold": next(iter(results.values())).threshold,
                "changes_by_channel": {
                    name: [event.change_sample for event in result.changes]
                    for name, result in results.items()
                },
            },
        )
