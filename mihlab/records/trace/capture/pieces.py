"""What the layers of a capture hand to each other."""

from typing import NamedTuple

SNAPPED = "the capture's snap length cut it"


class Stamp(NamedTuple):
    packet: int
    """Counted from 1, as Wireshark does."""
    time_ns: int


class Route(NamedTuple):
    transport: str
    source: str
    destination: str


class Payload(NamedTuple):
    """What a link or IP packet carries."""

    stamp: Stamp
    source: bytes
    destination: bytes
    protocol: int
    """An EtherType, or an IP protocol number."""
    data: bytes
    size: int
    """As it was sent."""
    cause: str
    """Why ``data`` is shorter than that, if it is."""


class Piece(NamedTuple):
    """A frame; or, with an error, what there is of one."""

    stamp: Stamp
    route: Route
    data: bytes
    error: str = ""
    fragments: int = 0
