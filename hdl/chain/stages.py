"""The blocks that each kind of stage has, in a transmitter and in a receiver."""

from collections.abc import Callable
from typing import NamedTuple

from xorweave.codes.chain import Chain
from xorweave.codes.stages import (
    BlockInterleaver,
    CodeStage,
    ConvolutionalStage,
    Dispersal,
    Forney,
    Marker,
    ScramblingStage,
)
from xorweave.design.chain.checks import heeds
from xorweave.design.chain.locking import FrameSearch, phase_search
from xorweave.design.chain.plan import Step

from ..logic.dataflow import Shape
from .block import Block, Format
from .coded import CoreBlock, SoftDescrambler
from .dispersal import Disperser
from .ends import Reservoir
from .framer import Framer
from .interleavers import ForneyInterleaver, Transposer
from .marker import MarkerInserter
from .phase import PhaseFinder

_SPARE_BEATS = 16
_SHORT_NAMES = {"convolutional": "conv.", "interleaver": "interl."}  # to fit a diagram's box


class Site(NamedTuple):
    """Where a stage is built. It takes values of so many `bits`, and is `told` of frames' flags."""

    chain: Chain
    step: Step
    shape: Shape
    receives: bool
    bits: int
    told: bool

    @property
    def inner(self) -> Format:
        """The stream on the side that is away from the line, if the stage keeps values soft."""
        return Format(self.step.width, self.step.words.taken, self.bits)


def blocks_for(site: Site) -> list[Block]:
    """A stage's block, behind any that finds its phase or its frames, or hides its pauses."""
    chain, step = site.chain, site.step
    stage, number = step.stage, step.place + 1
    verb = "Undoes stage" if site.receives else "Stage"
    is_shared = step.instance and step.instance.several
    purpose = f"{verb} {number}: {'the code of each chain' if is_shared else stage.title}."
    blocks = []
    if site.receives and number == chain.found_at:
        rule = FrameSearch.of(chain)
        minds_breaks = bool(chain.places_of(Forney) or chain.places_of(Dispersal))
        framer = Framer(rule, step.width, site.bits, site.shape, tells=minds_breaks)
        if isinstance(stage, Marker):
            return [framer.called(f"stage{number}_marker", f"{number}: marker", purpose)]
        blocks.append(framer.called("sync_search", "sync search"))
        site = site._replace(told=minds_breaks)
    if site.receives and isinstance(stage, ConvolutionalStage) and chain.is_endless(step.place):
        finder = PhaseFinder(phase_search(chain, step.place), site.bits, site.shape)
        blocks.append(finder.called(f"stage{number}_phase", "phase search"))
    block = next(build for kind, build in _BUILDERS.items() if isinstance(stage, kind))(site)
    if isinstance(block, CoreBlock) and block.core.pace and not chain.is_marked:
        pause = block.core.pace.port_clocks - block.takes.beats
        reservoir = Reservoir(block.takes, max(0, pause) + _SPARE_BEATS, site.shape)
        blocks.append(reservoir.called(f"stage{number}_reservoir", "reservoir"))
    name, label = f"stage{number}_{stage.name}", _SHORT_NAMES.get(stage.name, stage.name)
    return [*blocks, block.called(name, f"{number}: {label}", purpose)]


def _code(site: Site) -> Block:
    chain, (place, stage, words, width, instance, listed) = site.chain, site.step
    assert instance
    if isinstance(stage, ScramblingStage) and site.bits > 1:
        return SoftDescrambler(stage.code, site.inner)
    inner, outer = Format(width, words.taken), Format(width, words.sent, site.bits)
    if listed:
        inner = Format.of(width, (each.taken for each in listed))
        outer = Format.of(width, (each.sent for each in listed))
    if stage.runs_on:
        inner, outer = inner._replace(length=None), outer._replace(length=None)
    takes, gives = (outer, inner) if site.receives else (inner, outer)
    tells = site.receives and heeds(chain, place)
    block = CoreBlock(instance, takes, gives, words=words.count, told=site.told, tells=tells)
    # A core that runs on gives a frame's end only once later frames have pushed it out.
    block.frames_held = 3 + -(-2 * block.latency * width // chain.sizes[place])
    return block


def _marker(site: Site) -> Block:
    assert isinstance(site.step.stage, Marker)
    return MarkerInserter(site.step.stage, site.inner)


def _forney(site: Site) -> Block:
    assert isinstance(site.step.stage, Forney)
    return ForneyInterleaver(
        site.step.stage,
        site.inner,
        site.shape,
        undoes=site.receives,
        told=site.told,
        spreads_bad=not site.chain.is_checked_after(site.step.place),
    )


def _block(site: Site) -> Block:
    stage, width = site.step.stage, site.step.width
    assert isinstance(stage, BlockInterleaver)
    rows, columns = (stage.columns, stage.rows) if site.receives else (stage.rows, stage.columns)
    lanes = width * rows * columns // site.step.words.taken
    return Transposer(rows, columns, lanes, site.inner, site.shape)


_BUILDERS: dict[type, Callable[[Site], Block]] = {
    CodeStage: _code,
    Marker: _marker,
    Forney: _forney,
    BlockInterleaver: _block,
    Dispersal: lambda site: Disperser(site.inner, undoes=site.receives, told=site.told),
}
