"""The present state, read only where a decision looks."""

from collections.abc import Iterable

from hoe.view.state import Call, Cell, View
from mihlab.engines.stage.radio_side import RadioSide
from networks.quota import Policy


class WorldView:
    """A ``Present``, with the view that it keeps up to date."""

    def __init__(self, radio: RadioSide, policy: Policy) -> None:
        self._world, self._terminals = radio.world, radio.terminals
        self._read: dict[Cell, tuple[int, int]] = {}
        self.view = View(policy, self)
        for cell in radio.world.cells:
            spec = cell.spec
            place = *spec.position, spec.radius_m
            self.view.add_cell(cell.id, spec.tech == "wifi", spec.unit_khz, place, cell.ledger)

    def read_calls(self, calls: Iterable[Call]) -> None:
        """All else about a call is told when it changes."""
        measure, terminals = self._world.measure, self._terminals
        for call in calls:
            terminal = terminals[call.key[0]]
            if (links := measure(terminal.row, call.rate_kbps)) is not call.links:
                self.view.note_links(call, links)
            if (radio := terminal.radio).cell:
                ledger, need = radio.cell.ledger, radio.need
                call.starved = starved = need > ledger.units[call.key]
                if not starved:
                    ledger.needs[call.key] = need

    def read_cell(self, cell: Cell) -> None:
        now = self._world.steps, self._world.field.updates
        if self._read.get(cell) != now:
            self._read[cell] = now
            self._world.cells[cell.index].measure_needs()
