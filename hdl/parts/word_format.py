"""How a code's words are cut into beats."""

from xorweave.algebra.field import GF2
from xorweave.codes.composite import (
    ExtendedCode,
    InterleavedCode,
    as_polynomial_code,
    is_polynomial,
    unextended,
)
from xorweave.codes.constructions import without_fill
from xorweave.codes.linear import LinearCode
from xorweave.codes.wire import MsbFirst
from xorweave.design.cores import UnsuitedError

from ..core.component import in_port_order, require_port
from ..logic.dataflow import Bus, Dataflow, Shape, Word, flatten, split
from ..logic.modular import as_symbols
from .lanes import last_beat_lanes


class WordFormat:
    """The layout of a code's words in beats of `width` symbols.

    `code` has been shortened by any fill, and `base` is the polynomial code inside it. If
    `variable`, each word is the code shortened to the length that its frame has.
    """

    def __init__(
        self,
        code: LinearCode,
        width: int,
        msb_first: MsbFirst,
        shape: Shape,
        *,
        variable: bool = False,
    ) -> None:
        code = _as_streamed(code, variable=variable)
        base = as_polynomial_code(unextended(code))
        if base is None or not base.redundancy:
            raise UnsuitedError("it needs a polynomial code")
        if code.wire.order:
            raise UnsuitedError("the word is reordered on the wire, so it cannot be streamed")
        self.extended = isinstance(code, ExtendedCode)
        if self.extended and (base.field != GF2 or not base.systematic):
            raise UnsuitedError("an extended code is streamed only if it is binary and systematic")
        self.extension_in_message = self.extended and code.message_positions[-1] == base.length
        if variable:
            _require_shortenable(code)
        self.variable = variable
        self.has_keep = variable and width > 1
        self.code = code
        self.base = base
        self.field = base.field
        self.width = width
        self.msb_first = msb_first
        self.shape = shape
        self.beat_bits = width * self.field.bits
        require_port("tdata", self.beat_bits)
        self.message_beats = -(-code.dimension // width)
        self.word_beats = -(-code.wire_length // width)

    def lanes_of(self, flow: Dataflow, name: str) -> Word:
        """An input beat's symbols, first to last."""
        lanes = split(flow.input(name, self.beat_bits), self.field.bits)
        return as_symbols(flow, self.field, in_port_order(lanes, self.msb_first), f"{name}_symbol")

    def fields(self, meaning: str) -> dict[str, tuple[int, str]]:
        """The width and meaning of a beat's `data`, and of its `keep` if it has one."""
        keep = {"keep": (self.width, "a bit for each symbol in use")} if self.has_keep else {}
        return {"data": (self.beat_bits, meaning), **keep}

    def last_bits(self, length: int) -> list[bool]:
        """Which bits of a port are used in the last beat of so many symbols, if that is fixed."""
        if self.variable:
            return []
        used = last_beat_lanes(length, self.width, self.msb_first)
        return [flag for flag in used for _ in range(self.field.bits)]

    def beat_of(self, lanes: Word) -> Bus:
        """The bits of an output beat, from its symbols first to last."""
        return flatten(in_port_order(lanes, self.msb_first))


def _as_streamed(code: LinearCode, *, variable: bool) -> LinearCode:
    """The polynomial code whose positions are those on the wire."""
    if code.wire.unsent:
        raise UnsuitedError("a polynomial code is streamed whole, so it takes no --unsent")
    if not code.wire.fill:
        return code
    if variable:
        raise UnsuitedError("--variable-length fills each word as it needs, so it excludes --fill")
    if not is_polynomial(shortened := without_fill(code)):
        raise UnsuitedError(
            "a polynomial code is streamed only if --fill takes its first positions, and as many "
            "from each word that is interleaved"
        )
    return shortened


def _require_shortenable(code: LinearCode) -> None:
    fixtures = {
        "an extension bit": isinstance(code, ExtendedCode),
        "interleaving": isinstance(code, InterleavedCode),
        "a mask": code.wire.mask,
        "padding": code.wire.pad,
        "--checks": code.checks_moved,
    }
    for what, present in fixtures.items():
        if present:
            raise UnsuitedError(
                f"--variable-length cannot be combined with {what}, which is set for one length"
            )
