"""Arithmetic on channels, such as `(boiler.flow - boiler.return) * 2`. It runs no code."""

import operator
import re
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import numpy as np

from ..api.arrays import Floats
from ..api.errors import UserError

Term = Callable[[Mapping[str, Floats]], Any]

LONGEST, DEEPEST = 1000, 20
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "abs": np.abs,
    "sqrt": np.sqrt,
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
    "mean": lambda *values: sum(values) / len(values),
}
_OF_ONE = ("abs", "sqrt")
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_TOKEN = re.compile(
    r"\s*(?:(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?(?![\w.]))"
    r"|(?P<name>\w[\w.]*)|'(?P<quoted>[^']+)'|(?P<sign>\S))"
)


class Expression:
    def __init__(self, text: str) -> None:
        """Raises `UserError` for one that cannot be read."""
        if len(text) > LONGEST:
            raise UserError(f"is over {LONGEST} characters long")
        found = _TOKEN.finditer(text)
        self._tokens = [(str(one.lastgroup), one[str(one.lastgroup)]) for one in found][::-1]
        #: The channels that it names.
        self.keys: list[str] = []
        self._term = self._sum(0)
        if self._tokens:
            raise self._unexpected("an operator; put a name with spaces or dashes in 'quotes'")
        if not self.keys:
            raise UserError("names no channel")

    def of(self, channels: Mapping[str, Floats]) -> Floats:
        """NaN where it has no value, as on a division by zero."""
        with np.errstate(all="ignore"):
            values = np.asarray(self._term(channels), np.float64)
        return np.where(np.isfinite(values), values, np.nan)

    def _sum(self, depth: int) -> Term:
        if depth > DEEPEST:
            raise UserError("is nested too deeply")
        return self._chain("+-", lambda: self._chain("*/", lambda: self._factor(depth)))

    def _chain(self, signs: str, operand: Callable[[], Term]) -> Term:
        first, rest = operand(), []
        while sign := self._take(signs):
            rest.append((_OPERATORS[sign], operand()))
        return lambda given: reduce(lambda v, step: step[0](v, step[1](given)), rest, first(given))

    def _factor(self, depth: int) -> Term:
        sign = -1.0 if self._take("-") else 1.0
        term = self._atom(depth)
        return lambda given: sign * term(given)

    def _atom(self, depth: int) -> Term:
        if self._take("("):
            return self._arguments(depth, is_one=True)[0]
        if not self._tokens or self._tokens[-1][0] == "sign":
            raise self._unexpected("a number or a channel")
        kind, text = self._tokens.pop()
        if kind == "number":
            return lambda given: np.float64(text)
        if kind == "name" and self._take("("):
            if text not in FUNCTIONS:
                raise UserError(f"has no function {text!r}; there are {', '.join(FUNCTIONS)}")
            terms = self._arguments(depth, is_one=text in _OF_ONE)
            return lambda given: FUNCTIONS[text](*(term(given) for term in terms))
        self.keys += [text] * (text not in self.keys)
        return lambda given: given[text]

    def _arguments(self, depth: int, *, is_one: bool) -> list[Term]:
        terms = [self._sum(depth + 1)]
        while not is_one and self._take(","):
            terms.append(self._sum(depth + 1))
        if not self._take(")"):
            raise self._unexpected("a closing bracket")
        return terms

    def _take(self, signs: str) -> str:
        is_next = self._tokens and self._tokens[-1][0] == "sign" and self._tokens[-1][1] in signs
        return self._tokens.pop()[1] if is_next else ""

    def _unexpected(self, wanted: str) -> UserError:
        found = f"has {self._tokens[-1][1]!r}" if self._tokens else "ends"
        return UserError(f"{found} where it needs {wanted}")
