"""Group series by the change points that they share: the columns of one file, or a file each."""

import argparse
from collections.abc import Sequence
from dataclasses import replace

from ..api.analysis import Clusterer, Recording
from ..api.errors import UserError
from ..common.text import printable
from ..plots.canvas import check_target
from ..plots.grouping import plot_grouping
from ..recordings.options import ReadOptions
from ..recordings.reader import read_recording, recording_name
from . import methods
from .flags import keys_as_flags, options_from_flags
from .progress import ProgressBar


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    parser.add_argument(
        "files", nargs="+", metavar="FILE", help="recordings, or - for standard input"
    )
    methods.add_method_flags(parser, arguments, Clusterer)


def execute(arguments: argparse.Namespace) -> None:
    check_target(arguments.plot)
    named = _read_series(arguments.files, options_from_flags(arguments, ReadOptions))
    names, series = list(named), list(named.values())
    clusterer = methods.create_method(arguments, Clusterer, series[0].channels)
    with ProgressBar(clusterer.name) as progress, keys_as_flags():
        grouping = clusterer.cluster(series, progress)
    methods.warn(grouping.warnings)
    clusters = [[names[i] for i in members] for members in grouping.clusters]
    if arguments.json:
        changes = [[methods.change_as_json(c, series[0]) for c in cs] for cs in grouping.changes]
        result = {"clusters": clusters, "changes": changes, "series": names}
        result_end = {"similarity": grouping.similarity, "warnings": grouping.warnings}
        methods.print_json({**result, **result_end, "method": clusterer.name, **grouping.details})
    else:
        print(f"{methods.count(len(clusters), 'cluster')} among {len(names)} series")
        for members, found in zip(clusters, grouping.changes, strict=True):
            print(printable(f"  {', '.join(members)}: {methods.count(len(found), 'change')}"))
            for change in found:
                print(f"    {methods.change_in_words(change, series[0])}")
    if arguments.plot:
        plot_grouping([one.values for one in series], grouping, arguments.plot, names=names)


def _read_series(files: list[str], options: ReadOptions) -> dict[str, Recording]:
    if len(files) == 1:
        whole = read_recording(files[0], options)
        return {
            name: replace(whole, channels=[name], values=whole.values[:, [column]])
            for column, name in enumerate(whole.channels)
        }
    names = [recording_name(file) for file in files]
    if len(set(names)) < len(names):
        names = files
    if len(set(names)) < len(names):
        raise UserError("a file is named twice")
    series = {name: read_recording(file, options) for name, file in zip(names, files, strict=True)}
    for file, one in zip(files, series.values(), strict=True):
        rows, columns = series[names[0]].values.shape
        if one.values.shape != (rows, columns):
            raise UserError(
                f"{file} has {len(one.values)} samples of {len(one.channels)} channels and "
                f"{files[0]} has {rows} of {columns}; the series must be alike in both"
            )
    return series
