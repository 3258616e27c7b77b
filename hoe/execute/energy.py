"""Putting cells to sleep."""

import asyncio

from hoe.execute.decisions import Decisions
from hoe.execute.executor import Executor
from hoe.execute.settings import Saving
from hoe.view.state import View

_POLLS = 20


async def save_energy(saving: Saving, view: View, decisions: Decisions, executor: Executor) -> None:
    """Round after round: gather the calls on fewer cells, then let the empty ones sleep."""
    while True:
        if saving.gather:
            await decisions.rearrange(saving.gather)
            for _ in range(_POLLS):
                if any(call.motive.reason == "energy" for call in executor.pending):
                    await asyncio.sleep(saving.settle_s / _POLLS)
            await asyncio.sleep(saving.settle_s / _POLLS)  # for the last units to be freed
        goals = {call.goal for call in view.calls.values()}
        awake = [cell for cell in view.cells if cell.reachable and not cell.asleep]
        idle = [cell for cell in awake if not cell.ledger.used and cell.index not in goals]
        await executor.sleep([cell for cell in idle if cell.id in saving.cells])
        await asyncio.sleep(saving.interval_s)
