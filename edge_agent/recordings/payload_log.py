"""Reads JSON Lines and raw logs, through the same parsers as the daemon."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..api.errors import UserError
from ..api.format import BadPayload
from ..config.streams import StreamConfig
from ..formats.auto import AutoFormat
from ..intake.router import Router
from .flaws import Flaws
from .options import Block, ReadOptions
from .shape import kind_of
from .source_file import SourceFile

#: What the Arduino serial monitor puts before each line when asked for time stamps.
_MONITOR_STAMP = re.compile(rb"^\d\d:\d\d:\d\d\.\d{3} -> ", re.M)
_SAMPLE_LINES = 100


def is_payload_log(lines: list[str]) -> bool:
    """Whether most lines are payloads that carry their own names, as a table's rows do not."""
    lines = [line for line in lines if re.search(r"\d", line)][:_SAMPLE_LINES]
    lines = lines[len(lines) // 3 :]
    return 2 * sum(map(_names_itself, lines)) > len(lines)


def _names_itself(line: str) -> bool:
    payload = line.encode(errors="replace")
    if _MONITOR_STAMP.match(payload) or line.lstrip().startswith(("{", "[{", "$G", "$P")):
        return True
    if not re.search(r"[^\W\d][^,;\t]*=|[^\W\dT]\W*:|^\[[-\d]", line):
        return False
    try:
        return bool(AutoFormat().parse(payload)) and kind_of(re.split("[,;\t]", line)[0]) == "text"
    except BadPayload:
        return False


def log_blocks(
    file: SourceFile, options: ReadOptions, config: StreamConfig, flaws: Flaws
) -> Iterator[Block]:
    time = options.time or ("device" if config.table.time == "arrival" else config.table.time)
    table = replace(
        config.table,
        channels=options.columns or config.table.channels,
        time="arrival" if time == "none" else time,
    )

    def note(payload: bytes, outcome: object) -> None:
        if isinstance(outcome, str):
            flaws.add(
                "lines are skipped", text=f"{payload[:40].decode(errors='replace')}: {outcome}"
            )

    router = Router(replace(config, table=table), note)
    router.tally.muted |= {"skipped", "hopeless", "time"}
    rows: dict[str, int] = {}
    latest: dict[str, float] = {}
    chunks = (text.encode() for text in file.texts()) if file.encoding else file.chunks()
    for chunk in _whole_lines(chunks) if router.decoder.is_text else chunks:
        router.data(chunk, math.nan)
        for name, channels, times, values in router.blocks():
            first = rows.get(name, 0)
            rows[name] = first + len(times)
            known = np.flatnonzero(np.isfinite(times))
            if not first and len(known):
                latest[name] = times[known[0]]
            if name in latest:
                choices = np.append(latest[name], times[known])
                times = choices[np.searchsorted(known, np.arange(len(times)), side="right")]
                latest[name] = times[-1]
            else:
                times = np.arange(first, rows[name], dtype=np.float64)
            dated = name in latest
            yield Block(name.removeprefix(table.name), channels, times, values, dated, dated)
    if not rows:
        raise UserError("no line of it gave a sample; JSON must have one object on each line")
    if options.time not in (None, "none") and not latest:
        raise UserError(f"--time: it has no field {options.time!r} with a date in it")


def _whole_lines(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Chunks that end with a line where they can, less any time stamps of a serial monitor."""
    held = b""
    for chunk in chunks:
        whole, end, held = (held + chunk).rpartition(b"\n")
        if not end:
            whole, held = held, b""
        yield _MONITOR_STAMP.sub(b"", whole + end)
    yield _MONITOR_STAMP.sub(b"", held) + b"\n"
