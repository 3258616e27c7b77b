"""Observations and actions, which are the same in the environment and in a plug-in."""

import math
import operator
from collections.abc import Callable, Collection
from typing import Any, SupportsIndex

import numpy as np
from numpy.typing import NDArray

from mihlab.scenario.plugins.views import Call, Cells
from mihlab.support.errors import InputError

Observation = NDArray[np.float32]
Mask = NDArray[np.int8]

LINKS, MOST_LINKS = 8, 256
CALL_FEATURES = ("level", "rate", "new", "displaced", "speed", "battery", "time_on_cell")
LINK_FEATURES = ("usable", "serving", "wifi", "sinr", "rsrp", "need", "free", "power")


def checked_links(links: int) -> int:
    if not (isinstance(links, int | np.integer) and 1 <= links <= MOST_LINKS):
        raise InputError(f"links {links!r:.60}: it is out of range. Use 1 to {MOST_LINKS}.")
    return int(links)


def size(links: int) -> int:
    return len(CALL_FEATURES) + links * len(LINK_FEATURES)


def observe(call: Call, cells: Cells, links: int) -> tuple[Observation, Mask]:
    """On scales that no scenario changes, so that an agent can be taken to another."""
    values = [
        call.level / 10,
        math.log10(call.rate_kbps) / 6,
        call.new,
        call.trigger == "displaced",
        call.speed_mps / 50,
        1.0 if call.battery_pct is None else call.battery_pct / 100,
        call.time_on_cell_s / 60,
    ]
    # The HOE tries ending links and sleeping cells last, whatever their score.
    shown = call.links[:links]
    first, mask = min((x.fading, x.asleep) for x in shown), np.zeros(links, dtype=np.int8)
    for slot, link in enumerate(shown):
        cell = cells[link.cell]
        mask[slot] = usable = (link.fading, link.asleep) == first
        values += (
            usable,
            link.cell == call.cell,
            cell.tech == "wifi",
            (link.sinr_db + 20) / 100,
            (link.rsrp_dbm + 140) / 120,
            link.units / cell.capacity_units,
            cell.free_units / cell.capacity_units,
            link.power_mw / 5000,
        )
    observation = np.zeros(size(links), dtype=np.float32)
    observation[: len(values)] = [0.0 if x < 0 else 1.0 if x > 1 else x for x in values]
    return observation, mask


def checked_action(action: Any, links: int) -> int:
    try:
        if 0 <= (slot := operator.index(action)) < links:
            return slot
    except TypeError:
        pass
    raise ValueError(f"the action {action!r:.60} is not a whole number from 0 to {links - 1}")


def scores(call: Call, slot: int) -> list[bool]:
    """That link first. The others tie, and so keep their order of profit."""
    return [each == slot for each in range(len(call.links))]


class Agent:
    def __init__(
        self,
        act: Callable[[Observation, Mask], SupportsIndex],
        links: int,
        triggered_by: Collection[str] | None,
    ) -> None:
        self.act, self.links, self.triggered_by = act, checked_links(links), triggered_by

    def rank(self, call: Call, cells: Cells) -> list[bool]:
        action = self.act(*observe(call, cells, self.links))
        return scores(call, checked_action(action, self.links))


def as_plugin(
    act: Callable[[Observation, Mask], SupportsIndex],
    *,
    links: int = LINKS,
    triggered_by: Collection[str] | None = None,
) -> Agent:
    """A plug-in that asks ``act(observation, mask)`` for each action.

    Give it the ``links`` and ``triggered_by`` of the environment that the agent learned in.
    """
    return Agent(act, links, triggered_by)
