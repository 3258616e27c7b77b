"""3GPP's losses, antennas and carriers, through the compiled field and whole runs."""

import math

import numpy as np
import pytest

import mihlab
from benchmarks import calibration
from networks import carriers, tr38901
from networks.antenna import ANTENNAS, Antenna
from networks.propagation import noise_dbm
from terminals.measurement.meter import rsrq_db
from tests.support.radio import PLAIN, db, field_of, heard_dbm, rows, toward
from tests.support.scenarios import cell, emulate, scenario, still

MODELS = {"UMa": "uma", "UMi": "umi", "RMa": "rma", "InH": "inh", "InH-mixed": "inh"}
MODELS["InH-open"] = "inh-open"
NO_LOSS = {**PLAIN, "path_loss_db": 0, "path_loss_exponent": 1}


def mast(model, los, id="c", **more):
    sight = "always" if los else "never"
    return cell(id, "lte", path_loss_model=model, line_of_sight=sight, **PLAIN | more)


@pytest.mark.parametrize(("model", "los", "ground_m", "mast_m", "loss_db"), rows("path_loss_38901"))
def test_path_loss_is_that_of_ns3(model, los, ground_m, mast_m, loss_db):
    field = field_of([mast(MODELS[model], los, carrier_mhz=5000)], [still("t", ground_m)])
    assert mast_m == tr38901.HEIGHT_M[MODELS[model]]
    assert -db(field.links.received_mw.item()) == pytest.approx(loss_db, abs=0.01)


@pytest.mark.parametrize("height_m", [1.5, 10.5, 22.5])
@pytest.mark.parametrize("model", ["uma", "umi"])
def test_both_heights_and_the_carrier_enter_the_loss(model, height_m):
    """Table 7.4.1-1 written out, on both sides of the break point."""
    ground, ghz, mast_m = np.geomspace(10, 20_000, 500), 0.8, 30
    d, f = np.log10(np.hypot(ground, mast_m - height_m)), math.log10(ghz)
    bend_m = 4 * (mast_m - 1) * (height_m - 1) * ghz * 1e9 / 3e8
    bend = math.log10(bend_m**2 + (mast_m - height_m) ** 2)
    if model == "uma":
        near, far = 28 + 22 * d + 20 * f, 28 + 40 * d + 20 * f - 9 * bend
        blocked = 13.54 + 39.08 * d + 20 * f - 0.6 * (height_m - 1.5)
    else:
        near, far = 32.4 + 21 * d + 20 * f, 32.4 + 40 * d + 20 * f - 9.5 * bend
        blocked = 22.4 + 35.3 * d + 21.3 * f - 0.3 * (height_m - 1.5)
    clear = np.where(ground <= bend_m, near, far)
    for los, loss_db in ((True, clear), (False, np.maximum(clear, blocked))):
        cells = [mast(model, los, carrier_mhz=800, height_m=mast_m)]
        field = field_of(cells, [still("t", height_m=height_m)])
        assert -heard_dbm(field, toward(20, ground))[:, 0] == pytest.approx(loss_db, abs=0.05)


@pytest.mark.parametrize(("model", "ground_m", "height_m", "odds"), rows("los_probability"))
def test_the_odds_of_a_line_of_sight(model, ground_m, height_m, odds):
    found = tr38901.model(MODELS[model], 5000, 25, height_m).los_odds(ground_m)
    assert found == pytest.approx(odds, abs=1e-6)


@pytest.mark.parametrize(
    ("inside", "mean_db", "deviation_db"),
    # The walls at 3.5 GHz, and 0.5 dB for each metre of the lesser of two depths up to 25 m.
    [
        ("car", 9, 5),
        ("building", 12.70 + 25 / 6, math.hypot(4.4, 12.5 / math.sqrt(18))),
        ("high-loss-building", 27.50 + 25 / 6, math.hypot(6.5, 12.5 / math.sqrt(18))),
    ],
)
def test_each_terminal_has_one_wall_or_car_for_all_cells(inside, mean_db, deviation_db):
    cells = [mast("uma", False, carrier_mhz=3500), mast("umi", True, "d", carrier_mhz=3500)]
    terminals = [still("out", 200), *(still(f"t{i}", 200, inside=inside) for i in range(1500))]
    outside, *sheltered = db(field_of(cells, terminals).links.received_mw)
    first, second = (outside - sheltered).T
    assert first == pytest.approx(second, abs=1e-3)
    assert (first.mean(), first.std()) == pytest.approx((mean_db, deviation_db), abs=0.5)


def gain_db(bearing_deg, below_deg=0.0, **keys):
    """From a sector of the field, 100 m away."""
    height_m = 1.5 + 100 * math.tan(math.radians(below_deg))
    field = field_of([cell("c", "lte", height_m=height_m, **NO_LOSS | keys)])
    return heard_dbm(field, toward(np.atleast_1d(bearing_deg), 100))[:, 0] + 20


@pytest.mark.parametrize(
    ("bearing", "width", "boresight", "most_db", "expected_db"), rows("antenna_parabolic")
)
def test_a_flat_sector_is_that_of_ns3(monkeypatch, bearing, width, boresight, most_db, expected_db):
    monkeypatch.setitem(ANTENNAS, "36.814", Antenna(width, 10, most_db, 20, 0))  # no key sets them
    assert gain_db(bearing, azimuth_deg=boresight) == pytest.approx(expected_db, abs=0.001)


@pytest.mark.parametrize(("bearing", "below", "lte_db", "element_dbi"), rows("antenna_3d"))
def test_both_antennas_in_three_dimensions(monkeypatch, bearing, below, lte_db, element_dbi):
    lte, element = ANTENNAS["36.814"], ANTENNAS["38.901"]._replace(elements=1)
    monkeypatch.setitem(ANTENNAS, "38.901", element)
    for name, antenna, tilt, expected in (
        ("36.814", lte, 15, lte_db),
        ("38.901", element, 0, element_dbi - 8),
    ):
        loss_db = min(antenna.across_db(bearing) + antenna.down_db(below, tilt), antenna.back_db)
        assert -loss_db == pytest.approx(expected, abs=0.001)
        found = gain_db(bearing, below, azimuth_deg=0, antenna=name, tilt_deg=tilt)
        assert found == pytest.approx(expected, abs=0.005)  # it reads between a table's rows


@pytest.mark.parametrize("below_deg", [3, 8, 12, 19, 30, 60])
def test_the_stack_is_the_sum_of_ten_phased_elements(below_deg):
    bearings = np.arange(-180.0, 180, 5)
    lag = math.pi * (math.sin(math.radians(below_deg)) - math.sin(math.radians(12)))
    stack_db = db(abs(np.exp(1j * lag * np.arange(10)).sum()) ** 2 / 10)
    element_dbi = 8 - np.minimum(12 * (bearings**2 + below_deg**2) / 65**2, 30)
    found = gain_db(
        bearings + 70, below_deg, azimuth_deg=70, antenna="38.901", antenna_gain_db=None
    )
    assert found == pytest.approx(element_dbi + stack_db, abs=0.03)


def test_three_sectors_turn_clockwise_from_north():
    field = field_of([cell("c", "lte", sectors=3, azimuth_deg=0, **NO_LOSS)])
    assert heard_dbm(field, [[0, 100], [87, -50], [-87, -50]]).argmax(axis=1).tolist() == [0, 1, 2]


def two_cells(serving_m, neighbour_m):
    """As in ns-3's test: 30 dBm over 25 blocks, and free space at 2,120 MHz."""
    keys = {"power_dbm": 30, "bandwidth_mhz": 5, "carrier_mhz": 2120, "path_loss_exponent": 2}
    keys["path_loss_db"] = 20 * math.log10(4 * math.pi * 2120 / 299.792458)
    return [cell("s", "lte", -serving_m, **keys), cell("n", "lte", neighbour_m, **keys)]


@pytest.mark.parametrize("row", rows("rsrp_rsrq"))
def test_rsrp_and_rsrq_are_those_of_ns3(row):
    """ns-3 counts 2 of a block's 12 elements, so its RSRQ is 7.78 dB higher."""
    rsrp_dbm, rsrq = np.array(row[2:4]), np.array(row[4:]) - db(6)
    run, _ = emulate(scenario(two_cells(*row[:2]), [still("t", rate_kbps=1)], 0.5, measurement={}))
    world = run.radio.world
    assert db(world.links.received_mw[0] / 12) == pytest.approx(rsrp_dbm, abs=0.01)
    assert rsrq_db(world.links.sinr[0], 1) == pytest.approx(rsrq, abs=0.02)


def test_a_run_reads_rsrp_and_rsrq():
    *distances, serving_dbm, neighbour_dbm, serving_db, neighbour_db = rows("rsrp_rsrq")[8]
    seen = []

    def listen(run):
        meter = run.radio.world.meter
        meter.on_result.append(lambda now: seen.append(meter.readings(np.array([0]))))

    keys = {"measurement": {"error_db": 0}}
    emulate(scenario(two_cells(*distances), [still("t", rate_kbps=1)], 1, **keys), listen)
    for found in (seen[-1].rsrp_dbm, seen[-1].filtered_dbm):
        assert found == pytest.approx([serving_dbm, neighbour_dbm], abs=0.01)
    assert seen[-1].rsrq_db + db(6) == pytest.approx([serving_db, neighbour_db], abs=0.02)


@pytest.mark.parametrize(("hz", "figure_db", "dbm"), rows("thermal_noise"))
def test_thermal_noise(hz, figure_db, dbm):
    assert noise_dbm(hz / 1000, figure_db) == pytest.approx(dbm, abs=0.01)
    keys = {"channels": 1, "channel_khz": hz / 1000, "noise_figure_db": figure_db}
    links = field_of([cell("c", "lte", **keys)]).links
    assert db(links.received_mw / links.sinr).item() == pytest.approx(dbm, abs=0.01)


@pytest.mark.parametrize(
    ("mhz", "khz", "blocks", "layers", "bits", "overhead", "mbps"), rows("nr_peak_rate")
)
def test_an_nr_cell_carries_its_peak_rate_and_no_more(
    mhz, khz, blocks, layers, bits, overhead, mbps
):
    carrier_mhz = 3500 if overhead == 0.14 else 28_000
    assert carriers.blocks(carrier_mhz, khz)[mhz] == blocks
    peak = carriers.nr_peak(carrier_mhz, bits)
    assert layers * peak * blocks * 12 * khz / 1000 == pytest.approx(mbps, abs=0.01)

    kbps = 1000 * mbps / layers * 8 / bits  # a cell has one layer of 256QAM
    keys = {"carrier_mhz": carrier_mhz, "bandwidth_mhz": mhz, "subcarrier_khz": khz}
    cells = [cell("c", "nr", **keys, line_of_sight="always", shadowing_db=0, height_m=2)]
    for share, outcome in ((0.999, "active"), (1.001, "blocked")):
        source = scenario(cells, [still("t", 5, rate_kbps=share * kbps)], 1)
        assert mihlab.run(source).calls[0]["outcome"] == outcome


@pytest.mark.parametrize("name", calibration.CASES)
def test_coupling_gain_and_sinr_lie_in_the_range_of_the_companies(name):
    figures = calibration.figures(name, 2500, 1)
    assert len(figures) == 6
    for each in figures:  # half a decibel for so few terminals
        assert each.least - 0.5 <= each.ours <= each.most + 0.5, each
