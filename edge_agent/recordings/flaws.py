"""Counts what a file held that could not be used, so that nothing is passed over in silence."""

import logging
from collections import Counter

from ..api.text import printable

log = logging.getLogger(__name__)


class Flaws:
    def __init__(self, file: str) -> None:
        self._file = file
        self._counts: Counter[str] = Counter()
        self._first: dict[str, str] = {}

    def add(self, what: str, line: int | None = None, text: str = "") -> None:
        self._counts[what] += 1
        if what not in self._first:
            place = [f"line {line}"] if line else []
            self._first[what] = ": ".join([*place, *([repr(text[:80])] if text else [])])

    def report(self) -> None:
        for what, count in self._counts.items():
            example = f" (the first: {printable(self._first[what])})" if self._first[what] else ""
            log.warning("%s: %d %s%s", self._file, count, what, example)
