"""The keys of ``[data]``, and of a caller's ``traffic``."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from mihlab.scenario.table import Table

LEVEL_METRICS: tuple[str, ...] = (
    "throughput_kbps",
    "packet_loss_pct",
    "delay_ms",
    "jitter_ms",
    "offered_bits",
    "delivered_bits",
    "dropped_bits",
    "queued_bits",
)
"""What the data plane adds to each level's figures, and to the total."""

_AT_CALL_RATE = ("constant", "poisson")


class Traffic(Table):
    model: Literal["constant", "poisson", "voice", "video", "web"] = "constant"
    packet_bytes: Annotated[int, Field(ge=1, le=1_000_000)] | None = None
    weight: Annotated[float, Field(ge=1e-6, le=1)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _named(cls, data: Any) -> Any:
        return {"model": data} if isinstance(data, str) else data

    @property
    def sized_bytes(self) -> int | None:
        """A packet's size if it sends at the call's rate; None for one of the paper's models."""
        return (self.packet_bytes or 1000) if self.model in _AT_CALL_RATE else None


class DataTable(Table):
    scheduler: Literal["greedy", "proportional-fair"] = "greedy"
    higher_levels_first: bool = False
    slot_ms: Annotated[float, Field(ge=0.01, le=1000)] = 1.0
    queue_packets: Annotated[int, Field(ge=1, le=1_000_000)] = 100
    forwarding: bool = False
    traffic: Traffic = Traffic()
