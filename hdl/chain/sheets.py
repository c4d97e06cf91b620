"""The headers of a chain's cores."""

from collections.abc import Sequence

from xorweave.codes.chain import Chain
from xorweave.codes.stages import ConvolutionalStage, Dispersal, Forney, size_text
from xorweave.design.chain.checks import reaches_output
from xorweave.design.chain.locking import FrameSearch
from xorweave.design.chain.plan import Plan
from xorweave.design.instance import Instance
from xorweave.design.pace import Pace
from xorweave.design.soft_decoding import SoftValues

from ..core.describe import code_facts, count, summary
from .block import Block, Format
from .coded import CoreBlock

COLUMNS = ["Module", "Takes", "Gives", "Bits a beat", "Latency", "Size"]
_LANES = {False: "lowest lane", True: "highest lane", "bytes": "top of the lowest 8 lanes"}
_FRAMING = (
    "Framing: a frame ends after its count of beats. If s_axis_tlast is not on that beat, "
    "framing_error pulses a clock later. A frame that s_axis_tlast cuts short is filled up with "
    "zeros"
)


def transmitter(
    instance: Instance, subject: str, facts: Sequence[str], plan: Plan, row: Sequence[Block]
) -> list[str]:
    chain: Chain = instance.code
    line = "Each frame starts on a new beat, and the unused end of its last beat is zero."
    if chain.is_marked:
        line = "It has no gaps: a frame may end inside a beat, and the next then fills it."
    if any(stage.runs_on for stage in chain.stages) and instance.options["width"] > 1:
        line += " A stage that runs on waits for a whole beat, so a frame's end may need the next."
    rate = "Rate: while frames keep coming, the line has a beat on every clock."
    if not plan.is_even:
        rate += " A few clocks may be idle as it gets under way."
    if instance.several:
        rate = "Rate: up to a beat on every clock. The sizes in the table are in bits."
    elif not plan.keeps_pace:
        rate = "Rate: up to a beat on every clock. An encoder may rest between its words."
        for block in row:
            if isinstance(block, CoreBlock) and block.core.period:
                rate += f" In {block.module_as}, a word takes {block.core.period:,} clocks."
    return [
        f"transmitter for {subject}, {count(instance.options['width'], 'bit')} a beat",
        *facts,
        _order(instance, plan),
        f"Line: m_axis_tlast is on each beat in which a frame ends. {line}",
        f"{_FRAMING}.",
        rate,
        *_modules(row),
    ]


def receiver(instance: Instance, plan: Plan, row: Sequence[Block], pace: Pace | None) -> list[str]:
    chain: Chain = instance.code
    rule = SoftValues(instance.options["llr_bits"])
    values = f"Input: {values_text(instance)}"
    if not rule.is_hard and chain.wants_soft(len(chain.stages)):
        values += f", of {rule.llr_bits} bits. Scale a noiseless symbol to about +-{rule.unit}"
    elif not rule.is_hard:
        values += f", of {rule.llr_bits} bits. This chain has a use only for their signs"
    rate = "Rate: while its output is taken, it takes a beat on every clock."
    if slow := shortfall(instance, pace):
        rate = f"Rate: up to a beat on every clock. {slow}"
    elif not plan.receiver_keeps_pace(pace):
        rate = "Rate: up to a beat on every clock. A soft decoder may rest between its words."
    unit = "bit" if rule.is_hard else "soft value"
    return [
        f"receiver for the {summary(chain)}, {count(instance.options['width'], unit)} a beat",
        *code_facts(chain),
        _order(instance, plan),
        f"{values}.",
        _locking(chain) if chain.is_marked else f"{_FRAMING}, and is bad.",
        _verdict(chain),
        rate,
        *_modules(row),
    ]


def values_text(instance: Instance) -> str:
    if instance.options["llr_bits"] == 1:
        return "the line's bits"
    return f"soft values, positive for a {int(instance.options['positive_one'])} bit"


def shortfall(instance: Instance, pace: Pace | None) -> str | None:
    """A sentence, if a decoder that runs all its iterations is slower than the line."""
    line_clocks = min(instance.code.line_lengths) // instance.options["width"]
    if pace is None or pace.word_clocks <= line_clocks:
        return None
    return (
        f"With all its iterations, the LDPC decoder takes {pace.word_clocks:,} clocks for a frame "
        f"that comes in {line_clocks:,}. It then stalls the line, unless that is idle for the rest."
    )


def _order(instance: Instance, plan: Plan) -> str:
    order, size = instance.options["msb_first"], plan.port_bits // 8
    text = "Bit order: each byte is sent top bit first."
    if size > 1:
        lane = "highest" if order is True else "lowest"
        text += (
            f" A beat has {size} bytes, the first in its {lane} lane; a frame starts a new beat."
        )
    if instance.options["width"] > 1:
        text += f" On the line's port, the earliest of a beat is in the {_LANES[order]}."
    return text


def _locking(chain: Chain) -> str:
    rule = FrameSearch.of(chain)
    noun = "sync byte" if rule.in_frame else "marker"
    start = f"a {noun}" if rule.run == 1 else f"{rule.run} {noun}s in a row, each"
    exact = ", or at once for one with no wrong bit" if rule.locks_on_exact else ""
    text = (
        f"Locking: a frame starts at {start} with up to {count(rule.seek_errors, 'wrong bit')}, at "
        f"any offset and in either polarity. locked rises when the next comes in its place with up "
        f"to {rule.hold_errors}{exact}. It rides over {count(rule.most_lost, f'lost {noun}')} in a "
        "row, and those frames wait for the next that comes. Without it they are dropped."
    )
    if not rule.trusts_first:
        text += " So is a frame that comes before locked has risen."
    if any(map(chain.is_endless, chain.places_of(ConvolutionalStage))):
        text += " The phase of the convolutional code is sought all the time."
    return text


def _verdict(chain: Chain) -> str:
    heeded = [str(at + 1) for at in range(len(chain.stages)) if reaches_output(chain, at)]
    text = (
        "Bad frames: no stage checks a frame, so a low m_axis_tuser does not show it to be right."
    )
    if heeded:
        text = f"Bad frames: m_axis_tuser is high if stage {' or '.join(heeded)} finds a fault."
    for index in chain.places_of(Forney):
        stage = chain.stages[index]
        assert isinstance(stage, Forney)
        held = count(stage.frames_held(chain.sizes[index]), "frame")
        text += f" The deinterleaver holds {held} back, and after a slip those are bad."
    if chain.places_of(Dispersal):
        text += " Packets are dropped until an inverted sync byte shows their place in the group."
    return text


def table(row: Sequence[Block]) -> list[list[str]]:
    """A row of `COLUMNS` for each module. Its size is an estimate of LUTs, or of gates."""

    def words(beats: Format) -> str:
        if beats.length is None:
            return "a stream"
        return f"{'up to ' if len(set(beats.lengths)) > 1 else ''}{size_text(beats.length)}"

    def lanes(block: Block) -> str:
        return " to ".join(dict.fromkeys(str(each.width) for each in (block.takes, block.gives)))

    return [
        [
            block.module_as,
            words(block.takes),
            words(block.gives),
            lanes(block),
            f"{block.latency:,}",
            f"{block.luts:,}",
        ]
        for block in row
    ]


def _modules(row: Sequence[Block]) -> list[str]:
    rows = [cells[:-1] for cells in (COLUMNS, *table(row))]
    sizes = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ("  ".join(map(str.ljust, cells, sizes)).rstrip() for cells in rows)
    return [
        f"Latency: the modules' own add up to {count(sum(x.latency for x in row), 'clock')}. A "
        "stage that needs a whole word or frame also waits for that to come.",
        *(f"  {line}" for line in lines),
    ]
