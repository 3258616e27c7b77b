"""report.html in Chromium. Every test also demands no console error and no network request."""

import re
import shutil
from itertools import pairwise

import pytest
from playwright.sync_api import expect, sync_playwright

from mihlab import run
from tests.mihlab.test_report_radio import ROAD
from tests.support.cli import SMALL, mihlab
from tests.support.scenarios import cell, scenario, still

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
HANG_MS = 120_000
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on the PATH")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        expect.set_options(timeout=HANG_MS)
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def visit(browser):
    context, complaints = browser.new_context(), []
    context.set_default_timeout(HANG_MS)

    def open_report(folder, width=1280, scheme="light"):
        page, address = context.new_page(), (folder / "report.html").as_uri()
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error))
        page.on("request", lambda request: request.url == address or complaints.append(request))
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(color_scheme=scheme)
        page.goto(address)
        page.locator("#clock:not(:empty)").wait_for()
        return page

    yield open_report
    context.close()
    assert complaints == []


def test_play_and_scrub(visit, bundled_run):
    page = visit(bundled_run("walk")[1])
    with page.expect_download() as download:
        page.get_by_role("button", name="Save as SVG").click()
    assert "MN_HO_Complete" in download.value.path().read_text("utf-8")
    marker, clock = page.locator("#map .terminal"), page.locator("#clock")
    page.locator("#time").fill("100")
    expect(clock).to_have_text("40.20 s")
    expect(page.locator("#status")).to_contain_text("served by ap1")
    before = marker.get_attribute("transform")
    page.clock.install(time=0)
    page.clock.pause_at(3600)  # or the run could play to its end before the click on Pause
    page.get_by_role("button", name="Play").click()
    page.clock.run_for(200)
    expect(marker).not_to_have_attribute("transform", before)
    page.get_by_role("button", name="Pause").click()
    page.locator("#time").fill("500")
    expect(page.locator("#status")).to_contain_text("served by bs1")


def test_filter_and_click(visit, bundled_run):
    result, folder = bundled_run("emergency")
    page, done = visit(folder), [h for h in result.handovers if h["outcome"] == "completed"]
    id, details = done[-1]["terminal"], page.locator("#details")
    page.locator("#terminal").select_option(id)
    own = [each for each in done if each["terminal"] == id]
    expect(page.locator("#signal .mark.moved")).to_have_count(len(own))
    page.locator("#episodes button", has_text="moves from").last.click()
    expect(details).to_contain_text(f"from {own[-1]['from_cell']} to {own[-1]['to_cell']}")
    expect(details).to_contain_text(f"came up at {own[-1]['end_s']:.3f} s")
    arrows = page.locator("#sequence button[aria-label]")
    for label in arrows.evaluate_all("all => all.map(each => each.ariaLabel)"):
        assert re.search(rf"\b{id}\b|N2N_HO", label)
    page.locator("#sequence .related", has_text="N2N_HO_Commit request").click()
    expect(details).to_contain_text(f"terminal: {id}")
    expect(details).to_contain_text(re.compile(r"grant \{\s+units: \d+"))

    page.locator("#terminal").select_option("")
    page.locator("#sequence .page").click()
    expect(page.locator("#sequence .page")).to_have_count(2)
    page.locator("#time").fill("500")
    expect(page.locator("#map .down")).to_contain_text(["bs2 ✗ off"])


def test_the_keyboard_is_enough(visit, bundled_run):
    page = visit(bundled_run("walk")[1])
    for _ in range(30):
        page.keyboard.press("Tab")
        if page.locator("#episodes :focus").count():
            break
    page.keyboard.press("Home")
    expect(page.locator("#details h3")).to_have_text("Call 1 is admitted to ap1")
    for key in ("Tab", "Tab", "ArrowDown"):
        page.keyboard.press(key)
    expect(page.locator("#details h3")).to_have_text("MIH_N2N_HO_Commit request")


def test_exports_equal_the_files_of_the_command_line(visit, tmp_path):
    (tmp_path / "s.toml").write_text(SMALL)
    mihlab("run", "s.toml", "--out", ".", "--series", cwd=tmp_path)
    page = visit(tmp_path)
    page.locator("#terminal").select_option("")
    for name in ("signal", "load"):
        with page.expect_download() as download:
            page.locator(f"#export-{name}").click()
        written = re.sub(r"\.0\b", "", (tmp_path / f"{name}.csv").read_text())
        assert download.value.path().read_text() == written


def test_free_text_stays_text(visit, tmp_path):
    text = """</script><img src=x onerror=alert(1)> "é" {{ 7*7 }} &amp; <!--"""
    path = tmp_path / "=é'&lt;.toml"
    path.write_text(SMALL)
    run(path, overrides={"description": text}, out=tmp_path)
    page = visit(tmp_path)
    expect(page.locator("#description")).to_have_text(text)
    expect(page.locator("h1")).to_have_text(path.stem)


def test_a_failure_comes_first_and_no_trace_is_said(visit, tmp_path):
    bounds = [{"metric": "total.calls", "min": 1}, {"metric": "total.latency_ms", "max": 1}]
    run(scenario([cell("bs", "lte")], [still("mt")], 1, expect=bounds), out=tmp_path, trace=False)
    page = visit(tmp_path)
    expect(page.locator("#expectations tbody tr").first).to_contain_text(
        re.compile("FAILED.*total.latency_ms.*no value", re.DOTALL)
    )
    expect(page.get_by_text("--no-trace")).to_be_visible()
    expect(page.locator("#sequence")).to_be_hidden()


def test_a_terminal_that_is_never_served(visit, tmp_path):
    run(scenario([cell("ap", "wifi")], [still("mt", 900)], 0.001), out=tmp_path)
    expect(visit(tmp_path).locator("#details")).to_contain_text("no working cell covered")


def test_the_realistic_radio_has_coverage_signals_and_failures(visit, tmp_path):
    result = run(ROAD, out=tmp_path)
    page = visit(tmp_path, width=360, scheme="dark")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    expect(page.locator("#map .sector")).to_have_count(6)
    expect(page.locator("#map circle.coverage")).to_have_count(0)
    picture = page.locator("#map image").get_attribute("href")
    page.locator("#layer").select_option(label="SINR, cellular")
    expect(page.locator("#map image")).not_to_have_attribute("href", picture)
    expect(page.locator("#map-legend")).to_contain_text("from 20 dB")
    expect(page.locator("#signal .event.failed")).to_have_count(len(result.failures))
    page.locator("#episodes button").first.click()
    page.locator("#signal .event.failed circle").first.click(force=True)
    expect(page.locator("#details")).to_contain_text("started T310")
    expect(page.locator("#status")).to_contain_text(re.compile("served by west.*It hears.*east"))


def test_a_narrow_dark_screen(visit, bundled_run):
    page = visit(bundled_run("emergency")[1], width=360, scheme="dark")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    colour = page.evaluate("getComputedStyle(document.body).backgroundColor")
    assert max(map(int, re.findall(r"\d+", colour))) < 60


@pytest.mark.parametrize("width", [400, 1280])
def test_long_time_labels_stay_apart(visit, bundled_run, width):
    page = visit(bundled_run("night")[1], width)
    labels = page.locator("#signal text", has_text=re.compile(r"^[\d,]+ s$"))
    boxes = [label.bounding_box() for label in labels.all()]
    assert len(boxes) > 1
    assert all(b["x"] - a["x"] - a["width"] > 8 for a, b in pairwise(boxes))
