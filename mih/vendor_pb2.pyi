from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Extension(_message.Message):
    __slots__ = ("report", "order", "grant", "ledger", "cells", "watch", "events")
    REPORT_FIELD_NUMBER: _ClassVar[int]
    ORDER_FIELD_NUMBER: _ClassVar[int]
    GRANT_FIELD_NUMBER: _ClassVar[int]
    LEDGER_FIELD_NUMBER: _ClassVar[int]
    CELLS_FIELD_NUMBER: _ClassVar[int]
    WATCH_FIELD_NUMBER: _ClassVar[int]
    EVENTS_FIELD_NUMBER: _ClassVar[int]
    report: Report
    order: Order
    grant: Grant
    ledger: Ledger
    cells: _containers.RepeatedCompositeFieldContainer[CellInfo]
    watch: Watch
    events: _containers.RepeatedCompositeFieldContainer[Event]
    def __init__(self, report: _Optional[_Union[Report, _Mapping]] = ..., order: _Optional[_Union[Order, _Mapping]] = ..., grant: _Optional[_Union[Grant, _Mapping]] = ..., ledger: _Optional[_Union[Ledger, _Mapping]] = ..., cells: _Optional[_Iterable[_Union[CellInfo, _Mapping]]] = ..., watch: _Optional[_Union[Watch, _Mapping]] = ..., events: _Optional[_Iterable[_Union[Event, _Mapping]]] = ...) -> None: ...

class Report(_message.Message):
    __slots__ = ("sequence", "since_s", "call", "level", "rate_kbps", "signal_weight", "serving", "starved", "links", "established", "may_not_preempt", "not_preemptable", "made_s", "queue_places", "min_rate_kbps", "triggered", "nearing", "circumstances")
    SEQUENCE_FIELD_NUMBER: _ClassVar[int]
    SINCE_S_FIELD_NUMBER: _ClassVar[int]
    CALL_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    RATE_KBPS_FIELD_NUMBER: _ClassVar[int]
    SIGNAL_WEIGHT_FIELD_NUMBER: _ClassVar[int]
    SERVING_FIELD_NUMBER: _ClassVar[int]
    STARVED_FIELD_NUMBER: _ClassVar[int]
    LINKS_FIELD_NUMBER: _ClassVar[int]
    ESTABLISHED_FIELD_NUMBER: _ClassVar[int]
    MAY_NOT_PREEMPT_FIELD_NUMBER: _ClassVar[int]
    NOT_PREEMPTABLE_FIELD_NUMBER: _ClassVar[int]
    MADE_S_FIELD_NUMBER: _ClassVar[int]
    QUEUE_PLACES_FIELD_NUMBER: _ClassVar[int]
    MIN_RATE_KBPS_FIELD_NUMBER: _ClassVar[int]
    TRIGGERED_FIELD_NUMBER: _ClassVar[int]
    NEARING_FIELD_NUMBER: _ClassVar[int]
    CIRCUMSTANCES_FIELD_NUMBER: _ClassVar[int]
    sequence: int
    since_s: float
    call: int
    level: int
    rate_kbps: float
    signal_weight: float
    serving: str
    starved: bool
    links: _containers.RepeatedCompositeFieldContainer[Measurement]
    established: bool
    may_not_preempt: bool
    not_preemptable: bool
    made_s: float
    queue_places: int
    min_rate_kbps: float
    triggered: _containers.RepeatedScalarFieldContainer[str]
    nearing: _containers.RepeatedScalarFieldContainer[str]
    circumstances: Circumstances
    def __init__(self, sequence: _Optional[int] = ..., since_s: _Optional[float] = ..., call: _Optional[int] = ..., level: _Optional[int] = ..., rate_kbps: _Optional[float] = ..., signal_weight: _Optional[float] = ..., serving: _Optional[str] = ..., starved: _Optional[bool] = ..., links: _Optional[_Iterable[_Union[Measurement, _Mapping]]] = ..., established: _Optional[bool] = ..., may_not_preempt: _Optional[bool] = ..., not_preemptable: _Optional[bool] = ..., made_s: _Optional[float] = ..., queue_places: _Optional[int] = ..., min_rate_kbps: _Optional[float] = ..., triggered: _Optional[_Iterable[str]] = ..., nearing: _Optional[_Iterable[str]] = ..., circumstances: _Optional[_Union[Circumstances, _Mapping]] = ...) -> None: ...

class Circumstances(_message.Message):
    __slots__ = ("x_m", "y_m", "east_mps", "north_mps", "battery_pct", "linked_s")
    X_M_FIELD_NUMBER: _ClassVar[int]
    Y_M_FIELD_NUMBER: _ClassVar[int]
    EAST_MPS_FIELD_NUMBER: _ClassVar[int]
    NORTH_MPS_FIELD_NUMBER: _ClassVar[int]
    BATTERY_PCT_FIELD_NUMBER: _ClassVar[int]
    LINKED_S_FIELD_NUMBER: _ClassVar[int]
    x_m: float
    y_m: float
    east_mps: float
    north_mps: float
    battery_pct: float
    linked_s: float
    def __init__(self, x_m: _Optional[float] = ..., y_m: _Optional[float] = ..., east_mps: _Optional[float] = ..., north_mps: _Optional[float] = ..., battery_pct: _Optional[float] = ..., linked_s: _Optional[float] = ...) -> None: ...

class Measurement(_message.Message):
    __slots__ = ("cell", "efficiency", "quality", "power_mw", "units", "grant", "fading_s", "signal_dbm", "floor", "interferers", "ratios", "sinr_db")
    CELL_FIELD_NUMBER: _ClassVar[int]
    EFFICIENCY_FIELD_NUMBER: _ClassVar[int]
    QUALITY_FIELD_NUMBER: _ClassVar[int]
    POWER_MW_FIELD_NUMBER: _ClassVar[int]
    UNITS_FIELD_NUMBER: _ClassVar[int]
    GRANT_FIELD_NUMBER: _ClassVar[int]
    FADING_S_FIELD_NUMBER: _ClassVar[int]
    SIGNAL_DBM_FIELD_NUMBER: _ClassVar[int]
    FLOOR_FIELD_NUMBER: _ClassVar[int]
    INTERFERERS_FIELD_NUMBER: _ClassVar[int]
    RATIOS_FIELD_NUMBER: _ClassVar[int]
    SINR_DB_FIELD_NUMBER: _ClassVar[int]
    cell: str
    efficiency: float
    quality: float
    power_mw: float
    units: int
    grant: int
    fading_s: float
    signal_dbm: float
    floor: float
    interferers: _containers.RepeatedScalarFieldContainer[str]
    ratios: _containers.RepeatedScalarFieldContainer[float]
    sinr_db: float
    def __init__(self, cell: _Optional[str] = ..., efficiency: _Optional[float] = ..., quality: _Optional[float] = ..., power_mw: _Optional[float] = ..., units: _Optional[int] = ..., grant: _Optional[int] = ..., fading_s: _Optional[float] = ..., signal_dbm: _Optional[float] = ..., floor: _Optional[float] = ..., interferers: _Optional[_Iterable[str]] = ..., ratios: _Optional[_Iterable[float]] = ..., sinr_db: _Optional[float] = ...) -> None: ...

class Event(_message.Message):
    __slots__ = ("name", "threshold_dbm", "neighbour_dbm", "offset_db", "hysteresis_db", "time_to_trigger_s", "tech", "prepares")
    NAME_FIELD_NUMBER: _ClassVar[int]
    THRESHOLD_DBM_FIELD_NUMBER: _ClassVar[int]
    NEIGHBOUR_DBM_FIELD_NUMBER: _ClassVar[int]
    OFFSET_DB_FIELD_NUMBER: _ClassVar[int]
    HYSTERESIS_DB_FIELD_NUMBER: _ClassVar[int]
    TIME_TO_TRIGGER_S_FIELD_NUMBER: _ClassVar[int]
    TECH_FIELD_NUMBER: _ClassVar[int]
    PREPARES_FIELD_NUMBER: _ClassVar[int]
    name: str
    threshold_dbm: float
    neighbour_dbm: float
    offset_db: float
    hysteresis_db: float
    time_to_trigger_s: float
    tech: str
    prepares: bool
    def __init__(self, name: _Optional[str] = ..., threshold_dbm: _Optional[float] = ..., neighbour_dbm: _Optional[float] = ..., offset_db: _Optional[float] = ..., hysteresis_db: _Optional[float] = ..., time_to_trigger_s: _Optional[float] = ..., tech: _Optional[str] = ..., prepares: _Optional[bool] = ...) -> None: ...

class Watch(_message.Message):
    __slots__ = ("share", "only_if_rivalled", "margin")
    SHARE_FIELD_NUMBER: _ClassVar[int]
    ONLY_IF_RIVALLED_FIELD_NUMBER: _ClassVar[int]
    MARGIN_FIELD_NUMBER: _ClassVar[int]
    share: float
    only_if_rivalled: bool
    margin: float
    def __init__(self, share: _Optional[float] = ..., only_if_rivalled: _Optional[bool] = ..., margin: _Optional[float] = ...) -> None: ...

class Order(_message.Message):
    __slots__ = ("call", "attempt", "cause", "displaced_by", "trigger", "trigger_s", "full_target", "queued", "conditional")
    CALL_FIELD_NUMBER: _ClassVar[int]
    ATTEMPT_FIELD_NUMBER: _ClassVar[int]
    CAUSE_FIELD_NUMBER: _ClassVar[int]
    DISPLACED_BY_FIELD_NUMBER: _ClassVar[int]
    TRIGGER_FIELD_NUMBER: _ClassVar[int]
    TRIGGER_S_FIELD_NUMBER: _ClassVar[int]
    FULL_TARGET_FIELD_NUMBER: _ClassVar[int]
    QUEUED_FIELD_NUMBER: _ClassVar[int]
    CONDITIONAL_FIELD_NUMBER: _ClassVar[int]
    call: int
    attempt: int
    cause: str
    displaced_by: str
    trigger: str
    trigger_s: float
    full_target: str
    queued: bool
    conditional: bool
    def __init__(self, call: _Optional[int] = ..., attempt: _Optional[int] = ..., cause: _Optional[str] = ..., displaced_by: _Optional[str] = ..., trigger: _Optional[str] = ..., trigger_s: _Optional[float] = ..., full_target: _Optional[str] = ..., queued: _Optional[bool] = ..., conditional: _Optional[bool] = ...) -> None: ...

class Grant(_message.Message):
    __slots__ = ("units", "least_units", "level", "new", "squeeze")
    UNITS_FIELD_NUMBER: _ClassVar[int]
    LEAST_UNITS_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    NEW_FIELD_NUMBER: _ClassVar[int]
    SQUEEZE_FIELD_NUMBER: _ClassVar[int]
    units: int
    least_units: int
    level: int
    new: bool
    squeeze: bool
    def __init__(self, units: _Optional[int] = ..., least_units: _Optional[int] = ..., level: _Optional[int] = ..., new: _Optional[bool] = ..., squeeze: _Optional[bool] = ...) -> None: ...

class Ledger(_message.Message):
    __slots__ = ("after", "holdings", "more", "asleep")
    AFTER_FIELD_NUMBER: _ClassVar[int]
    HOLDINGS_FIELD_NUMBER: _ClassVar[int]
    MORE_FIELD_NUMBER: _ClassVar[int]
    ASLEEP_FIELD_NUMBER: _ClassVar[int]
    after: Holding
    holdings: _containers.RepeatedCompositeFieldContainer[Holding]
    more: bool
    asleep: bool
    def __init__(self, after: _Optional[_Union[Holding, _Mapping]] = ..., holdings: _Optional[_Iterable[_Union[Holding, _Mapping]]] = ..., more: _Optional[bool] = ..., asleep: _Optional[bool] = ...) -> None: ...

class Holding(_message.Message):
    __slots__ = ("terminal", "call", "units", "attached", "level", "least_units", "conditional")
    TERMINAL_FIELD_NUMBER: _ClassVar[int]
    CALL_FIELD_NUMBER: _ClassVar[int]
    UNITS_FIELD_NUMBER: _ClassVar[int]
    ATTACHED_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    LEAST_UNITS_FIELD_NUMBER: _ClassVar[int]
    CONDITIONAL_FIELD_NUMBER: _ClassVar[int]
    terminal: str
    call: int
    units: int
    attached: bool
    level: int
    least_units: int
    conditional: bool
    def __init__(self, terminal: _Optional[str] = ..., call: _Optional[int] = ..., units: _Optional[int] = ..., attached: _Optional[bool] = ..., level: _Optional[int] = ..., least_units: _Optional[int] = ..., conditional: _Optional[bool] = ...) -> None: ...

class CellInfo(_message.Message):
    __slots__ = ("id", "capacity_units", "unit_khz", "x_m", "y_m", "radius_m", "down", "nr")
    ID_FIELD_NUMBER: _ClassVar[int]
    CAPACITY_UNITS_FIELD_NUMBER: _ClassVar[int]
    UNIT_KHZ_FIELD_NUMBER: _ClassVar[int]
    X_M_FIELD_NUMBER: _ClassVar[int]
    Y_M_FIELD_NUMBER: _ClassVar[int]
    RADIUS_M_FIELD_NUMBER: _ClassVar[int]
    DOWN_FIELD_NUMBER: _ClassVar[int]
    NR_FIELD_NUMBER: _ClassVar[int]
    id: str
    capacity_units: int
    unit_khz: float
    x_m: float
    y_m: float
    radius_m: float
    down: bool
    nr: bool
    def __init__(self, id: _Optional[str] = ..., capacity_units: _Optional[int] = ..., unit_khz: _Optional[float] = ..., x_m: _Optional[float] = ..., y_m: _Optional[float] = ..., radius_m: _Optional[float] = ..., down: _Optional[bool] = ..., nr: _Optional[bool] = ...) -> None: ...
