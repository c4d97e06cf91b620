import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from xorweave.networks.decomposition import decompose
from xorweave.networks.isolation import plan_isolation
from xorweave.networks.matching import plan_matches


def passes(test, value):
    part = value >> test.start & (1 << test.size) - 1
    if test.by_table:
        return test.value >> part & 1
    return (part.bit_count() if test.by_weight else part & ~test.ignored) == test.value


@given(st.integers(1, 9), st.sampled_from([4, 6]), st.booleans(), st.data())
def test_each_plan_matches_its_value_alone(width, fan_in, luts, data):
    values = data.draw(
        st.lists(st.integers(0, (1 << width) - 1), min_size=1, max_size=40, unique=True)
    )
    plans = plan_matches(values, width, fan_in, fan_in - 1, luts=luts)
    for value, tests in zip(values, plans, strict=True):
        assert [x for x in range(1 << width) if all(passes(test, x) for test in tests)] == [value]
        assert luts or not any(test.by_weight for test in tests)
        assert all(test.size <= fan_in for test in tests)


@settings(max_examples=40)
@given(st.integers(1, 8), st.sampled_from([4, 6, None]), st.data())
def test_each_plan_tells_its_value_from_the_possible_ones(width, lut, data):
    numbers = st.integers(0, (1 << width) - 1)
    possible = data.draw(st.lists(numbers, min_size=2, max_size=30, unique=True))
    fan_in, values = lut or 4, possible[1:]
    plans = plan_isolation(values, possible, width, fan_in, fan_in - 1, luts=bool(lut))
    for value, tests in zip(values, plans, strict=True):
        assert [x for x in possible if all(passes(test, x) for test in tests)] == [value]
        assert all(test.size <= fan_in for test in tests)


@given(st.integers(2, 8), st.sampled_from([4, 6]), st.integers(0, 99))
def test_a_decomposition_gives_the_function(width, fan_in, seed):
    by_weight = np.random.RandomState(seed).randint(3, size=width + 1)
    values = np.array([by_weight[x.bit_count()] for x in range(1 << width)], np.uint8)
    luts = decompose(values, 2, fan_in)
    assert all(len(lut.inputs) <= fan_in for lut in luts)
    for x, wanted in enumerate(values):
        signals = [x >> bit & 1 for bit in range(width)]
        for inputs, table in luts:
            signals.append(table >> sum(signals[each] << i for i, each in enumerate(inputs)) & 1)
        assert signals[-2] + 2 * signals[-1] == wanted
