"""Command-line flags from declared options, and the options back from them."""

import argparse
import tomllib
import typing
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from ..api.errors import SettingError, UserError
from ..api.options import Options, alternatives, declarations
from ..registry import installed

O = TypeVar("O", bound=Options)  # noqa: E741


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def parse_value(text: str, kind: Any) -> Any:
    """Text as a value of the declared type: as in TOML, but quotes and brackets may be left out."""
    members = alternatives(kind)
    if all(member is str or typing.get_origin(member) is typing.Literal for member in members):
        return text
    lists = [member for member in members if typing.get_origin(member) in (Sequence, list, tuple)]
    if lists and not text.startswith("[") and ("," in text or lists == members):
        return [parse_value(item.strip(), typing.get_args(lists[0])[0]) for item in text.split(",")]
    for parse in (int, float, lambda value: tomllib.loads(f"v = {value}")["v"]):
        try:
            return parse(text)
        except ValueError:
            continue
    return text


def add_flags(
    parser: argparse.ArgumentParser, options: type[Options], title: str, only: Sequence[str] = ()
) -> None:
    group = parser.add_argument_group(title)
    for declared in declarations(options):
        if only and declared.name not in only:
            continue
        shown = isinstance(declared.default, int | float | str) and declared.default is not False
        text = declared.help + (f" (default: {declared.default})" if shown else "")
        common: dict[str, Any] = {
            "dest": f"{options.__qualname__}.{declared.name}",
            "default": argparse.SUPPRESS,
            "help": text.replace("%", "%%"),
        }
        [kind, *_] = alternatives(declared.type)
        try:
            if kind is bool:
                group.add_argument(
                    flag(declared.name), action=argparse.BooleanOptionalAction, **common
                )
            else:
                choices = typing.get_args(kind) if typing.get_origin(kind) is typing.Literal else ()
                group.add_argument(
                    flag(declared.name), metavar="|".join(choices) or "VALUE", **common
                )
        except argparse.ArgumentError:
            raise UserError(
                f"the option {declared.name} clashes with one of this command"
            ) from None


def given_flags(parsed: argparse.Namespace, options: type[Options]) -> dict[str, Any]:
    given = {}
    for declared in declarations(options):
        value = getattr(parsed, f"{options.__qualname__}.{declared.name}", None)
        if value is not None:
            given[declared.name] = (
                parse_value(value, declared.type) if isinstance(value, str) else value
            )
    return given


@contextmanager
def keys_as_flags() -> Iterator[None]:
    try:
        yield
    except SettingError as error:
        raise UserError(
            f"{flag(error.key)}: {error.reason}" if error.key else error.reason
        ) from None


def options_from_flags(parsed: argparse.Namespace, options: type[O]) -> O:
    with keys_as_flags():
        return options.from_mapping(given_flags(parsed, options))


def add_plugin_flag(parser: argparse.ArgumentParser) -> None:
    help = "also load this single-file plugin; may be repeated"
    parser.add_argument(
        "--plugin", action="append", default=[], type=Path, metavar="FILE", help=help
    )


def use_plugin_files(arguments: argparse.Namespace) -> None:
    if arguments.plugin:
        installed().use_files([*installed().files, *arguments.plugin])
