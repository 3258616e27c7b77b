"""For each message, one function that reads its TLVs and one that writes them."""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

from mih.layout import (
    Choice,
    EncodeError,
    Layout,
    ListOf,
    Sequence,
    layout_of,
    read_length,
    write_length,
)
from mih.message import Message, name_of, tlv_fields
from mih.source import Source
from mih.types import LinkId, LinkTuple

BAD_VALUE = (ValueError, TypeError, AttributeError, OverflowError)

# These have functions of their own, which are compiled only if a message ever holds one.
_COMPOUND = (Sequence, ListOf, Choice)
# A short value is mostly one that an earlier message held. There are more links than all else.
_SHORT, _KEPT = 64, 2**10
_KEPT_LINKS = {layout_of(each): 2**13 for each in (LinkTuple, LinkId)}


def reader(kind: type[Message]) -> Callable[[bytes, int, dict[str, Any]], int]:
    """It reads the TLVs that stand in their declared order, and returns where they end.

    At anything else it raises ``IndexError`` or ``DecodeError``, and leaves the words to others.
    """
    code = Source("data, at, values")
    code.add("last = len(data)")
    for field in tlv_fields(kind):
        with code.block(f"if at < last and data[at] == {field.type}"):
            code.add("end = data[at + 1]", "at += 2")
            code.add(f"if end > 128: end, at = {code.constant(read_length)}(data, at - 1)")
            code.add("end += at")
            if isinstance(field.layout, _COMPOUND):
                known, layout = code.constant(_recent(field.layout)), code.constant(field.layout)
                code.add(f"read = {known} if end - at <= {_SHORT} else {layout}.read")
                code.add("value = read(data[at:end])", "at = end")
            else:
                field.layout.reading(code, "value")
            code.add("if at != end or at > last: raise IndexError")
            code.add(f"values[{field.name!r}] = value")
        if field.required:
            code.add("else: raise IndexError")
    code.add("return at")
    return code.function()


def writer(kind: type[Message]) -> Callable[[Message, bytearray], None]:
    code = Source("message, out")
    for field in tlv_fields(kind):
        code.add(f"value = message.{field.name}")
        with code.block("if True" if field.required else "if value is not None"):
            code.add(f"out += {bytes([field.type, 0])!r}", "start = len(out)")
            with code.block("try"):
                if isinstance(field.layout, _COMPOUND):
                    code.add(f"{code.constant(field.layout)}.write(value, out)")
                else:
                    field.layout.writing(code, "value")
            with code.block(f"except {code.constant(BAD_VALUE)} as error"):
                code.add(f"raise {code.constant(misfit)}(message, {field.name!r}, error) from None")
            code.add("size = len(out) - start", "if size <= 128: out[start - 1] = size")
            code.add(f"else: out[start - 1 : start] = {code.constant(_length)}(size)")
    code.add("pass")
    return code.function()


@cache
def _recent(layout: Layout) -> Callable[[bytes], Any]:
    return lru_cache(_KEPT_LINKS.get(layout, _KEPT))(lambda data: layout.read(data))


def misfit(message: Message, place: str, error: Exception) -> EncodeError:
    return EncodeError(f"{name_of(message)}, {place}: {error}")


def _length(size: int) -> bytearray:
    write_length(size, out := bytearray())
    return out
