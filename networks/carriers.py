"""The resource blocks of LTE and NR carriers, and the most that they carry."""

import math

FR2_MHZ = 24_250
"""NR's millimetre waves start here."""
BLOCK_DB = 10 * math.log10(12)
"""From one resource element, whose power is the RSRP, to a block."""

ATTENUATION = 0.6
LEAST_SINR_DB = -10.0
LTE_PEAK = 4.4
"""TR 36.942 A.2: a link carries 0.6 log2(1 + SINR) bit/s/Hz, from -10 dB and up to 4.4."""

_LTE = {1.4: 6, 3: 15, 5: 25, 10: 50, 15: 75, 20: 100}
_FR1_MHZ = (5, 10, 15, 20, 25, 30, 40, 50, 60, 70, 80, 90, 100)
_FR1 = {
    15: (25, 52, 79, 106, 133, 160, 216, 270),
    30: (11, 24, 38, 51, 65, 78, 106, 133, 162, 189, 217, 245, 273),
    60: (0, 11, 18, 24, 31, 38, 51, 65, 79, 93, 107, 121, 135),
}
_FR2_MHZ = (50, 100, 200, 400)
_FR2 = {60: (66, 132, 264), 120: (32, 66, 132, 264)}


def spacings_khz(carrier_mhz: float) -> list[int]:
    return list(_FR2 if carrier_mhz >= FR2_MHZ else _FR1)


def blocks(carrier_mhz: float, subcarrier_khz: int | None) -> dict[float, int]:
    """By bandwidth in MHz: of NR (TS 38.101 Table 5.3.2-1), or with no spacing of LTE."""
    if subcarrier_khz is None:
        return _LTE
    widths, table = (_FR2_MHZ, _FR2) if carrier_mhz >= FR2_MHZ else (_FR1_MHZ, _FR1)
    return {mhz: n for mhz, n in zip(widths, table[subcarrier_khz], strict=False) if n}


def nr_peak(carrier_mhz: float, bits_per_symbol: int = 8) -> float:
    """In bit/s/Hz of its blocks, for one layer, with every symbol downlink (TS 38.306 4.1.2)."""
    overhead = 0.18 if carrier_mhz >= FR2_MHZ else 0.14
    return bits_per_symbol * 948 / 1024 * 14 / 15 * (1 - overhead)
