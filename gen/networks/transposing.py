"""The search for fewer two-input gates, run on the transposed network.

Reverse every wire of a network, so that forks become sums and sums become forks, and it gives the
transposed matrix. The two networks' gates differ by a fixed number: the inputs less the outputs.
A wide matrix, such as a syndrome's, has long sums whose order hides what they could share. Once it
is transposed they are forks, which have no order, and far fewer gates are left to search among.
"""

from collections.abc import Sequence

from .kernel import numbers, zeros
from .network import Network, NetworkBuilder, without_pairs
from .rewiring import Rewirer

_MOST_LEVELS = 24  # an input that has more than this to spare counts as later, so that loads fit
_LONGEST_PATH = 64  # in the transposed network, where a level means nothing


def transposed(network: Network, arrival: Sequence[int]) -> Network:
    """The network for the transposed matrix, whose inputs come at these levels."""
    builder = NetworkBuilder(arrival, 2)
    inputs = len(network.arrival)
    readers: list[list[int]] = [[] for _ in range(inputs + len(network.gates))]
    for place, signal in enumerate(network.outputs):
        if signal is not None:
            readers[signal].append(place)
    for gate in reversed(network.gates):
        total = builder.xor(without_pairs(readers.pop()))
        if total is not None:
            for operand in gate:
                readers[operand].append(total)
    return builder.finish([builder.xor(without_pairs(each)) for each in readers])


class Transposer(Rewirer):
    """Rewires the transposed network, and holds the original to its depth.

    In the original, a signal here is the sum of its readers. One of level L has a `weight` of 2^L,
    and a sum's is the `load` of all that it adds, rounded up to a power of two. `excess` is the
    load on the original's outputs beyond their `room`.
    """

    def __init__(
        self, start: Network, limits: Sequence[int], rarity: int, seed: int, budget: int
    ) -> None:
        self.original = start
        flipped = transposed(start, [0] * len(limits))
        self.columns = [at for at, signal in enumerate(flipped.outputs) if signal is not None]
        longest = flipped.depth + _LONGEST_PATH
        super().__init__(flipped, [longest] * len(self.columns), rarity, seed, budget)
        floor = max(0, max(limits) - _MOST_LEVELS)
        self.room = numbers(1 << limit >> floor for limit in limits)
        self.load, self.weight = zeros(self.count), zeros(self.count)
        self.changes = zeros(2 * longest + 4)  # a stack of signals, each with its change of load
        self.excess = 0
        for output, column in zip(self.outputs, self.columns, strict=True):
            self._load(output, 1 << max(0, start.arrival[column] - floor))
        self.best_used = self.count

    def result(self) -> Network:
        if self.best_used == self.count:
            return self.original
        found = super().result()
        signals = dict(zip(self.columns, found.outputs, strict=True))
        outputs = tuple(map(signals.get, range(len(self.original.arrival))))
        return transposed(Network(found.arrival, found.gates, outputs), self.original.arrival)

    def _may_keep(self) -> int:
        return self.excess == 0

    def _replace(self, gate: int, first: int, second: int) -> int:
        """Gives the gate these operands, unless that makes the original too deep."""
        old_first = self.operand[2 * gate]
        old_second = self.operand[2 * gate + 1]
        excess = self.excess
        self._move_load(gate, first, second)
        if self.excess <= excess:
            return 1
        self._move_load(gate, old_first, old_second)
        return 0

    def _move_load(self, gate: int, first: int, second: int) -> None:
        for wire in range(2 * gate, 2 * gate + 2):
            self._load(self.operand[wire], -self.weight[gate])
            self._load(second if wire & 1 else first, self.weight[gate])
        self._connect(gate, first, second)

    def _load(self, start: int, amount: int) -> None:
        """Changes a signal's load, and then its operands' by as much as its weight has changed."""
        self.changes[0] = start
        self.changes[1] = amount
        left = 2
        while left:
            left -= 2
            signal = self.changes[left]
            load = self.load[signal] + self.changes[left + 1]
            self.work += 2
            if signal < self.inputs:
                self.excess += max(load, self.room[signal])
                self.excess -= max(self.load[signal], self.room[signal])
            else:
                weight = min(load, 1)
                while weight < load:
                    weight *= 2
                if weight != self.weight[signal]:
                    for wire in range(2 * signal, 2 * signal + 2):
                        self.changes[left] = self.operand[wire]
                        self.changes[left + 1] = weight - self.weight[signal]
                        left += 2
                self.weight[signal] = weight
            self.load[signal] = load
