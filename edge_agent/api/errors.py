"""Errors whose message is all that a user needs to see."""

import traceback
from collections.abc import Iterable
from difflib import get_close_matches


class UserError(ValueError):
    """A mistake in the usage, the config or a file. Commands print it and exit with 2."""


class SettingError(UserError):
    """A setting with a wrong name or value. `key` is its path, such as `stream[1].baud`."""

    def __init__(self, key: str, reason: str) -> None:
        super().__init__(key, reason)
        self.key = key
        self.reason = reason

    def __str__(self) -> str:
        return f"{self.key}: {self.reason}" if self.key else self.reason

    def under(self, parent: str) -> "SettingError":
        """The same error, seen from the table that holds the setting."""
        dot = "." if parent and self.key and not self.key.startswith("[") else ""
        return SettingError(f"{parent}{dot}{self.key}", self.reason)


class PluginError(RuntimeError):
    """A plugin that cannot be loaded or breaks its contract. Commands print it and exit with 1."""


class PluginHung(PluginError):
    """A call into a plugin that did not return in time."""


class PluginCrashed(PluginError):
    """A plugin that is not loaded, because it took the interpreter down in an earlier run."""


def suggest(name: str, valid: Iterable[str]) -> str:
    """The nearest valid name as a question, or all of them if none is near."""
    choices = {choice.lower(): choice for choice in sorted(valid)}
    near = get_close_matches(name.lower(), choices, n=1, cutoff=0.6)
    near = near or [c for c in choices if name.lower().startswith(c) or c.startswith(name.lower())]
    if near:
        return f"did you mean {choices[near[0]]!r}?"
    return f"choose from {', '.join(choices.values())}" if choices else "there are none"


def missing_extra(what: str, package: str, extra: str) -> str:
    return f'{what} needs {package}: pip install {package}, or the extra "{extra}"'


NO_MEMORY = "there is not enough memory"


def describe(error: BaseException) -> str:
    """An exception and the line that raised it, without a traceback."""
    if isinstance(error, PluginError):
        return str(error)
    frames = [
        f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith("<")
    ]
    has_own_place = isinstance(error, SyntaxError) or not frames
    place = "" if has_own_place else f" (at {frames[-1].filename}:{frames[-1].lineno})"
    return f"{type(error).__name__}: {error}{place}"
