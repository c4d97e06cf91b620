"""Telling some values of a bus from the few others that it can have, with fewer tests than exact.

A set of the possible values is a number, with a bit for each of them.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations
from math import comb
from operator import and_

from ..algebra.bits import set_bits
from .matching import Test, plan_cost, plan_matches

_MOST_TRIALS = 100_000  # of the choices of signals for a value, over all values


def plan_isolation(
    values: Sequence[int],
    possible: Sequence[int],
    width: int,
    fan_in: int,
    slots: int,
    *,
    luts: bool,
) -> list[list[Test]]:
    """For each value, tests that all pass for it, and for none of the other `possible` ones.

    It is otherwise as `plan_matches`. Without `luts`, each test is an AND of a few bits.
    """
    bus = _Bus(possible, width, fan_in)
    needed = [bus.needed_bits(value) for value in values]
    if not luts:
        return _ands(bus, values, needed)
    direct = [
        _on_bits(value, set_bits(mask)) if mask.bit_count() <= slots else bus.by_group(value, mask)
        for value, mask in zip(values, needed, strict=True)
    ]
    plans = [direct, plan_matches(values, width, fan_in, slots, luts=luts)]
    if plan_cost(direct, fan_in, slots) and (tabled := _Tables(bus, slots).plan(values)):
        plans.append(tabled)
    return min(plans, key=lambda plan: plan_cost(plan, fan_in, slots))


def _ands(bus: "_Bus", values: Sequence[int], needed: Sequence[int]) -> list[list[Test]]:
    """A test for each group. A value that needs only one builds on another value's, if it can."""
    plans = [bus.by_group(*each) for each in zip(values, needed, strict=True)]
    shared = dict.fromkeys(
        (value & mask & group, mask & group)
        for value, mask, tests in zip(values, needed, plans, strict=True)
        for group in ((1 << each.stop) - (1 << each.start) for each in bus.groups)
        if len(tests) > 1
    )
    for at, (value, mask) in enumerate(zip(values, needed, strict=True)):
        if len(plans[at]) == 1:
            parts = (part for bits, part in shared if value & part == bits and not part & ~mask)
            part = max(parts, key=int.bit_count, default=0)
            plans[at] = bus.by_group(value, part) + bus.by_group(value, mask ^ part)
    return plans


def _on_bits(value: int, places: Iterable[int]) -> list[Test]:
    return [Test(place, size=1, value=value >> place & 1) for place in places]


class _Bus:
    """The possible values of a bus, which is cut into `groups` that each fit a LUT."""

    def __init__(self, possible: Sequence[int], width: int, fan_in: int) -> None:
        self.possible, self.width = possible, width
        self.index = {value: at for at, value in enumerate(possible)}
        self.everything = (1 << len(possible)) - 1
        self._with_bit = [
            sum(1 << at for at, value in enumerate(possible) if value >> place & 1)
            for place in range(width)
        ]
        count = -(-width // fan_in)
        self.groups = [range(i * width // count, (i + 1) * width // count) for i in range(count)]

    def alike(self, value: int, places: Iterable[int]) -> int:
        """The set of those that agree with the value in these places."""
        sets = (self._with_bit[at] if value >> at & 1 else ~self._with_bit[at] for at in places)
        return reduce(and_, sets, self.everything)

    def needed_bits(self, value: int) -> int:
        """A mask of bits that tell the value from the others.

        Its zeros are the first to go. Those just above a one go last, which spreads the load.
        """
        mask = (1 << self.width) - 1
        below = {at: group[i - 1] for group in self.groups for i, at in enumerate(group)}
        for place in sorted(below, key=lambda at: (value >> at & 1, value >> below[at] & 1)):
            if self.alike(value, set_bits(mask ^ 1 << place)).bit_count() == 1:
                mask ^= 1 << place
        return mask

    def by_group(self, value: int, mask: int) -> list[Test]:
        """A test of the bits of the mask in each group."""
        tests = []
        for group in self.groups:
            places = [at for at in group if mask >> at & 1]
            if places:
                start, size = places[0], places[-1] + 1 - places[0]
                ignored = ~mask >> start & (1 << size) - 1
                wanted = (value & mask) >> start & (1 << size) - 1
                tests.append(Test(start, size, wanted, ignored=ignored))
        return tests


@dataclass(eq=False)
class _Table:
    """A LUT on one group, with the sets for which it is so far known to pass and to fail."""

    group: range
    passes: int = 0
    fails: int = 0


class _Tables:
    """A plan whose shared tests are any functions of a group.

    The values take turns. Each takes the bits and tables that settle the fewest open entries, and
    opens a new table only if it must.
    """

    def __init__(self, bus: _Bus, slots: int) -> None:
        self.bus, self.slots = bus, slots
        self.tables: list[_Table] = []
        self._same = {
            group: [bus.alike(value, group) for value in bus.possible] for group in bus.groups
        }

    def plan(self, values: Sequence[int]) -> list[list[Test]] | None:
        """None if some value needs more than its slots, or the search would be long."""
        chosen, trials = [], 0
        for value in values:
            at = self.bus.index[value]
            offered = [table for table in self.tables if not table.fails >> at & 1]
            offered += map(_Table, self.bus.groups)
            trials += comb(len(offered) + self.bus.width, self.slots)
            if trials > _MOST_TRIALS or not (choices := list(self._choices(value, offered))):
                return None
            _, places, settled = min(choices, key=lambda choice: choice[0])
            for table, fails in settled.items():
                if not table.passes:
                    self.tables.append(table)
                table.passes |= self._same[table.group][at]
                table.fails |= fails
            chosen.append((value, places, list(settled)))
        return [
            [*_on_bits(value, places), *map(self._test, tables)] for value, places, tables in chosen
        ]

    def _choices(
        self, value: int, offered: list[_Table]
    ) -> Iterator[tuple[tuple[int, int], tuple[int, ...], dict[_Table, int]]]:
        """Each way to tell the value: its price, its bits, and the new failures of its tables."""
        at = self.bus.index[value]
        for count in range(min(self.slots, self.bus.width) + 1):
            for places in combinations(range(self.bus.width), count):
                rivals = self.bus.alike(value, places) ^ 1 << at
                for tables in combinations(offered, self.slots - count) if rivals else [()]:
                    if (settled := self._settled(at, rivals, tables)) is not None:
                        opened = sum(not table.passes for table in tables)
                        entries = sum(
                            (fails | self._same[table.group][at] & ~table.passes).bit_count()
                            for table, fails in settled.items()
                        )
                        yield (opened, entries), places, settled

    def _settled(self, at: int, rivals: int, tables: Sequence[_Table]) -> dict[_Table, int] | None:
        """What each table must newly fail, so that no rival passes them all, if that can be."""
        for table in tables:
            rivals &= ~table.fails
        settled = {}
        for table in tables:
            same, fails = self._same[table.group], 0
            for rival in set_bits(rivals & ~table.passes & ~same[at]):
                fails |= same[rival]
            settled[table] = fails
            rivals &= ~fails
        return None if rivals else settled

    def _test(self, table: _Table) -> Test:
        start, size = table.group.start, len(table.group)
        passing = {
            self.bus.possible[at] >> start & (1 << size) - 1 for at in set_bits(table.passes)
        }
        return Test(start, size, sum(1 << each for each in passing), by_table=True)
