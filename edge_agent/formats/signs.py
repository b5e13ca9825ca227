"""The sign and the flags that scales and meters put apart from their number."""

import re

from .numbers import Doubtful

#: Whether the reading has settled, as scales say it. That makes it no other quantity.
STABILITY = frozenset({"ST", "US", "S", "D", "SD", "SI", "QT", "WT", "OL"})
_FLAGS = re.compile(
    rf"^(?:(?:{'|'.join(sorted(STABILITY))}) {{1,16}}+){{1,2}}(?=[-+ \d.]{{1,32}}(?:k?g|lb|oz)\b)"
)
_APART = re.compile(r"([-+])( {1,16}+)(?=\.?\d)")
#: What may stand before a sign: nothing, a separator, or a short flag such as N or DC.
_BEFORE_SIGN = re.compile(r"(?:^|[,;:=\t(<$]|(?:^|[ ,])[A-Z]{1,2}) *$")
_BARE_NUMBERS = re.compile(r"[-+\d. ]*")
_POUNDS_AND_OUNCES = re.compile(r"(?<![\d.])(\d+) ?lb:? *(\d+(?:\.\d+)?) ?oz$", re.A)
LOOK_BACK = 24


def with_signs_joined(text: str) -> str:
    """`-   2.000kg` becomes `-2.000kg`."""
    text = _FLAGS.sub("", text)
    if text.endswith("oz") and (both := _POUNDS_AND_OUNCES.search(text[-LOOK_BACK:])):
        text = f"{text.removesuffix(both[0])}{16 * int(both[1]) + float(both[2]):.10g} oz"
    if "- " not in text and "+ " not in text:
        return text
    if _BARE_NUMBERS.fullmatch(text) and len(text.split()) > 2:
        return text  # A dash among bare numbers is a missing one.

    def joined(sign: re.Match[str]) -> str:
        before = text[max(sign.start() - LOOK_BACK, 0) : sign.start()]
        if sign[1] == "+" or len(sign[2]) > 1 or _BEFORE_SIGN.search(before):
            return sign[1]
        if before.rstrip()[-1:].isalpha() and not re.search(r"\d", before):
            raise Doubtful(
                "its dash could be a minus or a separator; say which with the format `pattern`"
            )
        return sign[0]

    return _APART.sub(joined, text)
