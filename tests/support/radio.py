"""The realistic radio's check values, and its field as a scenario's keys build it."""

import json

import numpy as np

from mihlab.engines.stage.air import build_field
from mihlab.engines.stage.population import members
from mihlab.scenario.files import load
from tests.support.data import DATA
from tests.support.scenarios import scenario, still

CHECKS = json.loads((DATA / "radio.json").read_text())
PLAIN = {"shadowing_db": 0, "tx_power_dbm": 0, "noise_figure_db": 9, "antenna_gain_db": 0}
"""With these keys, the power that is received is minus the loss."""


def rows(group):
    return CHECKS[group]["rows"]


def field_of(cells, terminals=None, **more):
    terminals = terminals or [still("t")]
    checked = load(scenario(cells, terminals, **more))
    places = np.array([each["position"] for each in terminals], dtype=float)
    return build_field(checked, checked.specs(), places, members(checked))


def db(ratio):
    return 10 * np.log10(ratio)


def heard_dbm(field, places, row=0):
    """By place and cell."""
    return db(field.elsewhere(row, np.ascontiguousarray(places, dtype=float)).received_mw)


def toward(bearing_deg, distance_m):
    angle = np.radians(bearing_deg)
    return np.transpose([distance_m * np.sin(angle), distance_m * np.cos(angle)])
