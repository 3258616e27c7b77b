"""From the HOE's view to the calls and cells that a plug-in is shown."""

import math
from collections.abc import Callable, Sequence

from hoe.decide.arrays import NONE
from hoe.decide.board import Board
from hoe.decide.flowchart import free_cells
from hoe.decide.situation import Claim, Option, Rules
from hoe.view.outlook import Outlook
from hoe.view.state import Call
from mihlab.scenario.plugins import views
from networks.carriers import BLOCK_DB


def call_view(
    outlook: Outlook,
    rules: Rules,
    call: Call,
    options: Sequence[Option],
    place: tuple[int, int],
    trigger: str | None = None,
) -> views.Call:
    """``place`` is its cell and its units there."""
    cells, links = outlook.view.cells, []
    for option in options:
        cell, heard = cells[option.cell], call.links[option.cell]
        links.append(
            views.Link(
                cell=cell.id,
                profit=option.profit,
                units=option.need,
                signal_dbm=heard.signal_dbm,
                fading=option.fading,
                asleep=cell.asleep,
                sinr_db=heard.sinr_db,
                rsrp_dbm=heard.signal_dbm - BLOCK_DB * (cell.tech != "wifi"),
                rate_kbps=heard.efficiency * cell.unit_khz * cell.capacity,
                power_mw=heard.power_mw,
            )
        )
    x, y, east, north, battery_pct, linked_s = call.circumstances or (0, 0, 0, 0, None, None)
    settled = linked_s is not None and place[0] == call.cell != NONE
    return views.Call(
        terminal=call.terminal,
        level=call.level,
        rate_kbps=call.rate_kbps,
        cell=None if place[0] == NONE else cells[place[0]].id,
        units=place[1],
        new=not call.established,
        trigger=call.trigger.reason if call.trigger else trigger,
        may_preempt=rules.preemption and call.may_preempt,
        preemptable=call.preemptable,
        links=tuple(links),
        position=(x, y) if call.circumstances else None,
        speed_mps=math.hypot(east, north),
        heading_deg=math.degrees(math.atan2(east, north)) % 360 if east or north else None,
        battery_pct=battery_pct,
        time_on_cell_s=max(outlook.now - (linked_s or 0), 0.0) if settled else 0.0,
    )


def may_displace(
    board: Board, rules: Rules, call: Call, options: Sequence[Option], home: int, held: int
) -> bool:
    may = rules.preemption and call.may_preempt
    return may and not (rules.free_cells_first and free_cells(board, call, options, home, held))


def free_units(board: Board, call: Call, n: int, kept: int) -> int:
    return max(board.room(call, n, tight=call.placed)[0], kept)


def victims(
    board: Board, call: Call, option: Option, among: Callable[[Claim], bool] = bool
) -> list[Claim] | None:
    """For a call that does not fit. None if it never will, and empty if headroom is enough."""
    lower = list(filter(among, board.below(call.level, option.cell)))
    if board.room(call, option.cell, call.placed, [each.key for each in lower])[0] < option.need:
        return None
    return board.victims(call, option.cell, option.need, lower)
