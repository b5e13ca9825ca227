"""Finds the installed plugins, and their classes by name."""

import logging
import os
import sys
from collections.abc import Callable, Collection, Sequence
from contextlib import closing
from functools import cache, partial
from importlib.metadata import EntryPoint, entry_points
from importlib.util import find_spec
from inspect import getattr_static, isfunction, signature
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import pluggy

from . import hookspecs
from .api.analysis import Analyzer, Clusterer
from .api.detector import Detector
from .api.errors import PluginError, SettingError, UserError
from .api.fault import Fault
from .api.format import Format
from .api.options import Options
from .api.plugin import API_VERSION, Plugin
from .api.reviewer import Reviewer
from .api.sink import Sink
from .api.source import Source
from .common.error_words import describe, suggest
from .crashes import Crashes
from .guard import Guard, is_built_in

FILE_MODULE = "edge_agent_file_"
IMPORT_PATIENCE = 4.0
DISTRIBUTION = "edge-change-agent"
#: Outside plugins may have had these names before the built-in ones did, and they keep them.
YIELDED_NAMES = (
    "habits",
    "profile",
    "stuck",
    "limits",
    "apprise",
    "modbus",
    "pattern",
    "obis",
    "vedirect",
)
KINDS: dict[type[Plugin], str] = {
    Detector: "detector",
    Reviewer: "reviewer",
    Analyzer: "analyzer",
    Clusterer: "clusterer",
    Format: "format",
    Source: "source",
    Sink: "sink",
    Fault: "fault",
}
#: A daemon may never need these, so the built-in plugins are asked for theirs on first use.
LATE_KINDS = (Analyzer, Clusterer, Sink, Fault)
MAIN_METHODS: dict[type[Plugin], str] = {
    Detector: "update",
    Reviewer: "review",
    Format: "parse",
    Fault: "injuries",
}

log = logging.getLogger(__name__)
P = TypeVar("P", bound=Plugin)
#: Classes, each after its kind.
Offers = list[tuple[type[Plugin], type[Plugin]]]


class PluginCrashed(PluginError):
    """A plugin that is not loaded, because it took the interpreter down in an earlier run."""


class Registry:
    """The plugins that loaded. One that did not is named in `failures` and left out."""

    #: The daemon sets this before any plugin is loaded.
    crashes = Crashes()

    def __init__(self) -> None:
        self.manager = pluggy.PluginManager(hookspecs.PROJECT)
        self.manager.add_hookspecs(hookspecs)
        self.failures: dict[str, str] = {}
        #: Whether one of them is left out for having crashed the interpreter.
        self.has_crashed = False
        self._classes: dict[type[Plugin], dict[str, Any]] = {kind: {} for kind in KINDS}
        #: The built-in ones by name, whether or not an outside one has taken it.
        self._own: dict[type[Plugin], dict[str, Any]] = {kind: {} for kind in KINDS}
        #: The single-file plugins in use, and what each one loaded as.
        self.files: tuple[Path, ...] = ()
        self._file_modules: list[object] = []
        outside_allowed = os.environ.get("EDGE_AGENT_PLUGINS") != "builtin"
        points = [
            (point.dist is None or point.dist.name != DISTRIBUTION, point)
            for point in entry_points(group=hookspecs.PROJECT)
        ]
        self._unasked: dict[type[Plugin], dict[str, object]] = {kind: {} for kind in LATE_KINDS}
        for outside, point in sorted(points, key=lambda pair: pair[0]):
            if outside and outside_allowed:
                self.add(point.name, partial(_load_installed, point))
            elif not outside and (plugin := self.add(point.name, point.load, LATE_KINDS)):
                for plugins in self._unasked.values():
                    plugins[point.name] = plugin

    def use_files(self, paths: Sequence[Path]) -> None:
        """Load these single-file plugins afresh, in place of any earlier ones."""
        for path in paths:
            if not path.is_file():
                raise UserError(f"there is no file {path}")
        for module in self._file_modules:
            self.manager.unregister(module)
        for classes in self._classes.values():
            for name in [n for n, c in classes.items() if c.__module__.startswith(FILE_MODULE)]:
                del classes[name]
        self._classes = {kind: self._own[kind] | found for kind, found in self._classes.items()}
        for path in self.files:
            self.failures.pop(path.stem, None)
        self.files = tuple(dict.fromkeys(path.absolute() for path in paths))
        loaded = (
            self.add(p.stem, partial(_load_outside, partial(_run_file, p), p)) for p in self.files
        )
        self._file_modules = list(filter(None, loaded))

    def add(self, name: str, load: Callable[[], object], skipped: Collection[type] = ()) -> object:
        """Returns the plugin, or None if it failed."""
        plugin = None
        try:
            plugin = load()
            self.manager.register(plugin, f"{name}#{id(plugin)}")
            self._check_hooks(plugin)
            offered = self._offered_by(plugin, [kind for kind in KINDS if kind not in skipped])
        except (Exception, SystemExit) as error:
            if plugin is not None and self.manager.is_registered(plugin):
                self.manager.unregister(plugin)
            self._note_failure(name, error)
            return None
        self._take(offered)
        return plugin

    def all(self, kind: type[P]) -> dict[str, type[P]]:
        for name, plugin in self._unasked.pop(kind, {}).items():
            try:
                self._take(self._offered_by(plugin, [kind]))
            except Exception as error:
                self._note_failure(name, error)
        return self._classes[kind]

    def get(self, kind: type[P], name: str) -> type[P]:
        """Raises `PluginError` if it is installed but broken, and `SettingError` if unknown."""
        if name in self.all(kind):
            _check_making(kind, self.all(kind)[name])
            return self.all(kind)[name]
        self.raise_if_failed(name)
        unknown = f"no {KINDS[kind]} {name!r}"
        if name.endswith(".py"):
            raise SettingError("", f"{unknown}; list the file in [agent] plugins, and use its name")
        hint = suggest(name, self.all(kind))
        if self.failures and not hint.endswith("?"):
            raise PluginError(f"{unknown}; these failed to load: {', '.join(self.failures)}")
        raise SettingError("", f"{unknown}; {hint}")

    def raise_if_failed(self, name: str) -> None:
        if name in self.failures:
            raise PluginError(f"the plugin {name} failed to load: {self.failures[name]}")

    @property
    def standby_detectors(self) -> list[type[Detector]]:
        """Those that a stream's settings turn on, even one whose name another has taken."""
        known = dict.fromkeys([*self._own[Detector].values(), *self.all(Detector).values()])
        return [plugin for plugin in known if plugin.turned_on_by]

    def _note_failure(self, name: str, error: BaseException) -> None:
        self.failures[name] = describe(error)
        self.has_crashed |= isinstance(error, PluginCrashed)
        log.warning("the plugin %s is set aside: %s", name, self.failures[name])
        log.debug("its traceback", exc_info=error)

    def _take(self, offered: Offers) -> None:
        for kind, found in offered:
            self._classes[kind][found.name] = found
            if is_built_in(found):
                self._own[kind][found.name] = found

    def _check_hooks(self, plugin: object) -> None:
        if not self.manager.get_hookcallers(plugin):
            raise PluginError("it has no function marked with @edge_agent.hookimpl")
        for hook in self.manager.get_hookcallers(plugin) or ():
            if not hook.has_spec():
                known = [name for name in vars(hookspecs) if name.startswith("edge_agent_")]
                raise PluginError(f"there is no hook {hook.name}; {suggest(hook.name, known)}")

    def _offered_by(self, plugin: object, kinds: Sequence[type[Plugin]]) -> Offers:
        offered = []
        for kind in kinds:
            hook = getattr(self.manager.hook, f"edge_agent_{KINDS[kind]}s")
            for implementation in hook.get_hookimpls():
                if implementation.plugin is plugin:
                    classes = implementation.function() or ()
                    for found in [classes] if isinstance(classes, type) else classes:
                        self._check(kind, found, hook.name)
                        offered.append((kind, found))
        return offered

    def _check(self, kind: type[Plugin], found: Any, hook: str) -> None:
        if not (isinstance(found, type) and issubclass(found, kind)):
            raise PluginError(f"{hook} must return subclasses of {kind.__name__}, not {found!r}")
        if found.api_version != API_VERSION:
            raise PluginError(
                f"{found.__name__} is written for plugin API {found.api_version}, and this "
                f"edge-agent has API {API_VERSION}; upgrade whichever is older"
            )
        if not isinstance(getattr(found, "name", None), str):
            raise PluginError(f'{found.__name__} needs a name, such as: name = "mine"')
        taken = self.all(kind).get(found.name)
        if taken and not (found.name in YIELDED_NAMES and is_built_in(taken)):
            raise PluginError(f"there is already a {KINDS[kind]} called {found.name!r}")


def _check_making(kind: type[Plugin], plugin: type[Plugin]) -> None:
    """Name the usual mistakes in how a class is to be made, before they surface as a TypeError."""
    who = f"the {KINDS[kind]} {plugin.name}"
    if not (isinstance(plugin.Options, type) and issubclass(plugin.Options, Options)):
        raise PluginError(
            f"{who} needs its options declared as `class Options(edge_agent.Options)`"
        )
    if method := MAIN_METHODS.get(kind):
        names = list(signature(getattr(kind, method)).parameters)
        own_method = getattr_static(plugin, method)
        if isfunction(own_method) and _bound(own_method, names) is None:
            raise PluginError(f"{who} needs `def {method}({', '.join(names)})`")
    wanted, own = list(signature(kind).parameters), signature(plugin)
    given = _bound(plugin, wanted)
    if given is None or any(given.get(name, name) != name for name in wanted):
        arguments = ", ".join(wanted)
        raise PluginError(
            f"{who} has __init__({', '.join(['self', *own.parameters])}); write "
            f"`def __init__(self, {arguments})`, and in it call `super().__init__({arguments})`"
        )


def _bound(function: Callable[..., object], arguments: list[str]) -> dict[str, Any] | None:
    try:
        return signature(function, follow_wrapped=False).bind(*arguments).arguments
    except TypeError:
        return None


def _load_installed(point: EntryPoint) -> object:
    spec = find_spec(point.module.partition(".")[0])
    places = spec and (spec.submodule_search_locations or [spec.origin or ""])
    return _load_outside(point.load, *(Path(place) for place in places or () if place))


def _load_outside(load: Callable[[], object], *places: Path) -> object:
    for place in places:
        if why := Registry.crashes.blame(place):
            raise PluginCrashed(why)
    with closing(Guard(IMPORT_PATIENCE)) as guard:
        return guard.call(load)


def _run_file(path: Path) -> ModuleType:
    module = ModuleType(FILE_MODULE + path.stem)
    module.__file__ = str(path)
    # Dataclasses and type hints look their module up.
    sys.modules[module.__name__] = module
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


@cache
def installed() -> Registry:
    return Registry()


def create_detector(name: str, /, channels: int = 1, **options: Any) -> Detector:
    """The bare method of an installed detector, with no conditioning.

    >>> import numpy as np
    >>> detector = create_detector("nunc", channels=1, method="local", window=100, quantiles=15)
    >>> values = np.random.default_rng(0).normal(size=(400, 1))
    >>> values[250:] += 5
    >>> [event.change_sample for event in detector.update(np.arange(400.0), values)]
    [250]
    """
    detector = installed().get(Detector, name)
    return detector(channels, detector.Options.from_mapping(options))
