"""A user's data file as a stream of text, whatever its compression and encoding."""

import bz2
import codecs
import gzip
import hashlib
import io
import lzma
import stat
import zlib
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from mihlab.support.errors import InputError
from mihlab.support.textfile import encoding_of

MAX_GB = 8
MAX_LINE_MB = 16
MAX_INFLATION = 200
"""Real traces and cell lists pack to between a third and a thirtieth."""

_CHUNK = 2**16
_PACKINGS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_ARCHIVES = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Numbers and keywords are ASCII in every code page, so only a name's spelling is at stake."""
    assert isinstance(error, UnicodeDecodeError)
    bad = error.object[error.start : error.end]
    return "".join(bytes([b]).decode("cp1252", "ignore") or chr(b) for b in bad), error.end


codecs.register_error("mihlab-legacy", _as_windows_1252)


@dataclass(frozen=True)
class Source:
    path: Path
    name: str = field(compare=False)
    """As the user wrote it."""

    def error(self, text: str, line: int = 0) -> InputError:
        name = self.name if self.name.isprintable() else ascii(self.name)
        return InputError(f"{name[-200:]}{f':{line}' if line else ''}: {text}")

    @cached_property
    def head(self) -> str:
        """The start of the text. Raises ``InputError`` for a file that cannot be read."""
        with closing(self.chunks()) as chunks:  # type: ignore[type-var]
            head = next(chunks, "")
        if not head.strip():
            raise self.error("the file is empty. Name another.")
        return head

    @cached_property
    def sha256(self) -> str:
        _ = self.head
        with self.path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    def lines(self) -> Iterator[str]:
        count, rest = 0, ""
        for chunk in self.chunks():
            *whole, last = chunk.split("\n")
            if whole:
                whole[0], rest = rest + whole[0], ""
                count += len(whole)
                yield from whole
            rest += last
            if len(rest) > MAX_LINE_MB * 2**20:
                raise self.error(f"the line is over {MAX_LINE_MB} MB. Check the file.", count + 1)
        if rest:
            yield rest

    def chunks(self) -> Iterator[str]:
        """Every line ends in a line feed, whatever it ended in."""
        decoder = None
        for data in self._unpacked():
            if decoder is None:
                if data.startswith(_ARCHIVES):
                    raise self.error("this is a workbook or an archive. Save as CSV, or unpack it.")
                encoding = encoding_of(data)
                errors = "mihlab-legacy" if encoding == "utf-8" else "replace"
                inner = codecs.getincrementaldecoder(encoding)(errors)
                decoder = io.IncrementalNewlineDecoder(inner, translate=True)
            text = decoder.decode(data, final=len(data) < _CHUNK)
            if "\0" in text:
                raise self.error("this is not a text file. Name a trace or a list of cells.")
            yield text.replace("\ufeff", "").replace("\x1a", "")

    def _unpacked(self) -> Iterator[bytes]:
        try:
            self._check_size()
            with self.path.open("rb") as file:
                start = file.peek(8)
                unpack = next((f for mark, f in _PACKINGS.items() if start.startswith(mark)), None)
                stream, size = unpack(file) if unpack else file, 0
                while True:
                    data = stream.read(_CHUNK)
                    size += len(data)
                    if size > MAX_GB * 2**30:
                        raise self.error(f"it unpacks to over {MAX_GB} GB. Use a part of it.")
                    if size > 2**22 + MAX_INFLATION * file.tell():
                        text = (
                            f"it unpacks to over {MAX_INFLATION} times its size. Unpack it first."
                        )
                        raise self.error(text)
                    yield data
                    if len(data) < _CHUNK:
                        return
        except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
            if cause := getattr(error, "strerror", None):
                mend = "Check the path, which starts at the scenario's folder."
                raise self.error(f"cannot read it: {cause}. {mend}") from None
            raise self.error("the compressed file is damaged or cut short. Get it again.") from None

    def _check_size(self) -> None:
        if "\0" in str(self.path):
            raise self.error("this is not a file name. Check the path.")
        status = self.path.stat()
        if not stat.S_ISREG(status.st_mode):  # a pipe could be read only once
            raise self.error("this is not a plain file. Name a file.")
        if status.st_size > MAX_GB * 2**30:
            raise self.error(f"the file is larger than {MAX_GB} GB. Use a part of it.")
