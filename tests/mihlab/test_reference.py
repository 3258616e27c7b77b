"""The reference and the JSON Schema say what the code does."""

import json
import re
import tomllib
from pathlib import Path

import jsonschema
import pytest

from mihlab import run
from mihlab.cli import app
from mihlab.cli.reference import reference
from mihlab.present.reference import meanings
from mihlab.records.schema import HEADERS
from mihlab.scenario.bundled import STARTER, bundled
from mihlab.scenario.files import dumps, load
from mihlab.scenario.metrics import metric_names
from tests.support.cli import mihlab

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def schema():
    return json.loads(mihlab("schema").stdout)


def test_the_reference_is_current():
    assert (ROOT / "docs/reference.md").read_text("utf-8") == reference(app), "run make reference"


def test_every_key_has_a_meaning_and_every_meaning_a_key(schema):
    tables = [schema, *(each for each in schema["$defs"].values() if "properties" in each)]
    keys = [(key, x["description"]) for table in tables for key, x in table["properties"].items()]
    assert [key for key, text in keys if not text] == []
    assert {each for table in meanings("keys").values() for each in table.items()} == set(keys)


def test_every_metric_and_column_has_a_meaning():
    texts, names = meanings("results"), metric_names([], packets=True, power=True, failures=True)
    assert {name.split(".")[1] for name in names if name[:6] == "total."} == set(texts["metrics"])
    assert {name for name in names if name[:6] != "total."} == set(texts["run"])
    for table, header in HEADERS.items():
        assert sorted(", ".join(texts["columns"][table]).split(", ")) == sorted(header.split(","))


def test_the_schema_takes_scenarios_as_they_are_written_and_as_they_are_stored(schema):
    validator = jsonschema.Draft202012Validator(schema)
    validator.check_schema(schema)
    for path in (STARTER, *bundled().values()):
        validator.validate(tomllib.loads(path.read_text("utf-8")))
    for name in ("campus", "night", "packets"):
        validator.validate(tomllib.loads(dumps(load(name))))


@pytest.mark.parametrize(
    "wrong", [{"sed": 1}, {"hoe": {"strategy": "best"}}, {"cells": [{"id": "a"}]}, {"step_s": 0}]
)
def test_the_schema_refuses_what_loading_refuses(schema, wrong):
    assert not jsonschema.Draft202012Validator(schema).is_valid({"duration_s": 1} | wrong)


def test_every_link_in_the_docs_leads_somewhere():
    def anchors(page):
        headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
        return {"", *(re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings)}

    broken = []
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {file}#{anchor}")
    assert broken == []


def test_the_first_tutorial_comes_out_as_it_says():
    text = (ROOT / "docs/tutorial-scenarios.md").read_text("utf-8")
    road, variant, *rest = re.findall(r"```toml\n(.*?)```", text, re.DOTALL)
    source = tomllib.loads(road + variant)
    [late] = run(source, overrides={"hoe.time_to_trigger_ms": 2048}).failures
    assert (late["cause"], late["kind"]) == ("command-lost", "too_late")
    prepared = run(source, overrides={"variant": "prepared"})
    assert ([row["outcome"] for row in prepared.handovers], prepared.failures) == (
        ["completed"],
        [],
    )
    assert run(tomllib.loads("".join([road, *rest]))).ok
