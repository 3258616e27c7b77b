"""Regular and random layouts, and lists of cells."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from geographiclib.geodesic import Geodesic
from scipy.spatial.distance import pdist

from mihlab.scenario.checks import warnings
from mihlab.scenario.files import load
from mihlab.support.errors import InputError

HEADER = (
    "radio,mcc,net,area,cell,unit,lon,lat,range,samples,changeable,created,updated,averageSignal\n"
)
EXPORT = """\
LTE,262,1,10,101,,13.400,52.520,800,9,1,1459692000,1459692000,0
GSM,262,1,10,102,0,13.401,52.521,900,9,1,1459692000,1459692000,0
LTE,262,2,10,103,-1,13.410,52.524,0,1,1,1459692000,1459692000,0
LTE,208,1,10,104,0,2.350,48.850,700,9,1,1459692000,1459692000,0
"""
BERLIN = {"south": 52.5, "west": 13.3, "north": 52.6, "east": 13.5}


def laid_out(top=None, **layout):
    return load({"duration_s": 1, "layouts": [{"id": "c", **layout}], **(top or {})})


def sites(top=None, **layout):
    return np.array([cell.position for cell in laid_out(top, tech="lte", **layout).cells])


@pytest.fixture
def listed(tmp_path):
    def load_list(content, top=None, **keys):
        (tmp_path / "f").write_bytes(content.encode() if isinstance(content, str) else content)
        return laid_out(top, file=str(tmp_path / "f"), **keys)

    return load_list


@pytest.mark.parametrize(("rings", "count", "edges"), [(0, 1, 0), (1, 7, 12), (3, 37, 90)])
def test_hexagonal_rings(rings, count, edges):
    found = sites(shape="hexagonal", rings=rings, spacing_m=500, position=[10, 20])
    assert (len(found), np.isclose(pdist(found), 500).sum()) == (count, edges)
    assert found.mean(axis=0) == pytest.approx([10, 20])


def test_a_hexagonal_layout_fills_an_area():
    found = sites(shape="hexagonal", area=[0, 0, 3000, 3000], spacing_m=100)
    assert pdist(found).min() == pytest.approx(100)
    assert len(found) == pytest.approx(3000**2 / (100**2 * 3**0.5 / 2), rel=0.04)
    assert 0 <= found.min() < found.max() <= 3000


def test_a_grid_is_centred_in_its_area():
    found = sites(shape="grid", area=[0, 0, 400, 250], spacing_m=200)
    assert found.tolist() == [[x, y] for y in (25, 225) for x in (0, 200, 400)]


def test_a_random_layout_follows_the_seed():
    keys = {"shape": "random", "area": [0, 0, 10, 1000], "count": 300}
    one, again, other = (sites({"seed": seed}, **keys) for seed in (1, 1, 2))
    assert (one == again).all() and (one != other).all()
    assert one.mean(axis=0) == pytest.approx([5, 500], rel=0.1)


def test_cell_keys_reach_every_cell():
    cells = laid_out(shape="hexagonal", rings=1, spacing_m=90, tech="wifi", radius_m=70).cells
    assert [(c.id, c.radius_m, c.channels) for c in cells[5:]] == [("c-6", 70, 1), ("c-7", 70, 1)]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "layouts.c.shape: this key is required"),
        ({"shape": "grid", "area": [0, 0, 1, 1]}, "layouts.c.spacing_m: this key is required"),
        ({"shape": "grid", "area": [0, 0, 1e7, 1e7], "spacing_m": 1}, "makes over"),
        ({"shape": "random", "area": [0, 0, 1, 1], "count": 1}, "layouts.c.tech: this key is"),
        ({"shape": "random", "area": [0, 0, 1, 1], "count": 1, "rings": 1}, "does not apply"),
        ({"shape": "random", "area": [1, 0, 0, 1], "count": 1}, "corners are out of order"),
        ({"file": "f", "radius": 1}, 'Did you mean "radius_m"?'),
        ({"file": "f", "box": [1, 2, 3, 4]}, "Name its edges"),
    ],
)
def test_a_bad_layout(keys, message):
    with pytest.raises(InputError, match=message):
        laid_out(**keys)


@pytest.mark.parametrize(
    "content",
    [
        HEADER + EXPORT,
        gzip.compress(EXPORT.encode()),
        ("Cells\n" + HEADER.upper() + EXPORT).replace(",", ";").replace(".", ",").encode("utf-16"),
    ],
    ids=["header", "bare", "spreadsheet"],
)
def test_an_opencellid_export(listed, content):
    checked = listed(content, box=BERLIN)
    one, other = checked.cells
    assert (one.id, one.radius_m, other.radius_m) == ("lte-262-1-10-101", 800, 500)
    assert checked.origin == [52.55, 13.4]
    apart = Geodesic.WGS84.Inverse(52.52, 13.4, 52.524, 13.41)["s12"]
    assert pdist([one.position, other.position]) == pytest.approx(apart, abs=0.002)
    assert one.position == pytest.approx([0, -3338], abs=1)
    assert checked.layouts[0].outcome == (
        "2 cells, OpenCelliD in degrees; left out 1 of other radios; left out 1 outside the box; "
        "1 with no usable range"
    )


def test_an_export_is_filtered_by_radio_and_operator(listed):
    cells = listed(EXPORT, radios=["GSM", "LTE"], operators="262-01", radius_m=300).cells
    assert [(cell.id[-3:], cell.radius_m) for cell in cells] == [("101", 300), ("102", 300)]


def test_an_export_of_the_api(listed):
    text = (Path(__file__).parents[1] / "data/inputs/opencellid-api.csv").read_text()
    for keys in ({}, {"tech": "lte"}):
        (cell,) = listed(text, **keys).cells
        assert (cell.id, cell.tech, cell.radius_m) == ("lte-262-1-10-1001", "lte", 900)


def test_nr_rows_become_nr_cells(listed):
    text = EXPORT + "NR,262,1,16777215,68719476735,0,13.402,52.522,400,9,1,1,1,0\n"
    (cell,) = listed(text, radios=["NR"]).cells
    assert (cell.tech, cell.radius_m, cell.subcarrier_khz, cell.blocks) == ("nr", 400, 30, 273)
    assert [c.tech for c in listed(text, radios=["LTE", "NR"], box=BERLIN).cells] == [
        "lte",
        "lte",
        "nr",
    ]


@pytest.mark.parametrize(
    "text",
    [
        "id,tech,x,y,power_dbm,bandwidth_mhz,height_m,azimuth_deg,sectors,standard,carrier_mhz,antenna\n"
        "a,lte,0,0,43.5,1.4,30.48,120,3,,1800,38.901\nb,nr,9,0,,40,,,,,3500\nc,wifi,5,5,17,40,3,,,802.11ac\n",
        "ID;Type;X;Y;Power (dBm);Bandwidth [MHz];Height (ft);Azimuth (°);Sectors;"
        "Standard;Carrier (GHz);Antenna\n"
        "a;4G;0;0;43,5 dBm;1,4;100;120°;3,0;n/a;1,8;38,901\nb;5G NR;9;0;NaN;40;-;;;;3,5\n"
        "c;Wi-Fi;5;5;17;40;9,8425196850394;;;802.11AC\n```\n",
    ],
    ids=["plain", "spreadsheet"],
)
def test_a_list_gives_the_same_cells_as_tables_do(listed, text):
    a = {"power_dbm": 43.5, "bandwidth_mhz": 1.4, "height_m": 30.48, "azimuth_deg": 120}
    a |= {"sectors": 3, "carrier_mhz": 1800, "antenna": "38.901"}
    c = {"power_dbm": 17, "bandwidth_mhz": 40, "height_m": 3, "standard": "802.11ac"}
    tables = [
        {"id": "a", "tech": "lte", "position": [0, 0], **a},
        {"id": "b", "tech": "nr", "position": [9, 0], "bandwidth_mhz": 40, "carrier_mhz": 3500},
        {"id": "c", "tech": "wifi", "position": [5, 5], **c},
    ]
    found, truth = listed(text).cells, load({"duration_s": 1, "cells": tables}).cells
    assert [cell.azimuth_deg for cell in found] == [120, 240, 0, None, None]
    for one, other in zip(found, truth, strict=True):
        assert one.position == other.position
        keys = (cell.model_dump(exclude={"position"}) for cell in (one, other))
        assert next(keys) == pytest.approx(next(keys))


def test_a_box_may_cross_the_date_line(listed):
    box = {"south": -17, "north": -16, "west": 179, "east": -179}
    checked = listed("lat,lon\n-16.5,179.99\n-16.5,-179.99\n-16.5,0\n", box=box, tech="lte")
    assert [round(cell.position[0]) for cell in checked.cells] == [-1068, 1068]


def test_a_plain_list_may_have_any_cell_key(listed):
    text = "Name;Type;X;Y;Radius (km);Channels;Owner\nTown hall;LTE;1,5;-2;0,4;25;us\nb;Wi-Fi;3;4\n"
    checked = listed(text)
    found = [(c.id, c.tech, c.position, c.radius_m, c.channels) for c in checked.cells]
    assert found == [("Town_hall", "lte", [1.5, -2], 400, 25), ("b", "wifi", [3, 4], 200, 1)]
    assert checked.origin is None
    assert 'columns not used: "Owner"' in checked.layouts[0].outcome


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        ("x,y\n13.405,52.521\n", {}, "metres or degrees"),
        ("x,y,tech\n0,0,lte\n9,9,3g\n", {}, 'f:3: tech: "3g" is not known'),
        ("x,y,tech,id\n0,0,lte,a\n9,9,lte,a\n", {}, 'f:3: id: "a" is already'),
        ("x,y,tech\n0,0,lte\n", {"radios": "LTE"}, "does not apply"),
        (EXPORT.replace("48.850", "north"), {}, 'f:4: lat is "north"'),
        (EXPORT, {"area": [0, 0, 1, 1]}, "Choose its cells with box"),
        (EXPORT, {"radios": "NR"}, "no cell. Left out: 4 of other radios"),
        (EXPORT * 4000, {}, "Choose fewer with box"),
    ],
    ids=range(8),
)
def test_a_bad_list(listed, content, keys, message):
    with pytest.raises(InputError, match=message):
        listed(content, **keys)


def test_metres_beside_degrees_need_an_origin(listed, tmp_path):
    (tmp_path / "t").write_text("0 0 0\n")
    top = {"groups": [{"id": "g", "rate_kbps": 1, "mobility": {"trace": str(tmp_path / "t")}}]}
    with pytest.raises(InputError, match="Where on Earth is x = 0, y = 0"):
        listed(EXPORT, top, box=BERLIN)
    assert warnings(listed(EXPORT, top | {"origin": [52.52, 13.4]}, box=BERLIN)) == []
    (swapped, _) = warnings(listed(EXPORT, top | {"origin": [13.4, 52.52]}, box=BERLIN))
    assert "nowhere near the cells" in swapped


def test_an_area_far_from_the_cells_is_a_warning():
    top = {"groups": [{"id": "g", "rate_kbps": 1, "count": 1, "area": [2000, 0, 3000, 9]}]}
    checked = laid_out(top, shape="hexagonal", rings=0, spacing_m=1, tech="lte")
    assert warnings(checked) == [
        "group g is nowhere near the cells: the nearest coverage is 1,500 m away"
    ]
