"""Opens any recording, as a stream of blocks or whole."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..api.analysis import Progress, Recording
from ..api.errors import UserError
from ..api.format import Format
from ..config.streams import StreamConfig, choose, resolve_stream, under
from ..intake.selection import Selection
from ..registry import installed
from .flaws import Flaws
from .options import Block, ReadOptions
from .payload_log import is_payload_log, log_blocks
from .source_file import SourceFile
from .table import TableReader

JSON_DOCUMENT = re.compile(r'\s*(\[\s*[{\[]|\{\s*")')


def recording_name(path: str) -> str:
    """The file's stem, fit to be a stream's name."""
    stem = "stdin" if path == "-" else Path(path.removesuffix(".gz")).stem
    return "".join(c if c.isprintable() and c not in "/+#" else "_" for c in stem)[:100] or "file"


def read_blocks(
    path: str,
    options: ReadOptions,
    config: StreamConfig,
    progress: Progress | None = None,
    shown_as: str = "",
) -> Iterator[Block]:
    """The file's samples, in bounded memory. `config` picks and scales the channels."""
    name = "standard input" if path == "-" else shown_as or path
    flaws = Flaws(name)
    try:
        with SourceFile(path, options.encoding) as file:
            for block in _blocks(file, options, config, flaws):
                yield block
                if progress:
                    progress(file.done)
    except UserError as error:
        raise UserError(f"{name}: {error}") from None
    finally:
        flaws.report()


def _blocks(
    file: SourceFile, options: ReadOptions, config: StreamConfig, flaws: Flaws
) -> Iterator[Block]:
    if options.format:
        with under("--format"):
            config = replace(config, format=choose(Format, options.format, installed()))
    is_binary = config.format.plugin(config.format.options).framer() is not None
    if (
        options.format
        or is_binary
        or (not options.delimiter and is_payload_log(file.first_lines()))
    ):
        return log_blocks(file, options, config, flaws)
    if JSON_DOCUMENT.match("\n".join(file.first_lines()[:3])):
        raise UserError("it is one JSON document; give it one object a line, as `jq -c '.[]'` does")
    return TableReader(file, options, Selection(config.table), flaws).blocks()


def read_recording(path: str, options: ReadOptions) -> Recording:
    """The whole file, less any channel that has no value at all."""
    config = resolve_stream({"name": "file"}, installed(), live=False)
    blocks = list(read_blocks(path, options, config))
    channels = blocks[-1].channels if blocks else []
    values = np.full((sum(len(block.times) for block in blocks), len(channels)), np.nan)
    start = 0
    for block in blocks:
        values[start : start + len(block.times), : block.values.shape[1]] = block.values
        start += len(block.times)
    values[~np.isfinite(values)] = np.nan
    filled = np.flatnonzero(np.isfinite(values).any(axis=0))
    if not len(filled):
        raise UserError(f"{path}: it has no numbers")
    times = np.concatenate([block.times for block in blocks])
    return Recording(
        [channels[i] for i in filled], values[:, filled].copy(), times, blocks[0].dated
    )
