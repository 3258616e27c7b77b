"""The standard's compound values in plain words."""

import re
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

from mih import types
from mih.codes import ThresholdAction
from mih.text import plain

_QUANTITIES = {
    types.SIGNAL_STRENGTH: ("signal", " dBm"),
    types.SINR: ("SINR", " dB"),
    types.THROUGHPUT: ("throughput", " kbps"),
}
IN_DECIBELS = types.SINR, types.SIGNAL_STRENGTH
"""Their values and thresholds may be negative."""


def phrases(value: Any, ours: bool) -> Iterator[str]:
    """Nothing for a value that has no wording. In mihlab's traffic, a class is a level."""
    match value:
        case types.RequestedResources() | types.AssignedResources():
            yield from phrases(value.qos, ours)
            if value.container not in (None, b""):
                yield _container(value.container)
            if cause := getattr(value, "cause", None):  # 0 is the default
                yield f"cause {plain(cause)}"
        case types.QosList():
            yield from _qos(value, "level" if ours else "class")
        case types.ParamReport(param=types.Param(type=kind, value=int(number)), crossed=crossed):
            now = f"{_name(kind)} {_amount(kind, number)}"
            yield f"{now} ({_threshold(kind, crossed)})" if crossed else now
        case types.ParamConfig(type=kind):
            bounds = " or ".join(_threshold(kind, each) for each in value.thresholds)
            period = f"every {value.period_ms} ms" * (value.period_ms is not None)
            action = f"({plain(value.action)})" * (value.action != ThresholdAction.SET)
            yield " ".join(filter(None, [_name(kind), bounds, period, action]))
        case types.ThresholdStatus(type=kind):
            outcome = "set" if value.success else "refused"
            yield f"{_name(kind)} {_threshold(kind, value.threshold)} {outcome}"
        case types.DetectedLink(signal=signal):
            strength = (
                f"{signal.dbm} dBm" if isinstance(signal, types.Dbm) else f"{signal.percent}%"
            )
            sinr = _amount(types.SINR, value.sinr)
            yield f"{value.network_id} ({strength}, SINR {sinr}, {value.rate_kbps} kbps)"


def _container(content: Any) -> str:
    if not isinstance(content, bytes):
        return f"container {content}"
    if units := re.fullmatch(rb"units=(\d+)", content):
        return f"{units[1].decode()} units"
    readable = content.isascii() and content.decode().isprintable()
    return f'container "{content.decode()}"' if readable else f"container {content.hex()}"


def _qos(qos: types.QosList, noun: str) -> Iterator[str]:
    by_class: dict[int, list[str]] = {}
    for field in fields(qos):
        for each in bounds if isinstance(bounds := getattr(qos, field.name), tuple) else ():
            words = f"{field.name.replace('_', ' ')} {each.value}{' ms' * (field.name != 'loss')}"
            by_class.setdefault(each.class_id, []).append(words)
    for number, demands in by_class.items():
        yield from (f"{noun} {number}", *demands)


def _name(kind: types.ParamType) -> str:
    return _QUANTITIES[kind][0] if kind in _QUANTITIES else f"{plain(kind.family)}/{kind.code}"


def _amount(kind: types.ParamType, number: int) -> str:
    unit = _QUANTITIES[kind][1] if kind in _QUANTITIES else ""
    return f"{types.signed(number) if kind in IN_DECIBELS else number}{unit}"


def _threshold(kind: types.ParamType, threshold: types.Threshold) -> str:
    return f"{plain(threshold.direction)} {_amount(kind, threshold.value)}"
