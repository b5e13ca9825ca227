"""Counts what a file held that could not be used, so that nothing is passed over in silence."""

import logging
from collections import Counter

from ..common.text import printable
from ..intake.selection import by_reason, is_housekeeping

log = logging.getLogger(__name__)


class Flaws:
    def __init__(self, file: str) -> None:
        self._file = file
        self._counts: Counter[str] = Counter()
        self._first: dict[str, str] = {}
        #: By field, why it is not watched.
        self.left_out: dict[str, str] = {}

    def add(self, what: str, line: int | None = None, text: str = "") -> None:
        self._counts[what] += 1
        if what not in self._first:
            place = [f"line {line}"] if line else []
            self._first[what] = ": ".join([*place, *([repr(text[:80])] if text else [])])

    def report(self) -> None:
        if housekeeping := {n: why for n, why in self.left_out.items() if is_housekeeping(why)}:
            words = "%s: not watched unless --columns names them: %s"
            log.warning(words, self._file, printable("; ".join(by_reason(housekeeping))))
        for what, count in self._counts.items():
            example = f" (the first: {printable(self._first[what])})" if self._first[what] else ""
            log.warning("%s: %d %s%s", self._file, count, what, example)
