import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from hoe.view.bests import Bests

VALUE = st.sampled_from([0.25, 0.5, 1.0])


@given(
    st.lists(st.tuples(st.integers(0, 4), st.none() | st.tuples(st.integers(1, 2), VALUE, VALUE)))
)
def test_the_running_maxima_are_those_of_the_present_calls(changes):
    bests, calls = Bests(), {}
    for call, values in changes:
        calls.pop(call, None)
        if values:
            bests.set(call, *values)
            calls[call] = values
        else:
            bests.remove(call)
        for level in {each[0] for each in calls.values()}:
            own = [each[1:] for each in calls.values() if each[0] == level]
            assert list(bests.of(level)) == np.max(own, axis=0).tolist()
