"""Text from outside: decoding files, and making names safe to show and to use in topics."""

import codecs
from collections.abc import Callable, Iterable, Mapping
from urllib.parse import quote, unquote

LONGEST_SHOWN = 80
#: An error handler that reads the bytes that are not UTF-8 as Windows-1252.
OR_WINDOWS_1252 = "edge-agent-cp1252"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error(OR_WINDOWS_1252, _as_windows_1252)


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a byte-order mark, or UTF-16's pattern of zero bytes, gives away."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd, pairs = head[0::2].count(0), head[1::2].count(0), len(head) // 2
    if max(even, odd) > 0.7 * pairs > 0 and min(even, odd) < 0.1 * pairs:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def printable(text: str) -> str:
    """The text with control characters spelled out, so that it cannot act on a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def shown(payload: bytes) -> str:
    """The start of a payload, quoted, for a log."""
    return repr(payload[:LONGEST_SHOWN])[1:] + ("..." if len(payload) > LONGEST_SHOWN else "")


def counted(number: float, one: str, several: str = "") -> str:
    digits = f"{number:,.0f}"
    return f"{digits} {one if digits == '1' else several or one + 's'}"


def with_unit(name: str, units: Mapping[str, str]) -> str:
    unit = units.get(name, "")
    return name if not unit or f"({unit})" in name else f"{name} ({unit})"


def is_under(stream: str, name: str) -> bool:
    """Whether the name is the stream's own, or that of its `[[stream]]`."""
    return stream == name or stream.startswith(f"{name}.")


def topic_level(text: str) -> str:
    """The text with all that could be a separator, wildcard or control character %-encoded."""
    return "".join(
        c
        if c.isprintable() and c not in "/\\+#%."
        else quote(c, safe="", errors="surrogatepass").replace(".", "%2E")
        for c in text
    )


def unescaped(stream: str) -> str:
    """A stream's name as its device's topic has it, for a person to read."""
    return printable(unquote(stream))


def filled(message: str, durations: Iterable[float], span: Callable[[float], str]) -> str:
    """A plugin's words, with each {} replaced by what `span` makes of a duration."""
    for seconds in durations:
        message = message.replace("{}", span(seconds), 1)
    return message
