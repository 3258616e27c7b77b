"""One cell's transmitter, as the radio models take it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, cast

import numpy as np

from networks import antenna, carriers, lte, propagation, tr38901, wifi
from networks.path import Path, Sight
from networks.reports import Tech

Tier = Literal["macro", "pico", "femto"]
RateModel = Literal["shannon", "cqi", "attenuated"]
ModelName = Literal[propagation.ModelName, tr38901.Name]


@dataclass(frozen=True)
class CellSpec:
    id: str
    tech: Tech
    position: tuple[float, float]
    radius_m: float
    """R_n."""
    tx_power_dbm: float
    """P_n, per channel."""
    noise_dbm: float
    path_loss_db: float
    """At 1 m."""
    path_loss_exponent: float
    channels: int
    """C_n: LTE's resource blocks. An access point has one channel."""
    channel_khz: float
    """B_n."""
    slots: int
    """T_n, per scheduling interval."""
    power_mw_per_kbps: float
    """The alpha of Eq. 7."""
    base_power_mw: float
    """The psi of Eq. 7."""
    tier: Tier | None = None
    band: str | None = None
    """Only cells of one band interfere. An LTE cell always has one: by default its tier's."""
    antenna_gain_db: float = 0.0
    min_coupling_db: float | None = None
    """The least that path loss less antenna gain can be."""
    path_loss_model: ModelName = "log-distance"
    carrier_mhz: float = 2000.0
    shadowing_db: float | None = None
    """In place of the model's own deviations."""
    line_of_sight: Sight = "random"
    rate: RateModel = "shannon"
    min_tbs_index: int | None = None
    bounded: bool = True
    """Without it the radius ends no link, and only says how far the cell is meant to reach."""
    height_m: float = 25.0
    azimuth_deg: float | None = None
    """A compass bearing. None for an antenna that is the same all round."""
    tilt_deg: float | None = None
    antenna: "antenna.Name" = "36.814"
    offset_db: float = 0.0
    """What measurement events add to its signal."""
    qout_db: float | None = None
    """Where links fail by their SINR, none starts below this."""
    standard: wifi.Standard | None = None
    join_s: float | None = None
    """The time to scan for and authenticate with an access point that has a ``standard``."""

    def __post_init__(self) -> None:
        if self.band is None and self.tech == "lte":
            object.__setattr__(self, "band", self.tier or "lte")

    @property
    def path(self) -> Path:
        return self.path_to(tr38901.TERMINAL_HEIGHT_M, indoors=False)

    def path_to(self, terminal_m: float, indoors: bool) -> Path:
        name, shadowing_db = self.path_loss_model, self.shadowing_db
        if name in tr38901.HEIGHT_M:
            model = tr38901.model(name, self.carrier_mhz, self.height_m, terminal_m)
            if indoors and shadowing_db is None:
                shadowing_db = tr38901.THROUGH_WALLS_DB.get(name)
        else:
            model = propagation.named(
                cast("propagation.ModelName", name),
                at_1m_db=self.path_loss_db,
                exponent=self.path_loss_exponent,
                carrier_mhz=self.carrier_mhz,
            )
        coupling = self.min_coupling_db
        least_db = None if coupling is None else coupling + self.antenna_gain_db
        return Path(model, shadowing_db, self.line_of_sight, least_db)

    @cached_property
    def phy(self) -> wifi.Phy | None:
        width_mhz, low = self.channel_khz / 1000, self.carrier_mhz < 3000
        return wifi.phy(self.standard, width_mhz, low) if self.standard else None

    @property
    def least_sinr(self) -> float:
        if self.phy:
            return self.phy.least_sinr.item(0)
        floors_db = [self.qout_db, carriers.LEAST_SINR_DB if self.rate == "attenuated" else None]
        floors = [10 ** (each / 10) for each in floors_db if each is not None]
        if self.rate == "cqi" or self.min_tbs_index is not None:
            floors.append(lte.least_sinr(self.min_tbs_index or 0))
        return max(floors, default=0.0)

    @property
    def peak_efficiency(self) -> float:
        """Of an ``"attenuated"`` rate."""
        return carriers.nr_peak(self.carrier_mhz) if self.tech == "nr" else carriers.LTE_PEAK

    @property
    def element_db(self) -> float:
        """From a channel's power down to the RSRP. Wi-Fi measures the whole channel."""
        return 0.0 if self.tech == "wifi" else carriers.BLOCK_DB

    @property
    def reach_m(self) -> float:
        """Where noise alone ends a link of median loss that has no line of sight."""
        least_db = 10 * math.log10(self.least_sinr or 0.1)
        budget_db = self.tx_power_dbm + self.antenna_gain_db - self.noise_dbm - least_db
        distances = np.geomspace(2, 1e6, 200)
        loss_db = self.path.model.loss_db(distances, self.line_of_sight == "always")
        return round(10 ** float(np.interp(budget_db, loss_db, np.log10(distances))), 1)

    @property
    def capacity_units(self) -> int:
        """Eq. 18."""
        return self.channels * self.slots

    @property
    def unit_khz(self) -> float:
        """The bandwidth that one unit stands for (Eq. 27)."""
        return self.channel_khz / self.slots


PAPER: dict[Tech, dict[str, float]] = {
    "lte": {
        "radius_m": 500.0,
        "tx_power_dbm": 26.0,
        "noise_dbm": -111.45,
        "path_loss_db": 34.0,
        "path_loss_exponent": 4.0,
        "channels": 75,
        "channel_khz": 180.0,
        "slots": 1000,
        "power_mw_per_kbps": 0.05197,
        "base_power_mw": 1288.04,
    },
    "wifi": {
        "radius_m": 200.0,
        "tx_power_dbm": 23.0,
        "noise_dbm": -90.0,
        "path_loss_db": 38.2,
        "path_loss_exponent": 3.0,
        "channels": 1,
        "channel_khz": 1000.0,
        "slots": 10000,
        "power_mw_per_kbps": 0.13701,
        "base_power_mw": 132.86,
    },
}
"""Section 5.1 and Table 2."""
