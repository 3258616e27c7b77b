"""What terminals tell the HOE, and what it orders, as plain values. Cells go by their numbers.

mih/vendor.proto describes the fields, and carries them in messages.
"""

from array import array
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

MAX_INTERFERERS = 12
"""That a measurement lists."""

NONE = -1
"""No cell."""

Tech = Literal["lte", "nr", "wifi"]
Shortcut = Literal[
    "unacknowledged-events", "unrivalled-links", "half-empty-ledgers", "silent-release"
]
"""Signalling that is saved, as a real network would save it."""
EventName = Literal["a1", "a2", "a3", "a4", "a5", "b1", "b2"]
Trigger = Literal[
    "going-down",
    "efficiency",
    "rate-not-met",
    "periodic",
    "detected",
    "stronger-cell",
    "prepare",
    EventName,
]
MAX_EVENTS = 16
"""That one terminal watches for."""


class Event(NamedTuple):
    """A measurement event of TS 38.331 5.5.4. The thresholds that it lacks are ignored."""

    name: EventName
    threshold_dbm: float = 0.0
    """Of the serving cell."""
    neighbour_dbm: float = 0.0
    offset_db: float = 0.0
    hysteresis_db: float = 0.0
    time_to_trigger_s: float = 0.0
    tech: Tech | None = None
    """Of the neighbours that it judges, or for A1 and A2 of the serving cell."""
    prepares: bool = False
    """It asks for conditional targets, so it also reports the cells that leave."""

    @property
    def trigger(self) -> Trigger:
        return "prepare" if self.prepares else self.name


class Measurement(NamedTuple):
    """One cell as a terminal hears it."""

    cell: int
    efficiency: float
    quality: float
    power_mw: float
    units: int
    grant: int
    fading_s: float
    signal_dbm: float
    sinr_db: float = 0.0
    coupling: bytes = b""
    """From ``pack_coupling``, where decisions change the interference."""


class Measurements(NamedTuple):
    """What profit needs from those of many terminals, link by link."""

    which: NDArray[np.int64]
    """The terminal's place among them. It never falls."""
    cell: NDArray[np.int64]
    quality: NDArray[np.float64]
    power_mw: NDArray[np.float64]
    units: NDArray[np.int64]
    fading_s: NDArray[np.float64]


class Circumstances(NamedTuple):
    """What only users' own algorithms ask of a terminal."""

    x_m: float
    y_m: float
    east_mps: float
    north_mps: float
    battery_pct: float | None
    linked_s: float | None
    """When it came to its present cell."""


class Report(NamedTuple):
    """A terminal's whole state. Call 0 is none."""

    since_s: float
    made_s: float
    call: int = 0
    level: int = 0
    rate_kbps: float = 0.0
    signal_weight: float = 0.0
    serving: int = NONE
    starved: bool = False
    established: bool = False
    may_preempt: bool = True
    preemptable: bool = True
    links: Mapping[int, Measurement] = {}
    queue_places: int = 0
    min_rate_kbps: float = 0.0
    triggered: Sequence[int] = ()
    """The neighbours for which an event holds, the strongest first."""
    nearing: Sequence[int] = ()
    """The same for the event that ``prepares``."""
    circumstances: Circumstances | None = None


class Order(NamedTuple):
    """About one call: a move, or with a ``cause`` its end."""

    call: int = 0
    attempt: int = 0
    trigger: str = ""
    trigger_s: float = 0.0
    cause: str = ""
    displaced_by: str = ""
    full_target: str = ""
    queued: bool = False
    conditional: bool = False
    """It is about prepared targets, to which the terminal moves when it sees fit."""


class Watch(NamedTuple):
    """When a link whose efficiency falls is reported. A share of 0 is never."""

    share: float
    only_if_rivalled: bool
    margin: float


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
