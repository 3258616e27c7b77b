"""The present state, read only where a decision looks."""

from collections.abc import Iterable, Sequence

import numpy as np

from hoe.view.state import Call, Cell, View
from mihlab.engines.stage.radio_side import RadioSide
from networks.quota import Policy
from networks.radio import scalars
from networks.reports import Measurements

_MANY = 50  # calls, from which arrays are faster


class WorldView:
    """A ``Present``, with the view that it keeps up to date."""

    def __init__(self, radio: RadioSide, policy: Policy) -> None:
        self._world, self._terminals = radio.world, radio.terminals
        self._updated = scalars(radio.world.field.updated)
        self._read: dict[Cell, int] = {}
        self._first_update = radio.world.field.updates
        self._tells = any(x.profile.tells_circumstances for x in radio.terminals.values())
        self.view = View(policy, self)
        for cell in radio.world.cells:
            spec = cell.spec
            place = *spec.position, spec.radius_m
            self.view.add_cell(cell.id, spec.tech, spec.unit_khz, place, cell.ledger)

    def read_calls(self, calls: Iterable[Call]) -> None:
        """All else about a call is told when it changes."""
        updated = self._updated
        if self._tells:
            for call in (calls := list(calls)):
                call.circumstances = self._terminals[call.key[0]].circumstances()
        for call in [x for x in calls if x.starved or x.row < 0 or updated[x.row] != x.update]:
            terminal = self._terminals[call.key[0]]
            call.row, call.update = terminal.row, updated[terminal.row]
            if (links := self._world.measure(terminal.row, call.rate_kbps)) is not call.links:
                self.view.note_links(call, links)
            if (radio := terminal.radio).cell:
                ledger, need = radio.cell.ledger, radio.need()
                call.starved = need > ledger.units[call.key]
                ledger.needs[call.key] = min(need, ledger.units[call.key])
            elif radio.left and radio.left.index in links:  # which no longer follows its link
                ledger, need = radio.left.ledger, links[radio.left.index].units
                if call.key in ledger.units:
                    ledger.needs[call.key] = min(need, ledger.units[call.key])

    def read_links(self, calls: Sequence[Call]) -> Measurements | None:
        if len(calls) < _MANY:
            return None
        self.read_calls([call for call in calls if call.row < 0 or call.setbacks])
        rows, rate_kbps = np.array([x.row for x in calls]), np.array([x.rate_kbps for x in calls])
        if not (found := self._world.measure_all(rows, rate_kbps)):
            return None
        # Those that now have their level's best link are read in full, for its sake.
        best = {level: self.view.bests.of(level) for level in {call.level for call in calls}}
        quality, thrift = np.array([best[call.level] for call in calls])[found.which].T
        better = found.which[(found.quality > quality) | (1 / found.power_mw > thrift)]
        self.read_calls([calls[m] for m in better.tolist()])
        return found

    def read_needs(self, cell: Cell) -> bool:
        update = self._world.field.updates + self._world.steps
        if self._read.get(cell) != update:
            self._read[cell] = update
            self._world.cells[cell.index].measure_needs()
        return update > self._first_update
