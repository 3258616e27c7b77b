"""The keys of ``[[cells]]`` and ``[radio]``."""

from typing import Annotated, Any, Literal

from pydantic import Field, ValidationInfo, field_validator, model_validator
from pydantic_core import PydanticCustomError

from mihlab.scenario.table import Decibels, Id, Point, Table
from networks.lte import MAX_TBS_INDEX
from networks.path import Sight
from networks.propagation import ModelName
from networks.radio import PAPER, CellSpec, RateModel, Tier
from networks.tiers import TIERS

_MODELS_WITH = {
    "path_loss_db": ["log-distance"],
    "path_loss_exponent": ["log-distance"],
    "carrier_mhz": ["pedestrian"],
    "line_of_sight": ["urban-macro", "urban-pico"],
}
"""The keys that only some path-loss models take."""


class RadioTable(Table):
    interference: Literal["full", "coupled"] = "full"
    rate: RateModel = "shannon"
    min_tbs_index: Annotated[int, Field(ge=0, le=MAX_TBS_INDEX)] | None = None
    correlation_m: Annotated[float, Field(ge=1, le=1e6)] = 50.0


class CellTable(Table):
    id: Id
    tech: Literal["lte", "wifi"]
    tier: Tier | None = None
    band: Id | None = None
    position: Point
    radius_m: Annotated[float, Field(gt=1, le=1e6)]
    tx_power_dbm: Annotated[float, Field(ge=-100, le=100)]
    antenna_gain_db: Annotated[float, Field(ge=-100, le=100)] = 0.0
    min_coupling_db: Decibels | None = None
    noise_dbm: Decibels
    path_loss_model: ModelName = "log-distance"
    path_loss_db: Decibels | None = None
    path_loss_exponent: Annotated[float, Field(ge=1, le=10)] | None = None
    carrier_mhz: Annotated[float, Field(ge=100, le=100_000)] | None = None
    line_of_sight: Sight | None = None
    shadowing_db: Annotated[float, Field(ge=0, le=30)] | None = None
    channels: Annotated[int, Field(ge=1, le=10_000)]
    channel_khz: Annotated[float, Field(ge=0.001, le=10_000_000)]
    slots: Annotated[int, Field(ge=1, le=1_000_000)]
    power_mw_per_kbps: Annotated[float, Field(ge=0, le=1e6)]
    base_power_mw: Annotated[float, Field(ge=0.001, le=1e6)]

    def spec(self, radio: RadioTable) -> CellSpec:
        settings: dict[str, Any] = PAPER[self.tech] | self.model_dump(exclude_none=True)
        settings["position"] = tuple(self.position)
        if self.tech == "lte":
            settings |= {"rate": radio.rate, "min_tbs_index": radio.min_tbs_index}
        return CellSpec(**settings)

    @model_validator(mode="before")
    @classmethod
    def _paper_defaults(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        own = {"carrier_mhz": CellSpec.carrier_mhz, "line_of_sight": CellSpec.line_of_sight}
        defaults = own | _defaults(data)
        model = (defaults | data).get("path_loss_model", CellSpec.path_loss_model)
        return {k: v for k, v in defaults.items() if model in _MODELS_WITH.get(k, [model])} | data

    @field_validator("tier")
    @classmethod
    def _of_lte(cls, tier: Tier | None, info: ValidationInfo) -> Tier | None:
        if tier and info.data.get("tech") == "wifi":
            text = 'an access point has no tier: remove the key, or write tech = "lte"'
            raise PydanticCustomError("misplaced", text)
        return tier

    @field_validator(*_MODELS_WITH)
    @classmethod
    def _of_its_model(cls, value: Any, info: ValidationInfo) -> Any:
        models, model = _MODELS_WITH[str(info.field_name)], info.data.get("path_loss_model")
        if value is not None and model and model not in models:
            raise PydanticCustomError(
                "misplaced",
                'the "{model}" model does not take this key: '
                'remove it, or write path_loss_model = "{other}"',
                {"model": model, "other": models[0]},
            )
        return value


def _defaults(data: dict[str, Any]) -> dict[str, Any]:
    """For a cell as it was written, whose values may be of any type."""
    if data.get("tier") is not None:
        tier: Tier = next((each for each in TIERS if each == data["tier"]), "macro")
        return TIERS[tier] | {"tech": "lte", "band": tier}
    if data.get("tech") == "wifi":
        return PAPER["wifi"]
    return PAPER["lte"] | {"band": "lte"}
