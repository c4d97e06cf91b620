"""Convolutional codes, with their puncturing and the ways in which a frame ends."""

import dataclasses
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from itertools import accumulate
from math import lcm
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from ..algebra.field import GF2, Field
from ..common.errors import InputError, require_range

ENDS = ("tail", "bite", "none")
CONSTRAINT_LENGTHS = 3, 9
GENERATOR_COUNTS = 2, 6
LONGEST_MASK = 512


@dataclasses.dataclass(frozen=True, kw_only=True)
class ConvolutionalCode:
    """A convolutional code of rate 1/n, which may be punctured.

    Each *step* shifts a bit into the top of a register of `constraint_length` bits, and gives a
    coded bit for each of the `generators`: the parity of the bits that it taps, XOR its `invert`.
    A *state* is the register less its lowest, oldest bit.

    `keep` is laid again and again over the coded bits of a frame, and those under a 1 are sent.
    `end` is "tail" if zeros follow the message until the state is zero, "bite" if the register
    starts with the message's end, and "none" if the frame just stops.

    A `constraint_length` of 0 stands for the longest generator's. `top_bit_first` is the order in
    which a preset's standard sends the bits of a byte.
    """

    generators: Sequence[int]
    constraint_length: int = 0
    invert: Sequence[int] = ()
    keep: Sequence[int] = (1,)
    end: str = "tail"
    title: str = dataclasses.field(default="convolutional code", compare=False)
    top_bit_first: bool = dataclasses.field(default=False, compare=False)
    field: ClassVar[Field] = GF2

    def __post_init__(self) -> None:
        generators = tuple(self.generators)
        require_range("the number of generators", len(generators), *GENERATOR_COUNTS)
        for each in generators:
            if not isinstance(each, int | np.integer) or each < 1:
                raise InputError(f"a generator is a number that taps some bit, not {each!r}")
        longest = int(max(generators)).bit_length()
        length = self.constraint_length or longest
        require_range("the constraint length k", length, *CONSTRAINT_LENGTHS)
        if longest > length:
            raise InputError(
                f"the generator {max(generators):o} has {longest} bits, but k={length}"
            )
        invert = _bits("invert", self.invert) or (0,) * len(generators)
        if len(invert) != len(generators):
            raise InputError(f"invert needs a bit for each of the {len(generators)} generators")
        keep = _bits("keep", self.keep)
        require_range("the length of keep", len(keep), 1, LONGEST_MASK)
        if self.end not in ENDS:
            raise InputError(f"end must be {' or '.join(ENDS)}, not {self.end!r}")
        object.__setattr__(self, "generators", tuple(map(int, generators)))
        object.__setattr__(self, "constraint_length", int(length))
        object.__setattr__(self, "invert", invert)
        object.__setattr__(self, "keep", (1,) if all(keep) else keep)
        self._require_decodable()

    @property
    def memory(self) -> int:
        """The bits of a state."""
        return self.constraint_length - 1

    @property
    def tail(self) -> int:
        """The steps that a frame has after its message."""
        return self.memory if self.end == "tail" else 0

    @cached_property
    def pattern(self) -> NDArray[np.bool_]:
        """Which generators are sent, with a row for each step until `keep` starts again."""
        count, mask = len(self.generators), _shortest_period(tuple(self.keep))
        return np.resize(np.array(mask, bool), lcm(count, len(mask))).reshape(-1, count)

    @cached_property
    def outputs(self) -> NDArray[np.uint8]:
        """For each value of the register, the bit of each generator before it is inverted."""
        registers = np.arange(1 << self.constraint_length)
        return np.asarray(np.bitwise_count(registers[:, None] & self.generators) & 1, np.uint8)

    @cached_property
    def weights(self) -> NDArray[np.int64]:
        """For each row of `pattern` and each value of the register, the ones that are sent."""
        return self.pattern.astype(np.int64) @ self.outputs.T

    @property
    def is_punctured(self) -> bool:
        return not all(self.keep)

    @property
    def has_silent_steps(self) -> bool:
        """Whether some step sends nothing, so that two lengths of message share a frame's."""
        return not self.pattern.any(1).all()

    @property
    def rate(self) -> Fraction:
        """Message bits for each bit sent, the tail aside."""
        return Fraction(len(self.pattern), self._sent_before[-1])

    def sent_in(self, steps: int) -> int:
        """The bits that are sent in the first so many steps of a frame."""
        periods, rest = divmod(steps, len(self.pattern))
        return periods * self._sent_before[-1] + self._sent_before[rest]

    def steps_for(self, sent: int) -> int:
        """The fewest steps in which at least so many bits are sent."""
        periods, rest = divmod(sent - 1, self._sent_before[-1])
        return periods * len(self.pattern) + bisect_left(self._sent_before, rest + 1)

    def frame_length(self, message_length: int) -> int:
        """The bits that are sent for a message."""
        return self.sent_in(message_length + self.tail)

    def message_length(self, frame_length: int) -> int:
        """The shortest message whose frame has at least so many bits."""
        return max(1, self.steps_for(frame_length) - self.tail)

    def fits(self, frame_length: int) -> bool:
        """Whether some message gives a frame of this length."""
        return self.frame_length(self.message_length(frame_length)) == frame_length

    @property
    def taps(self) -> list[str]:
        """Each generator as a sum of the inputs u[n], u[n-1] and so on."""
        return [
            " + ".join(["1"] * inverted + list(_terms(generator, self.memory)))
            for generator, inverted in zip(self.generators, self.invert, strict=True)
        ]

    @property
    def impulse(self) -> str:
        """What is sent for a 1 and then zeros from state zero, with a space after each step."""
        steps = []
        for age in range(self.constraint_length):
            bits = self.outputs[1 << self.memory - age] ^ np.array(self.invert)
            steps.append(_text(bits[self.pattern[age % len(self.pattern)]].tolist()) or "-")
        return " ".join(steps)

    def __str__(self) -> str:
        """The keys that name it after `conv:`."""
        keys = ["g=" + "/".join(f"{each:o}" for each in self.generators)]
        if self.constraint_length != max(self.generators).bit_length():
            keys.append(f"k={self.constraint_length}")
        if any(self.invert):
            keys.append(f"invert={_text(self.invert)}")
        if self.is_punctured:
            keys.append(f"keep={_text(self.keep)}")
        return ",".join([*keys, f"end={self.end}"])

    @cached_property
    def _sent_before(self) -> list[int]:
        return list(accumulate(self.pattern.sum(1).tolist(), initial=0))

    def _require_decodable(self) -> None:
        keep = f"keep={_text(self.keep)}"
        if self._sent_before[-1] < len(self.pattern):
            raise InputError(
                f"{keep} sends {self._sent_before[-1]} of the bits for {len(self.pattern)} of the "
                "message, so the rate is above 1 and messages are lost"
            )
        if _has_silent_cycle(self.outputs.sum(1)[None]):
            cause = "its generators have a common factor"
        elif _has_silent_cycle(self.weights):
            cause = f"{keep} leaves out the bits that tell some messages apart"
        elif not self.frame_length(1):
            raise InputError(
                f"{keep} sends nothing for a frame's first bit, so a frame could be empty; start "
                "the mask at a step that sends something, or give end=tail"
            )
        else:
            return
        raise InputError(
            f"the code is catastrophic: {cause}, so a few wrong bits on the line can make any "
            "number wrong in the message"
        )


def _bits(name: str, given: Sequence[int]) -> tuple[int, ...]:
    if not all(bit in (0, 1) for bit in given):
        raise InputError(f"{name} must be a list of the numbers 0 and 1")
    return tuple(map(int, given))


def _text(bits: Sequence[int]) -> str:
    return "".join(map(str, bits))


def _terms(generator: int, memory: int) -> Iterator[str]:
    for age in range(memory + 1):
        if generator >> memory - age & 1:
            yield f"u[n-{age}]" if age else "u[n]"


def _shortest_period(mask: tuple[int, ...]) -> tuple[int, ...]:
    sizes = range(1, len(mask) + 1)
    return next(mask[:size] for size in sizes if mask[:size] * (len(mask) // size) == mask)


def _has_silent_cycle(weights: NDArray[np.int64]) -> bool:
    """Whether some message that never ends, other than zeros, sends only zeros."""
    phases, states = len(weights), weights.shape[1] // 2
    earlier: dict[tuple[int, int], list[tuple[int, int]]] = {}
    for phase, register in np.argwhere(weights == 0).tolist():
        # Zeros carry state zero to any phase, so all its phases are one node.
        source = (phase, register % states) if register % states else (0, 0)
        target = ((phase + 1) % phases, register >> 1) if register >> 1 else (0, 0)
        if register:
            earlier.setdefault(target, []).append(source)
    try:
        TopologicalSorter(earlier).prepare()
    except CycleError:
        return True
    return False
