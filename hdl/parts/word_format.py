"""How a code's words are cut into beats."""

from collections.abc import Sequence

from xorweave.algebra.field import GF2
from xorweave.algebra.polynomial import Polynomial
from xorweave.codes.composite import (
    ExtendedCode,
    InterleavedCode,
    as_polynomial_code,
    is_polynomial,
    unextended,
)
from xorweave.codes.constructions import without_fill
from xorweave.codes.cyclic import CyclicCode
from xorweave.codes.linear import LinearCode
from xorweave.codes.wire import MsbFirst
from xorweave.design.cores import UnsuitedError
from xorweave.design.sharing import named_in

from ..core.component import in_port_order, require_port
from ..logic.dataflow import Bus, Dataflow, Shape, Word, flatten, split
from ..logic.modular import as_symbols
from .lanes import last_beat_lanes


class WordFormat:
    """The layout of the words of a code, or of `several`, in beats of `width` symbols.

    Each of the `codes` has been shortened by any fill, and `bases` are the polynomial codes inside
    them. `code` and `base` are those with the most checks. `beats_by_code` and
    `message_beats_by_code` count each code's beats, and `word_beats` and `message_beats` are the
    greatest. If `variable`, each word is its code shortened to the length that its frame has.
    """

    def __init__(
        self,
        code: LinearCode | Sequence[LinearCode],
        width: int,
        msb_first: MsbFirst,
        shape: Shape,
        *,
        variable: bool = False,
    ) -> None:
        given = list(code) if isinstance(code, Sequence) else [code]
        self.several = len(given) > 1
        self.codes: list[LinearCode] = []
        self.bases: list[CyclicCode] = []
        for tid, each in enumerate(given):
            try:
                self.codes.append(_as_streamed(each, variable=variable))
                self.bases.append(_base_of(self.codes[-1], variable=variable, shared=self.several))
            except UnsuitedError as error:
                if not self.several:
                    raise
                raise UnsuitedError(f"{named_in(given, tid)}: {error}") from None
        self.checks_by_code = [base.redundancy for base in self.bases]
        largest = self.checks_by_code.index(max(self.checks_by_code))
        self.code, self.base = code, base = self.codes[largest], self.bases[largest]
        self.id_bits = (len(given) - 1).bit_length()
        self.extended = isinstance(code, ExtendedCode)
        self.extension_in_message = self.extended and code.message_positions[-1] == base.length
        self.variable = variable
        self.has_keep = variable and width > 1
        self.field = base.field
        self.width = width
        self.msb_first = msb_first
        self.shape = shape
        self.beat_bits = width * self.field.bits
        require_port("tdata", self.beat_bits)
        self.message_beats_by_code = [-(-each.dimension // width) for each in self.codes]
        self.beats_by_code = [-(-each.wire_length // width) for each in self.codes]
        self.message_beats = max(self.message_beats_by_code)
        self.word_beats = max(self.beats_by_code)

    @property
    def generators(self) -> list[Polynomial]:
        """Each code's g(x), times the power of x that gives them all the same degree."""
        most = self.base.redundancy
        return [
            base.polynomial * Polynomial.monomial(most - base.redundancy, self.field)
            for base in self.bases
        ]

    def lanes_of(self, flow: Dataflow, name: str) -> Word:
        """An input beat's symbols, first to last."""
        lanes = split(flow.input(name, self.beat_bits), self.field.bits)
        return as_symbols(flow, self.field, in_port_order(lanes, self.msb_first), f"{name}_symbol")

    def fields(self, meaning: str) -> dict[str, tuple[int, str]]:
        """The width and meaning of a beat's `data`, and of its `keep` if it has one."""
        keep = {"keep": (self.width, "a bit for each symbol in use")} if self.has_keep else {}
        return {"data": (self.beat_bits, meaning), **keep}

    def last_bits(self, lengths: Sequence[int]) -> list[bool] | list[list[bool]]:
        """Which bits of a port are used in the last beat of so many symbols, if that is fixed.

        With several codes there is a length, and a row, for each.
        """
        if self.variable:
            return []
        lanes = (last_beat_lanes(length, self.width, self.msb_first) for length in lengths)
        rows = [[flag for flag in used for _ in range(self.field.bits)] for used in lanes]
        return rows if self.several else rows[0]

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


def _base_of(code: LinearCode, *, variable: bool, shared: bool) -> CyclicCode:
    """The polynomial code inside a code that can be streamed, alone or in a `shared` core."""
    base = as_polynomial_code(unextended(code))
    if base is None or not base.redundancy:
        raise UnsuitedError("it needs a polynomial code")
    if code.wire.order:
        raise UnsuitedError("the word is reordered on the wire, so it cannot be streamed")
    if isinstance(code, ExtendedCode) and (base.field != GF2 or not base.systematic):
        raise UnsuitedError("an extended code is streamed only if it is binary and systematic")
    if shared and (isinstance(code, ExtendedCode) or code.checks_moved):
        what = "--checks" if code.checks_moved else "an extension bit"
        raise UnsuitedError(f"a code with {what} needs a core of its own")
    if variable:
        _require_shortenable(code)
    return base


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
