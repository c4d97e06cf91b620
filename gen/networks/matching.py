"""Recognising many values of one bus with few LUTs, by sharing tests on parts of it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

_SAMPLE = 512


class Test(NamedTuple):
    """A test that `size` bits from `start` equal `value`, but for any that are `ignored`.

    With `by_weight` they must have so many ones. With `by_table`, `value` is the truth table.
    """

    start: int
    size: int
    value: int
    by_weight: bool = False
    by_table: bool = False
    ignored: int = 0


def plan_matches(
    values: Sequence[int], width: int, fan_in: int, slots: int, *, luts: bool = True
) -> list[list[Test]]:
    """For each value, tests that all pass for it alone. A test on one bit is free.

    Each value should need no more than `slots` tests, and the values should share them. A test of
    weight saves `luts`, but in gates it is larger and slower than the exact tests that it replaces.
    """
    sample = values[:: max(1, len(values) // _SAMPLE)]

    def cost(sizes: tuple[int, ...], by_weight: bool) -> float:
        plans = [_tests(value, sizes, by_weight, slots) for value in sample]
        return plan_cost(plans, fan_in, slots, len(values) / max(1, len(sample)))

    options = [
        (sizes, by_weight) for sizes in _partitions(width, fan_in) for by_weight in (False, True)
    ]
    sizes, by_weight = min(options, key=lambda option: cost(*option))
    return [_tests(value, sizes, by_weight and luts, slots) for value in values]


def plan_cost(plans: Sequence[list[Test]], fan_in: int, slots: int, scale: float = 1) -> float:
    """About how many LUTs it takes: the tests, and more where a value has too many.

    Each plan stands for `scale` values.
    """
    shared = {test for tests in plans for test in tests if test.size > 1}
    extra = sum(-(-max(0, len(tests) - slots) // (fan_in - 1)) for tests in plans)
    return len(shared) + extra * scale


def _partitions(width: int, fan_in: int) -> Iterator[tuple[int, ...]]:
    """The ways to cut a bus: single bits at either end, and groups of nearly one size."""
    for single in range(min(width, fan_in) + 1):
        grouped = width - single
        fewest = -(-grouped // fan_in)
        for count in range(fewest, min(grouped, fewest + 3) + 1):
            sizes = (*((grouped + index) // count for index in range(count)), *[1] * single)
            yield from dict.fromkeys([sizes, sizes[::-1]])


def _tests(value: int, sizes: tuple[int, ...], by_weight: bool, slots: int) -> list[Test]:
    """The tests that recognise one value, when the bus is cut into groups of these sizes."""
    starts = [sum(sizes[:index]) for index in range(len(sizes))]
    exact = [
        Test(start, size, value >> start & (1 << size) - 1)
        for start, size in zip(starts, sizes, strict=True)
    ]
    tests, spare = [], slots - len(exact)
    for test in exact:
        # Given a group's weight, its ones fix it, and so do its zeros.
        weight = test.value.bit_count()
        rarer = 1 if 2 * weight <= test.size else 0
        places = [i for i in range(test.size) if test.value >> i & 1 == rarer]
        bits = [Test(test.start + i, size=1, value=rarer) for i in places]
        if by_weight and test.size > 2 and 0 < len(bits) <= spare:
            tests += [test._replace(value=weight, by_weight=True), *bits]
            spare -= len(bits)
        else:
            tests.append(test)
    return tests
