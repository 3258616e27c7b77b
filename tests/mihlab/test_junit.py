from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest

import mihlab
from mihlab.records.junit import check_target, write_junit
from tests.support.cli import contents
from tests.support.scenarios import cell, scenario, still


@pytest.fixture(scope="module")
def result():
    expect = [
        {"metric": "total.calls", "min": 1},
        {"metric": "total.calls", "max": 0},
        {"order": ["Net_HO_Commit", "Link_Up"]},
    ]
    return mihlab.run(scenario([cell("ap", "wifi")], [still("a")], 1, expect=expect))


def test_expectations_and_invariants_are_test_cases(tmp_path, result):
    violations = [{"time_s": t, "invariant": "capacity", "detail": "ap <full>"} for t in (1, 2)]
    broken = replace(result, summary=result.summary | {"violations": violations})
    write_junit(path := tmp_path / "new/junit.xml", '<é "\x01\udcff', broken)
    (suite,) = ElementTree.parse(path).getroot()
    assert suite.get("name") == '<é "\\x01\\udcff'
    assert (suite.get("tests"), suite.get("failures")) == ("7", "3")
    failures = {c.get("name"): f.text for c in suite.iter("testcase") for f in c.iter("failure")}
    assert failures.pop("total.calls (max 0)") == "total.calls = 1 (max 0)"
    assert "nothing to judge" in failures.pop("Net_HO_Commit before Link_Up")
    assert failures == {"capacity": "1.000 s: ap <full>\n2.000 s: ap <full>"}
    assert list(contents(path.parent)) == ["junit.xml"]


@pytest.mark.parametrize("before", [b"", b'<?xml version="1.0"?><!-- x --><testsuite tests="0"/>'])
def test_an_empty_file_or_a_report_is_replaced_also_through_a_link(tmp_path, result, before):
    (path := tmp_path / "junit.xml").write_bytes(before)
    (link := tmp_path / "link.xml").symlink_to(path)
    write_junit(link, "s", result)
    assert ElementTree.parse(path).getroot().get("tests") == "7"


@pytest.mark.parametrize(
    "before", [b"duration_s = 1", b"<project><testsuite/></project>", b"\xff\0"]
)
def test_any_other_file_is_kept(tmp_path, result, before):
    (path := tmp_path / "mine").write_bytes(before)
    with pytest.raises(mihlab.InputError, match="no JUnit report"):
        write_junit(path, "s", result)
    assert contents(tmp_path) == {"mine": before}


@pytest.mark.parametrize("name", [".", "file/junit.xml", "x" * 300])
def test_a_place_that_cannot_take_it_is_found_before_the_run(tmp_path, name):
    (tmp_path / "file").touch()
    with pytest.raises(mihlab.InputError, match=r"not a file|cannot write"):
        check_target(tmp_path / name)


def test_a_failed_write_keeps_the_earlier_report(tmp_path, result, monkeypatch):
    def full(path, data):
        path.write_text("<test")
        raise OSError(28, "No space left on device")

    write_junit(path := tmp_path / "junit.xml", "s", result)
    before = contents(tmp_path)
    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(mihlab.InputError, match="No space"):
        write_junit(path, "other", result)
    assert contents(tmp_path) == before
