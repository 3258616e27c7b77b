from xml.etree import ElementTree

import matplotlib
from matplotlib import font_manager

from mihlab.present.plotting import Chart, Curve, Limit, Panel, fonts, save
from mihlab.present.plotting.drawing import draw
from tests.support.cli import contents

SVG = "{http://www.w3.org/2000/svg}"


def test_the_same_chart_gives_the_same_bytes_whatever_the_users_settings(tmp_path):
    curve = Curve("a", range(30), [None, *range(29)], [(n - 2, n) for n in range(30)])
    chart = Chart("title", "x", [Panel("", "y", [curve])])
    for name, width in (("one", 1), ("two", 9)):
        (tmp_path / name).mkdir()
        with matplotlib.rc_context({"axes.linewidth": width}):
            save(chart, tmp_path / name, "chart")
    files = contents(tmp_path / "one")
    assert files == contents(tmp_path / "two")
    assert files["chart.png"].startswith(b"\x89PNG")


def test_users_text_stays_text(tmp_path):
    labels = [r"$\nosuch{$", "<b>&", "_hidden", "基站"]
    curves = [Curve(label, ["$a$", "b"], [1, 100], [(None, None), (99, 101)]) for label in labels]
    save(Chart("$5 or $6", "x", [Panel("", "y", curves, log_y=True)]), tmp_path, "chart")
    texts = {each.text for each in ElementTree.parse(tmp_path / "chart.svg").iter(f"{SVG}text")}
    assert {*labels, "$5 or $6", "$a$", "100"} <= texts


def test_curves_differ_without_colour(tmp_path):
    curves = [Curve(str(n), [0, 1], [n, n]) for n in range(8)]
    save(Chart("", "", [Panel("", "", curves)]), tmp_path, "chart")
    legend = ElementTree.parse(tmp_path / "chart.svg").find(".//*[@id='legend_1']")
    markers = {use.get("{http://www.w3.org/1999/xlink}href") for use in legend.iter(f"{SVG}use")}
    paths = ElementTree.parse(tmp_path / "chart.svg").iter(f"{SVG}path")
    assert len({path.get("d") for path in paths if f"#{path.get('id')}" in markers}) == 8


def test_a_zero_on_a_log_axis_stands_at_its_upper_bound_and_ticks_are_plain():
    curve = Curve("a", [1, 2], [0, 5], [(0, 0.02), (4, 6)])
    panel = Panel("", "", [curve], log_y=True, limits=[Limit("Required", 0.1)])
    (axes,) = (figure := draw(Chart("", "", [panel]))).axes
    marks = {y for line in axes.lines for y in line.get_ydata() if y == y}
    assert marks == {0.02, 0.1, 5}
    assert "0.01" in [label.get_text() for label in axes.get_yticklabels()]
    legend = [text.get_text() for text in figure.legends[0].get_texts()]
    assert legend == ["a", "None seen: upper bound", "Required"]


def test_another_font_stands_in_or_the_missing_one_is_named(monkeypatch):
    stix = font_manager.findfont("STIXGeneral")  # it comes with Matplotlib, and has this symbol
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [__file__, stix])
    settings, missing = fonts.choose("é \N{CIRCLED LATIN CAPITAL LETTER A} 基 क")
    assert (settings["font.family"][1], missing) == ("STIXGeneral", "基क")
    assert "Noto Sans CJK, Noto Sans Devanagari" in fonts.warning(missing)
