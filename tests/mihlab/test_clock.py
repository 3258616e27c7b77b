import asyncio

import pytest

import mihlab
from mihlab.engines.clock import run_virtual
from tests.support.scenarios import cell, scenario, still


def test_time_jumps_and_timers_of_one_instant_keep_their_order():
    async def main():
        loop, fired = asyncio.get_running_loop(), []
        for n in range(50):
            loop.call_at(0.1 + 0.2 if n % 2 else 0.3, fired.append, n)
        await asyncio.sleep(1e6)
        return loop.time(), fired

    assert run_virtual(main()) == (1e6, list(range(50)))


def test_an_exception_in_a_callback_ends_the_run():
    async def main():
        asyncio.get_running_loop().call_soon(divmod, 1, 0)
        await asyncio.sleep(1)

    with pytest.raises(ZeroDivisionError):
        run_virtual(main())


def test_a_run_works_inside_a_running_loop():
    async def notebook():
        result = mihlab.run(scenario([cell("ap", "wifi")], [still("mt")]))
        await asyncio.sleep(0)
        return result.terminals[0]["cell"]

    assert asyncio.run(notebook()) == "ap"
