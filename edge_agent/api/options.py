"""Typed settings, declared once: validation, help and sample configs all come from them."""

import dataclasses
import inspect
import math
import numbers
import operator
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, Literal, NamedTuple, Self, dataclass_transform

import numpy as np

from ..common.error_words import suggest
from .errors import PluginError, SettingError

REQUIRED: Any = dataclasses.MISSING

_BOUNDS = {
    "at_least": operator.ge,
    "above": operator.gt,
    "at_most": operator.le,
    "below": operator.lt,
}
_TYPE_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def option(
    default: Any,
    help: str,
    *,
    at_least: float | None = None,
    above: float | None = None,
    at_most: float | None = None,
    below: float | None = None,
    names_channels: bool = False,
    secret: bool = False,
) -> Any:
    """Declare a field of an `Options` class. `default` may be `REQUIRED`.

    Bounds hold for a number and for each number of a list. With `names_channels`, a config gives
    channel names and the detector receives column numbers. A `secret` value is never shown.
    """
    limits = {"at_least": at_least, "above": above, "at_most": at_most, "below": below}
    metadata = {
        "help": help,
        "bounds": {word: limit for word, limit in limits.items() if limit is not None},
        "names_channels": names_channels,
        "secret": secret,
    }
    if isinstance(default, Mapping | list):
        return dataclasses.field(default_factory=lambda: default, metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata, repr=not secret)


class Declaration(NamedTuple):
    """One option, as its class declares it."""

    name: str
    type: Any
    default: Any
    help: str = ""
    bounds: Mapping[str, float] = {}
    names_channels: bool = False
    secret: bool = False


@dataclass_transform(kw_only_default=True, frozen_default=True)
@dataclasses.dataclass(frozen=True, kw_only=True)
class Options:
    """A frozen set of settings that is checked when it is made.

    A field may be a bool, int, float, str, `Literal`, `Sequence`, `Mapping`, another `Options`,
    or a union of these and None.

    >>> class Limits(Options):
    ...     high: float = option(4.0, "the largest normal value", above=0)
    >>> Limits(high=-1)
    Traceback (most recent call last):
    edge_agent.api.errors.SettingError: high: must be above 0, not -1
    """

    def __init_subclass__(cls) -> None:
        for name, value in vars(cls).items():
            if isinstance(value, dataclasses.Field) and name not in inspect.get_annotations(cls):
                raise PluginError(_untyped(cls, name, value.default))
        dataclasses.dataclass(frozen=True, kw_only=True)(cls)

    def __post_init__(self) -> None:
        for declared in declarations(type(self)):
            try:
                value = _convert(getattr(self, declared.name), declared.type, declared)
            except SettingError as error:
                raise error.under(declared.name) from None
            object.__setattr__(self, declared.name, value)
        self.check()

    def check(self) -> None:
        """Override to raise `SettingError` for values that do not go together."""

    @classmethod
    def from_mapping(cls, given: Mapping[str, Any]) -> Self:
        """Build from a table, naming unknown and missing keys."""
        declared = {item.name: item for item in declarations(cls)}
        for key in given:
            refuse_untyped(cls, key)
            if key not in declared:
                raise SettingError(key, f"unknown key; {suggest(key, declared)}")
        for name, item in declared.items():
            if item.default is REQUIRED and name not in given:
                raise SettingError(name, f"is required ({item.help})")
        return cls(**given)


def refuse_untyped(options: type[Options], key: str) -> None:
    """A plain attribute is no option, though its author may well have meant it for one."""
    value = getattr(options, key, None) if key.isidentifier() and key[0] != "_" else None
    is_plain = isinstance(value, int | float | str | list | tuple)
    if is_plain and all(declared.name != key for declared in declarations(options)):
        raise SettingError(key, _untyped(options, key, value))


def _untyped(options: type[Options], name: str, default: object) -> str:
    kind = type(default).__name__ if isinstance(default, int | float | str) else "TYPE"
    return (
        f"the option {name} in {options.__qualname__} has no type, so it cannot be set; "
        f"declare it as `{name}: {kind} = edge_agent.option(...)`"
    )


def _declarations(options: type[Options]) -> tuple[Declaration, ...]:
    hints = typing.get_type_hints(options)
    return tuple(
        Declaration(
            field.name,
            hints[field.name],
            field.default_factory() if callable(field.default_factory) else field.default,
            **field.metadata,
        )
        for field in dataclasses.fields(options)
    )


declarations: Callable[[type], tuple[Declaration, ...]] = cache(_declarations)


def alternatives(kind: Any) -> list[Any]:
    """The members of a union, or the type alone; never None."""
    is_union = typing.get_origin(kind) in (typing.Union, types.UnionType)
    return [k for k in (typing.get_args(kind) if is_union else [kind]) if k is not type(None)]


def describe_type(kind: Any) -> str:
    words = []
    for member in alternatives(kind):
        if typing.get_origin(member) is Literal:
            words.append("one of " + ", ".join(map(str, typing.get_args(member))))
        else:
            words.append(_TYPE_NAMES.get(member, "a list" if _is_list(member) else "a table"))
    return " or ".join(dict.fromkeys(words))


def _is_list(kind: Any) -> bool:
    return typing.get_origin(kind) in (Sequence, list, tuple)


def _is_options(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Options)


def _fits(value: Any, kind: Any) -> bool:
    """Whether the value is of the right sort, whatever it holds."""
    if typing.get_origin(kind) is Literal:
        return isinstance(value, str) or str(value) in map(str, typing.get_args(kind))
    if _is_list(kind):
        return isinstance(value, list | tuple)
    if _is_options(kind):
        return isinstance(value, Mapping | kind)
    if typing.get_origin(kind) in (Mapping, dict):
        return isinstance(value, Mapping)
    if kind in (int, float):
        number = numbers.Integral if kind is int else numbers.Real
        return isinstance(value, number) and not isinstance(value, bool)
    return isinstance(value, kind)


def _convert(value: Any, kind: Any, declared: Declaration) -> Any:
    if kind is Any or (value is None and type(None) in typing.get_args(kind)):
        return value
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    member = next((k for k in alternatives(kind) if _fits(value, k)), None)
    if member is None:
        shown = "" if declared.secret or isinstance(value, Mapping) else f", not {value!r}"
        raise SettingError("", f"must be {describe_type(kind)}{shown}")
    inner = typing.get_args(member)
    if typing.get_origin(member) is Literal:
        return _choose(value, inner)
    if _is_list(member):
        return tuple(
            _item(f"[{i}]", v, inner[0] if inner else Any, declared) for i, v in enumerate(value)
        )
    if _is_options(member):
        return value if isinstance(value, member) else member.from_mapping(value)
    if isinstance(value, Mapping):
        return {
            key: _item(key, v, inner[1] if inner else Any, declared) for key, v in value.items()
        }
    if member in (int, float):
        _check_bounds(value, declared.bounds)
        return member(value)
    return value


def _item(key: str, value: Any, kind: Any, declared: Declaration) -> Any:
    try:
        return _convert(value, kind, declared)
    except SettingError as error:
        raise error.under(key) from None


def _choose(value: Any, choices: tuple[Any, ...]) -> Any:
    for choice in choices:
        if str(value) == str(choice):
            return choice
    raise SettingError("", f"{value!r} is not a choice; {suggest(value, map(str, choices))}")


def _check_bounds(value: float, bounds: Mapping[str, float]) -> None:
    if abs(value) > 1e300 or math.isnan(value):
        raise SettingError("", "must be a finite number")
    for word, limit in bounds.items():
        if not _BOUNDS[word](value, limit):
            raise SettingError("", f"must be {word.replace('_', ' ')} {limit:,}, not {value!r}")
