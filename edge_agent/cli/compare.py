"""`replay --compare` and `--truth`: a table of detectors, in place of the alerts."""

import argparse
import json
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ..api.errors import UserError
from ..common.text import printable
from ..recordings.options import Block
from ..recordings.reader import recording_name
from ..replay.job import Job
from ..replay.scoring import read_truth, score

SAMPLES_LISTED = 8


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("comparing and scoring").add_argument
    add("--compare", action="store_true", help="run each --detector alone, and print a table")
    add(
        "--truth", metavar="CHANGES", help="score against these samples or times, or a file of them"
    )
    add(
        "--tolerance",
        type=int,
        default=60,
        metavar="SAMPLES",
        help="how late an alert may be and still find a change (default: %(default)s)",
    )


def execute(jobs: list[Job], arguments: argparse.Namespace) -> None:
    if arguments.plot or arguments.dask or (arguments.compare and "-" in arguments.files):
        raise UserError("--compare and --truth go with files, and without --plot or --dask")
    rows = []
    for job in jobs:
        detectors = job.stream["detector"]
        for group in [[one] for one in detectors] if arguments.compare else [detectors]:
            alone = replace(job, stream={**job.stream, "detector": group, "review": False})
            rows.append(_row(alone, arguments.truth, arguments.tolerance))
    if arguments.json:
        print(*map(json.dumps, rows), sep="\n")
        return
    table = [
        [key.replace("_", " ") for key in rows[0]],
        *([_cell(v) for v in r.values()] for r in rows),
    ]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for cells in table:
        print(printable("  ".join(map(str.ljust, cells, widths)).rstrip()))


def _row(job: Job, truth: str | None, tolerance: int) -> dict[str, Any]:
    samples, times = read_truth(truth, recording_name(job.file)) if truth is not None else ([], [])
    rows_before = np.zeros(len(times), dtype=np.int64)

    def count_rows(block: Block) -> None:
        if times and not block.dated:
            raise UserError(f"--truth has times, and {job.file} has no dates; give sample numbers")
        rows_before[:] += (block.times[:, None] < times).sum(axis=0)

    alerts = [alert for alert in job.alerts(watch=count_rows) if alert["event_type"] == "change"]
    result = asdict(score(alerts, samples + rows_before.tolist(), tolerance))
    return {
        "file": job.file,
        "detector": "+".join(table["use"] for table in job.stream["detector"]),
        **(result if truth is not None else {"alerts": len(alerts)}),
        "samples": [alert["sample"] for alert in alerts],
    }


def _cell(value: Any) -> str:
    if isinstance(value, list):
        return " ".join(map(str, value[:SAMPLES_LISTED])) + " ..." * (len(value) > SAMPLES_LISTED)
    return "-" if value is None else str(value)
