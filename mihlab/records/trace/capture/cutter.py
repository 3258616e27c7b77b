"""Cutting a byte stream into frames, and finding the next frame after losing the place."""

import re
from collections.abc import Iterator

from mih.codec import HEADER_SIZE, MAX_ID, ends_of, frame_size
from mih.layout import DecodeError

# Version 1, a service from 1 to 4, clear reserved bits, and then the source id's TLV.
_LIKELY_START = re.compile(rb"[\x10-\x1f].[\x10-\x4f].[\x00-\x0f]...\x01", re.DOTALL)
_THROUGH_IDS = HEADER_SIZE + 2 * (MAX_ID + 5)

Cut = tuple[bytes, str]
"""A frame and no error, or what there is of one and the cause."""


class Cutter:
    def __init__(self) -> None:
        self.buffer = bytearray()
        self.in_step = False
        """Whether the buffer is known to begin with a frame."""
        self._skipped = 0
        self._why = "the capture starts in mid-stream"

    def feed(self, data: bytes) -> Iterator[Cut]:
        self.buffer += data
        return self._cut(final=False)

    def interrupt(self, cause: str, always: bool) -> Iterator[Cut]:
        """The next octets will not follow these. Unless ``always``, a clean end is no error."""
        yield from self._cut(final=True)
        if self.buffer or always:
            yield bytes(self.buffer), cause
        self.buffer.clear()
        self.in_step, self._why = False, ""  # the rest of a broken frame needs no second report

    def _cut(self, final: bool) -> Iterator[Cut]:
        buffer = self.buffer
        while True:
            if not self.in_step:
                self.in_step = self._seek(final)
                if self._skipped and (self.in_step or final):
                    if self._why:
                        yield b"", f"{self._skipped} octets begin no frame: {self._why}"
                    self._skipped = 0
            if not self.in_step or len(buffer) < HEADER_SIZE:
                return
            try:
                size = frame_size(buffer)
            except DecodeError as error:
                self.in_step, self._why = False, str(error)
                continue
            if len(buffer) < size:
                return
            yield bytes(buffer[:size]), ""
            del buffer[:size]

    def _seek(self, final: bool) -> bool:
        """Drop what comes before a header with two valid ids. False if there is none yet."""
        buffer = self.buffer
        while match := _LIKELY_START.search(buffer):
            self._skip(match.start())
            enough = min(frame_size(buffer), _THROUGH_IDS)
            try:
                ends_of(bytes(buffer[:enough]))
            except DecodeError:
                if len(buffer) < enough and not final:
                    return False
                self._skip(1)
            else:
                return True
        self._skip(len(buffer) if final else max(0, len(buffer) - HEADER_SIZE))
        return False

    def _skip(self, count: int) -> None:
        del self.buffer[:count]
        self._skipped += count
