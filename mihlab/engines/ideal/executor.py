"""The executor's orders as calls on the cells and terminals themselves."""

from collections.abc import Mapping, Sequence

from hoe.decide.arrays import NONE
from hoe.execute.executor import AGAIN_S, Executor
from hoe.execute.settings import Attempt, Observer, Settings
from hoe.view.state import Call, Cell, View
from mihlab.engines.ideal.preparations import DirectPreparations
from networks.cell import Cell as Station
from networks.reports import Order
from terminals.calls import Command
from terminals.terminal import Terminal


class DirectExecutor(Executor):
    """The view's ledgers are the cells' own, so there is no copy to keep."""

    def __init__(
        self,
        view: View,
        observer: Observer,
        settings: Settings,
        stations: Sequence[Station],
        terminals: Mapping[str, Terminal],
    ) -> None:
        super().__init__(view, observer)
        self._stations, self._terminals = stations, terminals
        self._preparation_s = settings.preparation_s
        self._attaching: dict[Call, tuple[Cell, Attempt]] = {}
        self._asked: dict[Call, int] = {}
        """The targets that terminals ask for themselves."""
        if settings.most_prepared:
            self.preparations = DirectPreparations(
                view, settings, self.next_attempt, stations, terminals
            )

    def attach_ended(self, call: Call, number: int | None, cause: str = "attach-failed") -> None:
        """Of the attempt with this number, or of any."""
        if call in self._attaching and number in (None, self._attaching[call][1].number):
            cell, attempt = self._attaching.pop(call)
            cause = "link-up" if call.cell == cell.index else call.gone or cause
            self._attempted(call, cell, attempt, cause)
            self._finish(call)

    def abandon(self, call: Call) -> None:
        self._asked.pop(call, None)
        if call in self._attaching:
            self._terminals[call.terminal].radio.stop_attaching()
            self.attach_ended(call, None)

    def hold_back(self, call: Call) -> None:
        self._terminals[call.terminal].wait()

    def release(self, cell: Cell, call: Call) -> None:
        if call.key in cell.ledger.units:
            self._stations[cell.index].release(call.key, Order())

    def vacated(self, cell: Cell, call: Call) -> None:
        pass

    async def sleep(self, cells: Sequence[Cell]) -> None:
        for cell in cells:
            cell.asleep = self._stations[cell.index].power(on=False)

    def _reserve(self, call: Call, cell: Cell) -> int:
        station = self._stations[cell.index]
        if cell.asleep:
            cell.asleep = False
            station.power(on=True)
        return station.reserve(call.key, call.request(cell.index, call.goal_units, call.goal_need))

    def _move(self, call: Call, cell: Cell) -> None:
        asked = self._asked and self._asked.pop(call, None) == cell.index
        attempt = self._attempt(call, cell, "terminal" if asked else "network")
        if not cell.reachable:
            cause = "cell-unreachable"
        elif not self._reserve(call, cell):
            cause = "cell-refused"
        elif call.gone:  # waking the cell has cost it its link
            cause = call.gone
        else:
            self._attaching[call] = cell, attempt
            if self._preparation_s and call.cell != NONE:
                self._loop.call_later(self._preparation_s, self._command, call, cell, attempt)
            else:
                self._command(call, cell, attempt)
            return
        self._attempted(call, cell, attempt, cause)
        self._finish(call)

    def _command(self, call: Call, cell: Cell, attempt: Attempt) -> None:
        if call.gone:
            return
        terminal = self._terminals[call.key[0]]
        if call.goal != cell.index or call.cell == cell.index:
            self.attach_ended(call, attempt.number, "superseded")
        elif terminal.radio.moving_by_itself:
            self._loop.call_later(AGAIN_S, self._command, call, cell, attempt)
        elif terminal.radio.start_attaching(self._stations[cell.index]):
            terminal.commanded(Command(attempt.number, *call.motive, attempt.initiator))
        else:
            self.attach_ended(call, attempt.number, "terminal-refused")

    def _grow(self, call: Call, cell: Cell) -> None:
        self._grown(call, cell, bool(self._reserve(call, cell)))
        self._finish(call)

    def _break(self, call: Call) -> None:
        self._terminals[call.terminal].break_link()
        if call.cell == NONE:
            self._finish(call)
        else:
            call.broken = False
            self._loop.call_later(AGAIN_S, self._finish, call)

    def _dismiss(self, call: Call, order: Order) -> None:
        self._terminals[call.key[0]].dismiss(order)
        self.retire(call, "call-ended")
        self._finish(call)

    def _expect(self, call: Call) -> None:
        self._asked[call] = call.goal
        self._finish(call)
