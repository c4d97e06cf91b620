"""Masks that keep a dead memory, all zeros or all ones, from reading as a codeword."""

from collections.abc import Iterator

import numpy as np

from ...algebra.field import GF2, Symbols
from ...common.errors import InputError
from ..constructions import without_fill
from ..linear import LinearCode
from .decoding import choose_decoding
from .structure import sphere_size
from .sums import Sums, pack

_TRIALS = 2048
_MAX_PATTERNS = 1 << 18


def stuck_word_mask(code: LinearCode) -> Symbols:
    """A mask on the check bits that gets both stuck words flagged, or at least not passed."""
    if code.field != GF2 or code.wire.pad or code.wire.order or code.redundancy < 1:
        raise InputError("--invert auto needs a binary code that is not padded or reordered")
    if code.wire.unsent:
        raise InputError("--invert auto needs a code with no unsent positions; give a mask")
    correct = choose_decoding(code, correct=None).correct
    code = without_fill(code)
    while sphere_size(code.length, correct) > _MAX_PATTERNS:
        correct -= 1
    columns = code.check_basis.T
    sums = Sums(GF2, columns)
    for radius in range(correct, -1, -1):
        blocks = (block for weight in range(radius + 1) for block in sums.blocks(weight))
        accepted = {syndrome.tobytes() for block in blocks for syndrome in block.T}
        for mask in _check_masks(code):
            syndromes = pack(GF2, GF2.matmul(np.array([mask, mask ^ 1]), columns)).T
            if not any(syndrome.tobytes() in accepted for syndrome in syndromes):
                return mask
    raise InputError("no mask keeps both the all-zero and the all-one word out of this code")


def _check_masks(code: LinearCode) -> Iterator[Symbols]:
    """The masks to try, lightest first. They cover only the first few check positions."""
    checks = code.check_positions[: _TRIALS.bit_length()]
    for number in sorted(range(1, 1 << len(checks)), key=int.bit_count):
        mask = np.zeros(code.length, np.uint8)
        mask[list(checks)] = number >> np.arange(len(checks)) & 1
        yield mask
