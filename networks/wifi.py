"""IEEE 802.11 with one stream: rates by sensitivity, and the airtime that a call takes."""

import functools
import math
from typing import Literal, NamedTuple

import numpy as np

from networks.propagation import Floats, noise_dbm

Standard = Literal["802.11a", "802.11g", "802.11n", "802.11ac", "802.11ax"]
Authentication = Literal["psk", "802.1x", "802.11r"]

UNITS = 10_000
"""All of an access point's airtime."""
NOISE_FIGURE_DB = 10.0
"""That the sensitivities assume."""
AUTHENTICATION_MS: dict[Authentication, float] = {"psk": 75.0, "802.1x": 250.0, "802.11r": 30.0}
"""With association. They are assumptions, from the middle of published ranges."""

_SENSITIVITY_DBM = {
    0.5: -82, 0.75: -81, 1: -79, 1.5: -77, 2: -74, 3: -70, 4: -66, 4.5: -65,
    5: -64, 6: -59, 20 / 3: -57, 7.5: -54, 25 / 3: -52,
}  # fmt: skip
"""At 20 MHz, by data bits per subcarrier."""
_LEGACY = tuple(_SENSITIVITY_DBM)[:8]
_MCS = tuple(bits for bits in _SENSITIVITY_DBM if bits != 0.75)

_SLOT_US, _WINDOW, _DOUBLINGS = 9, 16, 6
_PACKET_BYTES, _FRAMES_PER_S = 1500, 50
_AGGREGATE_PACKETS, _AGGREGATE_US = 42, 5484  # 65,535 bytes, and the longest frame


class _Format(NamedTuple):
    subcarriers: dict[float, int]
    """By the channel's width in MHz."""
    bits: tuple[float, ...]
    symbol_us: float = 4.0
    preamble_us: float = 20.0


FORMATS: dict[Standard, _Format] = {
    "802.11a": _Format({20: 48}, _LEGACY),
    "802.11g": _Format({20: 48}, _LEGACY),
    "802.11n": _Format({20: 52, 40: 108}, _MCS[:8], preamble_us=36),
    "802.11ac": _Format({20: 52, 40: 108, 80: 234}, _MCS[:10], preamble_us=36),
    "802.11ax": _Format({20: 234, 40: 468, 80: 980}, _MCS, 13.6, 44),
}


class Contention(NamedTuple):
    """Bianchi's saturated stations, told apart by the odds that a frame collides."""

    stations: float
    idle_slots: float
    collisions: float
    """Both for each frame that gets through."""


def contention(collides: float) -> Contention:
    backoff = sum((2 * collides) ** i for i in range(_DOUBLINGS))
    sends = 2 / (1 + _WINDOW + collides * _WINDOW * backoff)
    stations = 1 + math.log1p(-collides) / math.log1p(-sends)
    idle, success = (1 - collides) * (1 - sends), stations * sends * (1 - collides)
    return Contention(stations, idle / success, (1 - idle - success) / success)


class Phy:
    """A rate is known by its efficiency: what a lone sender delivers, in bit/s/Hz."""

    def __init__(self, standard: Standard, width_mhz: float, at_2_4_ghz: bool) -> None:
        self._format, self._width_mhz = FORMATS[standard], width_mhz
        self._aggregates = self._format.bits != _LEGACY
        self._sifs_us, self._extension_us = (10, 6) if at_2_4_ghz else (16, 0)
        self.bits = self._format.bits[: 9 if (standard, width_mhz) == ("802.11ac", 20) else None]
        """Per subcarrier, at each rate."""
        sensitivity = np.array([_SENSITIVITY_DBM[bits] for bits in self.bits])
        # Each doubling of the width costs 3 dB of sensitivity, as it adds that much noise.
        self.least_sinr: Floats = 10 ** ((sensitivity - noise_dbm(20_000, NOISE_FIGURE_DB)) / 10)
        self._efficiency = np.array([self._lone_sender(bits) for bits in self.bits])
        self.units = functools.lru_cache(maxsize=2**16)(self._units)

    def efficiency(self, sinr: Floats) -> Floats:
        return self._efficiency[np.maximum(self.least_sinr.searchsorted(sinr, "right") - 1, 0)]

    def frame_us(self, size_bytes: float, bits: float, form: _Format | None = None) -> float:
        per_symbol = self._per_symbol(bits) if form is None else form.subcarriers[20] * bits
        symbols, form = math.ceil((22 + 8 * size_bytes) / per_symbol), form or self._format
        return form.preamble_us + symbols * form.symbol_us + self._extension_us

    def period_us(self, data_us: float, ack_us: float, among: Contention) -> float:
        """From one frame that gets through to the next."""
        attempt_us = data_us + self._sifs_us + 2 * _SLOT_US
        waste_us = among.idle_slots * _SLOT_US + among.collisions * attempt_us
        return attempt_us + self._sifs_us + ack_us + waste_us

    def _units(self, rate_kbps: float, efficiency: float) -> int:
        """Its airtime in a cell that is full of calls like it, so that contention is paid for.

        A call sends every 20 ms, and more often if one frame cannot hold what has come by then.
        """
        bits = self.bits[min(int(self._efficiency.searchsorted(efficiency)), len(self.bits) - 1)]
        frames_per_s = max(125 * rate_kbps / self._most_bytes(bits), _FRAMES_PER_S)
        exchange = self._exchange_us(125 * rate_kbps / frames_per_s, bits)
        least, most = 0.0, 0.99
        for _ in range(40):
            among = contention(middle := (least + most) / 2)
            share = frames_per_s * self.period_us(*exchange, among) / 1e6
            least, most = (middle, most) if among.stations * share < 1 else (least, middle)
        return math.ceil(share * UNITS - 1e-6)

    def _per_symbol(self, bits: float) -> int:
        return int(self._format.subcarriers[self._width_mhz] * bits + 1e-9)

    def _most_bytes(self, bits: float) -> int:
        symbols = (_AGGREGATE_US - self._format.preamble_us) / self._format.symbol_us
        packets = int(symbols * self._per_symbol(bits) / 8 / (_PACKET_BYTES + 42))
        return _PACKET_BYTES * (min(packets, _AGGREGATE_PACKETS) if self._aggregates else 1)

    def _exchange_us(self, payload_bytes: float, bits: float) -> tuple[float, float]:
        """The data, with each packet's headers, and the acknowledgement at a basic rate."""
        packets = math.ceil(payload_bytes / _PACKET_BYTES - 1e-9)
        header, ack = (42, 32) if packets > 1 else (38 if self._aggregates else 36, 14)
        basic = max(each for each in (0.5, 1, 2) if each <= bits)
        data_us = self.frame_us(payload_bytes + packets * header, bits)
        return data_us, self.frame_us(ack, basic, FORMATS["802.11a"])

    def _lone_sender(self, bits: float) -> float:
        size = self._most_bytes(bits)
        period_us = self.period_us(*self._exchange_us(size, bits), contention(0))
        return 8 * size / period_us / self._width_mhz


@functools.cache
def phy(standard: Standard, width_mhz: float, at_2_4_ghz: bool) -> Phy:
    return Phy(standard, width_mhz, at_2_4_ghz)
