"""Reading reports, which may be late, and may come from anyone's terminal."""

import math

from hoe.decide.arrays import NONE
from mih import vendor_pb2 as pb
from networks.reports import MAX_INTERFERERS, Circumstances, Measurement, Report, pack_coupling

MAX_LINKS = 256
"""In one report."""


def is_sound(report: pb.Report) -> bool:
    """Whether a decision can work with it."""
    return not report.call or (
        report.level > 0
        and 1e-6 < report.rate_kbps < 1e12
        and math.isfinite(report.since_s + report.made_s)
        and len(report.links) <= MAX_LINKS
        and 0 <= report.signal_weight <= 1
    )


def read_report(report: pb.Report, cells: dict[str, int]) -> Report:
    """Links that make no sense, or whose cells are unknown, are left out."""
    links = {}
    for x in report.links:
        if (n := cells.get(x.cell)) is not None and (link := _link(n, x, cells)):
            links[n] = link
    values = (
        report.since_s,
        max(report.since_s, report.made_s),
        report.call,
        report.level,
        report.rate_kbps,
        report.signal_weight,
        cells.get(report.serving, NONE),
        report.starved,
        report.established,
        not report.may_not_preempt,
        not report.not_preemptable,
        links,
        report.queue_places,
        report.min_rate_kbps if report.min_rate_kbps > 1e-6 else 0.0,
        [cells[id] for id in report.triggered if id in cells] if report.triggered else (),
        [cells[id] for id in report.nearing if id in cells] if report.nearing else (),
        _circumstances(report.circumstances) if report.HasField("circumstances") else None,
    )
    return tuple.__new__(Report, values)  # in half the time of a call


def _circumstances(x: pb.Circumstances) -> Circumstances | None:
    way = x.x_m, x.y_m, x.east_mps, x.north_mps
    battery_pct = x.battery_pct if x.HasField("battery_pct") else None
    found = Circumstances(*way, battery_pct, x.linked_s if x.HasField("linked_s") else None)
    return found if math.isfinite(sum(each or 0 for each in found)) else None


def _link(cell: int, x: pb.Measurement, cells: dict[str, int]) -> Measurement | None:
    values = cell, x.efficiency, x.quality, x.power_mw, x.units, x.grant, x.fading_s, x.signal_dbm
    _, efficiency, quality, power_mw, units, grant, fading_s, signal_dbm = values
    if not (1e-15 < efficiency < 1e3 and 0.0 <= quality <= 1.0 and 1e-9 < power_mw < 1e18):
        return None
    if not (0 < units <= grant < 2**50 and 0.0 <= fading_s < 1e9 and -1e5 < signal_dbm < 1e5):
        return None
    coupling = _coupling(x, cells) if 1e-60 < x.floor < 1e60 else b""
    return tuple.__new__(Measurement, (*values, x.sinr_db, coupling))  # in half the time of a call


def _coupling(x: pb.Measurement, cells: dict[str, int]) -> bytes:
    named = zip(map(cells.get, x.interferers), x.ratios, strict=False)
    known = [(n, ratio) for n, ratio in named if n is not None and 0 <= ratio < 1e60]
    known = known[:MAX_INTERFERERS]
    return pack_coupling(x.floor, [n for n, _ in known], [ratio for _, ratio in known])
