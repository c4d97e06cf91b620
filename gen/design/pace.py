"""The clocks that a core takes, where they depend on the data."""

from typing import NamedTuple


class Pace(NamedTuple):
    """The promised speed of a decoder that iterates.

    Each iteration adds `iteration_clocks` to the latency. A word keeps the checks busy for
    `word_clocks` plus its iterations. Loading a word, or sending its message, takes `port_clocks`
    at the most. Words follow each other by the greater of those two times.
    """

    iteration_clocks: int
    word_clocks: int
    port_clocks: int

    def clocks(self, iterations: int) -> int:
        """The clocks from word to word, at the most, if each takes this many iterations."""
        return max(self.word_clocks + iterations * self.iteration_clocks, self.port_clocks)


class Timing(NamedTuple):
    """What a core promises for one of its codes.

    `latency`, `period` and `pace` are those of a stream of that code alone. `change` is the most
    clocks that are lost when a word of this code is followed by a word of another.
    """

    latency: int
    period: int | None = None
    pace: Pace | None = None
    change: int = 0
