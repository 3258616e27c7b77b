import asyncio

import pytest

import mihlab
from mih.tasks import Tasks
from mihlab.engines.clock import VirtualLoop, run_virtual
from tests.support.scenarios import cell, scenario, still


async def test_time_jumps_and_timers_of_one_instant_keep_their_order():
    loop, fired = asyncio.get_running_loop(), []
    for n in range(50):
        loop.call_at(0.1 + 0.2 if n % 2 else 0.3, fired.append, n)
    await asyncio.sleep(1e6)
    assert (loop.time(), fired) == (1e6, list(range(50)))


async def failing_callback():
    asyncio.get_running_loop().call_soon(divmod, 1, 0)
    await asyncio.sleep(1)


async def failing_task():
    async def fail():
        divmod(1, 0)

    Tasks().spawn(fail())
    await asyncio.sleep(1)


def as_pytest_asyncio_does(main):
    with asyncio.Runner(loop_factory=VirtualLoop) as runner:
        runner.run(main)


@pytest.mark.parametrize("run", [run_virtual, as_pytest_asyncio_does])
@pytest.mark.parametrize("main", [failing_callback, failing_task])
def test_an_exception_in_the_background_ends_the_run(run, main):
    with pytest.raises(ZeroDivisionError):
        run(main())


@pytest.mark.real_io
async def test_a_run_works_inside_a_running_loop_as_in_a_notebook():
    loop = asyncio.get_running_loop()
    result = mihlab.run(scenario([cell("ap", "wifi")], [still("mt")]))
    assert asyncio.get_running_loop() is loop
    assert result.terminals[0]["cell"] == "ap"
