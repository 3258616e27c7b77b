"""Reading text files as people save them, and showing text that may hold anything."""

import codecs
from pathlib import Path

from mihlab.support.errors import InputError

_MARKS = (  # UTF-32's marks begin like UTF-16's, so they go first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, limit_mb: int) -> str:
    """UTF-8 or UTF-16, with or without a byte-order mark, and with any line endings."""
    try:
        with path.open("rb") as file:
            data = file.read(limit_mb * 2**20 + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}. Check the path.") from None
    except ValueError:
        raise InputError(f"{str(path)!r}: this is not a file name. Check the path.") from None
    if len(data) > limit_mb * 2**20:
        raise InputError(f"{path}: the file is larger than {limit_mb} MB. Use a smaller one.")
    encoding = encoding_of(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        name = encoding.upper()
        raise InputError(f"{path}:{line}: this is not {name} text. Save it as UTF-8.") from None
    # DOS editors end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def encoding_of(data: bytes) -> str:
    """From a file's first bytes."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if len(data) >= 2 and data[:2].count(0) == 1:  # ASCII in UTF-16 with no mark
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8"


def printable(text: str) -> str:
    """With control characters, and octets that are not UTF-8, as escapes."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else _escape(c) for c in text)


def _escape(character: str) -> str:
    if "\udc80" <= character <= "\udcff":  # how the codec keeps a stray octet
        return f"\\x{ord(character) & 0xFF:02x}"
    return ascii(character)[1:-1]
