"""Whose failures make a frame bad, and how much it shows if there are none.

*Evidence* is in bits: noise passes a test with evidence E once in 2^E tries.
"""

from math import comb, log2

from ...codes.analysis.decoding import DecodingOptions, choose_decoding
from ...codes.chain import Chain
from ...codes.composite import InterleavedCode
from ...codes.stages import CrcStage, Forney, WordStage
from ..options import keywords_in

# What an outer code needs, to overrule a soft decoder. The weakest of DVB-S2's has 16.6 bits.
_CLEANING_CHECK_BITS, _CLEANING_EVIDENCE = 64, 16


def heeds(chain: Chain, index: int) -> bool:
    """Whether a failure of this stage flags the frame that it gives.

    A soft decoder often fails with a few bits wrong, and a long outer code is there for those. That
    has the last word only if it seldom takes a wrecked word for one that it can correct.
    """
    stage, outer = chain.stages[index], chain.stages[max(0, index - 1)]
    if not (stage.checks and stage.decodes_soft):
        return stage.checks
    if not isinstance(outer, WordStage) or outer.decodes_soft:
        return True
    is_short = outer.code.redundancy * outer.code.field.bits < _CLEANING_CHECK_BITS
    return is_short or _word_evidence(outer) < _CLEANING_EVIDENCE


def reaches_output(chain: Chain, index: int) -> bool:
    """Whether that flag is still on a frame at the end. A Forney interleaver may drop it."""
    mixers = [at for at in chain.places_of(Forney) if at < index]
    return heeds(chain, index) and not any(map(chain.is_checked_after, mixers))


def check_evidence(chain: Chain, index: int) -> float:
    """The evidence that a frame has if this stage does not find it bad."""
    stage = chain.stages[index]
    if not reaches_output(chain, index):
        return 0
    if isinstance(stage, CrcStage):
        return stage.code.width
    if not isinstance(stage, WordStage):
        return 0
    code, count = stage.code, chain.words[index].count
    if stage.decodes_soft:
        # No bound is known for what min-sum finds in noise, so most checks are not counted.
        return count * max(0, (code.wire_length - code.message_length) / 4 - 8)
    with chain.blaming(index):
        return count * _depth(stage) * _word_evidence(stage)


def log_sphere(length: int, radius: int, order: int) -> float:
    """The logarithm of the count of words within this distance of one."""
    return log2(sum(comb(length, at) * (order - 1) ** at for at in range(radius + 1)))


def _word_evidence(stage: WordStage) -> float:
    """That of one word of a hard decoder. Each of several interleaved words counts as one."""
    code, depth = stage.code, _depth(stage)
    rule = choose_decoding(code, **keywords_in(DecodingOptions, stage.options))
    if not rule.is_bounded:
        return 0
    checks = (code.redundancy - len(code.wire.unsent)) * code.field.bits / depth
    return max(0, checks - log_sphere(code.length // depth, rule.correct, code.field.order))


def _depth(stage: WordStage) -> int:
    return stage.code.depth if isinstance(stage.code, InterleavedCode) else 1
