"""The veto's ledger of earlier moves: making one, and saving it under names."""

from collections.abc import Mapping

import numpy as np

from ..api.arrays import Floats
from .kernels import ledger

ROWS = 96
COLUMNS = {
    "aspect": ledger.ASPECT,
    "size": ledger.SIZE,
    "jump": ledger.JUMP,
    "landing": ledger.LANDING,
    "time": ledger.TIME,
    "sample": ledger.SAMPLE,
    "counts_from": ledger.COUNTS_FROM,
}


def new_precedents() -> Floats:
    return np.zeros((ROWS, ledger.COLUMNS))


def used_rows(precedents: Floats) -> Floats:
    return np.asarray(precedents[precedents[:, ledger.ASPECT] != 0])


def with_room(precedents: Floats) -> Floats:
    """With all the rows that the kernel may write to."""
    whole = new_precedents()
    whole[: len(precedents)] = precedents
    return whole


def saved_precedents(precedents: Floats) -> dict[str, Floats]:
    used = used_rows(precedents)
    return {name: used[:, column] for name, column in COLUMNS.items()}


def load_precedents(saved: Mapping[str, Floats]) -> Floats:
    precedents = new_precedents()
    for name, values in saved.items():
        precedents[: len(values), COLUMNS[name]] = values
    return precedents
