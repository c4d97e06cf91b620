"""The arithmetic and the folding of an LDPC decoder, which the circuit and the reference share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from ..algebra.quasi_cyclic import QuasiCyclic, most_in_a_column
from ..codes.analysis.soft_decoding import is_sparse
from ..codes.linear import LinearCode
from ..common.errors import InputError
from .soft_decoding import SoftDecoding

_HIGH_RATE = 0.7
_SMALL_LIFT = 64
_MOST_USUAL_CHECKS = 192
_USUAL_BITS_A_CLOCK = 0.9

# The bounds within which a decoder of whole layers was released. They must never move, as the
# arithmetic and the timing of a design follow from them.
_MOST_CLASSIC_ENTRIES = 1 << 26
MOST_CLASSIC_READS = 16_384
_MOST_CLASSIC_LUTS = 60_000


@dataclass(frozen=True)
class MinSumRule:
    """How one code is decoded by layered min-sum, `parallel` checks at a time.

    A `classic` decoder takes whole layers, and a pass for each circulant of a sum. Any other is
    called folded, even if it takes Z checks at a time.

    A folded decoder first multiplies each soft value by `eighths` / 8. A reply's magnitude has
    `size_bits`, and is reduced by the `offset`; with `keeps_one`, not down to zero.
    """

    soft: SoftDecoding
    parallel: int
    classic: bool
    eighths: int
    size_bits: int
    offset: int
    keeps_one: bool

    @classmethod
    def of(cls, code: LinearCode, soft: SoftDecoding, parallel: int | None = None) -> Self:
        """The rule for a binary code. A `parallel` of None stands for the default."""
        blocks, bits = code.circulants, soft.llr_bits
        if parallel is not None and blocks.size % parallel:
            choices = ", ".join(map(str, _divisors(blocks.size)))
            raise InputError(
                f"--parallel must divide the lift size Z = {blocks.size}, and {parallel} does "
                f"not; the choices are {choices}"
            )
        if parallel in (None, blocks.size) and _is_classic(code, soft):
            return cls(
                soft,
                blocks.size,
                classic=True,
                eighths=8,
                size_bits=bits - 1,
                offset=soft.offset,
                keeps_one=True,
            )
        # The best offset is a fixed log-likelihood, and a symbol is worth less at a low rate.
        # So a symbol should measure this many offsets.
        offsets = min(8, max(2, round(12 * code.rate)))
        unit = min(soft.unit, offsets * max(1, soft.offset))
        # A bit in few checks is corrected only if their replies can outweigh its value.
        weights = _column_weights(blocks)
        needs_range = code.rate <= _HIGH_RATE or min(weights) < 2
        return cls(
            soft,
            parallel or _usual_parallel(code, soft),
            classic=False,
            eighths=8 * unit // soft.unit,
            size_bits=bits if needs_range else bits - 1,
            offset=max(1, soft.offset) if 2 * unit > offsets else 0,
            keeps_one=code.rate > _HIGH_RATE or unit < offsets,
        )

    @property
    def largest_size(self) -> int:
        """The magnitude to which a check clips what it reads."""
        return (1 << self.size_bits) - 1

    @property
    def status_bits(self) -> int:
        """The width of {iterations used, failed}."""
        return 1 + self.soft.iterations.bit_length()

    def total_bits(self, blocks: QuasiCyclic) -> int:
        """The width that holds a soft value and every reply, so that no total ever saturates."""
        value = -self.soft.values[0] if self.classic else self.soft.values[-1]
        replies = max(_column_weights(blocks)) * (self.largest_size - self.offset)
        return (value + replies).bit_length() + 1


def shared_parallel(
    code: LinearCode, among: Sequence[LinearCode], soft: SoftDecoding, parallel: int | None
) -> int:
    """The checks at a time for one code `among` several, whose decoder has `parallel` of them.

    That is the greatest divisor of the code's Z that fits. The default is the most that any of the
    codes would have alone.
    """
    most = parallel or max(MinSumRule.of(each, soft).parallel for each in among)
    sizes = {each.circulants.size for each in among}
    if all(size % most for size in sizes):
        choices = sorted({each for size in sizes for each in _divisors(size)})
        raise InputError(
            f"--parallel must divide the lift size Z of at least one code, and {most} does not; "
            f"the choices are {', '.join(map(str, choices))}"
        )
    return max(each for each in _divisors(code.circulants.size) if each <= most)


def _column_weights(blocks: QuasiCyclic) -> list[int]:
    """The number of circulants in each block column."""
    weights = [0] * blocks.columns
    for layer in blocks.layers:
        for column, _ in layer:
            weights[column] += 1
    return weights


def classic_reads(blocks: QuasiCyclic) -> int:
    """The circulants that a classic decoder reads in an iteration."""
    return sum(len(layer) * most_in_a_column(layer) for layer in blocks.layers)


def _is_classic(code: LinearCode, soft: SoftDecoding) -> bool:
    blocks, wire = code.circulants, code.wire
    entries = code.syndrome_length * code.length
    if wire.left_out or wire.pad or not blocks.is_plain or entries > _MOST_CLASSIC_ENTRIES:
        return False
    weights = _column_weights(blocks)
    if not is_sparse(sum(weights) * blocks.size, entries):
        return True  # folding would not make a decoder of it either
    # The least that the released estimate of a check's LUTs can come to.
    largest = -soft.values[0] + max(weights) * (soft.values[-1] - soft.offset)
    stored = largest.bit_length() + 2
    rotator = (stored + 1) * -(-(blocks.size - 1).bit_length() // 2)
    memories = 4 * stored // 3 if blocks.columns <= 64 else 0
    luts = blocks.size * (3 * stored + 7 * soft.llr_bits + rotator + memories)
    return luts <= _MOST_CLASSIC_LUTS and classic_reads(blocks) <= MOST_CLASSIC_READS


def _usual_parallel(code: LinearCode, soft: SoftDecoding) -> int:
    """All of a small layer. Of another, the fewest checks that give about a message bit a clock."""
    blocks = code.circulants
    if blocks.size <= _SMALL_LIFT:
        return blocks.size
    reads = sum(_column_weights(blocks)) * blocks.size * (soft.iterations + 1)
    enough = _USUAL_BITS_A_CLOCK * reads / code.message_length
    choices = [each for each in _divisors(blocks.size) if each <= _MOST_USUAL_CHECKS]
    return next((each for each in choices if each >= enough), choices[-1])


def _divisors(number: int) -> list[int]:
    return [each for each in range(1, number + 1) if number % each == 0]
