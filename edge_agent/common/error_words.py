"""Words for what went wrong."""

import traceback
from collections.abc import Iterable

from .installation import how_to_install


def suggest(name: str, valid: Iterable[str]) -> str:
    """The nearest valid name as a question, or all of them if none is near."""
    from difflib import get_close_matches

    choices = {choice.lower(): choice for choice in sorted(valid)}
    near = [one for one in choices if sorted(one) == sorted(name.lower())]  # Letters swapped.
    near = near or get_close_matches(name.lower(), choices, n=1, cutoff=0.6)
    near = near or [c for c in choices if name.lower().startswith(c) or c.startswith(name.lower())]
    if near:
        return f"did you mean {choices[near[0]]!r}?"
    return f"choose from {', '.join(choices.values())}" if choices else "there are none"


def missing_extra(what: str, package: str, extra: str) -> str:
    return f"{what} needs {package}: {how_to_install(package, extra)}"


NO_MEMORY = "there is not enough memory"


def describe(error: BaseException) -> str:
    """An exception and the line that raised it, without a traceback."""
    if getattr(error, "_explains_itself", False):
        return str(error)
    frames = [
        f for f in traceback.extract_tb(error.__traceback__) if not f.filename.startswith("<")
    ]
    has_own_place = isinstance(error, SyntaxError) or not frames
    place = "" if has_own_place else f" (at {frames[-1].filename}:{frames[-1].lineno})"
    return f"{type(error).__name__}: {error}{place}"
