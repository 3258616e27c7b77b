"""One journey in every format, and each format's own rules."""

import bz2
import gzip
import lzma

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic
from hypothesis import given, settings
from hypothesis import strategies as st

from mihlab.engines.stage.population import members
from mihlab.scenario.checks import warnings
from mihlab.scenario.files import load
from mihlab.scenario.inputs.projection import project
from terminals.mobility import Motion
from tests.support.scenarios import cell, scenario

JOURNEY = [(0, 0, 0), (10, 300, 400), (15, 300, 400), (25, -1200.5, 400)]
TIMES = [0, 4, 10, 12.5, 20, 25]
TRUTH = [(0, 0), (120, 160), (300, 400), (300, 400), (-450.25, 400), (-1200.5, 400)]
HOME = 52.52, 13.405


def on_earth(x, y, home=HOME):
    line = Geodesic.WGS84.Direct(*home, np.degrees(np.arctan2(x, y)), np.hypot(x, y))
    return line["lon2"], line["lat2"]


def each(form, *, geo=False):
    points = [(t, *on_earth(x, y)) if geo else (t, x, y) for t, x, y in JOURNEY]
    return "".join(form.format(t=t, x=x, y=y) for t, x, y in points)


def fcd(body, head=""):
    return f'<?xml version="1.0"?>\n{head}<fcd-export>\n{body}</fcd-export>'


def gpx(*tracks):
    body = "".join(f"<trk><trkseg>{track}</trkseg></trk>" for track in tracks)
    return f'<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{body}</gpx>'


def trkpt(x, y, time=""):
    lon, lat = on_earth(x, y)
    return f'<trkpt lat="{lat}" lon="{lon}">{time and f"<time>{time}</time>"}</trkpt>'


STEP = '<timestep time="{t}"><vehicle id="a" x="{x}" y="{y}"/></timestep>\n'
GEO = '<!-- <fcd-output value="f"/> <fcd-output.geo value="true"/> -->'
CSV = "id,time,x,y\n" + each("a,{t},{x},{y}\n")
FORMS = {
    "sumo": fcd(each(STEP)),
    "sumo clock": "\n" + fcd(each(STEP.replace("{t}", "0:00:{t:05.2f}"))),
    "sumo geo": fcd(each(STEP, geo=True), GEO),
    "sumo geo without a projection": fcd(each(STEP), GEO),
    "ns-2": """# unsorted, with the start at the end
        $ns_ at 15 "$node_(7) setdest -1200.5 400 150.05"
        $god_ set-dist 0 1 2
        $ns_ at 1.0 "$god_ set-dist 0 1 1"
        $ns_ at 0.0 "$node_(7) setdest 600 800 50"
        $ns_ at 10 "$node_(7) setdest 9 9 0"
        $node_(7) set X_ 0
        $node_(7) set Y_ 0.0
        $node_(7) set Z_ 3""",
    "bonnmotion": each("{t} {x} {y} "),
    "bonnmotion 3d": "#3D\n" + each("{t} {x} {y} 1.5 "),
    "gpx": gpx("".join(trkpt(x, y, f"2024-05-31T08:00:{t:02}.5+02:00") for t, x, y in JOURNEY)),
    "csv": CSV,
    "csv backwards": "id,time,x,y\n" + "".join(CSV.splitlines(True)[:0:-1]),
    "csv german": "Fahrten, x y\n\nY;X; ID ;Time (s)\n;;;\n"
    + each("{y};{x:,.2f};Käfer;{t}\n").translate(str.maketrans(",.", ".,")),
    "csv quoted": "sep=,\nid,time,x,y\n" + each('a,{t},"{x:,.1f}",{y}\n'),
    "csv tabs": CSV.replace(",", "\t").upper(),
    "csv spaces": "# " + CSV.replace(",", "  ").replace("id  ", "").replace("a  ", ""),
    "csv units": "node,t_ms,X (cm),y [m]\n" + each("a,{t}000,{x}e2,{y}\n"),
    "csv degrees": "Latitude,Longitude,Timestamp\n"
    + each("{y},{x},2024-05-31 8:00:{t:02}\n", geo=True),
    "csv unix": "id,time,x,y\n" + each("a,17000000{t:02},{x},{y}\n"),
}
SAVED = {
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "old mac": lambda text: text.replace("\n", "\r").encode("cp1252"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
}


@pytest.fixture
def loaded(tmp_path):
    def load_trace(content, duration_s=25, **keys):
        path = tmp_path / "trace"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        group = {"id": "g", "rate_kbps": 32, "mobility": {"trace": str(path), **keys}}
        cells = [cell("bs", "lte", radius_m=2000)]
        return load(scenario(cells, duration_s=duration_s, groups=[group]))

    return load_trace


def positions(checked, times, row=0):
    motion, found = Motion([member.journey.waypoints for member in members(checked)]), []
    for time in times:
        motion.advance(time)
        found.append(motion.position[row].copy())
    return pytest.approx(np.array(found), abs=0.002)


def stays(checked):
    return [(m.journey.track, m.journey.joins_s, m.journey.leaves_s) for m in members(checked)]


@pytest.mark.parametrize("form", FORMS)
def test_one_journey_gives_the_same_positions_in_every_format(loaded, form):
    for save in (str.encode, *SAVED.values()):
        checked = loaded(save(FORMS[form]))
        assert np.array(TRUTH) == positions(checked, TIMES)
        assert (checked.terminal_count, warnings(checked)) == (1, [])


@pytest.mark.parametrize("form", FORMS)
def test_a_stretch_of_the_journey(loaded, form):
    checked = loaded(FORMS[form], duration_s=8, from_s=12.5)
    assert np.array(TRUTH[3:5]) == positions(checked, [0, 7.5])


def test_only_what_lies_within_the_run_is_held(loaded):
    text = "id,t,x,y\n" + "".join(f"a,{t},{t * 3},0\n" for t in range(1000))
    (track,) = loaded(text, duration_s=3, from_s=500.5).groups[0].mobility.loaded.tracks
    assert track.points[:, 0].tolist() == [-0.5, 0.5, 1.5, 2.5, 3.5]


def test_sumo_has_a_track_for_each_vehicle_person_and_container(loaded):
    text = fcd(
        """<timestep time="0"/>
        <timestep time="2"><vehicle id="a" x="-5" y="7"><person id="a"/></vehicle></timestep>
        <timestep time="3"><person id="a" x="0" y="0"/><container id="=b" x="1" y="1"/></timestep>
        <timestep time="4"><container id="=b" x="9" y="1"/></timestep>"""
    )
    assert stays(loaded(text)) == [("a", 2, 2), ("a", 2, 3), ("=b", 3, 4)]
    assert np.array([(-2.5, 3.5)]) == positions(loaded(text), [2.5], row=1)
    assert stays(loaded(text, duration_s=5))[2] == ("=b", 3, np.inf)
    assert stays(loaded(text, from_s=3.5)) == [("=b", 0, 0.5)]


def test_ns2_orders_cut_legs_short_and_timed_sets_jump(loaded):
    checked = loaded(
        """$node_(10) set X_ 5
        $node_(10) set Y_ 5
        $node_(2) set X_ 0
        $node_(2) set Y_ 0
        $ns_ at 2 "$node_(2) setdest 100 0 10"
        $ns_ at 5 "$node_(2) setdest 30 20 10"
        $ns_ at 10 "$node_(2) set X_ -40"
        $ns_ at 12 "$node_(2) setdest -40 1000 1" ;# north"""
    )
    truth = [(0, 0), (30, 0), (30, 10), (30, 20), (-40, 20), (-40, 33)]
    assert np.array(truth) == positions(checked, [2, 5, 6, 9.99, 10, 25])
    assert stays(checked) == [("2", 0, np.inf), ("10", 0, np.inf)]


def test_a_bonnmotion_node_joins_at_its_first_time_and_stays(loaded):
    assert stays(loaded("0 5 5\n3 0 0 6 30 0\n")) == [("0", 0, np.inf), ("1", 3, np.inf)]


def test_untimed_gpx_points(loaded):
    untimed = gpx(trkpt(0, 0) + trkpt(30, 40) + "</trkseg><trkseg>" + trkpt(30, 140))
    assert np.array([(30, 40), (30, 90)]) == positions(loaded(untimed, speed_mps=10), [5, 10])
    at = "2024-01-01T00:00:{:02}Z".format
    some = gpx(trkpt(0, 0, at(0)) + trkpt(10, 0) + trkpt(10, 30, at(20)) + trkpt(10, 40))
    assert np.array([(10, 0), (10, 30)]) == positions(loaded(some), [5, 25])
    assert "untimed points" in warnings(loaded(some))[0]
    assert np.array([(10, 35)]) == positions(loaded(some, speed_mps=1), [25])


def test_gpx_tracks_share_a_clock_and_a_single_point_stays(loaded):
    later = trkpt(0, 0, "2024-01-01T01:00:07+01:00") + trkpt(9, 0, "2024-01-01T00:00:09")
    text = gpx(later, trkpt(0, 0, "2024-01-01T00:00:00Z"))
    assert stays(loaded(text)) == [("1", 7, 9), ("2", 0, np.inf)]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (fcd(each(STEP, geo=True)), {"coordinates": "lon-lat"}),
        ("t,x,y\n" + each("{t},{y},{x}\n", geo=True), {"coordinates": "lat-lon"}),
        (each("{x},{y},{t},7\n"), {"columns": {"x": 1, "y": 2, "time": 3, "id": 4}}),
        (CSV.replace("id,time", "Wer,Zeit"), {"columns": {"id": "wer", "time": "Zeit"}}),
    ],
)
def test_answers_are_heeded(loaded, text, keys):
    assert np.array(TRUTH) == positions(loaded(text, **keys), TIMES)


@pytest.mark.parametrize(("decimal", "x"), [(",", 1.234), (".", 1234)])
def test_the_decimal_mark_is_heeded(loaded, decimal, x):
    checked = loaded("t;x;y\n0;1,234;500\n", decimal=decimal)
    assert np.array([(x, 500)]) == positions(checked, [0])


@settings(max_examples=8)
@given(st.floats(-85, 85), st.sampled_from([0, 179.99, -70]), st.sampled_from([1e2, 3e4, 2e6]))
def test_many_points_are_projected_to_the_millimetre(latitude, longitude, reach_m):
    plane = np.random.default_rng(1).uniform(-reach_m, reach_m, (300, 2))
    globe = np.array([on_earth(x, y, (latitude, longitude)) for x, y in plane])
    assert project((latitude, longitude), globe) == pytest.approx(plane, abs=0.001)
