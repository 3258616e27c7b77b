"""What a cell has where its keys are silent. They are not checked yet, and may be of any type."""

from collections.abc import Mapping
from typing import Any

from networks import carriers, tr38901, wifi
from networks.antenna import ANTENNAS
from networks.spec import PAPER, CellSpec
from networks.tiers import TIERS

TWINS = {"power_dbm": "tx_power_dbm", "bandwidth_mhz": "channels", "noise_figure_db": "noise_dbm"}
"""An engineer's key, and the paper's for the same thing."""
_MARKS = (*TWINS, "standard", "authentication", "scan_ms")
ENGINEERS_KEYS = (*_MARKS, "tech", "path_loss_model")

_MODEL_OF_TIER = {"macro": "uma", "pico": "umi", "femto": "inh"}
_POWER_DBM = {"uma": 46.0, "umi": 30.0, "rma": 46.0, "inh": 24.0, "inh-open": 24.0}


def is_engineered(keys: Mapping[str, Any]) -> bool:
    marked = any(keys.get(key) is not None for key in _MARKS)
    return marked or keys.get("tech") == "nr" or keys.get("path_loss_model") in [*tr38901.HEIGHT_M]


def defaults_of(keys: dict[str, Any]) -> dict[str, Any]:
    found: dict[str, Any] = {
        "carrier_mhz": CellSpec.carrier_mhz,
        "line_of_sight": CellSpec.line_of_sight,
    }
    found |= _engineers(keys) if is_engineered(keys) else _papers(keys)
    if "azimuth_deg" in keys or keys.get("sectors") in (2, 3):
        name = "38.901" if keys.get("antenna") == "38.901" else "36.814"
        gain = {"antenna_gain_db": float(ANTENNAS[name].peak_dbi)}  # type: ignore[index]
        # On a hexagonal layout, a sector at 30 degrees faces a neighbour, as 3GPP's do.
        found = {"antenna": name, "azimuth_deg": 30.0} | gain | found
        found |= {"tilt_deg": 12.0} if name == "38.901" else {}
    return found | ({"height_m": CellSpec.height_m} if "tilt_deg" in found | keys else {}) | found


def _papers(keys: dict[str, Any]) -> dict[str, Any]:
    if "tier" in keys:
        tier = next((each for each in TIERS if each == keys["tier"]), "macro")
        return TIERS[tier] | {"tech": "lte", "band": tier}  # type: ignore[index]
    return PAPER["wifi"] if keys.get("tech") == "wifi" else PAPER["lte"] | {"band": "lte"}


def _engineers(keys: dict[str, Any]) -> dict[str, Any]:
    is_wifi = keys.get("tech") == "wifi" or "standard" in keys
    paper = PAPER["wifi" if is_wifi else "lte"]
    kept = "slots", "power_mw_per_kbps", "base_power_mw", "path_loss_db", "path_loss_exponent"
    found: dict[str, Any] = {key: paper[key] for key in kept}
    model = "inh" if is_wifi else _MODEL_OF_TIER.get(str(keys.get("tier")), "uma")
    usual = model = model if "path_loss_model" not in keys else str(keys["path_loss_model"])
    if keys.keys() & {"path_loss_db", "path_loss_exponent"} and "path_loss_model" not in keys:
        model = "log-distance"
    found |= {"path_loss_model": model, "power_dbm": _POWER_DBM.get(usual, 46.0)}
    found |= {"height_m": tr38901.HEIGHT_M[model]} if model in tr38901.HEIGHT_M else {}
    found |= {"bandwidth_mhz": 20.0, "noise_figure_db": 9.0}
    if is_wifi:
        found |= {"tech": "wifi", "standard": "802.11n", "authentication": "psk", "scan_ms": 200.0}
        found |= {"power_dbm": 20.0, "noise_figure_db": wifi.NOISE_FIGURE_DB, "slots": wifi.UNITS}
        found["carrier_mhz"] = 2437.0 if keys.get("standard") == "802.11g" else 5180.0
    elif keys.get("tech") == "nr":
        carrier_mhz = keys.get("carrier_mhz", 3500.0)
        high = isinstance(carrier_mhz, int | float) and carrier_mhz >= carriers.FR2_MHZ
        found |= {"carrier_mhz": 3500.0, "subcarrier_khz": 120 if high else 30}
        found["bandwidth_mhz"] = 20.0 if keys.get("subcarrier_khz") == 15 else 100.0
    elif "tier" in keys:
        found["tech"] = "lte"
    return {key: value for key, value in found.items() if TWINS.get(key) not in keys}
