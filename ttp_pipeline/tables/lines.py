"""A text file as blocks of whole UTF-8 lines, whatever its encoding and line ends."""

import codecs
import re
from collections.abc import Generator, Iterator
from contextlib import suppress

from ttp_pipeline.errors import InputError
from ttp_pipeline.tables.containers import Part

MAX_LINE_BYTES = 4_000_000

_FIRST_BLOCK_BYTES = 1 << 18
_MAX_CELL_BYTES = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def marked_encoding(head: bytes) -> str | None:
    """The encoding that a file's first bytes prove."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for encoding, high_bytes, low_bytes in (("utf-16-le", head[1::2], head[::2]), ("utf-16-be", head[::2], head[1::2])):
        if high_bytes.count(0) > len(high_bytes) / 2 and low_bytes.count(0) < len(low_bytes) / 10:
            return encoding
    return None


class Lines:
    """Text that is neither marked, declared nor valid UTF-8 is taken for Windows-1252, and `is_guessed` says so."""

    def __init__(self, part: Part, encoding: str | None) -> None:
        self._part = part
        self.encoding = marked_encoding(part.head()) or encoding or "utf-8"
        self.is_guessed = False

    def blocks(self) -> Generator[bytes]:
        """Each block ends in a line feed, and not inside a quoted cell."""
        rest = b""
        for data in self._recoded():
            if b"\r" in data:
                data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            data = rest + data
            self._check_lengths(data)
            end = _last_record_end(data)
            rest = data[end:]
            if end:
                yield self._valid(data[:end])
        if rest:
            yield self._valid(rest + b"\n")

    def _recoded(self) -> Iterator[bytes]:
        decoder = None if self.encoding == "utf-8" else codecs.getincrementaldecoder(self.encoding)("replace")
        with self._part.open() as stream:
            data = stream.read(_FIRST_BLOCK_BYTES).removeprefix(codecs.BOM_UTF8)
            while data:
                yield decoder.decode(data).encode(errors="replace") if decoder else data
                data = stream.read(MAX_LINE_BYTES)

    def _check_lengths(self, data: bytes) -> None:
        start = 0
        while len(data) - start > MAX_LINE_BYTES:
            start = data.rfind(b"\n", start, start + MAX_LINE_BYTES + 1) + 1
            if not start:
                raise InputError(
                    f"{self._part.name}: a line is longer than {MAX_LINE_BYTES:,} bytes, which is the limit. "
                    "Is this a table?"
                )

    def _valid(self, block: bytes) -> bytes:
        with suppress(UnicodeDecodeError):
            if block.isascii() or block.decode():
                return block
        self.is_guessed = True
        # Byte by byte, so that one stray byte does not garble the rest of a UTF-8 file.
        escaped = block.decode(errors="surrogateescape")
        return re.sub("[\udc80-\udcff]+", _as_windows_1252, escaped).encode()


def _as_windows_1252(escapes: re.Match[str]) -> str:
    return escapes[0].encode(errors="surrogateescape").decode("cp1252", "replace")


def _last_record_end(data: bytes) -> int:
    end = data.rfind(b"\n") + 1
    if b'"' in data and data.count(b'"', 0, end) % 2:
        start = end
        while start and end - start < _MAX_CELL_BYTES:
            line_end, start = start, data.rfind(b"\n", 0, start - 1) + 1
            if data.count(b'"', start, line_end) % 2:
                return start
    return end
