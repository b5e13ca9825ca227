"""Puts a file's readings in order of time, on disk, so that memory stays bounded."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain

import numpy as np

from ..api.arrays import Floats
from ..api.errors import UserError
from .options import Block

CELLS_PER_BLOCK = 8000
#: A clock that is set back, or summer time, makes a few steps go the other way.
NEARLY_ALL = 0.9


def runs_backwards(times: Floats | list[float]) -> bool:
    steps = np.diff(times)
    is_mostly = (steps < 0).sum() >= max(NEARLY_ALL * np.count_nonzero(steps), 2)
    return bool(is_mostly and times[0] > times[-1])


def oldest_first(blocks: Iterator[Block]) -> Iterator[Block]:
    """As they are, unless the first block has its newest row first."""
    for first in blocks:
        rest = chain([first], blocks)
        yield from in_order(rest, backwards=True) if runs_backwards(first.times) else rest


def in_order(blocks: Iterable[Block], *, backwards: bool = False) -> Iterator[Block]:
    """Readings of one time share a row. With no times, a row ends where a channel comes again."""
    try:
        with closing(sqlite3.connect("")) as cells:
            cells.execute("CREATE TABLE cells (device, time, number, channel, value)")
            last: dict[str, Block] = {}
            done = 0
            for block in blocks:
                last[block.device] = block
                rows, columns = np.nonzero(np.isfinite(block.values))
                times = block.times[rows] * block.timed
                numbers = (done + rows) * (-1 if backwards else 1)
                fields = (times, numbers, columns, block.values[rows, columns])
                found = zip(*(field.tolist() for field in fields), strict=True)
                cells.executemany(
                    "INSERT INTO cells VALUES (?, ?, ?, ?, ?)", ((block.device, *c) for c in found)
                )
                done += len(block.times)
            cells.execute("CREATE INDEX in_order ON cells (device, time, number)")
            query = "SELECT time, channel, value FROM cells WHERE device = ? ORDER BY time, number"
            for device, block in last.items():
                yield from _gathered(cells.execute(query, [device]), block)
    except sqlite3.Error as error:
        raise UserError(f"it cannot be sorted in the folder for temporary files: {error}") from None


def _gathered(cells: Iterable[tuple[float, int, float]], like: Block) -> Iterator[Block]:
    width, done = len(like.channels), 0
    times: list[float] = []
    rows: list[list[float]] = []

    def block() -> Block:
        counted = np.arange(done, done + len(rows), dtype=np.float64)
        return like._replace(
            times=np.array(times) if like.timed else counted, values=np.array(rows)
        )

    for time, column, value in cells:
        if not rows or time != times[-1] or not np.isnan(rows[-1][column]):
            if len(rows) * width >= CELLS_PER_BLOCK:
                yield block()
                times, rows, done = [], [], done + len(rows)
            times.append(time)
            rows.append([np.nan] * width)
        rows[-1][column] = value
    if rows:
        yield block()
