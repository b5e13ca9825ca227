"""Logging to standard error, in the form that suits a terminal or the journal."""

import io
import logging
import os
import sys
from typing import TextIO

from ..common.text import printable

#: Priorities of syslog(3), which the journal reads from a prefix.
PRIORITIES = {"DEBUG": 7, "INFO": 6, "WARNING": 4, "ERROR": 3, "CRITICAL": 2}


class _Formatter(logging.Formatter):
    def __init__(self, *, journal: bool, timed: bool) -> None:
        super().__init__()
        self._journal, self._timed = journal, timed

    def formatMessage(self, record: logging.LogRecord) -> str:
        # Messages quote devices, which must not be able to forge a line or move the cursor.
        message = printable(record.message)
        if self._journal:
            return f"<{PRIORITIES.get(record.levelname, 6)}>{message}"
        time = f"{self.formatTime(record, '%Y-%m-%d %H:%M:%S')} " if self._timed else ""
        return f"{time}{record.levelname.lower()}: {message}"


class _Handler(logging.StreamHandler[TextIO]):
    def handleError(self, record: logging.LogRecord) -> None:
        if isinstance(sys.exception(), MemoryError):
            # Ready made, since there is no room to make one.
            os.write(2, b"error: a line of the log is lost: there is not enough memory\n")
        else:
            super().handleError(record)


def _goes_to_journal() -> bool:
    try:
        status = os.fstat(sys.stderr.fileno())
    except (OSError, ValueError):
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{status.st_dev}:{status.st_ino}"


def set_up_logging(*, verbose: bool, is_daemon: bool) -> None:
    handler = _Handler()
    handler.setFormatter(_Formatter(journal=_goes_to_journal(), timed=is_daemon))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    usual = logging.INFO if is_daemon else logging.WARNING
    logging.getLogger("edge_agent").setLevel(logging.DEBUG if verbose else usual)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
