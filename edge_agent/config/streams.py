"""Turns a `[[stream]]` table into the plugin classes and options that it asks for."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, Generic, TypeVar
from urllib.parse import unquote

from ..api.detector import Detector, Wiring
from ..api.errors import PluginError, SettingError, UserError
from ..api.format import Format
from ..api.options import Options, declarations, refuse_untyped
from ..api.plugin import Plugin
from ..api.reviewer import Reviewer
from ..api.source import Source
from ..common.dates import SECONDS
from ..common.error_words import describe, suggest
from ..guard import caller_for
from ..registry import Registry
from .tables import DetectorTable, StreamTable

P = TypeVar("P", bound=Plugin)
INHERITABLE = ("sensitivity", "min_change", "above", "below", "limit_for")
#: The keys that bear on how a whole source is read, which one device cannot have to itself.
OF_ALL_DEVICES = (
    *("name", "format", "channels", "ignore", "split_by", "scale", "offset", "unit", "missing"),
    *("time", "learn_from", "learn_columns", "per_device", "warmup", "shard", "max_streams"),
)


@dataclass(frozen=True)
class Choice(Generic[P]):
    plugin: type[P]
    options: Options

    @property
    def names_fields(self) -> bool:
        """Whether the user has named each field in the options, and so wants them all."""
        return bool(getattr(self.options, "names_fields", False))


@dataclass(frozen=True)
class DetectorChoice(Choice[Detector]):
    wiring: Wiring
    #: Its table as written, and which of its further wirings this is. They identify saved state.
    given: Mapping[str, Any]
    part: str
    #: The options that are the stream's settings.
    inherited: tuple[str, ...]
    table: StreamTable
    #: Its options by what a channel changes in them, since most channels have the same.
    _variants: dict[str, Options] = field(default_factory=dict, init=False, compare=False)

    @property
    def identity(self) -> dict[str, Any]:
        options = json.dumps(self.given, sort_keys=True, default=str)
        return {"use": self.plugin.name, "options": options, "part": self.part}

    @property
    def named_channels(self) -> dict[str, list[str]]:
        """The options that hold channel names, and those names."""
        declared = declarations(type(self.options))
        found = {d.name: getattr(self.options, d.name) for d in declared if d.names_channels}
        return {key: list(map(str, names)) for key, names in found.items() if names}

    def create(self, channels: list[str]) -> Detector:
        columns = {
            key: [channels.index(name) for name in names]
            for key, names in self.named_channels.items()
        }
        inherited = {key: self.table.inherited(key, channels[0]) for key in self.inherited}
        if (key := repr((columns, inherited))) not in self._variants:
            self._variants[key] = replace(self.options, **columns, **inherited)
        return self.plugin(len(channels), self._variants[key])


@dataclass(frozen=True)
class StreamConfig:
    #: The table as it was written.
    given: Mapping[str, Any]
    table: StreamTable
    #: None for a recording.
    source: Choice[Source] | None
    format: Choice[Format]
    detectors: tuple[DetectorChoice, ...]
    reviewer: Choice[Reviewer] | None
    #: Why detectors or the reviewer are left out. A daemon goes on with what works.
    failures: tuple[PluginError, ...]
    #: Where its paths start.
    folder: Path = Path()
    #: By the patterns of `per_device`.
    devices: Mapping[str, "StreamConfig"] = field(default_factory=dict)

    def for_stream(self, stream: str) -> "StreamConfig":
        """With that device's own settings, if it has any. Its very name goes before a pattern."""
        device = stream.removeprefix(f"{self.table.name}.")
        if (pattern := pattern_for(device, self.devices)) is None:
            return self
        return replace(self.devices[pattern], folder=self.folder)

    def source_scales(self, channel: str) -> tuple[float, ...]:
        """What its source may have multiplied that channel's values by."""
        scales_of = getattr(self.source and self.source.options, "scales_of", None)
        return tuple(scales_of(channel)) if scales_of else ()

    def export_for(self, stream: str) -> Path | None:
        """The file that one of its streams is to learn from."""
        file = self.table.learn_from
        if isinstance(file, Mapping):
            file = file.get(stream.removeprefix(f"{self.table.name}."))
        return self.folder / file if file else None

    @property
    def detector_names(self) -> list[str]:
        return list(dict.fromkeys(choice.plugin.name for choice in self.detectors))

    @property
    def address(self) -> str:
        """The source's key and value, such as `serial /dev/ttyUSB0`."""
        key = self.source.plugin.name if self.source else ""
        return f"{key} {self.given.get(key, '')}"


@contextmanager
def under(key: str) -> Iterator[None]:
    """Put `key` before the key of any error."""
    try:
        yield
    except SettingError as error:
        raise error.under(key) from None
    except UserError as error:
        raise SettingError(key, str(error)) from None


def keys_of(*options: type[Options]) -> list[str]:
    return [declared.name for one in options for declared in declarations(one)]


def refuse_unknown(given: Mapping[str, Any], valid: list[str]) -> None:
    for key in given:
        if key not in valid:
            raise SettingError(key, f"unknown key; {suggest(key, valid)}")


def _part(given: Mapping[str, Any], options: type[Options]) -> dict[str, Any]:
    return {key: given[key] for key in keys_of(options) if key in given}


def device_names(device: str) -> tuple[str, ...]:
    """The ways in which a config may write it."""
    return device, unquote(device), unquote(device.replace(".", "/"))


def pattern_for(device: str, patterns: Iterable[str]) -> str | None:
    """The key of `per_device` that goes for it: its own name, or else the first that fits."""
    names = device_names(device)
    for pattern in sorted(patterns, key=lambda one: one not in names):
        if any(fnmatchcase(n, p) for n in names for p in (pattern, f"{pattern}.*")):
            return pattern
    return None


def resolve_stream(given: Mapping[str, Any], registry: Registry, *, live: bool) -> StreamConfig:
    source = _source(given, registry) if live else None
    if not live:
        refuse_unknown(given, keys_of(StreamTable))
    own = _part(given, StreamTable)
    if source and source.plugin.has_own_times:
        own["time"] = "device"
    if source and (inputs := source.plugin.made_from(source.options)):
        own.setdefault("never_follows", inputs)  # It would follow them whatever happens.
    if isinstance(own.get("detector"), str | Mapping):
        own["detector"] = [own["detector"]]
    table = StreamTable.from_mapping(own)
    with under("format"):
        payload_format = choose(Format, table.format, registry)
    detectors: list[DetectorChoice] = []
    reviewer = None
    failures: list[PluginError] = []
    for number, wanted in enumerate(table.detector):
        with under(f"detector[{number}]"), _collecting(failures):
            detectors += _detectors(*_named(Detector, wanted, registry), table)
    for plugin in registry.standby_detectors:
        keys = [key for key in plugin.turned_on_by if _is_set(getattr(table, key, None))]
        if keys and all(choice.plugin is not plugin for choice in detectors):
            with under(keys[0]), _collecting(failures):
                detectors += [
                    replace(choice, part=choice.part or plugin.name)
                    for choice in _detectors(plugin, {}, table)
                ]
    if table.review:
        review: Any = StreamTable.review if table.review is True else table.review
        if isinstance(review, Mapping):
            review = {"use": StreamTable.review, **review}
        with under("review"), _collecting(failures):
            reviewer = choose(Reviewer, review, registry)
    if failures and not live:
        raise failures[0]
    devices = {}
    for pattern, settings in table.per_device.items():
        with under(f"per_device.{pattern}"):
            devices[pattern] = _for_device(given, settings, registry, live=live)
    parts = payload_format, tuple(detectors), reviewer, tuple(failures)
    return StreamConfig(given, table, source, *parts, devices=devices)


def _for_device(
    given: Mapping[str, Any], own: Mapping[str, Any], registry: Registry, *, live: bool
) -> StreamConfig:
    for key in own.keys() & OF_ALL_DEVICES:
        raise SettingError(key, "is the same for all devices of a [[stream]]")
    refuse_unknown(own, [key for key in keys_of(StreamTable) if key not in OF_ALL_DEVICES])
    # A table by channel adds to the stream's setting, so that no other channel loses its limit.
    both = {}
    for key in own.keys() & given.keys() & {"above", "below", "min_change"}:
        if isinstance(own[key], Mapping):
            shared = given[key] if isinstance(given[key], Mapping) else {"*": given[key]}
            both[key] = {**own[key], **{k: v for k, v in shared.items() if k not in own[key]}}
    return resolve_stream({**given, **own, **both, "per_device": {}}, registry, live=live)


def _is_set(setting: object) -> bool:
    """A limit of 0 is set."""
    return setting is not None and setting is not False and setting != ()


@contextmanager
def _collecting(failures: list[PluginError]) -> Iterator[None]:
    try:
        yield
    except PluginError as error:
        failures.append(error)


def choose(kind: type[P], wanted: str | Mapping[str, Any], registry: Registry) -> Choice[P]:
    """A plugin from its name, or from a table of `use` and its options."""
    plugin, given = _named(kind, wanted, registry)
    return Choice(plugin, plugin.Options.from_mapping(given))


def _named(
    kind: type[P], wanted: str | Mapping[str, Any], registry: Registry
) -> tuple[type[P], dict[str, Any]]:
    if isinstance(wanted, str):
        return registry.get(kind, wanted), {}
    given = dict(wanted)
    name = given.pop("use", None)
    if not isinstance(name, str):
        raise SettingError("use", f"must name one of {', '.join(registry.all(kind))}")
    with under("use"):
        return registry.get(kind, name), given


def _source(given: Mapping[str, Any], registry: Registry) -> Choice[Source]:
    sources = registry.all(Source)
    named = [source for name, source in sources.items() if name in given]
    # An outside source may have an option that is called as a newer built-in source is.
    named = [s for s in named if not any(s.name in keys_of(o.Options) for o in named if o != s)]
    if len(named) != 1:
        refuse_unknown(given, keys_of(StreamTable, *(s.Options for s in sources.values())))
        raise SettingError("", f"needs exactly one of the keys {', '.join(sources)}")
    [source] = named
    for other in sources.values():
        for key in _part(given, other.Options).keys() - keys_of(source.Options, StreamTable):
            raise SettingError(key, f"goes with {other.name}, and this stream has {source.name}")
    refuse_unknown(given, keys_of(StreamTable, source.Options))
    return Choice(source, source.Options.from_mapping(_part(given, source.Options)))


def _detectors(
    plugin: type[Detector], given: Mapping[str, Any], table: StreamTable
) -> list[DetectorChoice]:
    for key in given.keys() - keys_of(DetectorTable):
        refuse_untyped(plugin.Options, key)
    refuse_unknown(given, keys_of(DetectorTable, plugin.Options))
    overrides, own = _part(given, DetectorTable), _part(given, plugin.Options)
    if "time_scale" in own:  # A plugin's own option of that name is older than the key.
        del overrides["time_scale"]
    DetectorTable(use=plugin.name, **overrides)
    try:
        wirings = {"": replace(plugin.wiring(own), **overrides)}
        wirings |= {} if overrides else plugin.further_wirings(own)
        choices = []
        for part, wiring in wirings.items():
            options = plugin.Options.from_mapping({**wiring.defaults, **own})
            keys = (key for key in wiring.inherits if key in INHERITABLE and key not in own)
            choices.append(DetectorChoice(plugin, options, wiring, given, part, tuple(keys), table))
            _try_out(choices[-1])
    except UserError:
        raise
    except Exception as error:
        raise PluginError(
            f"the detector {plugin.name} cannot be made: {describe(error)}"
        ) from error
    return choices


def _try_out(choice: DetectorChoice) -> None:
    wiring = choice.wiring
    if choice.named_channels and not wiring.joint:
        raise SettingError("joint", "must be true for a detector that names channels")
    if wiring.time_scale not in (None, *SECONDS):
        raise SettingError("time_scale", f"must be one of {', '.join(SECONDS)}")
    if wiring.time_scale and wiring.joint:
        raise SettingError("time_scale", "goes with a detector for each channel, not a joint one")
    if wiring.input == "summary" and not wiring.time_scale:
        raise SettingError("input", 'can be "summary" only with a time_scale')
    if wiring.input == "profile" and wiring.time_scale != "1h":
        raise SettingError("input", 'can be "profile" only with the time_scale "1h"')
    if choice.plugin.uses_site and wiring.time_scale != "1h":
        raise SettingError("time_scale", 'must be "1h" for a detector that uses the site')
    if not wiring.joint:
        caller_for(choice.plugin)(choice.create, ["value"])
