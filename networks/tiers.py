"""The settings of each LTE tier, as ``CellSpec`` takes them."""

import math
from typing import Any

from networks.lte import BLOCK_KHZ
from networks.propagation import EXACT_THERMAL_DBM_PER_HZ, noise_dbm
from networks.spec import PAPER, Tier


def _tier(name: Tier, total_dbm: float, blocks: int, **own: Any) -> dict[str, Any]:
    return {
        **PAPER["lte"],
        "tier": name,
        "channels": blocks,
        "tx_power_dbm": round(total_dbm - 10 * math.log10(blocks), 2),
        "noise_dbm": round(noise_dbm(BLOCK_KHZ, 6.0, EXACT_THERMAL_DBM_PER_HZ), 2),
        **own,
    }


_MAST = {"antenna_gain_db": 15.0, "min_coupling_db": 70.0}

TIERS: dict[Tier, dict[str, Any]] = {
    "macro": _tier("macro", 46, 100, radius_m=4500.0, path_loss_model="urban-macro", **_MAST),
    "pico": _tier("pico", 36, 100, radius_m=600.0, path_loss_model="urban-pico", **_MAST),
    "femto": _tier("femto", 26, 50, radius_m=100.0, path_loss_db=37.0, path_loss_exponent=3.0),
}
"""Macro and pico are from Table 5 of Rubio-Loyola et al., femto from the annealing paper's
Table VII. docs/radio.md says what they leave open."""
