"""Chains as a kind of code."""

from collections.abc import Iterator
from typing import Any

from ...codes.chain import Chain
from ...codes.stages import CodeStage, ConvolutionalStage, size_text
from ..option import Option, Section
from ..options import OPTIONS
from ..soft_decoding import ViterbiDecoding
from .base import CodeKind
from .convolutional import ConvolutionalKind
from .crc import CrcKind
from .linear import LinearKind
from .sequence import SequenceKind

_STAGE_KINDS: list[CodeKind[Any]] = [LinearKind(), CrcKind(), SequenceKind(), ConvolutionalKind()]
_FOR_THE_LINE = "llr_bits", "positive_one"


class ChainKind(CodeKind[Chain]):
    name = "chain"
    noun = "a chain"
    type = Chain
    default_width = 1

    def usual_cores(self, code: Chain) -> list[str]:
        return ["transmitter", "receiver"]

    def default_name(self, code: Chain, stem: str, *, is_family: bool) -> str:
        return "link" if stem == "code" else stem

    def summary(self, code: Chain) -> str:
        return code.title

    def facts(self, code: Chain) -> list[str]:
        opening = f"Code: frames of {size_text(8 * code.frame)} go through these stages."
        return [opening, *(f"  {line}" for line in stage_lines(code))]

    def echo(self, code: Chain) -> list[str]:
        return [f"Frames of {size_text(8 * code.frame)} go through:", *stage_lines(code)]

    def word_bits(self, code: Chain, width: int) -> int:
        return code.sizes[-1]

    def sizes(self, code: Chain) -> tuple[int, int]:
        return 8 * code.frame, code.sizes[-1]

    def takes(self, code: Chain, option: Option) -> bool:
        """An option of soft decoding is for those of its stages that take it."""
        if option.section is not Section.SOFT_DECODING or option.name in _FOR_THE_LINE:
            return super().takes(code, option)
        return any(kind.takes(stage.code, option) for kind, stage in _soft_stages(code))

    def usual_options(self, code: Chain) -> dict[str, Any]:
        """Those of its soft decoders. Where they differ, the one nearest the line decides."""
        usual: dict[str, Any] = {"llr_bits": ViterbiDecoding.USUAL_BITS}
        for kind, stage in _soft_stages(code):
            own = {"llr_bits": OPTIONS["llr_bits"].default, **kind.usual_options(stage.code)}
            usual |= {
                name: own[name]
                for name in ("llr_bits", "iterations", "traceback")
                if own.get(name) is not None
            }
        return super().usual_options(code) | usual


def _kind_of(stage: CodeStage) -> CodeKind[Any]:
    return next(kind for kind in _STAGE_KINDS if isinstance(stage.code, kind.type))


def _soft_stages(chain: Chain) -> Iterator[tuple[CodeKind[Any], CodeStage]]:
    for stage in chain.stages:
        if isinstance(stage, CodeStage) and stage.decodes_soft:
            yield _kind_of(stage), stage


def stage_lines(chain: Chain) -> list[str]:
    """A line for each stage: what it is, the size of the frame that it sends, and its rate."""
    lines = []
    for number, stage in enumerate(chain.stages, 1):
        title, size = stage.title, size_text(chain.sizes[number])
        if isinstance(stage, ConvolutionalStage):
            title = f"conv:{stage.code}"
        elif isinstance(stage, CodeStage) and stage.checks:
            title = _kind_of(stage).summary(stage.code)
        if (count := chain.words[number - 1].count) > 1:
            title += f", {count:,} times"
        if number == len(chain.stages) and len(chain.line_lengths) > 1:
            size = f"about {size}"
        if (rate := chain.sizes[number - 1] / chain.sizes[number]) != 1:
            size += f", rate {rate:.3g}"
        lines.append(f"{number}. {title}: {size}")
    return lines
