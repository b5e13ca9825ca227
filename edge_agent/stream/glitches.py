"""The glitches and error codes of a block, which no detector is given."""

import math
from collections.abc import Iterator, Sequence

from ..api.arrays import Floats
from ..conditioning.cleaner import Glitch
from ..detection.logbook import CODE, EntryKind, Logbook


def note_glitches(
    logbook: Logbook, column: int, glitches: Sequence[Glitch], times: Floats, codes: Floats
) -> None:
    """`times` are those of the error `codes`."""
    set_aside = [(CODE, *one) for one in zip(times.tolist(), codes.tolist(), strict=True)]
    for reason, time, reading in (*set_aside, *(("", *one[2:4]) for one in glitches)):
        logbook.note(EntryKind.GLITCH, column, "", reason, time, 0.0, f"{reading:.6g}")


def codes_as_glitches(
    times: Floats, sent: Floats, coded: list[int], first_row: int, *, was_missing: bool
) -> Iterator[Glitch]:
    """The first error code of each run is also a glitch. `sent` is one channel's."""
    codes = set(coded)
    for at in coded:
        if not (at - 1 in codes or math.isnan(sent[at - 1]) if at else was_missing):
            row, code = float(first_row + at), float(sent[at])
            yield Glitch(row, row, float(times[at]), code, code)
