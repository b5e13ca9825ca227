"""List the installed plugins and their kernels, or show one plugin's options as a sample config."""

import argparse
import inspect
import textwrap
from collections.abc import Sequence

from ..api.errors import UserError
from ..api.options import declarations
from ..api.plugin import Plugin
from ..common.error_words import suggest
from ..config.sample import sample_for
from ..registry import KINDS, installed
from .flags import add_plugin_flag, use_plugin_files


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="the plugin to show in full")
    add_plugin_flag(parser)


def execute(arguments: argparse.Namespace) -> int:
    use_plugin_files(arguments)
    registry = installed()
    if arguments.name is None:
        for kind, word in KINDS.items():
            if registry.all(kind):
                print(f"{word}s")
            for plugin in registry.all(kind).values():
                print(_listing(plugin))
        for name, reason in registry.failures.items():
            print(f"failed to load: {name}: {reason}")
        return int(bool(registry.failures))
    found = [
        (k, registry.all(k)[arguments.name]) for k in KINDS if arguments.name in registry.all(k)
    ]
    if not found:
        registry.raise_if_failed(arguments.name)
        names = {name for kind in KINDS for name in registry.all(kind)}
        raise UserError(f"no plugin {arguments.name!r}; {suggest(arguments.name, names)}")
    print("\n".join(f"# {_summary(p)}\n{sample_for(kind, p)}" for kind, p in found), end="")
    return 0


def _summary(plugin: type[Plugin]) -> str:
    return inspect.cleandoc(plugin.__doc__ or plugin.__name__).partition("\n")[0]


def _listing(plugin: type[Plugin]) -> str:
    lines = [f"{plugin.name:<13} {_summary(plugin)}"]
    if options := ", ".join(declared.name for declared in declarations(plugin.Options)):
        lines += textwrap.wrap(f"options: {options}", 84)
    if kernels := ", ".join(kernel.__name__.rpartition(".")[2] for kernel in plugin.kernels):
        lines.append(f"compiled kernel: {kernels}")
    return "  " + "\n                ".join(lines)
