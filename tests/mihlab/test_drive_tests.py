"""Drive-test logs: coarse and odd clocks, hemispheres, lost fixes, and what check says."""

import numpy as np
import pytest

from mihlab.scenario import survey
from mihlab.scenario.files import load
from mihlab.support.errors import InputError
from tests.support.scenarios import cell, scenario


@pytest.fixture
def loaded(tmp_path):
    def load_text(text, duration_s=1e6, **keys):
        (tmp_path / "log").write_text(text, encoding="utf-8")
        group = {"id": "g", "rate_kbps": 32, "mobility": {"trace": str(tmp_path / "log"), **keys}}
        cells = [cell("bs", "lte", radius_m=2000)]
        return load(scenario(cells, duration_s=duration_s, groups=[group]))

    return load_text


@pytest.fixture
def read(loaded):
    return lambda *text, **keys: loaded(*text, **keys).groups[0].mobility.loaded


def column(texts, header="time"):
    return f"{header};x;y\n" + "".join(f"{text};{15 * i};0\n" for i, text in enumerate(texts))


def times(trace):
    return trace.tracks[0].points[:, 0].tolist()


MINUTES = column(f"5/13/2024 10:{i // 60:02}" for i in range(300))


@pytest.mark.parametrize(("from_s", "duration_s"), [(0, 0.5), (0, 999), (70, 5), (200, 9)])
def test_repeated_times_are_spread_alike_in_any_run(read, from_s, duration_s):
    trace = read(MINUTES, duration_s, from_s=from_s)
    t, x, _ = trace.tracks[0].points.T
    truth = np.interp(from_s + 0.3, [0, 180, 240], [0, 2700, 4485])
    assert np.interp(0.3, t, x) == pytest.approx(truth)
    assert "spread over the next 60 s" in trace.notes[0]


@pytest.mark.parametrize(
    ("stamps", "truth"),
    [
        ([0, 0, 1, 1, 2], [0, 0.5, 1, 1.5, 2]),
        ([0, 1, 1, 500, 501], [0, 1, 1.5, 500, 501]),
        ([0, 30, 30, 60], [0, 30, 30.5, 60]),
        ([0, 1, 2, 2], [0, 1, 1.5, 2]),
        ([0, 1, 500, 500], [0, 1, 499.5, 500]),
    ],
)
def test_spreading_keeps_gaps_and_the_end(read, stamps, truth):
    trace = read(column(stamps))
    assert (times(trace), trace.tracks[0].leaves_s, trace.notes) == (truth, truth[-1], [])
    assert "spread over the next 1 s" in trace.remarks[0]


def test_copies_of_a_row_stay_and_a_reversed_log_does_not_zigzag(read):
    assert times(read("t,x,y\n0,0,0\n0,0,0\n1,9,0\n")) == [0, 0, 1]
    points = read(column([2, 1, 1, 0, 0])).tracks[0].points
    assert points[:, 1].tolist() == [60, 45, 30, 15, 0]


@pytest.mark.parametrize(
    ("header", "texts", "answer", "truth"),
    [
        ("time", "123040|123050|123100", None, [45_040, 45_050, 45_060]),
        ("time", "235940.0|235950.0|000000.0", None, [86_380, 86_390, 86_400]),
        ("time", "40|50|100", None, [40, 50, 100]),
        ("time", "40|50|100", "hhmmss", [40, 50, 60]),
        ("time", "123040|123050|123100", "seconds", [123_040, 123_050, 123_100]),
        ("date;time", "2024-05-13;95950|2024-05-13;100000", "hhmmss", [0, 10]),
        ("time", "86380|86390|0|10", None, [86_380, 86_390, 86_400, 86_410]),
        ("time", "59:40.0|59:50.0|00:00.0", None, [3580, 3590, 3600]),
        ("time", "0.99976852|0.99988426|0", "days", [0, 10, 20]),
        ("date;time", "45425;0.99988426|45426;0.00011574", None, [0, 20]),
        ("date;time;AM/PM", "2024-05-13;12:59:50;PM|2024-05-13;1:00:00;PM", None, [0, 10]),
        ("time", "2024-05-13 12:59:50|2024-05-13 01:00:00", "12-hour", [0, 10]),
        ("time", "2024-05-13 11:59:50|2024-05-14 12:00:00", "12-hour", [0, 10]),
        ("time", "12:59:50|01:00:00", "12-hour", [46_790, 46_800]),
        ("date;time", "2024-05-13;1899-12-30 23:59:50|2024-05-14;1899-12-30 0:00", None, [0, 10]),
        ("date;time", "2024-05-13;23:59:50|2024-05-13;00:00:00", None, [0, 10]),
        ("time", "31122023235950|01012024000000", None, [0, 10]),
        ("time", "130524235950|140524000000", None, [0, 10]),
        ("time", "638512020000000000|638512020100000000", "ticks", [0, 10]),
        ("time", "171560517000|171560518000", "centiseconds", [0, 10]),
        ("time_ms", "0|10000", "milliseconds", [0, 10]),
        ("time;ms", "0:00:00;0|0:00:00;750|0:00:01;50", None, [0, 0.75, 1.05]),
        ("time;utc_offset", "2024-03-31 1:59:50;+01:00|2024-03-31 3:00:00;+02:00", None, [0, 10]),
        ("time", "2024-10-27 02:59:50 CEST|2024-10-27 02:00:00 CET", None, [0, 10]),
        ("time", "Sun Dec 31 2023 23:59:50 GMT+0100 (CET)|2023-12-31T23:00:00Z", None, [0, 10]),
        ("time", "0 days 23:59:50|1 days 00:00:00", None, [86_390, 86_400]),
        ("time", "12-31 23:59:50.000|01-01 00:00:00.000", None, [0, 10]),
        ("time", "Dec 31 23:59:50|Jan  1 00:00:00", None, [0, 10]),
        ("time", "2000-01-01 00:00:12|2024-05-13 08:00:00|2024-05-13 08:00:10", None, [0, 10]),
    ],
)
def test_clocks(read, header, texts, answer, truth):
    trace = read(column(texts.split("|"), header), **({"time_format": answer} if answer else {}))
    assert times(trace) == pytest.approx(truth, abs=1e-4)


def test_from_s_may_be_hhmmss_like_the_times(read):
    trace = read(column([123040, 123050, 123100]), 60, from_s=123_040)
    assert (times(trace), "In seconds, it is 45040" in trace.notes[0]) == ([0, 10, 20], True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (column([123000, 123100]), 'time_format = "hhmmss"'),
        (column([0.5, 0.50011574]), 'time_format = "days"'),
        (column([171560517000, 171560518000]), 'year 1975.*"centiseconds"'),
        (column([638512020000000000]), 'year 1990.*"ticks"'),
        (column(["Feb 28 23:59:50", "Mar  1 00:00:00"]), "in a leap year"),
        ("t,lat,lon\n0,525200000,134000000\n", "E7"),
        ("t,lat,lon\n0,5231.2,1324.0\n", "NMEA"),
        ("t,lat,lon\n0,-40.75N,73.99W\n", "contradicts its letter"),
    ],
)
def test_a_refusal_names_the_real_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("header", "row", "first"),
    [
        ("lat,N/S,lon,E/W", "33.8,S,70.6,W", (-70.6, -33.8)),
        ("lat,lon,lat_ref,lon_ref", "33.8,-70.6,North,West", (-70.6, 33.8)),
        ("LATITUDE N/S,LONGITUDE E/W", "33.8S,070.6E", (70.6, -33.8)),
        ("lat,lon", "S 33.8,70.6° W", (-70.6, -33.8)),
        ("lat,lon,heading", "33.8,70.6,W", (70.6, 33.8)),
    ],
)
def test_hemispheres(read, header, row, first):
    assert read(f"t,{header}\n0,{row}\n").first == first


@pytest.mark.parametrize("lost", ["-1,-1,3", "90,0,3", "4.9E-324,4.9E-324,3", "50,8,0"])
def test_markers_of_a_lost_fix(read, lost):
    trace = read(f"t,lat,lon,fix\n0,{lost}\n1,52.5,13.4,3\n2,52.5,13.4001,3\n")
    assert (times(trace), trace.notes) == ([1, 2], ["skipped 1 row with no fix, on line 2"])


def test_a_marker_near_the_track_is_a_place(read):
    assert times(read("t,lat,lon\n0,-1,-1\n9,-1.001,-1\n")) == [0, 9]


def test_tracks_that_follow_on_from_each_other(read):
    text = column((f"{i};{i // 4 % 2}" for i in range(12)), "time;Node")
    assert read(text).remarks == ['the column "Node" names the terminals']
    assert 'add columns = { id = "" }' in read(text).notes[0]
    assert read(text, columns={"id": "Node"}).notes == []
    assert read("id,t,x,y\na,0,0,0\na,1,9,0\nb,2,900,0\nb,3,909,0\n").notes == []


def test_check_gives_the_whole_span_and_the_line_of_a_leap(loaded):
    said = [text for _, text in survey.findings(loaded(column(range(601)), 60, from_s=9))]
    assert "the file lasts 600 s, of which the run uses 60 s" in said
    (doubt,) = survey.doubts(loaded("t,x,y\n0,0,0\n1,9,0\n2,18,0\n3,918,0\n", 3))
    assert "900 m/s to reach line 5. Check that position" in doubt
    assert "Check the units" in "".join(survey.doubts(loaded(column([0, 0.0001]))))
