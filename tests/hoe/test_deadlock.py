from hypothesis import given, settings
from hypothesis import strategies as st

from hoe.execute.deadlock import Waiting, unblock


def test_the_lower_level_of_a_swap_breaks_first():
    assert unblock([Waiting(0, 1, level=3), Waiting(1, 0, level=1)], []) == ([1], [])


def test_a_swap_waits_while_units_are_about_to_come_free():
    assert unblock([Waiting(0, 1, 1), Waiting(1, 0, 1)], freeing=[1]) == ([], [])


def test_a_move_that_only_queues_behind_a_cycle_keeps_its_link():
    ring = [Waiting(0, 1, 2), Waiting(1, 2, 3), Waiting(2, 0, 2)]
    assert unblock([Waiting(3, 0, 1), *ring], []) == ([1], [])


def test_a_move_into_a_cell_that_nobody_leaves_is_decided_again():
    assert unblock([Waiting(0, 1, 1), Waiting(2, 0, 1)], []) == ([], [0])


CELLS = st.integers(0, 4)
MOVES = st.builds(Waiting, st.integers(-1, 4), CELLS, st.integers(1, 3))


@settings(max_examples=300)
@given(st.lists(MOVES, max_size=8), st.sets(CELLS, max_size=1))
def test_afterwards_every_move_has_something_to_wait_for(waiting, freeing):
    breaks, stuck = unblock(waiting, freeing)
    assert all(waiting[i].origin not in (-1, waiting[i].target) for i in breaks)
    opening = freeing | {waiting[i].origin for i in breaks + stuck}
    for _ in waiting:
        opening |= {move.origin for move in waiting if move.target in opening}
    assert all(move.target in opening or i in stuck for i, move in enumerate(waiting))
