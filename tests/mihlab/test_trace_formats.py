import html
import math
import re
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

import mih
from mih import codes, types, vendor
from mih import messages as m
from mih.vendor_pb2 import Extension, Report
from tests.support.captures import FRAMES, datagrams, rows, write
from tests.support.cli import mihlab
from tests.support.wire import LINK

AS_THEY_ARE = [
    "<b>bold</b> <img src=x>",
    "\"a\" 'b' `c`",
    "café 日本 😀",
    "x;y #59; &#65; <U+0041>",
    "!include other.txt",
    "%date() %%{init:{}}%% $$x$$",
    "end",
    "@enduml",
    "wrap:a style:#f;",
    "**b** //i// __u__ --s-- [[link]]",
    "= head",
    "/' a\\nb\\",
]
SHOWN = {id: id for id in AS_THEY_ARE} | {
    "a\nb\u2028": "a\\nb\\u2028",
    "\x1b[31m\x7f\x9b\u202e": "\\x1b[31m\\x7f\\x9b\\u202e",
    "\udcff": "\\xff",
}


def captured(path, *messages):
    return write(path, datagrams(map(mih.encode, messages)))


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    messages = [m.LinkUp(source=id, destination="hoe", link=named(id)) for id in SHOWN]
    return captured(tmp_path_factory.mktemp("odd") / "x", *messages)


def named(id):
    return types.LinkTuple(LINK.id, types.OtherAddr(id))


def test_odd_ids_stay_text_on_a_terminal(odd):
    lines = mihlab("trace", odd).stdout.splitlines()
    for line, shown in zip(lines, SHOWN.values(), strict=True):
        assert line.isprintable()
        assert f"{shown} -> hoe" in line
        assert line.endswith(f"link={shown}")


def test_odd_ids_stay_valid_json_and_can_be_asked_for(odd):
    assert [row["source"] for row in rows(odd)] == [*list(SHOWN)[:-1], "\\xff"]
    assert re.fullmatch(r"[ -~\n]+", mihlab("trace", odd, "--format", "jsonl").stdout)
    assert len(rows(odd, "--entity", "\\xff", "--entity", "a\nb\u2028")) == 2


def test_odd_ids_stay_text_in_mermaid(odd):
    head, *lines = mihlab("trace", odd, "--format", "mermaid").stdout.splitlines()
    assert head == "sequenceDiagram"
    texts = [re.fullmatch(r"(?:participant p\d+ as|p\d+->>p\d+:) (.*)", line)[1] for line in lines]
    assert not re.search(r"[;#%<>$:`\"]", re.sub(r"#\d+;|<br/>", "", "".join(texts)))
    assert set(SHOWN.values()) <= {html.unescape(text.replace("#", "&#")) for text in texts}


def test_odd_ids_stay_text_in_plantuml(odd):
    text = mihlab("trace", odd, "--format", "plantuml").stdout
    head, *lines, foot = text.splitlines()
    assert (head, foot) == ("@startuml", "@enduml")
    for line in lines:
        plain = re.sub(r"<U\+\w+>|\\n", "x", line)
        assert re.fullmatch(r'participant "[^"]+" as p\d+|p\d+ -> p\d+: .+', plain)
        assert not re.search(r"[!%$<&#'\\*\[]|__|--|//", plain)


@pytest.mark.skipif(not shutil.which("plantuml"), reason="plantuml is not installed")
def test_plantuml_draws_odd_ids_as_they_are(odd):
    text = mihlab("trace", odd, "--format", "plantuml").stdout.encode()
    svg = subprocess.run(["plantuml", "-tsvg", "-pipe"], input=text, capture_output=True).stdout
    drawn = {each.text for each in ElementTree.fromstring(svg).iter()}
    assert {*SHOWN.values(), *(f"link={shown}" for shown in SHOWN.values())} <= drawn


def test_a_diagram_too_long_for_mermaid_is_pointed_out(tmp_path):
    path = write(tmp_path / "x", [bytes(datagrams(FRAMES[:1])[0])] * 1500)
    assert "Mermaid draws 50,000" in mihlab("trace", path, "--format", "mermaid").stderr


def test_the_extension_keeps_its_types_and_has_no_nan(tmp_path):
    report = Report(sequence=2**40, rate_kbps=math.nan, since_s=math.inf, signal_weight=0.2)
    message = m.LinkUp(link=LINK, vendor=vendor.pack(Extension(report=report)))
    (row,) = rows(captured(tmp_path / "x", message))
    expected = {"sequence": 2**40, "rate_kbps": None, "since_s": None, "signal_weight": 0.2}
    assert (expected | {"call": 0, "links": []}).items() <= row["extension"]["report"].items()
    assert row["extension"]["order"] is None
    assert row["fields"]["link"]["id"]["addr"] == "02:00:00:00:00:01"


def test_another_stacks_values_are_not_read_as_mihlabs(tmp_path):
    def report(kind):
        crossed = types.Threshold(65000, codes.Direction.BELOW)
        return types.ParamReport(types.Param(kind, 65530), crossed)

    link = types.LinkTuple(types.LinkId(codes.LinkType.UMTS, LINK.id.addr))
    reports = report(types.THROUGHPUT), report(types.SINR)
    path = captured(tmp_path / "x", m.LinkParametersReport(link=link, reports=reports))
    expected = "reports: throughput 65530 kbps (below 65000 kbps), SINR -6 dB (below -536 dB)\n"
    assert mihlab("trace", path).stdout.endswith(f"link=umts; {expected}")
    values = [x[key] for x in rows(path)[0]["fields"]["reports"] for key in ("param", "crossed")]
    assert [x["value"] for x in values] == [65530, 65000] * 2
    assert [x["value_db"] for x in values] == [None, None, -6, -536]


def test_a_detected_link_can_have_a_negative_sinr(tmp_path):
    abilities = codes.MihCapabilities(0), codes.NetworkCapabilities(0)
    link = types.DetectedLink(LINK, "bs1", "", types.Dbm(-116), 65508, 6, *abilities)
    shown = mihlab("trace", captured(tmp_path / "x", m.LinkDetected(detected=(link,)))).stdout
    assert shown.endswith("detected: bs1 (-116 dBm, SINR -28 dB, 6 kbps)\n")
