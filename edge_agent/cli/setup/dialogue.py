"""Questions on a terminal. With nobody there, each takes its default."""

import contextlib
import getpass
import logging
import select
import shutil
import sys
import textwrap
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

from ...api.errors import UserError
from ...common.text import printable

T = TypeVar("T")

WIDEST = 88
GLANCE = 0.2
NOTHING = ("none", "no", "n", "-")


class InputEnded(Exception):
    """Not a `UserError`, after which the question would be asked again."""


def say(text: str = "", indent: int = 0) -> None:
    """Devices choose much of what is said, so none of it may act on the terminal."""
    width, margin = min(shutil.get_terminal_size().columns - 1, WIDEST), " " * indent
    wrapper = textwrap.TextWrapper(max(width, 40), margin, margin + "  " * bool(indent))
    wrapper.break_long_words = wrapper.break_on_hyphens = False
    print(wrapper.fill(printable(text)), flush=True)


def heading(title: str) -> None:
    print(f"\n== {title} ==", flush=True)


def numbered(answer: str, items: Sequence[T]) -> T:
    if not (answer.isdecimal() and len(answer) < 9 and 1 <= int(answer) <= len(items)):
        known = f"a number from 1 to {len(items)}" if len(items) > 1 else "1, the only number shown"
        raise UserError(f"{answer!r} is not {known}")
    return items[int(answer) - 1]


def secret_in(file: Path) -> str:
    try:
        secret = file.read_text("utf-8-sig").rstrip("\r\n")
    except OSError as error:
        raise UserError(f"cannot read {file}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise UserError(f"{file} is not UTF-8 text") from None
    if not secret:
        raise UserError(f"{file} is empty")
    return secret


@contextlib.contextmanager
def without_warnings() -> Iterator[None]:
    """For trying things out, when most are expected not to fit."""
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


class Dialogue:
    def __init__(self, *, is_attended: bool) -> None:
        self.is_attended = is_attended

    def ask(
        self, question: str, default: str, parse: Callable[[str], T], given: str | None = None
    ) -> T:
        """`given` is a flag's answer. `parse` refuses one with a `UserError`."""
        if given is not None or not self.is_attended:
            return parse(default if given is None else given)
        return self._until_parsed(
            f"{question} [{default}]" if default else question, default, parse
        )

    def confirm(self, question: str, *, default: bool, given: bool | None = None) -> bool:
        if given is not None or not self.is_attended:
            return default if given is None else given
        prompt = f"{question} [{'Y/n' if default else 'y/N'}]"
        return self._until_parsed(prompt, "y" if default else "n", _is_yes)

    def choose(self, question: str, choices: Mapping[str, str]) -> str:
        """The key of one. The first is the default."""
        for number, words in enumerate(choices.values() if self.is_attended else (), 1):
            say(f"{number}. {words}", 2)
        keys = list(choices)
        return self.ask(question, "1", lambda text: text if text in keys else numbered(text, keys))

    def secret(self, question: str) -> str:
        while self.is_attended:
            try:
                return getpass.getpass(f"{question} ")
            except EOFError:
                raise InputEnded from None
            except UnicodeError:
                say("That is not UTF-8 text.", 2)
        return ""

    def wait(self, is_over: Callable[[float], bool], progress: Callable[[], str]) -> None:
        """Until Enter, or until it `is_over` after so many seconds. That may print lines."""
        start, shown = time.monotonic(), ""
        while not is_over(passed := time.monotonic() - start):
            if not self.is_attended:
                time.sleep(GLANCE)
                continue
            line = f"{int(passed) // 60}:{int(passed) % 60:02} {progress()}. Enter goes on."
            shown = line[-(shutil.get_terminal_size().columns - 1) :]
            # The cursor goes back to the start, so that whatever is printed next replaces it.
            print(f"{shown}\r", end="", flush=True)
            is_pressed = select.select([sys.stdin], [], [], GLANCE)[0]
            print("\x1b[K", end="", flush=True)
            if is_pressed:
                self._read("")
                return

    def _until_parsed(self, prompt: str, default: str, parse: Callable[[str], T]) -> T:
        while True:
            try:
                return parse(self._read(f"{printable(prompt)} ") or default)
            except UserError as error:
                say(f"That will not do: {error}.", 2)

    def _read(self, prompt: str) -> str:
        print(prompt, end="", flush=True)
        if not (line := sys.stdin.buffer.readline()):
            raise InputEnded
        # A terminal that is not set to UTF-8 rubs out only half of a letter such as ü.
        return line.decode(errors="ignore").strip()


def _is_yes(answer: str) -> bool:
    if answer.lower() not in ("y", "yes", "n", "no"):
        raise UserError("answer y or n")
    return answer.lower().startswith("y")
