"""`replay --site`: which stream each recording is, and their play side by side."""

import argparse
from collections.abc import Iterator
from contextlib import closing
from copy import copy

from ..api.alert import Alert
from ..api.analysis import Progress
from ..api.errors import PluginError, UserError
from ..common.error_words import suggest
from ..common.text import is_under
from ..config.load import load_config
from ..config.streams import StreamConfig, resolve_stream
from ..incidents.hooks import AlertHooks
from ..recordings.options import ReadOptions
from ..recordings.reader import read_blocks, recording_name
from ..registry import installed
from ..replay.site_player import SitePlayer
from ..site.devices import gateway_of
from ..sources.expression import Expression
from . import stream_flags


def alerts(
    arguments: argparse.Namespace, options: ReadOptions, progress: Progress
) -> Iterator[Alert]:
    """With a config, a file's name is its stream's, such as `zigbee.kitchen.csv`."""
    if arguments.plot or arguments.dask or arguments.compare or arguments.stream:
        raise UserError("--site does not go with --plot, --dask, --compare or --stream")
    streams = load_config(arguments.config).streams if arguments.config else ()
    tables = {one.table.name: one.given for one in streams}
    site = SitePlayer(stream_flags.settings(arguments)[0])
    for file in arguments.files:
        name = recording_name(file)
        config = stream_of(arguments, name, file)
        entry = config.table.name
        device = name.removeprefix(entry)
        blocks = read_blocks(file, options, config)
        named = (b._replace(device=device + b.device, was=b.was and device + b.was) for b in blocks)
        site.add(config, file, gateway_of(tables.get(entry, {"name": name})), named)
    for name, table in tables.items():
        if "formula" in table and name not in map(recording_name, arguments.files):
            inputs = Expression(table["formula"]).keys
            site.add_formula(_config(arguments, name, never_follows=inputs), table["formula"])
    with closing(AlertHooks(installed())) as hooks:
        yield from site.play(hooks, progress)
    if failed := {name for player in site.players for name in player.failed_detectors}:
        raise PluginError(f"{', '.join(sorted(failed))} failed, so alerts may be missing")


def stream_of(arguments: argparse.Namespace, name: str, file: str) -> StreamConfig:
    """The `[[stream]]` that a recording of that name belongs to."""
    names = (
        [one.table.name for one in load_config(arguments.config).streams]
        if arguments.config
        else []
    )
    entry = next((one for one in names if is_under(name, one)), "")
    if names and not entry:
        raise UserError(f"{file}: name it for one of the config's streams; {suggest(name, names)}")
    return _config(arguments, entry or name)


def _config(arguments: argparse.Namespace, name: str, **defaults: object) -> StreamConfig:
    own = copy(arguments)
    own.stream = name if arguments.config else None
    given = stream_flags.settings(own)[1]
    return resolve_stream({**defaults, **given, "name": name}, installed(), live=False)
