"""Questions, refusals and warnings about users' files, and runs that repeat."""

import gzip
import json

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mihlab import run
from mihlab.scenario.checks import warnings
from mihlab.scenario.files import load
from mihlab.support.errors import InputError
from tests.support.cli import mihlab, refusal

SCENARIO = """duration_s = 10
[[cells]]
id = "bs"
tech = "lte"
position = [0, 0]
[[groups]]
id = "g"
rate_kbps = 32
mobility = { trace = "in" }
"""
CSV = "id,t,x,y\na,0,0,0\na,10,200,0\nb,2,50,50\nb,6,50,90\n"
FCD = '<fcd-export>\n<timestep time="0">\n<vehicle id="a" x="13.4051" y="52.5202"/>\n</timestep>'
GPX = '<gpx><trk><trkseg>\n<trkpt lat="1" lon="2"/><trkpt lat="1" lon="2.1"/></trkseg></trk></gpx>'
NS2 = '$node_(0) set X_ 1\n$node_(0) set Y_ 1\n$ns_ at 1 "$node_(0) setdest 5 5 1"\n'


def write(folder, content, scenario=SCENARIO):
    (folder / "in").write_bytes(content.encode() if isinstance(content, str) else content)
    (folder / "s.toml").write_text(scenario)
    return folder / "s.toml"


REFUSED = [
    (FCD + "</fcd-export>", "in: are x and y metres or degrees? Add coordinates"),
    ("t,x,y\n0,13.40,52.52\n60,13.41,52.52\n", "in: are x and y metres or degrees?"),
    ("t;x;y\n0;1,234;7\n", 'in:2: is "1,234" a decimal, or over a thousand? Name the decimal'),
    ("t;x;y\n0;1.234;7\n", 'in:2: is "1.234" a decimal'),
    ("t,x,y,lat,lon\n0,1,1,1,1\n", "in: it has positions in two forms"),
    ("a,0,52.5,13.4\n", "in: no header names x and y, or lat and lon. Which column is which?"),
    ("0 1 1\n1 5 1\n", "in: no header names x and y"),
    (CSV + "Total,18,300,140\n", "in:6: this looks like a row of totals"),
    ("t,x,y\n45425.5,0,0\n45425.500347,9,0\n", 'in: times like "45425.500347" look like a spr'),
    (
        "wer,t,x,y\na,0,1,1\nb,0,1,1\n",
        'in: which column names the terminal? Add columns = { id = "wer" }',
    ),
    ("id,user,t,x,y\n", 'in:1: is id in "id" or "user"?'),
    ("id,x,y\na,1,1\n", "in: which column has the time?"),
    (GPX, "in:2: this track lacks times. How fast does it move? Add speed_mps"),
    (
        "t,x,y\n01/02/2024 10:00,1,1\n02/02/2024 10:00,1,1\n",
        'in: in "01/02/2024" and "02/02/2024", which is the day',
    ),
    (
        "t,x,y\n13/02/2024 10:00,1,1\n02/14/2024 10:00,1,1\n",
        'in:3: the time "02/14/2024 10:00" is unclear. The column is read as day-first',
    ),
    ("t,x,y\nMarch 2024 10:00,1,1\n", 'in:2: the time "March 2024 10:00" is unclear'),
    ("t,x,y\n2024-02-30 10:00,1,1\n", 'in:2: the time "2024-02-30 10:00" is unclear'),
    ("t,x,y\n2024-13-02 10:00,1,1\n", 'in:2: the time "2024-13-02 10:00" is unclear'),
    ("t,x,y\n2024-03-31 1:59 CET,1,1\n2024-03-31 3:00 EST,1,1\n", "in:3: the time"),
    ("t,x,y\n1709539200,1,1\n1709539201,1,1\n1709539202000,1,1\n", "in:4: the time"),
    ("t,x,y\n08:00,1,1\n08:30,1,1\n", 'in: does "08:30" start with hours or minutes?'),
    ("t,lat,lon\n0,,\n1,0,0\n", "in: this CSV file has no positions: skipped 2 rows with no fix"),
    ("t,x,y\n0,1,1\n2024-01-01T10:00Z,1,1\n", "in:3: the time"),
    ("t,x (mi),y\n0,1,1\n", 'in:1: the unit in "x (mi)" is not known'),
    ("Title\n\n" + CSV + "b,7,inf,0\n", 'in:8: x is "inf"'),
    (CSV + "b,7,\x1b[2J,0\n", 'in:6: x is "\\x1b[2J"'),
    (CSV + "b,7,1,5,2,5\n", "in:6: the row has 6 fields, and the header 4"),
    (CSV + 'b,7,1,"1\nb,8,1,1\n', "in:6: a quote is not closed"),
    (
        "t,x,y\n0,0,0\n0,500,0\n1,9,0\n1,509,0\n",
        'in:3: "1" is elsewhere at the same time on line 2',
    ),
    ("t,x,y\n1.70954E+12,0,0\n1.70954E+12,9,0\n", 'in: times like "1.70954E+12" have lost'),
    ("t,lat,lon\n0,1,1\n1,139.7,35.6\n", "in:3: latitude 139.7 is beyond ±90"),
    ("id,t,x,y\n", "in: this CSV file has no positions"),
    (FCD, "in:4: not valid XML"),
    (FCD.replace('x="13.4051"', ""), "in:3: x is missing"),
    ('<!DOCTYPE gpx [<!ENTITY a "b">]><gpx>&a;</gpx>', "in:1: a DOCTYPE can define entities"),
    ('<!DOCTYPE gpx SYSTEM "s.toml"><gpx/>', "in:1: a DOCTYPE"),
    ("<gpx>" + "<a>" * 99, "in:1: elements are nested over 32 deep"),
    ('<gpx a="' + "b" * 2**21, "in:1: a tag or comment is over 1 MB long"),
    ("<routes/>", 'in:1: XML that starts with "routes" is no trace'),
    (NS2 + "puts hello\n", 'in:4: "puts hello" is no movement'),
    (NS2.replace("5 1", "5 -1"), "in:3: a time or a speed is negative"),
    (NS2.replace("Y_", "Z_"), 'in:1: node "0" has no start'),
    ("0 1 1\n0 1 1 5 2\n", "in:2: 5 numbers do not make whole points"),
    ("5 1 1 4 2 2\n", "in:1: time 4 comes after 5"),
    (gzip.compress(CSV.encode())[:-9], "in: the compressed file is damaged or cut short"),
    (gzip.compress(b"<gpx>" + b" " * 2**24), "in: it unpacks to over 200 times its size"),
    (b"PK\x03\x04...", "in: this is a workbook or an archive"),
    (b"\x89PNG\0\0", "in: this is not a text file"),
    ("\n", "in: the file is empty"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=range(len(REFUSED)))
def test_a_doubtful_or_bad_file_gets_one_message(tmp_path, content, message):
    write(tmp_path, content)
    said = refusal("check", "s.toml", cwd=tmp_path)
    assert said.startswith(f"s.toml:9: groups.g.mobility.trace: {message}")


def test_a_huge_file_is_refused_unread(tmp_path):
    path = write(tmp_path, CSV)
    with (tmp_path / "in").open("r+b") as file:
        file.truncate(9 * 2**30)
    assert "larger than 8 GB" in refusal("check", path)
    (tmp_path / "in").unlink()


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("groups.g.count=3", "the trace has tracks for only 2"),
        ("groups.g.area=[0,0]", "the trace says where the members are"),
        ("groups.g.mobility.model=street-grid", "it does not apply to CSV traces"),
        ("groups.g.mobility.trace=gone", "gone: cannot read it"),
        ("groups.g.mobility.trace=.", "this is not a plain file"),
        ("groups.g.mobility.from_s=11", "every track is over before from_s"),
        ("groups.g.mobility.columns.x=0", "this is no column. Give its name"),
        ("groups.g.mobility.columns.z=1", 'columns has no key "z"'),
        ("origin=[139,35]", "is not on Earth"),
    ],
)
def test_keys_that_do_not_fit(tmp_path, setting, message):
    assert message in refusal("check", write(tmp_path, CSV), "--set", setting)


@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from([CSV, FCD + "</fcd-export>", GPX, NS2, "0 1 1 5 2 2\n"]), st.data())
def test_a_damaged_file_loads_or_is_refused(tmp_path, text, data):
    at, cut = data.draw(st.integers(0, len(text))), data.draw(st.integers(0, 4))
    noise = data.draw(st.text('0123456789e-.,;:"<>/ \n#x²٣', max_size=5))
    try:
        checked = load(write(tmp_path, text[:at] + noise + text[at + cut :]))
    except InputError as error:
        assert str(error).isprintable()
    else:
        assert checked.terminal_count and all(map(str.isprintable, warnings(checked)))


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("t,x,y\n0,90500,0\n", "nowhere near the cells: the nearest coverage is about 90 km away"),
        (
            "t,x,y\n3600,0,0\n3601,9,0\n",
            "every track starts after the run ends, the first at 3,600",
        ),
        (CSV + "c,11,0,0\n", "1 of 3 tracks start after the run ends"),
        ("t,x,y\n0,0,0\n4,9,0\n", "the last track ends at 4 s"),
        ("t,x,y\n0,0,0\n0.1,400,0\n10,0,0\n", "a track moves at 4,000 m/s"),
    ],
)
def test_check_and_the_run_warn(tmp_path, text, warning):
    path = write(tmp_path, text)
    assert warning in mihlab("check", path).stdout
    (said,) = run(path).summary["warnings"]
    assert warning in said


def test_check_says_what_it_read(tmp_path):
    said = mihlab("check", write(tmp_path, CSV)).stdout
    assert "trace      g: 2 tracks, CSV in metres" in said
    assert "0 to 10 s; x 0 to 200 m, y 0 to 90 m; in coverage 100% of the time" in said


def test_a_stored_scenario_runs_again_from_its_own_folder(tmp_path):
    layouts = '[[layouts]]\nid = "c"\nfile = "cells"\ntech = "lte"\n'
    layouts += '[[layouts]]\nid = "r"\nshape = "random"\ncount = 2\narea = [0, 0, 99, 99]\n'
    (tmp_path / "cells").write_text("lat,lon\n52.52,13.4\n52.52,13.41\n")
    trace = "id,t,lat,lon\n=a,0,52.52,13.401\n=a,8,52.521,13.403\n"
    write(tmp_path, trace, SCENARIO + layouts + 'tech = "wifi"\n')
    assert mihlab("run", "s.toml", "--out", "one", "--seed", 5, cwd=tmp_path).status == 0
    assert mihlab("run", "scenario.toml", "--out", "../two", cwd=tmp_path / "one").status == 0
    for name in ("scenario.toml", "summary.json", "terminals.csv", "calls.csv", "trace.pcap"):
        assert (tmp_path / "one" / name).read_bytes() == (tmp_path / "two" / name).read_bytes()
    assert json.loads((tmp_path / "one/summary.json").read_text())["levels"]["1"]["calls"] == 1
    assert ",=a" not in (tmp_path / "one/terminals.csv").read_text()
    (tmp_path / "in").write_text(trace.replace("8,", "9,"))
    assert "the trace has changed" in refusal("check", tmp_path / "one/scenario.toml")
