"""Simulated annealing that makes a network of two-input gates faster, with no more gates.

A gate is slower for each gate that it drives. So paths of one depth differ in delay, and the search
moves readers off the slowest. It makes the same moves as the search for size.
"""

from collections.abc import Sequence

from .kernel import exponential_quantiles, numbers, zeros
from .network import Network
from .rewiring import NONE, Rewirer

# Delays, in 64ths of what one reader adds. In a 180 nm library a reader adds 0.05 ns.
_READER = 64
_GATE = 128
_PORT = 40
_MOST_READERS = 10  # synthesis puts a buffer before any more
_CLOSE = 128  # two times that differ by less both count
_WEIGHED = 1024  # an output that is this much earlier than the last has no weight left
_SLOPE = 92 << 8  # _READER / ln 2, in 256ths: from a small share of the weight to a delay
_FIRST_PRICE = 16 << 8  # of a gate, in 256ths of a unit of delay
_HOTTEST, _COLDEST = 70, 20  # in 256ths of a gate's price
_LOG_ENTRIES = 32  # for each signal


def delay_of(network: Network, limits: Sequence[int]) -> int:
    """One time that stands for all the outputs', as the search reckons them."""
    return Balancer(network, limits, seed=0, budget=0).best_time


class Balancer(Rewirer):
    """The search that makes a network faster.

    A signal's `load` counts its readers that an output needs, and its port. `time` is when it is
    ready, and `layer` its true level. Each output weighs twice as much for each reader's delay that
    it is later, and the search lowers the `total` weight. A gate has a `price`, which rises while
    there are too many.
    """

    def __init__(self, start: Network, limits: Sequence[int], seed: int, budget: int) -> None:
        super().__init__(start, limits, rarity=1, seed=seed, budget=budget)
        self.most = self.used
        self.needed = self.inputs
        self.load, self.time, self.layer = (zeros(self.count) for _ in range(3))
        self.is_output = zeros(self.count)
        self.ends, self.end_count = numbers(self.outputs), len(self.outputs)
        # The signals whose time is out of date.
        self.stale, self.is_stale, self.stale_count = zeros(self.count), zeros(self.count), 0
        # Each change of a time during a move, to undo it: the signal, its time and its layer.
        self.log, self.logged = zeros(3 * _LOG_ENTRIES * self.count), 0
        self.noise = numbers(exponential_quantiles(256))
        self.total = self.latest = self.allowed = 0
        self.price = _FIRST_PRICE
        for output in self.outputs:
            self.is_output[output] = 1
            self._load(output, 1)
        self._update()
        self.best_time = self._weigh_outputs()

    def step(self) -> None:
        time = self._weigh_outputs()
        if self.used <= self.most and time < self.best_time:
            self.best_time = time
            self._keep()
        if self.used > self.most:
            self.price = min(self.price + (self.price >> 9) + 1, _FIRST_PRICE * 4)
        else:
            self.price = max(self.price - (self.price >> 9) - 1, _FIRST_PRICE // 8)
        heat = (_HOTTEST - (_HOTTEST - _COLDEST) * self.work // self.budget) * self.price >> 8
        for _ in range(64):
            gate = self.order[self.inputs + self.below(self.used - self.inputs)]
            self.allowed = self.noise[self.below(256)] * heat >> 8
            self._move(gate, 0 if self.below(4) else 1)

    def _weigh_outputs(self) -> int:
        """Weighs the outputs against the latest, and gives one time that stands for them all."""
        self.work += self.end_count
        self.latest = self.total = 0
        for index in range(self.end_count):
            self.latest = max(self.latest, self.time[self.ends[index]])
        for index in range(self.end_count):
            self.total += self._weight(self.time[self.ends[index]])
        doublings = 0
        while self.total >> doublings >= 2 * _READER:
            doublings += 1
        return self.latest + _READER * doublings + (self.total >> doublings)

    def _weight(self, time: int) -> int:
        late = min(max(time - self.latest + _WEIGHED, 0), _WEIGHED + _WEIGHED // 2)
        return _READER + late % _READER << late // _READER

    def _replace(self, gate: int, first: int, second: int) -> int:
        """Gives the gate these operands, and tells whether that was worth it, or else undoes it."""
        old_first = self.operand[2 * gate]
        old_second = self.operand[2 * gate + 1]
        total = self.total
        needed = self.needed
        self.logged = 0
        self._move_load(gate, first, second)
        self._update()
        slower = self.total * _SLOPE // total - _SLOPE
        if slower + (self.needed - needed) * self.price <= self.allowed:
            return 1
        self._move_load(gate, old_first, old_second)
        if self.logged == 3 * _LOG_ENTRIES * self.count:
            self._update()
            return 0
        while self.stale_count:
            self.stale_count -= 1
            self.is_stale[self.stale[self.stale_count]] = 0
        while self.logged:
            self.logged -= 3
            self.time[self.log[self.logged]] = self.log[self.logged + 1]
            self.layer[self.log[self.logged]] = self.log[self.logged + 2]
        self.total = total
        return 0

    def _move_load(self, gate: int, first: int, second: int) -> None:
        """Connects the gate to these operands. They are loaded before the old are relieved."""
        for side in range(2):
            self._load(second if side else first, 1)
        for wire in range(2 * gate, 2 * gate + 2):
            self._load(self.operand[wire], -1)
        self._connect(gate, first, second)
        self._outdate(gate)

    def _load(self, start: int, change: int) -> None:
        """Adds or takes one reader. A gate loads its operands only while it has one itself."""
        self.pending[0] = start
        left = 1
        while left:
            left -= 1
            signal = self.pending[left]
            self.load[signal] += change
            self._outdate(signal)
            if signal >= self.inputs and self.load[signal] == max(change, 0):
                self.needed += change
                self.pending[left] = self.operand[2 * signal]
                self.pending[left + 1] = self.operand[2 * signal + 1]
                left += 2

    def _outdate(self, signal: int) -> None:
        if not self.is_stale[signal]:
            self.is_stale[signal] = 1
            self.stale[self.stale_count] = signal
            self.stale_count += 1

    def _update(self) -> None:
        """Times the stale signals again, and then the readers of each that has changed."""
        while self.stale_count:
            self.stale_count -= 1
            signal = self.stale[self.stale_count]
            self.is_stale[signal] = 0
            self.work += 4
            time = _READER * min(self.load[signal], _MOST_READERS)
            time -= self.is_output[signal] * (_READER - _PORT)
            if signal < self.inputs:  # its driver is twice as strong as a gate
                layer = self.level[signal]
                time = time // 2 + layer * (_GATE + _READER)
            else:
                first = self.operand[2 * signal]
                second = self.operand[2 * signal + 1]
                layer = 1 + max(self.layer[first], self.layer[second])
                time += _GATE + self._later(
                    self._arrival(first, second, layer), self._arrival(second, first, layer)
                )
            if time != self.time[signal] or layer != self.layer[signal]:
                self._retime(signal, time, layer)

    def _arrival(self, operand: int, other: int, layer: int) -> int:
        """An operand's time, and a gate more if synthesis is likely to regroup the sum around it.

        It may if the operand has a level to spare and nothing else reads the other. It also may
        where a gate exists already that adds this operand to half of the other.
        """
        time = self.time[operand]
        if other < self.inputs:
            return time
        if self.layer[operand] + 1 < layer:
            return time + _GATE + _READER if self.load[other] == 1 else time
        for wire in range(2 * other, 2 * other + 2):
            part = self._find(self.value[operand] ^ self.value[self.operand[wire]])
            if part < self.inputs or not self.load[part]:
                continue
            if operand in (self.operand[2 * part], self.operand[2 * part + 1]):
                return time + _GATE + _READER
        return time

    def _later(self, first: int, second: int) -> int:
        """The later of two times, and a little more if they are close, so that each path counts."""
        closeness = max(0, _CLOSE - max(first - second, second - first))
        return max(first, second) + closeness * closeness // (4 * _CLOSE)

    def _retime(self, signal: int, time: int, layer: int) -> None:
        if self.logged < 3 * _LOG_ENTRIES * self.count:
            self.log[self.logged] = signal
            self.log[self.logged + 1] = self.time[signal]
            self.log[self.logged + 2] = self.layer[signal]
            self.logged += 3
        if self.is_output[signal]:
            self.total += self._weight(time) - self._weight(self.time[signal])
        self.time[signal] = time
        self.layer[signal] = layer
        wire = self.first_wire[signal]
        while wire != NONE:
            if self.load[wire >> 1]:
                self._outdate(wire >> 1)
            wire = self.next_wire[wire]
