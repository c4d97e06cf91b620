"""A network of XOR gates, and a builder for one."""

import heapq
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property


@dataclass(frozen=True)
class Network:
    """A network of XOR gates, each given as the signals that it reads.

    Signals are numbered: first the inputs, then one for each gate, in order of use.

    `arrival` holds the LUT level at which each input is ready. An output of None is zero.
    """

    arrival: tuple[int, ...]
    gates: tuple[tuple[int, ...], ...]
    outputs: tuple[int | None, ...]

    @property
    def lut_count(self) -> int:
        return len(self.gates)

    @cached_property
    def levels(self) -> list[int]:
        """The level at which each signal is ready."""
        levels = list(self.arrival)
        for gate in self.gates:
            levels.append(1 + max(levels[signal] for signal in gate))
        return levels

    @property
    def output_levels(self) -> list[int]:
        return [0 if signal is None else self.levels[signal] for signal in self.outputs]

    @property
    def depth(self) -> int:
        return max(self.output_levels, default=0)

    def is_well_formed(self) -> bool:
        """Whether each gate reads two or more earlier signals, and each output one that exists."""

        def all_below(signals: Iterable[int], limit: int) -> bool:
            return all(type(signal) is int and 0 <= signal < limit for signal in signals)

        inputs = len(self.arrival)
        driven = (signal for signal in self.outputs if signal is not None)
        return all_below(driven, inputs + len(self.gates)) and all(
            len(gate) > 1 and all_below(gate, own) for own, gate in enumerate(self.gates, inputs)
        )

    def rows(self) -> list[int]:
        """What each output computes, as a mask in which bit j is input j."""
        forms = [1 << index for index in range(len(self.arrival))]
        for gate in self.gates:
            form = 0
            for signal in gate:
                form ^= forms[signal]
            forms.append(form)
        return [0 if signal is None else forms[signal] for signal in self.outputs]

    def with_rows(self, rows: Iterable[int]) -> "Network":
        """The same gates, with an output for each of these sums, all of which it has."""
        signals = dict(zip(self.rows(), self.outputs, strict=True))
        return Network(self.arrival, self.gates, tuple(signals.get(row) for row in rows))


class NetworkBuilder:
    """A network under construction. No gate is added twice, or has over `fan_in` inputs."""

    def __init__(self, arrival: Sequence[int], fan_in: int) -> None:
        self.fan_in = fan_in
        self.levels = list(arrival)
        self._arrival = tuple(arrival)
        self._gates: dict[tuple[int, ...], int] = {}

    def xor(self, signals: Iterable[int]) -> int | None:
        """The sum of any number of signals, in the fewest gates and the fewest levels."""
        ready = sorted((self.levels[signal], signal) for signal in signals)
        # As in a Huffman code, the one gate that is not full takes the earliest signals.
        take = (len(ready) - 2) % (self.fan_in - 1) + 2
        while len(ready) > 1:
            signal = self.gate(heapq.heappop(ready)[1] for _ in range(take))
            heapq.heappush(ready, (self.levels[signal], signal))
            take = self.fan_in
        if not ready:
            return None
        _, total = ready[0]
        return total

    def gate(self, signals: Iterable[int]) -> int:
        """The signal of the one gate that sums these, which is added if it is new."""
        inputs = tuple(sorted(signals))
        if inputs not in self._gates:
            self._gates[inputs] = len(self.levels)
            self.levels.append(1 + max(self.levels[signal] for signal in inputs))
        return self._gates[inputs]

    def finish(self, outputs: Sequence[int | None]) -> Network:
        """The network of the gates that the outputs need, numbered level by level."""
        gates = {signal: inputs for inputs, signal in self._gates.items()}
        needed = {signal for signal in outputs if signal is not None}
        for signal in reversed(gates):
            if signal in needed:
                needed.update(gates[signal])
        kept = sorted(needed & gates.keys(), key=lambda gate: (self.levels[gate], gates[gate]))
        number = {old: new for new, old in enumerate([*range(len(self._arrival)), *kept])}
        return Network(
            self._arrival,
            tuple(tuple(sorted(number[signal] for signal in gates[gate])) for gate in kept),
            tuple(None if signal is None else number[signal] for signal in outputs),
        )


def without_pairs(signals: Iterable[int]) -> list[int]:
    """The signals that occur an odd number of times. Equal terms are one gate, and cancel."""
    return [signal for signal, count in Counter(signals).items() if count % 2]
