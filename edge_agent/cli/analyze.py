"""Find the changes in a whole recording, with hindsight."""

import argparse
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..api.analysis import Analysis, Analyzer, Recording
from ..api.arrays import Floats
from ..common.text import printable, with_unit
from ..incidents.wording import pair
from ..plots.analysis import plot_analysis
from ..plots.canvas import check_target
from ..recordings.options import ReadOptions
from ..recordings.reader import read_recording
from . import methods
from .flags import keys_as_flags, options_from_flags
from .progress import ProgressBar


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    parser.add_argument("file", metavar="FILE", help="a recording, or - for standard input")
    methods.add_method_flags(parser, arguments, Analyzer)


def execute(arguments: argparse.Namespace) -> None:
    check_target(arguments.plot)
    recording = read_recording(arguments.file, options_from_flags(arguments, ReadOptions))
    analyzer = methods.create_method(arguments, Analyzer, recording.channels)
    with ProgressBar(analyzer.name) as progress, keys_as_flags():
        analysis = analyzer.analyze(recording, progress)
    methods.warn(analysis.warnings)
    if arguments.json:
        methods.print_json(
            {
                "changes": [methods.change_as_json(c, recording) for c in analysis.changes],
                "outliers": analysis.outliers,
                "method": analyzer.name,
                "samples": len(recording.values),
                "channels": recording.channels,
                "warnings": analysis.warnings,
                analysis.curve_label.replace(" ", "_"): analysis.curve,
                **analysis.details,
            }
        )
    else:
        print(*map(printable, _summary(arguments.file, recording, analysis)), sep="\n")
    if arguments.plot:
        plot_analysis(
            recording.values,
            analysis,
            arguments.plot,
            channels=[with_unit(name, recording.units) for name in recording.channels],
            title=arguments.file,
        )


def _summary(file: str, recording: Recording, analysis: Analysis) -> list[str]:
    samples = len(recording.values)
    read = f"{methods.count(samples, 'sample')} of {', '.join(recording.channels)}"
    lines = [f"{file}: {methods.count(len(analysis.changes), 'change')} in {read}"]
    cuts = sorted({0, samples, *(change.change_sample for change in analysis.changes)})
    values = recording.values.copy()
    values[list(analysis.outliers)] = np.nan
    recording = replace(recording, values=values)
    for change in analysis.changes:
        at = cuts.index(change.change_sample)
        lines.append(f"  {methods.change_in_words(change, recording)}")
        lines += _largest_move(recording, cuts[max(0, at - 1)], cuts[at], cuts[at + 1])
    if analysis.outliers:
        listed = ", ".join(map(str, analysis.outliers[:20])) + ", ..." * (
            len(analysis.outliers) > 20
        )
        lines.append(f"  {methods.count(len(analysis.outliers), 'outlier')}: {listed}")
    return [*lines, *(f"  {remark}" for remark in analysis.remarks)]


def _largest_move(recording: Recording, start: int, cut: int, stop: int) -> list[str]:
    """The mean and spread, before and after, of the channel that differs most."""
    moves = []
    for name, column in zip(recording.channels, recording.values.T, strict=True):
        before, after = (side[np.isfinite(side)] for side in (column[start:cut], column[cut:stop]))
        if len(before) and len(after):
            spreads = _sd(before), _sd(after)
            shift = abs(after.mean() - before.mean()) + abs(spreads[1] - spreads[0])
            means, sds = (
                pair(before.mean(), after.mean()),
                [float(f"{spread:.2g}") for spread in spreads],
            )
            text = f"    {name}: {means[0]} ± {sds[0]:g} before, {means[1]} ± {sds[1]:g} after"
            moves.append((shift / (sum(sds) or shift or 1), text))
    return [max(moves)[1]] if moves else []


def _sd(values: Floats) -> float:
    """Scaled first, since squares can overflow or vanish."""
    largest = float(np.abs(values).max()) or 1.0
    return largest * float((values / largest).std())
