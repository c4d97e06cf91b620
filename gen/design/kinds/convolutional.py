"""Convolutional codes as a kind of code."""

from collections.abc import Mapping
from typing import Any

from ...codes.analysis.spectrum import free_distance, usual_traceback
from ...codes.convolutional import ConvolutionalCode
from ..option import Option
from ..soft_decoding import ViterbiDecoding
from .base import CodeKind

_COUNT_BITS = 16
_USUAL_FRAME_BITS = 600


class ConvolutionalKind(CodeKind[ConvolutionalCode]):
    name = "convolutional"
    noun = "a convolutional code"
    type = ConvolutionalCode
    default_width = 1

    def usual_cores(self, code: ConvolutionalCode) -> list[str]:
        return ["stream_encoder", "soft_decoder"]

    def default_name(self, code: ConvolutionalCode, stem: str, *, is_family: bool) -> str:
        if is_family:
            return "_".join(["conv", *(f"{each:o}" for each in code.generators)])
        return stem

    def summary(self, code: ConvolutionalCode) -> str:
        rate = "" if ", rate " in code.title else f", rate {code.rate}"
        return f"{code.title}{rate}, k = {code.constraint_length}"

    def facts(self, code: ConvolutionalCode) -> list[str]:
        return [
            f"Code: conv:{code}, of free distance {free_distance(code)}. For each message bit "
            "u[n] it makes these bits, in this order:",
            *(f"  {line}" for line in taps_of(code)),
            " ".join(["Frames:", *_puncturing(code), ending_of(code), *self.fingerprint(code)]),
        ]

    def echo(self, code: ConvolutionalCode) -> list[str]:
        return [f"conv:{code}", *taps_of(code), *_disputes(code)]

    def fingerprint(self, code: ConvolutionalCode) -> list[str]:
        return [f"From state zero, a 1 and then zeros are sent as {code.impulse}."]

    def doubts(self, code: ConvolutionalCode, cores: Mapping[str, Mapping[str, Any]]) -> list[str]:
        if not code.has_silent_steps or "soft_decoder" not in cores:
            return []
        return [f"some steps of this code send nothing. {ambiguity_of(code).rstrip('.')}"]

    def word_bits(self, code: ConvolutionalCode, width: int) -> int:
        return max(_USUAL_FRAME_BITS, 4 * width)

    def takes(self, code: ConvolutionalCode, option: Option) -> bool:
        return super().takes(code, option) and (option.name != "max_bits" or code.end == "bite")

    def usual_options(self, code: ConvolutionalCode) -> dict[str, Any]:
        return super().usual_options(code) | {
            "width": len(code.generators),  # which lets the decoder take a step each clock
            "llr_bits": ViterbiDecoding.USUAL_BITS,
            "traceback": usual_traceback(code),
            "count_bits": _COUNT_BITS,
        }


def taps_of(code: ConvolutionalCode) -> list[str]:
    return [f"{g:o}: {taps}" for g, taps in zip(code.generators, code.taps, strict=True)]


def ending_of(code: ConvolutionalCode) -> str:
    """The sentence on how a frame starts and ends."""
    if code.end == "bite":
        return (
            f"The register starts with the message's last {code.memory} bits; a shorter message is "
            "repeated to fill it."
        )
    if code.end == "tail":
        return f"The register starts at zero, and {code.memory} zeros follow the message."
    return "The register starts at zero, and the frame stops with the message."


def ambiguity_of(code: ConvolutionalCode) -> str:
    """The sentence on decoding a frame that may end in steps that send nothing."""
    loss = "loses its last bits"
    if code.end != "none":
        loss = "comes out short, and may have wrong bits even with no noise"
    return (
        "Where messages of several lengths give frames of one length, the decoder takes the "
        f"shortest, so a longer one {loss}."
    )


def _puncturing(code: ConvolutionalCode) -> list[str]:
    if not code.is_punctured:
        return []
    return ["The mask keep is laid over those bits from a frame's first, and each 1 is sent."]


def _disputes(code: ConvolutionalCode) -> list[str]:
    if not (code.title.startswith("CCSDS") and code.is_punctured):
        return []
    return [
        "Sources differ on punctured CCSDS. We follow gr-ccsds, and invert no bit; for the other "
        f"reading, give conv:{code},invert=01"
    ]
