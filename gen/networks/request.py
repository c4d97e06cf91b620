"""What the optimiser is asked for."""

import operator
from dataclasses import dataclass

from ..algebra.bits import set_bits
from .network import Network, NetworkBuilder


@dataclass(frozen=True)
class Request:
    """The sums that a network must give, with its limits and the effort to spend on it.

    Output i is the sum of the inputs set in `rows[i]`, and is ready by level `limits[i]`.
    """

    rows: tuple[int, ...]
    arrival: tuple[int, ...]
    limits: tuple[int, ...]
    fan_in: int
    effort: float

    def is_met_by(self, network: Network) -> bool:
        return (
            network.arrival == self.arrival
            and network.rows() == list(self.rows)
            and all(map(operator.le, network.output_levels, self.limits))
            and all(len(gate) <= self.fan_in for gate in network.gates)
        )

    def can_share(self) -> bool:
        """Whether a search could save anything.

        It cannot if each sum fits one gate, or if no two have two inputs in common.
        """
        if all(row.bit_count() <= self.fan_in for row in self.rows):
            return False
        readers = [0] * len(self.arrival)  # for each input, the set of sums so far that have it
        for index, row in enumerate(set(self.rows)):
            met = 0
            for column in set_bits(row):
                if met & readers[column]:
                    return True
                met |= readers[column]
                readers[column] |= 1 << index
        return False

    def unshared(self) -> Network:
        """The network that builds each sum by itself, with no search."""
        builder = NetworkBuilder(self.arrival, self.fan_in)
        return builder.finish([builder.xor(set_bits(row)) for row in self.rows])
