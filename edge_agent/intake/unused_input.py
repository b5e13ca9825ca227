"""Counts input that was not used, and warns of it without flooding the log."""

import logging
import time
from collections import Counter

from ..common.text import printable, shown

SECONDS_BETWEEN_WARNINGS = 300.0

log = logging.getLogger(__name__)


class UnusedInput:
    """`skipped` input made no sense; `dropped` input was past a limit."""

    def __init__(self, name: str) -> None:
        self._name = name
        #: Warnings that the owner gives in a way of its own.
        self.muted: set[str] = set()
        self.counts: Counter[str] = Counter()
        self._next_warning: dict[str, float] = {}

    def add(self, outcome: str, reason: str, payload: bytes = b"") -> None:
        self.counts[outcome] += 1
        if self.may_warn(outcome):
            what, count = shown(payload) if payload else "input", self.counts[outcome]
            log.warning(
                "%s: %s %s: %s (%d so far)", self._name, outcome, what, printable(reason), count
            )

    def may_warn(self, topic: str) -> bool:
        now = time.monotonic()
        if topic in self.muted or now < self._next_warning.get(topic, now):
            return False
        self._next_warning[topic] = now + SECONDS_BETWEEN_WARNINGS
        return True
