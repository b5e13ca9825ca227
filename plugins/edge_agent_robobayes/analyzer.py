"""roboBayes for `edge-agent analyze --use robobayes`."""

from dataclasses import asdict, replace

import numpy as np

from edge_agent import Analysis, Analyzer, Progress, Recording, option

from .batch import detect
from .design import Design
from .kernels import bocpd
from .options import DetectorOptions


class AnalyzerOptions(DetectorOptions):
    keep_posteriors: bool = option(False, "report the run-length posterior after every sample")


class RoboBayesAnalyzer(Analyzer):
    """roboBayes over a whole recording, with each regime's model."""

    name = "robobayes"
    Options = AnalyzerOptions
    kernels = (bocpd,)
    options: AnalyzerOptions

    def analyze(self, recording: Recording, progress: Progress) -> Analysis:
        design = Design(len(recording.channels), self.options)
        x, y = np.hsplit(design.rows(recording.times, recording.values), [design.covariates])
        result = detect(
            y,
            x,
            self.options,
            run_covariates=design.run_covariates,
            keep_posteriors=self.options.keep_posteriors,
            progress=progress,
        )
        details = {
            "thresholds": [
                {"threshold": level, "changes": [e.change_sample for e in result.changes(level)]}
                for level in self.options.thresholds
            ],
            "regimes": [asdict(regime) for regime in result.regimes()],
            "posterior": result.posterior._asdict(),
        }
        if result.posteriors is not None:
            details["posteriors"] = [posterior._asdict() for posterior in result.posteriors]
        return replace(result.analysis(), details=details)
