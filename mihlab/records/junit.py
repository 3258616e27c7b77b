"""A run's expectations and invariants as a JUnit XML report."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from mihlab.records.expectations import sentence
from mihlab.records.result import Result
from mihlab.support.errors import InputError

_INVARIANTS = ("capacity", "single-cell", "no-leak", "priority")


def check_target(path: Path) -> None:
    """Raise ``InputError`` unless a report can go there. For use before the run."""
    with _explained(path):
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is not a file. Name one, such as junit.xml.")
        if path.exists() and not _replaceable(path):
            raise InputError(
                f"{path}: this file is no JUnit report, so it is not replaced. Move it, or name "
                "another."
            )
        folder = next(each for each in _real(path).parents if each.exists())
        tempfile.TemporaryFile(dir=folder).close()


def write_junit(path: Path, name: str, result: Result) -> None:
    """``name`` is the scenario's."""
    check_target(path)
    report, target = _report(_legible(name), result), _real(path)
    ElementTree.indent(report)
    text = ElementTree.tostring(report, "utf-8", xml_declaration=True) + b"\n"
    with _explained(path):
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".mihlab-", dir=target.parent) as scratch:
            Path(scratch, "report").write_bytes(text)
            Path(scratch, "report").replace(target)


def _report(name: str, result: Result) -> Element:
    summary, report = result.summary, Element("testsuites", name="mihlab")
    suite = SubElement(report, "testsuite", name=name)
    SubElement(SubElement(suite, "properties"), "property", name="seed", value=str(summary["seed"]))
    for each in summary["expectations"]:
        case = SubElement(suite, "testcase", classname=f"{name}.expectations", name=each["name"])
        _conclude(case, [sentence(each)], failed=not each["met"])
    broken: dict[str, list[str]] = {invariant: [] for invariant in _INVARIANTS}
    for each in summary["violations"]:
        broken.setdefault(each["invariant"], []).append(f"{each['time_s']:.3f} s: {each['detail']}")
    for invariant, lines in broken.items():
        case = SubElement(suite, "testcase", classname=f"{name}.invariants", name=invariant)
        _conclude(case, lines, failed=bool(lines))
    if summary["warnings"]:
        SubElement(suite, "system-err").text = "\n".join(map(_legible, summary["warnings"]))
    tests, failures = len(suite.findall("testcase")), len(suite.findall("testcase/failure"))
    for element in (report, suite):
        element.attrib |= {"tests": str(tests), "failures": str(failures), "errors": "0"}
    return report


def _conclude(case: Element, lines: list[str], *, failed: bool) -> None:
    text = "\n".join(map(_legible, lines))
    if failed:
        SubElement(case, "failure", message=_legible(lines[0])).text = text
    elif lines:
        SubElement(case, "system-out").text = text


def _legible(text: str) -> str:
    """XML cannot hold control characters, which a file's name can."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def _replaceable(path: Path) -> bool:
    """An earlier report, or an empty file such as mktemp leaves."""
    with path.open("rb") as file:
        try:
            _, root = next(ElementTree.iterparse(file, ["start"]))
        except (ElementTree.ParseError, ValueError, LookupError):
            return path.stat().st_size == 0
    return root.tag in ("testsuites", "testsuite")


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = error.strerror or error
        raise InputError(f"{path}: cannot write there: {cause}. Name another file.") from None
