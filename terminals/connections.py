"""Each terminal's serving cell, and the units that its call needs and holds there."""

from typing import NamedTuple

import numpy as np

from networks.field import NONE, Field
from networks.ledger import CallKey
from networks.radio import Floats, Ints


class ServingLinks(NamedTuple):
    """Of some terminals, as a step has found them."""

    rows: Ints
    cells: Ints
    slots: Ints
    """Where each stands in its row of the field's links."""
    flat: Ints
    """The same for ``take``, which is several times as fast as a pair of indexes."""


class Connections:
    def __init__(self, field: Field) -> None:
        self._field, count = field, len(field.near)
        self.call_keys: list[CallKey] = [("", 0)] * count
        """Under which each one's serving cell knows it."""
        self.level = np.ones(count, dtype=np.int64)
        self.serving = np.full(count, NONE, dtype=np.int64)
        self.rate_kbps = np.zeros(count)
        """That its need is for: its call's, or its ``min_rate_kbps`` if that is less."""
        self.min_rate_kbps = np.full(count, np.inf)
        self.extra, self.rate_share = np.zeros(count, dtype=np.int64), np.ones(count)
        """The units that it borrows, or lends if below 0; and the share of its rate that it has."""
        self.held = np.zeros(count, dtype=np.int64)
        self.need = np.zeros(count, dtype=np.int64)

    def slots(self, rows: Ints) -> Ints:
        """Where each one's serving cell stands in its row of links; anywhere if it has none."""
        return self._field.slots(rows, self.serving[rows])

    def signal(self, rows: Ints) -> tuple[Floats, Floats]:
        """The dBm and the efficiency of each one's serving link; NaN if it has none."""
        links, own = self._field.links, (rows, self.slots(rows))
        signal = 10 * np.log10(np.maximum(links.received_mw[own], 1e-300))
        served = self.serving[rows] != NONE
        return np.where(served, signal, np.nan), np.where(served, links.efficiency[own], np.nan)

    def links(self) -> ServingLinks:
        field, rows = self._field, (self.serving != NONE).nonzero()[0]
        cells = self.serving[rows]
        slots = field.slots(rows, cells)
        return ServingLinks(rows, cells, slots, rows * field.near.shape[1] + slots)

    def by_coverage(self) -> tuple[ServingLinks, list[int]]:
        """The serving links that still cover their terminals, and the rows of the others."""
        field, links = self._field, self.links()
        rows, cells = links[:2]
        covered = field.links.covered.take(links.flat)
        if not field.whole:
            covered &= field.near.take(links.flat) == cells
        if covered.all():
            return links, []
        return ServingLinks(*(each[covered] for each in links)), rows[~covered].tolist()
