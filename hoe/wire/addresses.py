"""How the standard's fields name the cells."""

from typing import NamedTuple

from hoe.view.state import Cell
from mih.codes import LinkType
from mih.types import LinkAddr


class Poa(NamedTuple):
    link_type: LinkType
    address: LinkAddr


class Addresses:
    def __init__(self) -> None:
        self.of: dict[Cell, Poa] = {}
        self.cell_at: dict[object, Cell] = {}

    def add(self, cell: Cell, poa: Poa) -> None:
        self.of[cell], self.cell_at[poa.address] = poa, cell
