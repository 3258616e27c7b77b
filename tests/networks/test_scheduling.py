"""The block schedulers and their exact counterpart."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from networks.scheduling.exact import TOLERANCE, exact
from networks.scheduling.schedulers import NAMES, Slot, allocate
from networks.scheduling.traffic import at_rate
from tests.networks.test_traffic import plane_of


def slot_of(backlog, weight, rate, blocks):
    floats = (np.array(each, dtype=float) for each in (backlog, weight, rate))
    return Slot(*floats, np.array(blocks))


@st.composite
def slots(draw, most_users=6, most_columns=6, most_blocks=3):
    users, columns = draw(st.integers(1, most_users)), draw(st.integers(1, most_columns))

    def some(values, count):
        return st.lists(values, min_size=count, max_size=count)

    return slot_of(
        draw(some(st.integers(0, 40), users)),
        draw(some(st.sampled_from([0.01, 0.5, 1]), users)),
        draw(some(some(st.sampled_from([0, 0, 1, 2.5, 7, 12, 30]), columns), users)),
        draw(some(st.integers(0, most_blocks), columns)),
    )


# The macro cell's blocks 1 and 2, then the pico cell's block 2. Only user 1 is in the pico cell.
BY_HAND = slot_of([100, 70, 30], [1, 1, 0.5], [[60, 45, 0], [80, 20, 30], [40, 40, 0]], [1, 1, 1])


def test_greedy_by_hand():
    # User 0 is longest (100), and 60 matches it best. Then user 1 (70) takes 30 over 20. Both have
    # 40 left, and the tie goes to user 0. So block 2 is used twice.
    grant, rounds = allocate("greedy", BY_HAND, np.ones(3))
    assert grant.tolist() == [[1, 1, 0], [0, 0, 1], [0, 0, 0]]
    assert (BY_HAND.value(grant), rounds) == (130, 3)


def test_greedy_takes_the_closest_block_and_not_the_fastest():
    grant, _ = allocate("greedy", slot_of([50], [1], [[200, 55, 30]], [1, 1, 1]), np.ones(1))
    assert grant.tolist() == [[0, 1, 0]]


def test_exact_by_hand_beats_greedy():
    # Greedy gives the only block to the longer queue, which makes less of it.
    slot = slot_of([100, 50], [1, 1], [[10], [40]], [1])
    assert slot.value(allocate("greedy", slot, np.ones(2))[0]) == 10
    grant, value, bound = exact(slot)
    assert (grant.tolist(), value, bound) == ([[0], [1]], 40, pytest.approx(40))


def test_proportional_fair_by_hand():
    # Rate over average: 6, 2 and 8 on the first block, which empties user 2; then 4.5 against 0.5.
    grant, _ = allocate("proportional-fair", BY_HAND, np.array([10.0, 40, 5]))
    assert grant.tolist() == [[0, 1, 0], [0, 0, 1], [1, 0, 0]]


@given(slots(), st.sampled_from(NAMES))
def test_grants_keep_the_constraints_and_waste_nothing(slot, name):
    grant, _ = allocate(name, slot, np.arange(len(slot.backlog), dtype=float))
    free, carried = slot.blocks - grant.sum(axis=0), (grant * slot.rate).sum(axis=1)
    assert (grant >= 0).all() and (free >= 0).all()
    assert not grant[slot.rate == 0].any()
    assert not (slot.rate[carried < slot.backlog] * free).any()
    largest = (slot.rate * (grant > 0)).max(axis=1)
    assert (carried - largest < slot.backlog)[carried > 0].all()


@given(slots())
def test_greedy_is_figure_3(slot):
    left, free = slot.backlog.copy(), slot.blocks.copy()
    expected, waiting = np.zeros(slot.rate.shape), list(left.nonzero()[0])
    while waiting:
        i = max(waiting, key=lambda m: slot.weight[m] * left[m])
        if usable := list((free * slot.rate[i]).nonzero()[0]):
            j = min(usable, key=lambda k: abs(left[i] - slot.rate[i, k]))
            expected[i, j] += 1
            free[j] -= 1
            left[i] -= slot.rate[i, j]
        if not usable or left[i] <= 0:
            waiting.remove(i)
    assert (allocate("greedy", slot, np.ones(len(left)))[0] == expected).all()


@settings(max_examples=60)
@given(slots(most_users=3, most_columns=3, most_blocks=2))
def test_exact_agrees_with_brute_force(slot):
    columns, users = np.repeat(range(len(slot.blocks)), slot.blocks), range(len(slot.backlog))

    def next_queues(owners):
        """Eq. 7a."""
        left = slot.backlog.copy()
        for m, g in zip(owners, columns, strict=True):
            left[m] -= slot.rate[m, g]
        return slot.weight @ np.maximum(left, 0)

    least = min(map(next_queues, itertools.product(users, repeat=len(columns))))
    best, optimum = exact(slot), slot.weight @ slot.backlog - least
    assert (best.value, best.bound) == pytest.approx((optimum, optimum), abs=TOLERANCE)
    assert (best.grant.sum(axis=0) <= slot.blocks).all()
    assert not best.grant[slot.rate == 0].any()


@pytest.mark.parametrize("name", NAMES)
def test_priorities_have_the_delays_of_a_preemptive_resume_queue(name):
    loads, priorities, service_s = np.array([0.2, 0.3, 0.25]), np.array([2, 1, 5]), 0.01
    sources = [at_rate(800 * load, 1000, periodic=False) for load in loads]
    plane = plane_of(sources, 800, scheduler=name)
    plane.priority[:] = priorities
    plane.run(5_000_000)
    for account, own in zip(plane.accounts, priorities, strict=False):
        above, down_to = loads[priorities > own].sum(), loads[priorities >= own].sum()
        theory_s = service_s * (1 + down_to / (2 * (1 - down_to))) / (1 - above)
        to_next_slot_s = 0.0005
        delay_s = account["delay_s"] / account["delivered"]
        assert delay_s == pytest.approx(theory_s + to_next_slot_s, rel=0.025)


@pytest.mark.parametrize("name", NAMES)
def test_equals_share_what_a_higher_priority_leaves_in_their_own_pool(name):
    flood, light = (at_rate(kbps, 100, periodic=True) for kbps in (50_000, 1600))
    plane = plane_of([flood, flood, light, flood, flood], 800, blocks=10, scheduler=name)
    plane.priority[:], plane.pool[4] = [2, 1, 3, 2, 9], -1  # the last has no link
    plane.run(10_000)
    assert plane.accounts["delivered"][:5] / 10_000 == pytest.approx([4, 0, 2, 4, 0], abs=0.01)
