"""The keys of ``[[cells]]`` and ``[radio]``."""

import math
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator
from pydantic_core import PydanticCustomError

from mihlab.scenario.cell_defaults import ENGINEERS_KEYS, TWINS, defaults_of, is_engineered
from mihlab.scenario.table import Decibels, Id, Milliseconds, Point, Table
from networks import antenna as antennas
from networks import carriers, tr38901, wifi
from networks.lte import MAX_TBS_INDEX
from networks.path import Sight
from networks.propagation import noise_dbm
from networks.reports import Tech
from networks.spec import PAPER, CellSpec, ModelName, RateModel, Tier

_Length = Annotated[float, Field(ge=0.01, le=1e6)]
_Power = Annotated[float, Field(ge=-100, le=100)]
_MODELS_WITH = {
    "path_loss_db": ["log-distance"],
    "path_loss_exponent": ["log-distance"],
    "carrier_mhz": ["pedestrian"],
    "line_of_sight": ["urban-macro", "urban-pico", *tr38901.HEIGHT_M],
}
"""The keys that only some path-loss models take."""
_TECHS_WITH: dict[str, tuple[Tech, ...]] = {
    "tier": ("lte", "nr"),
    "subcarrier_khz": ("nr",),
    **dict.fromkeys(("standard", "authentication", "scan_ms"), ("wifi",)),
}
_NAMES = {"lte": "an LTE cell", "nr": "an NR cell", "wifi": "an access point"}


def _unquoted(name: object) -> object:
    """Without quotes, a name such as 38.901 is a number."""
    return str(name) if isinstance(name, float) else name


class RadioTable(Table):
    interference: Literal["full", "coupled"] = "full"
    rate: RateModel | None = None
    min_tbs_index: Annotated[int, Field(ge=0, le=MAX_TBS_INDEX)] | None = None
    correlation_m: Annotated[float, Field(ge=1, le=1e6)] | None = None
    resolution_m: _Length | None = None
    site_correlation: Annotated[float, Field(ge=0, le=1)] | None = None
    wrap_m: Point | None = None


class CellTable(Table):
    id: Id
    tech: Tech
    tier: Tier | None = None
    band: Id | None = None
    position: Point
    standard: wifi.Standard | None = None
    carrier_mhz: Annotated[float, Field(ge=100, le=100_000)] | None = None
    bandwidth_mhz: Annotated[float, Field(gt=0, le=10_000)] | None = None
    subcarrier_khz: int | None = None
    power_dbm: _Power | None = None
    noise_figure_db: Annotated[float, Field(ge=0, le=50)] | None = None
    height_m: Annotated[float, Field(ge=1.5, le=1000)] | None = None
    sectors: Annotated[int, Field(ge=1, le=3)] | None = None
    azimuth_deg: Annotated[float, Field(ge=-360, le=360)] | None = None
    tilt_deg: Annotated[float, Field(ge=-30, le=60)] | None = None
    antenna: Annotated[antennas.Name | None, BeforeValidator(_unquoted)] = None
    offset_db: Annotated[float, Field(ge=-24, le=24)] | None = None
    authentication: wifi.Authentication | None = None
    scan_ms: Milliseconds | None = None
    radius_m: Annotated[float, Field(gt=1, le=1e6)] | None = None
    tx_power_dbm: _Power | None = None
    antenna_gain_db: _Power = 0.0
    min_coupling_db: Decibels | None = None
    noise_dbm: Decibels | None = None
    path_loss_model: ModelName = "log-distance"
    path_loss_db: Decibels | None = None
    path_loss_exponent: Annotated[float, Field(ge=1, le=10)] | None = None
    line_of_sight: Sight | None = None
    shadowing_db: Annotated[float, Field(ge=0, le=30)] | None = None
    channels: Annotated[int, Field(ge=1, le=10_000)] | None = None
    channel_khz: Annotated[float, Field(ge=0.001, le=10_000_000)] | None = None
    slots: Annotated[int, Field(ge=1, le=1_000_000)]
    power_mw_per_kbps: Annotated[float, Field(ge=0, le=1e6)]
    base_power_mw: Annotated[float, Field(ge=0.001, le=1e6)]

    @property
    def engineered(self) -> bool:
        """It is described as engineers do, and not as in the paper."""
        return is_engineered({key: getattr(self, key) for key in ENGINEERS_KEYS})

    @property
    def blocks(self) -> int:
        """An access point has one."""
        if self.channels or self.tech == "wifi":
            return self.channels or 1
        return carriers.blocks(self.carrier_mhz or 0, self.subcarrier_khz)[self.bandwidth_mhz or 0]

    @property
    def capacity_units(self) -> int:
        return self.blocks * self.slots

    def spec(self, radio: RadioTable, qout_db: float | None = None) -> CellSpec:
        """With ``qout_db``, links end by their SINR."""
        given = self.model_dump(exclude_none=True, include=set(CellSpec.__dataclass_fields__))
        settings: dict[str, Any] = PAPER["wifi" if self.tech == "wifi" else "lte"].copy()
        if engineered := self.engineered:
            settings |= self._derived()
        settings |= given | {"position": tuple(self.position), "qout_db": qout_db}
        if self.tech == "lte":
            settings["min_tbs_index"] = radio.min_tbs_index
            settings["rate"] = radio.rate or ("attenuated" if engineered else "shannon")
        bounded = self.radius_m is not None and qout_db is None and not radio.wrap_m
        spec = CellSpec(**settings, bounded=bounded)
        return spec if self.radius_m else replace(spec, radius_m=spec.reach_m)

    def _derived(self) -> dict[str, Any]:
        found: dict[str, Any] = {"channels": self.blocks}
        if self.authentication:
            khz = 1000 * (self.bandwidth_mhz or 0)
            found["join_s"] = (
                (self.scan_ms or 0) + wifi.AUTHENTICATION_MS[self.authentication]
            ) / 1000
        else:
            khz = self.channel_khz or 12 * (self.subcarrier_khz or 15)
            found |= {"band": f"{self.carrier_mhz:.10g}", "rate": "attenuated"}
        if self.power_dbm is not None:
            found["tx_power_dbm"] = self.power_dbm - 10 * math.log10(self.blocks)
        return found | {"channel_khz": khz, "noise_dbm": noise_dbm(khz, self.noise_figure_db or 0)}

    @model_validator(mode="before")
    @classmethod
    def _with_defaults(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        data = {key: value for key, value in data.items() if value is not None}
        defaults = defaults_of(data)
        model = (defaults | data).get("path_loss_model", CellSpec.path_loss_model)
        taken = _models_with(is_engineered(data))
        return {k: v for k, v in defaults.items() if model in taken.get(k, [model])} | data

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        for key, techs in _TECHS_WITH.items():
            if getattr(self, key) is not None and self.tech not in techs:
                mend = f'remove the key, or write tech = "{techs[0]}"'
                raise _misplaced(key, f"{_NAMES[self.tech]} has no {key}: {mend}")
        for key, models in _models_with(self.engineered).items():
            if getattr(self, key) is not None and self.path_loss_model not in models:
                mend = f'remove it, or write path_loss_model = "{models[0]}"'
                text = f'the "{self.path_loss_model}" model does not take this key: {mend}'
                raise _misplaced(key, text)
        for key, twin in TWINS.items():
            if getattr(self, key) is not None and getattr(self, twin) is not None:
                raise _misplaced(twin, f"it follows from {key}: keep one of the two")
        for key in ("tilt_deg", "antenna") if self.azimuth_deg is None else ():
            if getattr(self, key) is not None:
                raise _misplaced(key, "it is for sectors: add sectors = 3, or an azimuth_deg")
        if self.engineered:
            self._check_carrier()
        return self

    def _check_carrier(self) -> None:
        carrier_mhz, spacing = self.carrier_mhz or 0, self.subcarrier_khz
        if spacing is not None and spacing not in (known := carriers.spacings_khz(carrier_mhz)):
            raise _one_of("subcarrier_khz", f"NR at {carrier_mhz:g} MHz", known)
        if not self.standard:
            who = f"NR at {spacing} kHz" if spacing else "LTE"
            widths = list(carriers.blocks(carrier_mhz, spacing))
        elif self.channels or self.channel_khz:
            key = "channels" if self.channels else "channel_khz"
            raise _misplaced(key, f"{self.standard} has one channel: give its bandwidth_mhz")
        else:
            who, widths = self.standard, list(wifi.FORMATS[self.standard].subcarriers)
        if self.bandwidth_mhz not in (None, *widths):
            raise _one_of("bandwidth_mhz", who, widths)


def _models_with(engineered: bool) -> dict[str, list[str]]:
    return {k: v for k, v in _MODELS_WITH.items() if not (engineered and k == "carrier_mhz")}


def _misplaced(key: str, text: str) -> PydanticCustomError:
    return PydanticCustomError("misplaced", "{text}", {"text": text, "key": key})


def _one_of(key: str, who: str, values: list[Any]) -> PydanticCustomError:
    return _misplaced(key, f"{who} does not have it: use one of {', '.join(map(str, values))}")
