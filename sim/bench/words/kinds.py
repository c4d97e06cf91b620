"""Which frames each word stream gets, and when it must never stand idle."""

from xorweave.codes.composite import InterleavedCode, is_polynomial
from xorweave.codes.linear import LinearCode

from ..common.spec import Spec
from .matrix_frames import MatrixFrames
from .variable_frames import VariableFrames
from .word_frames import WordFrames


def word_frames(spec: Spec, seed: int) -> WordFrames:
    if not is_polynomial(spec.linear):
        return MatrixFrames(spec, seed)
    if spec.variable_length:
        return VariableFrames(spec, seed)
    return WordFrames(spec, seed)


def syndrome_is_eager(spec: Spec) -> bool:
    return not isinstance(spec.linear, InterleavedCode)


def encoder_is_eager(spec: Spec) -> bool:
    # A matrix code's encoder has a pipeline to fill.
    return is_polynomial(spec.linear) and not isinstance(spec.linear, InterleavedCode)


def decoder_is_eager(spec: Spec) -> bool:
    # With variable lengths it pauses to fill short words, and with several codes to space them.
    beats = {
        -(-x.wire_length // spec.width) for x in spec.instance.among if isinstance(x, LinearCode)
    }
    pauses = spec.variable_length or len(beats) > 1
    return not pauses and not isinstance(spec.linear, InterleavedCode)
