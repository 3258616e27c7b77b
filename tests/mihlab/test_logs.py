"""Traces as real loggers and spreadsheets write them."""

import math
import shutil
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from mihlab import run
from mihlab.scenario.files import dumps, load
from mihlab.support.errors import InputError
from tests.support.scenarios import cell, scenario

DATA = Path(__file__).parents[1] / "data" / "inputs"


def described(path, duration_s=1e6, **keys):
    group = {"id": "g", "rate_kbps": 32, "mobility": {"trace": str(path), **keys}}
    return scenario([cell("bs", "lte", radius_m=2000)], duration_s=duration_s, groups=[group])


def trace_of(path, **keys):
    return load(described(path, **keys)).groups[0].mobility.loaded


@pytest.fixture
def read(tmp_path):
    def read_text(text, **keys):
        (tmp_path / "log").write_text(text, encoding="utf-8")
        return trace_of(tmp_path / "log", **keys)

    return read_text


def times(trace):
    return [track.points[:, 0].tolist() for track in trace.tracks]


def column(*texts, header="time"):
    return f"{header};x;y\n" + "".join(f"{text};{10 * i};0\n" for i, text in enumerate(texts))


@pytest.mark.parametrize(
    ("name", "keys", "seconds", "metres", "note"),
    [
        ("same-second.csv", {}, 60, 429, ""),
        ("dotted-time.csv", {}, 60, 429, ""),
        ("compact-time.csv", {}, 60, 111, ""),
        ("date-and-time.csv", {}, 86_450, 940, ""),
        ("row-numbers.csv", {}, 50, 358, ""),
        ("no-fix.csv", {}, 60, 111, "skipped 1 row with no fix, on line 3"),
        ("geolife.plt", {}, 60, 111, ""),
        ("first-point-1970.gpx", {}, 60, 278, "untimed points at the ends"),
        ("all-1970.gpx", {"speed_mps": 2}, 111, 222, ""),
    ],
)
def test_files_that_are_easy_to_misread(name, keys, seconds, metres, note):
    trace = trace_of(DATA / name, **keys)
    (track,) = trace.tracks
    length = np.hypot(*np.diff(track.points[:, 1:], axis=0).T).sum()
    assert (track.joins_s, round(track.leaves_s), round(length)) == (0, seconds, metres)
    assert [each[: len(note)] for each in trace.notes] == ([note] if note else [])


START = datetime(2024, 3, 12, 23, 59, 30)
GAPS = [0, 45, 43_245, 90_000]
SPELLINGS = [
    *("%Y-%m-%d %H:%M:%S", "%Y.%m.%d_%H.%M.%S", "%Y/%m/%d %H:%M:%S.%f", "%Y:%m:%d %H:%M:%S"),
    *("%Y-%m-%d-%H-%M-%S", "%Y_%m_%d_%H_%M_%S", "%Y %m %d %H %M %S", "%Y.%m.%d.%H.%M.%S"),
    *("%Y%m%d%H%M%S", "%Y%m%d%H%M%S000", "%y%m%d%H%M%S", "%Y%m%dT%H%M%SZ", "%Y%m%d_%H%M%S"),
    *("%Y%m%d %H%M%S", "%Y%m%d%H%M%S.00", "%Y-%m-%d %H:%M:%S UTC", "%Y-%m-%d %H:%M:%S:000"),
    *("%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y %H.%M.%S", "%d-%m-%y %H:%M:%S"),
    *("%m/%d/%y, %I:%M:%S\u202f%p", "%y-%m-%d %H:%M:%S", "%m.%d.%Y %H:%M:%S,5",),
    *("%H:%M:%S %d/%m/%Y", "%a %b %d %H:%M:%S CET %Y"),
    *("%d %b %Y %H:%M:%S", "%d-%b-%y %I.%M.%S %p", "%B %d, %Y at %I:%M:%S %p"),
    *("%a, %d %b %Y %H:%M:%S +0100", "%d/%b/%Y:%H:%M:%S -0500", "%Y年%m月%d日 %H:%M:%S"),
    *("%Y-%m-%d %Hh%Mm%Ss", "%Y-%b-%d %H:%M:%S", "%A %d/%m/%Y %H:%M:%S", "%d %B %Y %H:%M:%S"),
]  # fmt: skip


def spelt(form):
    return [(START + timedelta(seconds=gap)).strftime(form) for gap in GAPS]


@pytest.mark.parametrize("form", SPELLINGS)
def test_any_spelling_of_a_date(read, form):
    assert times(read(column(*spelt(form)))) == [GAPS]


@pytest.mark.parametrize("day", ["%Y-%m-%d", "%m/%d/%Y 00:00", "%d%m%y", "%Y%m%d", "%d %b %Y"])
@pytest.mark.parametrize("clock", ["%H:%M:%S", "%I:%M:%S %p", "%H%M%S.00", "%H.%M.%S"])
def test_a_date_in_a_column_of_its_own(read, day, clock):
    assert times(read(column(*spelt(f"{day};{clock}"), header="Date;Time"))) == [GAPS]


@pytest.mark.parametrize("digits", [0, 3, 6, 9])
def test_unix_time_in_any_unit(read, digits):
    trace = read(column("0", *(f"{1709539200 + gap}{'0' * digits}" for gap in GAPS)))
    assert times(trace) == [pytest.approx(GAPS, abs=1e-5)]
    assert trace.notes == ["skipped 1 row with no time, on line 2"]


@pytest.mark.parametrize(
    ("texts", "answer", "truth"),
    [
        (["03/04/2024 23:59", "04/04/2024 0:01"], "day-first", [0, 120]),
        (["03/04/2024 0:00", "03/05/2024 0:00"], "month-first", [0, 86_400]),
        (["03/04/2024 8:00", "03/04/2024 8:01"], None, [0, 60]),
        (["03.04.2024 23:59", "04.04.2024 0:01"], None, [0, 120]),
        (["2024-03-31 1:59:00 +01:00", "2024-03-31 3:00:00 +02:00"], None, [0, 60]),
        (["31 Mar 2024 1:59 GMT+1", "31 Mar 2024 3:00 GMT+2"], None, [0, 60]),
        (["1970-01-01T00:00:00Z", "2024-03-04 08:00", "2024-03-04 08:01"], None, [0, 60]),
        (["1970-01-01 00:00:05", "1970-01-01 00:00:15"], None, [0, 10]),
        (["45425,5", "45425,500347222"], "days", [0, 30]),
        (["45425.5", "45425.500347"], "seconds", [45425.5, 45425.500347]),
        (["08:00", "08:30"], "hours:minutes", [28_800, 30_600]),
        (["08:00", "08:30"], "minutes:seconds", [480, 510]),
        (["00:00.0", "61:30.5"], None, [0, 3690.5]),
        (["12:00 AM", "11:59 am", "12:01 PM"], None, [0, 43_140, 43_260]),
        (["23:59:30", "00:00:30"], None, [86_370, 86_430]),
        (["00:00:10", "00:00:00", "23:59:50"], None, [86_390, 86_400, 86_410]),
        (["00:10:00", "23:50:00"], None, [600, 85_800]),
        (["20:00:00", "13:00:00", "06:00:00"], None, [21_600, 46_800, 72_000]),
        (["2024-03-04", "2024-03-05"], None, [0, 86_400]),
        (["04.03.2024", "05.03.2024"], None, [0, 86_400]),
        (["23:00:00", "25:00:00"], None, [82_800, 90_000]),
    ],
)
def test_times_that_could_mean_two_things(read, texts, answer, truth):
    assert times(read(column(*texts), **({"time_format": answer} if answer else {}))) == [truth]


def test_a_late_row_settles_the_order_of_day_and_month(read):
    early = [f"03/0{4 + i // 750}/2024 {i % 750 // 60}:{i % 750 % 60:02}" for i in range(1500)]
    assert times(read(column(*early, "03/13/2024 0:00")))[0][-1] == 9 * 86_400


def test_tracks_share_a_midnight(read):
    text = "id,t,x,y\na,23:59:00,0,0\na,00:01:00,9,0\nb,00:00:30,0,0\nb,00:02:00,9,0\n"
    assert times(read(text, from_s=86_340)) == [[0, 120], [90, 180]]


def test_a_date_beside_seconds(read):
    restarting = column("2024-03-04;10", "2024-03-04;70", "2024-03-05;20", header="date;t")
    assert times(read(restarting)) == [[0, 60, 86_410]]
    unix = column("2024-03-04;1709539200", "2024-03-04;1709539260", header="date;t")
    assert times(read(unix)) == [[0, 60]]
    running = column("2024-03-04;10", "2024-03-04;70", "2024-03-05;90", header="date;t")
    assert times(read(running)) == [[10, 70, 90]]


def test_from_s_may_be_a_time_of_day_in_a_log_of_one_date(read):
    text = column("2024-03-04;08:00:00", "2024-03-04;08:01:00", header="date;time")
    assert times(read(text)) == times(read(text, from_s=28_800)) == [[0, 60]]
    assert times(read(text, from_s=10, duration_s=100)) == [[-10, 50]]


def test_rows_with_no_fix_are_skipped_and_counted(read):
    lost = ["0,0", ",", "-,-", "NaN,NaN", "100,-100", "0.0,0.0", "50.1,n/a"]
    places = [*lost[:2], "50.1,8.6", *lost[2:], "50.101,8.6"]
    trace = read("t,lat,lon\n" + "".join(f"{i},{x}\n" for i, x in enumerate(places)))
    assert (times(trace), trace.first) == ([[2, 8]], (8.6, 50.1))
    assert trace.notes == ["skipped 7 rows with no fix, the first on line 2"]
    assert times(read("t,lat,lon\n0,0,0\n9,0.001,0\n")) == [[0, 9]]


def test_gpx_points_with_no_fix_or_no_clock(read):
    point = '<trkpt lat="{}" lon="{}"><time>{}T08:00:{:02}Z</time></trkpt>'.format
    rows = [(0, 0, "2024-03-04"), (50, 8, "2024-03-04"), (100, 0, "2024-03-04")]
    rows += [(50.001, 8, "1980-01-06"), (50.004, 8, "2024-03-04")]
    body = "".join(point(*row, 4 * i) for i, row in enumerate(rows))
    trace = read(f"<gpx><trk><trkseg>{body}</trkseg></trk></gpx>")
    assert times(trace) == [pytest.approx([0, 3, 12], abs=1e-3)]
    assert trace.notes == ["skipped 2 points with no fix, the first on line 1"]
    with pytest.raises(InputError, match="this track lacks times"):
        trace_of(DATA / "all-1970.gpx")


@pytest.mark.parametrize(
    ("header", "rows", "names"),
    [
        ("id", "1 2 3 4", ["1"]),
        ("index", "0 1 2 5", ["1"]),
        ("id,user", "1,a 2,b 3,a 4,b", ["a", "b"]),
        ("id,trajectory_id", "1,7 2,7 3,8 4,8", ["7", "8"]),
        ("id", "1 2 1 2", ["1", "2"]),
        ("cell_id,RSRP,phone", "5,-80,p 5,-81,p 6,-90,p 6,-70,p", ["1"]),
        ("Operatorname,Node,CellID,State", "A,7,1,D A,7,2,I A,8,1,D A,8,1,D", ["1"]),
    ],
)
def test_what_names_a_terminal(read, header, rows, names):
    body = "".join(f"{row},{i},{9 * i},0\n" for i, row in enumerate(rows.split()))
    trace = read(f"{header},timestamp,x,y\n{body}")
    assert [track.name for track in trace.tracks] == names
    assert sum(map(len, times(trace))) == 4


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("id,t,x,y\na,0,0,0\nb,1,9,0\n", "each of the 2 tracks has only one point"),
        ("id,t,x,y\n1,0,0,0\n2,1,9,0\n3,2,18,0\n", 'the column "id" only numbers the rows'),
        ("id,t,x,y\nAnn,0,0,0\nann,1,9,0\nann,2,9,0\n", '"Ann" and "ann" are read as two'),
        (column("20:00:00", "06:00:00", "07:00:00"), "read as the next day's"),
        (column("2003-01-01 0:00", "2024-01-01 0:00"), "a gap of 21 years after line 2"),
        ("t,x,y\n8:00:00,0,0\n8:01:00,60,0\n8:00:10,900,0\n8:00:50,940,0\n", "jumps to and fro"),
        (column("12:59:40", "12:59:50", "01:00:00", "01:00:10"), "by 12 hours on line 4"),
        (column("12:59:40", "12:59:50", "05:00:00", "05:00:10"), "goes far back on line 4"),
        (column("2:59:40", "2:59:50", "2:00:00", "2:00:10"), "back by an hour on line 4"),
        (column("1:59:40", "1:59:50", "3:00:00", "3:00:10"), "skips an hour on line 4"),
        ("id,t,x,y\na,23:50:00,0,0\na,23:59:00,9,0\nb,0:01:00,0,0\nb,0:09:00,9,0\n", "midnight"),
    ],
)
def test_a_reading_that_makes_no_sense_is_never_silent(read, text, note):
    (said,) = read(text).notes
    assert note in said


def test_rows_in_any_order_raise_no_doubt(read):
    order = np.random.default_rng(1).permutation(200).tolist()
    trace = read("t,x,y\n" + "".join(f"{i * 60},{i * 9},0\n" for i in order))
    assert (times(trace), trace.notes) == ([list(range(0, 12_000, 60))], [])


def test_sumo_vehicles_call_only_while_they_are_on_the_road():
    keys = described(DATA / "sumo-mobility.tcl", 45, activity=str(DATA / "sumo-activity.tcl"))
    tracks = load(keys).groups[0].mobility.loaded.tracks
    assert [(t.name, t.joins_s, t.leaves_s) for t in tracks] == [("a", 0, 3), ("b", 40, 43)]
    assert tracks[1].points[[0, -1], 1].tolist() == [50, 70]
    calls = run(keys).calls
    assert [(call["start_s"], call["end_s"]) for call in calls] == [
        pytest.approx(span, abs=0.2) for span in ((0, 3), (40, 43))
    ]
    alone = trace_of(DATA / "sumo-mobility.tcl")
    assert "add activity" in alone.notes[0] and alone.tracks[0].leaves_s == math.inf


def test_a_stored_scenario_notices_a_changed_activity_file(tmp_path):
    activity = Path(shutil.copy(DATA / "sumo-activity.tcl", tmp_path))
    keys = described(DATA / "sumo-mobility.tcl", activity=str(activity))
    (tmp_path / "s.toml").write_text(dumps(load(keys)))
    assert load(tmp_path / "s.toml").terminal_count == 2
    activity.write_text(activity.read_text().replace("(1)", "(2)"))
    with pytest.raises(InputError, match="the trace has changed"):
        load(tmp_path / "s.toml")
    with pytest.raises(InputError, match='tcl:3: the trace has no node "2"'):
        load(keys)
