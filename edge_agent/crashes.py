"""Records where the interpreter crashed, so that the next start can do without that plugin."""

import contextlib
import faulthandler
import os
import re
import time
from pathlib import Path

RECORD = "crash.txt"
MOST_KEPT = 10


class Crashes:
    """With no folder, it knows of none."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder

    def watch(self) -> None:
        """File away the last run's record if it has one, and open a new one."""
        if self._folder is None:
            return
        with contextlib.suppress(OSError):
            self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            record = self._folder / RECORD
            if record.exists() and record.stat().st_size:
                record.rename(self._folder / f"crash-{time.time_ns()}.txt")
            for old in self._records()[:-MOST_KEPT]:
                old.unlink()
            flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND
            faulthandler.enable(os.open(record, flags, 0o600), all_threads=False)

    def blame(self, place: Path) -> str:
        """Why not to load the plugin in this file or folder: it has crashed, and is unchanged."""
        # The record escapes what is not ASCII.
        spelled = re.escape(str(place).encode("ascii", "backslashreplace").decode())
        for record in self._records():
            with contextlib.suppress(OSError):
                text = record.read_text(errors="replace")
                frame = re.search(rf'File "({spelled}(?:/[^"]*)?)", line (\d+)', text)
                if frame and _changed_at(place) < record.stat().st_mtime:
                    cause = text.partition("\n")[0].removeprefix("Fatal Python error: ")
                    return (
                        f"it crashed the interpreter ({cause}, at {frame[1]}:{frame[2]}); "
                        f"it is tried again once it changes, or {record} is deleted"
                    )
        return ""

    def _records(self) -> list[Path]:
        return (
            sorted(self._folder.glob("crash*.txt"), key=lambda p: (p.name == RECORD, p.name))
            if self._folder
            else []
        )


def _changed_at(place: Path) -> float:
    files = [place] if place.is_file() else [*place.rglob("*.py"), *place.rglob("*.so")]
    return max((file.stat().st_mtime for file in files), default=0.0)
