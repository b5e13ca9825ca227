"""A file or standard input, read once from start to end, as bytes or as lines of text."""

import codecs
import gzip
import re
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any, Self

from ..api.errors import UserError
from ..common import capacity
from ..common.text import OR_WINDOWS_1252, marked_encoding
from . import spreadsheet

CHUNK_BYTES = 1 << 17
NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old Excel file; save it as CSV",
    b"PAR1": "a Parquet file; export it as CSV",
    b"%PDF": "a PDF",
    b"\x89PNG": "a picture",
    b"SQLite format": "a database; export a table as CSV",
}
_LINE_END = re.compile(r"\r+\n?")


class SourceFile:
    def __init__(self, path: str, encoding: str | None, sheet: str | None = None) -> None:
        self.path, self._exits = path, ExitStack()
        self._size = 0
        try:
            self._raw: Any = sys.stdin.buffer
            if path != "-":
                self._raw = self._exits.enter_context(Path(path).open("rb"))  # noqa: SIM115
                self._size = Path(path).stat().st_size
            is_gzip = self._raw.peek(2).startswith(b"\x1f\x8b")
        except OSError as error:
            self._exits.close()
            raise UserError(f"cannot read it: {error.strerror}") from None
        self._file: IO[bytes] | gzip.GzipFile = (
            gzip.GzipFile(fileobj=self._raw) if is_gzip else self._raw
        )
        self._head: bytes | None = None
        self._encoding, self._sheet = encoding, sheet
        #: Of a workbook, those that also hold numbers.
        self.other_sheets: list[str] = []

    def __enter__(self) -> Self:
        try:
            if self.head.startswith(spreadsheet.MARK):
                self.make_rereadable()
                with Path(self.path).open("rb") as workbook, self._replaced() as text:
                    self.other_sheets = spreadsheet.write_sheet(workbook, self._sheet, text)
                self._encoding = "utf-8"
        except BaseException:
            self._exits.close()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self._exits.close()

    @property
    def head(self) -> bytes:
        if self._head is None:
            self._head = self._read()
        return self._head

    @property
    def encoding(self) -> str | None:
        """None for UTF-8, in which any byte that does not fit is read as Windows-1252."""
        return self._encoding or marked_encoding(self.head)

    @property
    def can_be_reopened(self) -> bool:
        return self._size > 0

    @property
    def done(self) -> float:
        return self._raw.tell() / self._size if self._size else 0.0

    def make_rereadable(self) -> None:
        """Copy a pipe to a temporary file. Nothing but its head may have been read."""
        if not self.can_be_reopened:
            with self._replaced() as copy:
                copy.write(self.head)
                copy.writelines(iter(self._read, b""))

    def again(self) -> "SourceFile":
        return SourceFile(self.path, self._encoding)

    def chunks(self) -> Iterator[bytes]:
        yield self.head
        yield from iter(self._read, b"")

    def first_lines(self) -> list[str]:
        """Whole lines from the start, without using them up."""
        for mark, what in NOT_TEXT.items():
            if self.head.startswith(mark):
                raise UserError(f"it is {what}")
        lines = _LINE_END.sub("\n", self._decoder()(self.head)).split("\n")
        return lines[:-1] if len(self.head) == CHUNK_BYTES else lines

    def texts(self) -> Iterator[str]:
        return map(self._decoder(), self.chunks())

    def lines(self, on_overlong: Callable[[], None]) -> Iterator[str]:
        """Every line, with its end as "\\n". One that is past the limit comes as an empty one."""
        held, is_overlong = "", False
        for text in self.texts():
            text = held + text
            whole = text.rstrip("\r") or text[:-1]
            *lines, held = _LINE_END.sub("\n", whole).split("\n")
            held += text[len(whole) :][:1]
            for line in lines:
                if is_overlong or len(line) > capacity.LINE_BYTES:
                    on_overlong()
                    line, is_overlong = "", False
                yield line + "\n"
            if len(held) > capacity.LINE_BYTES:
                held, is_overlong = held[-1:], True
        if is_overlong:
            on_overlong()
        elif held:
            yield held.rstrip("\r") + "\n"

    @contextmanager
    def _replaced(self) -> Iterator[IO[bytes]]:
        """A temporary file to write, which is read in its place from then on."""
        try:
            copy = self._exits.enter_context(tempfile.NamedTemporaryFile())  # noqa: SIM115
            yield copy.file
            copy.flush()
        except OSError as error:
            raise UserError(f"cannot copy it to a temporary file: {error.strerror}") from None
        self.path, self._size, self._head = copy.name, copy.tell(), None
        self._raw = self._file = copy
        copy.seek(0)

    def _decoder(self) -> Callable[[bytes], str]:
        errors = "replace" if self.encoding else OR_WINDOWS_1252
        decoder = codecs.getincrementaldecoder(self.encoding or "utf-8")(errors)

        def decode(chunk: bytes) -> str:
            try:
                return decoder.decode(chunk).replace("\ufeff", "").removesuffix("\x1a")
            except UnicodeError as error:
                raise UserError(f"it is not {self.encoding}: {error}") from None

        return decode

    def _read(self) -> bytes:
        try:
            return self._file.read(CHUNK_BYTES)
        except (OSError, EOFError, zlib.error) as error:
            raise UserError(f"cannot read it: {error}") from None
