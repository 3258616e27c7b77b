from google.protobuf.internal import containers as _containers
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from collections.abc import Iterable as _Iterable, Mapping as _Mapping
from typing import ClassVar as _ClassVar, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Trace(_message.Message):
    __slots__ = ("records",)
    RECORDS_FIELD_NUMBER: _ClassVar[int]
    records: _containers.RepeatedCompositeFieldContainer[Record]
    def __init__(self, records: _Optional[_Iterable[_Union[Record, _Mapping]]] = ...) -> None: ...

class Record(_message.Message):
    __slots__ = ("time_s", "header", "frame", "primitive", "decision", "note")
    TIME_S_FIELD_NUMBER: _ClassVar[int]
    HEADER_FIELD_NUMBER: _ClassVar[int]
    FRAME_FIELD_NUMBER: _ClassVar[int]
    PRIMITIVE_FIELD_NUMBER: _ClassVar[int]
    DECISION_FIELD_NUMBER: _ClassVar[int]
    NOTE_FIELD_NUMBER: _ClassVar[int]
    time_s: float
    header: Header
    frame: Frame
    primitive: Primitive
    decision: Decision
    note: Note
    def __init__(self, time_s: _Optional[float] = ..., header: _Optional[_Union[Header, _Mapping]] = ..., frame: _Optional[_Union[Frame, _Mapping]] = ..., primitive: _Optional[_Union[Primitive, _Mapping]] = ..., decision: _Optional[_Union[Decision, _Mapping]] = ..., note: _Optional[_Union[Note, _Mapping]] = ...) -> None: ...

class Header(_message.Message):
    __slots__ = ("format", "entities")
    FORMAT_FIELD_NUMBER: _ClassVar[int]
    ENTITIES_FIELD_NUMBER: _ClassVar[int]
    format: int
    entities: _containers.RepeatedCompositeFieldContainer[Entity]
    def __init__(self, format: _Optional[int] = ..., entities: _Optional[_Iterable[_Union[Entity, _Mapping]]] = ...) -> None: ...

class Entity(_message.Message):
    __slots__ = ("id", "role", "ip", "link_address")
    ID_FIELD_NUMBER: _ClassVar[int]
    ROLE_FIELD_NUMBER: _ClassVar[int]
    IP_FIELD_NUMBER: _ClassVar[int]
    LINK_ADDRESS_FIELD_NUMBER: _ClassVar[int]
    id: str
    role: str
    ip: str
    link_address: bytes
    def __init__(self, id: _Optional[str] = ..., role: _Optional[str] = ..., ip: _Optional[str] = ..., link_address: _Optional[bytes] = ...) -> None: ...

class Frame(_message.Message):
    __slots__ = ("source", "destination", "data", "repeat", "lost")
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    DESTINATION_FIELD_NUMBER: _ClassVar[int]
    DATA_FIELD_NUMBER: _ClassVar[int]
    REPEAT_FIELD_NUMBER: _ClassVar[int]
    LOST_FIELD_NUMBER: _ClassVar[int]
    source: str
    destination: str
    data: bytes
    repeat: bool
    lost: bool
    def __init__(self, source: _Optional[str] = ..., destination: _Optional[str] = ..., data: _Optional[bytes] = ..., repeat: _Optional[bool] = ..., lost: _Optional[bool] = ...) -> None: ...

class Primitive(_message.Message):
    __slots__ = ("entity", "sap", "name", "kind", "peer")
    ENTITY_FIELD_NUMBER: _ClassVar[int]
    SAP_FIELD_NUMBER: _ClassVar[int]
    NAME_FIELD_NUMBER: _ClassVar[int]
    KIND_FIELD_NUMBER: _ClassVar[int]
    PEER_FIELD_NUMBER: _ClassVar[int]
    entity: str
    sap: str
    name: str
    kind: str
    peer: str
    def __init__(self, entity: _Optional[str] = ..., sap: _Optional[str] = ..., name: _Optional[str] = ..., kind: _Optional[str] = ..., peer: _Optional[str] = ...) -> None: ...

class Decision(_message.Message):
    __slots__ = ("triggers", "steps", "moves", "solver_calls", "options", "unhelped", "waits")
    TRIGGERS_FIELD_NUMBER: _ClassVar[int]
    STEPS_FIELD_NUMBER: _ClassVar[int]
    MOVES_FIELD_NUMBER: _ClassVar[int]
    SOLVER_CALLS_FIELD_NUMBER: _ClassVar[int]
    OPTIONS_FIELD_NUMBER: _ClassVar[int]
    UNHELPED_FIELD_NUMBER: _ClassVar[int]
    WAITS_FIELD_NUMBER: _ClassVar[int]
    triggers: _containers.RepeatedCompositeFieldContainer[Trigger]
    steps: _containers.RepeatedCompositeFieldContainer[Step]
    moves: _containers.RepeatedCompositeFieldContainer[Move]
    solver_calls: int
    options: _containers.RepeatedCompositeFieldContainer[Option]
    unhelped: _containers.RepeatedScalarFieldContainer[str]
    waits: _containers.RepeatedCompositeFieldContainer[Wait]
    def __init__(self, triggers: _Optional[_Iterable[_Union[Trigger, _Mapping]]] = ..., steps: _Optional[_Iterable[_Union[Step, _Mapping]]] = ..., moves: _Optional[_Iterable[_Union[Move, _Mapping]]] = ..., solver_calls: _Optional[int] = ..., options: _Optional[_Iterable[_Union[Option, _Mapping]]] = ..., unhelped: _Optional[_Iterable[str]] = ..., waits: _Optional[_Iterable[_Union[Wait, _Mapping]]] = ...) -> None: ...

class Wait(_message.Message):
    __slots__ = ("terminal", "cell")
    TERMINAL_FIELD_NUMBER: _ClassVar[int]
    CELL_FIELD_NUMBER: _ClassVar[int]
    terminal: str
    cell: str
    def __init__(self, terminal: _Optional[str] = ..., cell: _Optional[str] = ...) -> None: ...

class Trigger(_message.Message):
    __slots__ = ("terminal", "reason")
    TERMINAL_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    terminal: str
    reason: str
    def __init__(self, terminal: _Optional[str] = ..., reason: _Optional[str] = ...) -> None: ...

class Step(_message.Message):
    __slots__ = ("terminal", "cell", "number", "displaced", "free_units", "limit", "reach_units")
    TERMINAL_FIELD_NUMBER: _ClassVar[int]
    CELL_FIELD_NUMBER: _ClassVar[int]
    NUMBER_FIELD_NUMBER: _ClassVar[int]
    DISPLACED_FIELD_NUMBER: _ClassVar[int]
    FREE_UNITS_FIELD_NUMBER: _ClassVar[int]
    LIMIT_FIELD_NUMBER: _ClassVar[int]
    REACH_UNITS_FIELD_NUMBER: _ClassVar[int]
    terminal: str
    cell: str
    number: int
    displaced: _containers.RepeatedScalarFieldContainer[str]
    free_units: int
    limit: str
    reach_units: int
    def __init__(self, terminal: _Optional[str] = ..., cell: _Optional[str] = ..., number: _Optional[int] = ..., displaced: _Optional[_Iterable[str]] = ..., free_units: _Optional[int] = ..., limit: _Optional[str] = ..., reach_units: _Optional[int] = ...) -> None: ...

class Option(_message.Message):
    __slots__ = ("terminal", "level", "cell", "profit", "needed_units", "free_units", "signal_dbm", "fading", "asleep")
    TERMINAL_FIELD_NUMBER: _ClassVar[int]
    LEVEL_FIELD_NUMBER: _ClassVar[int]
    CELL_FIELD_NUMBER: _ClassVar[int]
    PROFIT_FIELD_NUMBER: _ClassVar[int]
    NEEDED_UNITS_FIELD_NUMBER: _ClassVar[int]
    FREE_UNITS_FIELD_NUMBER: _ClassVar[int]
    SIGNAL_DBM_FIELD_NUMBER: _ClassVar[int]
    FADING_FIELD_NUMBER: _ClassVar[int]
    ASLEEP_FIELD_NUMBER: _ClassVar[int]
    terminal: str
    level: int
    cell: str
    profit: float
    needed_units: int
    free_units: int
    signal_dbm: float
    fading: bool
    asleep: bool
    def __init__(self, terminal: _Optional[str] = ..., level: _Optional[int] = ..., cell: _Optional[str] = ..., profit: _Optional[float] = ..., needed_units: _Optional[int] = ..., free_units: _Optional[int] = ..., signal_dbm: _Optional[float] = ..., fading: _Optional[bool] = ..., asleep: _Optional[bool] = ...) -> None: ...

class Move(_message.Message):
    __slots__ = ("terminal", "origin", "target", "units", "reason", "displaced_by")
    TERMINAL_FIELD_NUMBER: _ClassVar[int]
    ORIGIN_FIELD_NUMBER: _ClassVar[int]
    TARGET_FIELD_NUMBER: _ClassVar[int]
    UNITS_FIELD_NUMBER: _ClassVar[int]
    REASON_FIELD_NUMBER: _ClassVar[int]
    DISPLACED_BY_FIELD_NUMBER: _ClassVar[int]
    terminal: str
    origin: str
    target: str
    units: int
    reason: str
    displaced_by: str
    def __init__(self, terminal: _Optional[str] = ..., origin: _Optional[str] = ..., target: _Optional[str] = ..., units: _Optional[int] = ..., reason: _Optional[str] = ..., displaced_by: _Optional[str] = ...) -> None: ...

class Note(_message.Message):
    __slots__ = ("entity", "text")
    ENTITY_FIELD_NUMBER: _ClassVar[int]
    TEXT_FIELD_NUMBER: _ClassVar[int]
    entity: str
    text: str
    def __init__(self, entity: _Optional[str] = ..., text: _Optional[str] = ...) -> None: ...
