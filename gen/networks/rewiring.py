"""Simulated annealing over a network of two-input gates, one gate at a time.

A move makes a gate's value in another way: from two signals that exist, or from three or four
with new gates. Gates that lose their last reader go. Signals are found by value, so a move sees
every cancellation, and outputs may be built from each other.
"""

import hashlib
from collections.abc import Sequence

from .kernel import Kernel, numbers, zeros
from .network import Network, NetworkBuilder

NONE = -1
_CERTAIN = 1 << 16
_COOLING = 32  # the first chance of growth, over the last
_DOUBLE_GROWTH = 8  # growth by two gates is this many times rarer than by one
_SWAPS = 33  # a percentage of the moves
_SCANS = 2  # in as many moves as there are signals


class Rewirer(Kernel[Network]):
    """The search that makes a network of two-input gates smaller.

    Gate g reads `operand[2g]` and `operand[2g + 1]`, and those places are its wires.

    A signal's value is a 63-bit signature of the inputs that it sums. `level` may be higher than
    need be, but is always above the operands' and within `limit`.
    """

    def __init__(
        self, start: Network, limits: Sequence[int], rarity: int, seed: int, budget: int
    ) -> None:
        """At first, one in `rarity` of the moves that add a gate is taken."""
        super().__init__(seed, budget)
        self.hottest = _CERTAIN // rarity
        self.start = start
        self.inputs = self.used = len(start.arrival)
        self.count = count = self.inputs + 2 * len(start.gates) + 16
        self.depth = max(limits)
        self.value = zeros(count)
        self.level = zeros(count)
        self.limit = numbers([self.depth] * count)
        self.uses = zeros(count)  # its readers, and one more for an input or an output
        self.operand = zeros(2 * count)
        # The wires that read each signal, as a doubly linked list.
        self.first_wire = numbers([NONE] * count)
        self.next_wire = zeros(2 * count)
        self.previous_wire = zeros(2 * count)
        # Signals by value, as a chained hash table.
        self.hash_mask = (8 << count.bit_length()) - 1
        self.bucket = numbers([NONE] * (self.hash_mask + 1))
        self.chain = zeros(count)
        # The signals in use come first in `order`.
        self.order = numbers(range(count))
        self.place = numbers(range(count))
        self.half = self.other_half = 0
        self.pending = zeros(4 * count)
        self.old_levels = zeros(4 * count)

        for signal, level in enumerate(start.arrival):
            digest = hashlib.sha256(signal.to_bytes(8, "little")).digest()
            self._enter(signal, int.from_bytes(digest[:8], "little") >> 1)
            self.level[signal] = level
            self.uses[signal] = 1
        self.outputs = self._add_network(start)
        for output, limit in zip(self.outputs, limits, strict=True):
            self.uses[output] += 1
            self.limit[output] = min(self.limit[output], limit)
        for gate in reversed(range(self.inputs, self.used)):
            if not self.uses[gate] and self.place[gate] < self.used:
                self._remove(gate)
        self.best_used = self.used
        self.best_operand = numbers(self.operand)

    def _add_network(self, start: Network) -> list[int]:
        """Adds the gates, each value once and at its earliest, and gives the outputs."""
        signals = list(range(self.inputs))
        for gate in start.gates:
            first, second = (signals[each] for each in gate)
            if NONE in (first, second):
                signals.append(max(first, second))
            elif first == second:
                signals.append(NONE)
            else:
                known = self._find(self.value[first] ^ self.value[second])
                signals.append(self._add(first, second) if known == NONE else known)
        return [signals[output] for output in start.outputs if output is not None]

    def result(self) -> Network:
        builder = NetworkBuilder(self.start.arrival, 2)
        built = {signal: signal for signal in range(self.inputs)}

        def build(signal: int) -> int:
            if signal not in built:
                operands = self.best_operand[2 * signal : 2 * signal + 2]
                built[signal] = builder.gate([build(each) for each in operands])
            return built[signal]

        return builder.finish([build(output) for output in self.outputs])

    def step(self) -> None:
        left = _CERTAIN - _CERTAIN * self.work // self.budget
        chance = self.hottest // _COOLING + (self.hottest * left * left >> 32)
        for _ in range(64):
            gate = self.order[self.inputs + self.below(self.used - self.inputs)]
            luck = self.below(_CERTAIN)
            may_grow = 0
            if luck < chance:
                may_grow = 2 if luck * _DOUBLE_GROWTH < chance else 1
            self._move(gate, may_grow)
            if self.used < self.best_used and self._may_keep():
                self._keep()

    def _may_keep(self) -> int:
        """Whether the network as it now stands may be the result. A subclass may say no."""
        return 1

    def _keep(self) -> None:
        """Makes the network as it now stands the result."""
        self.best_used = self.used
        for wire in range(2 * self.count):
            self.best_operand[wire] = self.operand[wire]

    def _move(self, gate: int, may_grow: int) -> None:
        """Tries to make a gate in another way, which may cost up to `may_grow` more gates."""
        self.work += 8
        wire = 2 * gate + self.below(2)
        other = self.operand[wire ^ 1]
        self.level[gate] = 1 + max(self.level[self.operand[wire]], self.level[other])
        if self.below(self.used) < _SCANS:
            self._scan(gate, may_grow)
            return
        if not self._split(wire):
            return
        first = self.half
        second = self.other_half
        if self.below(100) >= _SWAPS:
            self._regroup(gate, first, second, other, may_grow)
        elif self._split(wire ^ 1):
            self._swap(gate, first, self.half, second, self.other_half, may_grow)

    def _split(self, wire: int) -> int:
        """Finds two signals whose sum this wire reads, and tells whether there are any.

        They come from the signal's own gate, or from another gate that reads it, and are left in
        `half` and `other_half`.
        """
        signal = self.operand[wire]
        pick = self.below(self.uses[signal])
        beside = self.first_wire[signal]
        while pick and beside != NONE:
            beside = self.next_wire[beside]
            pick -= 1
        if beside in (wire, NONE):
            self.half = self.operand[2 * signal]
            self.other_half = self.operand[2 * signal + 1]
            if signal < self.inputs:
                return 0
        else:
            self.half = beside >> 1
            self.other_half = self.operand[beside ^ 1]
        if self.below(2):
            held = self.half
            self.half = self.other_half
            self.other_half = held
        return 1

    def _swap(self, gate: int, a: int, b: int, c: int, d: int, may_grow: int) -> None:
        """Makes the gate as (a + b) + (c + d). Where no level is spare, only this can regroup."""
        if a == b or c == d or gate in (a, b, c, d) or self.used + 2 > self.count:
            return
        left = self._find(self.value[a] ^ self.value[b])
        right = self._find(self.value[c] ^ self.value[d])
        growth = 0
        if left == NONE:
            growth += 1
        if right == NONE:
            growth += 1
        for wire in range(2 * gate, 2 * gate + 2):
            old = self.operand[wire]
            if self.uses[old] == 1 and old not in (a, b, c, d, left, right):
                growth -= 1
        if growth > may_grow or gate in (left, right):
            return
        if left == NONE:
            left = self._add(a, b)
        if right == NONE:
            right = self._add(c, d)
        self._rewire(gate, left, right)
        self._release(left, right)

    def _scan(self, gate: int, may_grow: int) -> None:
        """Looks among all signals for two that make the gate, alone or with a third."""
        wanted = self.value[gate]
        third = NONE
        if self.below(2):
            third = self.order[self.below(self.used)]
            wanted ^= self.value[third]
        index = self.below(self.used)
        for _ in range(self.used):
            index = index - 1 if index else self.used - 1
            first = self.order[index]
            second = self._find(wanted ^ self.value[first])
            self.work += 1
            if second == NONE or gate in (first, second):
                continue
            if third != NONE:
                self._regroup(gate, first, second, third, may_grow)
                return
            if first != self.operand[2 * gate] and second != self.operand[2 * gate]:
                self._rewire(gate, first, second)
                return

    def _regroup(self, gate: int, alone: int, first: int, second: int, may_grow: int) -> None:
        """Makes the gate as alone + (first + second)."""
        if first == second or gate in (alone, first, second):
            return
        inner = self._find(self.value[first] ^ self.value[second])
        if inner == NONE:
            frees = 0
            for wire in range(2 * gate, 2 * gate + 2):
                old = self.operand[wire]
                if self.uses[old] == 1 and old not in (alone, first, second):
                    frees += 1
            if not frees and not may_grow:
                return
            level = max(self.level[first], self.level[second]) + 2
            if self.used == self.count or level > self.limit[gate]:
                return
            inner = self._add(first, second)
        self._rewire(gate, alone, inner)
        if not self.uses[inner]:
            self._remove(inner)

    def _rewire(self, gate: int, first: int, second: int) -> None:
        """Gives the gate two new operands, if the levels allow it."""
        self.work += 10
        if not self._lift(gate, first, second):
            return
        old_first = self.operand[2 * gate]
        old_second = self.operand[2 * gate + 1]
        if self._replace(gate, first, second):
            self._release(old_first, old_second)

    def _replace(self, gate: int, first: int, second: int) -> int:
        """Gives the gate these operands, and tells whether it did. A subclass may decline."""
        self._connect(gate, first, second)
        return 1

    def _connect(self, gate: int, first: int, second: int) -> None:
        self._unplug(2 * gate)
        self._unplug(2 * gate + 1)
        self._plug(2 * gate, first)
        self._plug(2 * gate + 1, second)

    def _release(self, first: int, second: int) -> None:
        """Removes each of two gates if nothing reads it, though one may read the other."""
        self.uses[second] += 1
        if not self.uses[first]:
            self._remove(first)
        self.uses[second] -= 1
        if not self.uses[second]:
            self._remove(second)

    def _lift(self, gate: int, first: int, second: int) -> int:
        """Lifts the gate above two new operands, and tells whether it could.

        It cannot if that would be too deep or make a loop, and then nothing changes.
        """
        level = 1 + max(self.level[first], self.level[second])
        if level <= self.level[gate]:
            return 1
        self.pending[0] = gate
        self.old_levels[0] = self.level[gate]
        self.level[gate] = level
        done = 0
        lifted = 1
        while done < lifted:
            signal = self.pending[done]
            level = self.level[signal]
            if level > self.limit[signal] or signal in (first, second):
                break
            if lifted + self.uses[signal] > 4 * self.count:
                break
            wire = self.first_wire[signal]
            while wire != NONE:
                reader = wire >> 1
                if self.level[reader] <= level:
                    self.pending[lifted] = reader
                    self.old_levels[lifted] = self.level[reader]
                    self.level[reader] = level + 1
                    lifted += 1
                wire = self.next_wire[wire]
            done += 1
        self.work += 3 * lifted
        if done == lifted:
            return 1
        while lifted:
            lifted -= 1
            self.level[self.pending[lifted]] = self.old_levels[lifted]
        return 0

    def _find(self, value: int) -> int:
        """The signal that has this value, or `NONE`."""
        signal = self.bucket[value & self.hash_mask]
        while signal != NONE and self.value[signal] != value:
            signal = self.chain[signal]
        return signal

    def _enter(self, signal: int, value: int) -> None:
        """Gives a signal its value, and enters it in the hash table."""
        self.value[signal] = value
        self.chain[signal] = self.bucket[value & self.hash_mask]
        self.bucket[value & self.hash_mask] = signal

    def _add(self, first: int, second: int) -> int:
        """Adds a gate that sums two signals, and gives its signal."""
        gate = self.order[self.used]
        self.used += 1
        self._enter(gate, self.value[first] ^ self.value[second])
        self.level[gate] = 1 + max(self.level[first], self.level[second])
        self._plug(2 * gate, first)
        self._plug(2 * gate + 1, second)
        self.work += 8
        return gate

    def _remove(self, unread: int) -> None:
        """Takes out a gate that nothing reads, and then those that only it read."""
        self.pending[0] = unread
        left = 1
        while left:
            left -= 1
            gate = self.pending[left]
            for wire in range(2 * gate, 2 * gate + 2):
                self._unplug(wire)
                if not self.uses[self.operand[wire]]:
                    self.pending[left] = self.operand[wire]
                    left += 1
            self._forget_value(gate)
            self._free_place(gate)

    def _forget_value(self, gate: int) -> None:
        """Takes a gate out of the hash table."""
        key = self.value[gate] & self.hash_mask
        before = self.bucket[key]
        if before == gate:
            self.bucket[key] = self.chain[gate]
        else:
            while self.chain[before] != gate:
                before = self.chain[before]
            self.chain[before] = self.chain[gate]

    def _free_place(self, gate: int) -> None:
        """Moves a gate to the unused part of `order`, by a swap with the last one in use."""
        self.used -= 1
        last = self.order[self.used]
        self.order[self.place[gate]] = last
        self.place[last] = self.place[gate]
        self.order[self.used] = gate
        self.place[gate] = self.used

    def _plug(self, wire: int, signal: int) -> None:
        following = self.first_wire[signal]
        self.operand[wire] = signal
        self.uses[signal] += 1
        self.first_wire[signal] = wire
        self.next_wire[wire] = following
        self.previous_wire[wire] = NONE
        if following != NONE:
            self.previous_wire[following] = wire

    def _unplug(self, wire: int) -> None:
        signal = self.operand[wire]
        following = self.next_wire[wire]
        previous = self.previous_wire[wire]
        self.uses[signal] -= 1
        if following != NONE:
            self.previous_wire[following] = previous
        if previous == NONE:
            self.first_wire[signal] = following
        else:
            self.next_wire[previous] = following
