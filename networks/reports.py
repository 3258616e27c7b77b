"""What terminals tell the HOE, and what it orders, as plain values. Cells go by their numbers."""

from array import array
from collections.abc import Sequence
from typing import NamedTuple

MAX_INTERFERERS = 12
"""That a measurement lists."""


class Measurement(NamedTuple):
    """One cell as a terminal hears it. The fields are those of vendor.proto."""

    cell: int
    efficiency: float
    quality: float
    power_mw: float
    units: int
    grant: int
    fading_s: float
    signal_dbm: float
    coupling: bytes = b""
    """From ``pack_coupling``, where decisions change the interference."""


def pack_coupling(floor: float, interferers: Sequence[int], ratios: Sequence[float]) -> bytes:
    """1 / SINR is ``floor`` plus, for each interferer, its ratio times its activity.

    These are doubles of one length, so that those of many links join into an array.
    """
    padding = [0] * (MAX_INTERFERERS - len(ratios))
    return array("d", (floor, *interferers, *padding, *ratios, *padding)).tobytes()


def unpack_coupling(packed: bytes) -> tuple[float, list[int], list[float]]:
    floor, *rest = array("d", packed)
    ratios = [ratio for ratio in rest[MAX_INTERFERERS:] if ratio]
    return floor, [int(cell) for cell in rest[: len(ratios)]], ratios
