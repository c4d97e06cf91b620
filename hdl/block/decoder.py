"""The block decoder."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

from amaranth import Signal

from xorweave.algebra.field import GF2
from xorweave.codes.analysis.addresses import require_usual_errors
from xorweave.codes.analysis.decoding import Decoding
from xorweave.codes.analysis.orthogonal_checks import majority_plan
from xorweave.codes.composite import InterleavedCode, as_polynomial_code
from xorweave.codes.constructions import unfilled_rows
from xorweave.codes.families.reed_muller import reed_muller_order
from xorweave.codes.linear import LinearCode
from xorweave.common.errors import TooLargeError
from xorweave.design.cores import UnsuitedError

from ..core import wire
from ..core.component import DecoderOptions
from ..core.describe import promise
from ..logic.dataflow import ZERO, Bus, Dataflow, Word, flatten, split
from ..logic.gates import all_of, any_of
from ..logic.linear import linear_map
from .base import BlockCore, as_received, syndrome_of
from .correction import Correction, Flagged, changed_positions
from .fillings import correct_with_erasures
from .majority import correct_by_majority
from .peterson import correct_by_peterson, peterson_roots
from .promise import least_flagged, paragraph_on
from .reed_solomon import closed_form_roots, correct_reed_solomon
from .supports import correct_by_supports, suits_supports
from .table import correct_by_table, pattern_count

_SMALL_TABLE = 400  # patterns; below this a table is smaller than any other method
_SMALL_TRIAL = 4096  # bits; up to this, half the depth of a closed form is worth the extra LUTs


class Decoder(BlockCore):
    """A decoder that takes a whole word at once.

    It corrects what its `decoding` promises, and equals the software decoder on every other input
    too. With `promise_only` it need be right only on the errors that it is sure to correct or
    detect.

    The input is `received`, and with `erasures` also `erased`, which has a flag for each position.
    With `address_bits`, the input `address` is first taken out of the word.
    The outputs are `data` (the message), `syndrome`, the flags `corrected` and `uncorrectable`.
    `codeword_out` adds the corrected `codeword`, and `errors_out` adds `errors`, which has a bit
    for each position that was changed.

    `correct`, `burst`, `erasures`, `complete` and `incomplete` say what it corrects, and `decoder`
    chooses the method. With `stages` it is a pipeline, and gains the ports `en`, `in_valid` and
    `out_valid`. It also takes the keywords of every core: `lut`, `effort`, `max_depth`, `levels`
    and `msb_first`.
    """

    kind = "decoder"
    code: LinearCode
    received: Signal
    erased: Signal
    address: Signal
    data: Signal
    codeword: Signal
    errors: Signal
    syndrome: Signal
    corrected: Signal
    uncorrectable: Signal

    def __init__(
        self,
        code: LinearCode,
        *,
        stages: int = 0,
        address_bits: int | None = None,
        codeword_out: bool = False,
        errors_out: bool = False,
        promise_only: bool = False,
        **options: Unpack[DecoderOptions],
    ) -> None:
        super().__init__(
            code,
            stages=stages,
            address_bits=address_bits,
            codeword_out=codeword_out,
            errors_out=errors_out,
            promise_only=promise_only,
            **options,
        )

    def _design(self, options: Mapping[str, Any]) -> None:
        code, flow = as_received(self.code), self._begin()
        field = code.field
        codeword_out, errors_out = options["codeword_out"], options["errors_out"]
        sent = self._input("received", field, code.wire_length, "the word as it came")
        self.decoding = self.instance.decoding
        self._require_same_decoding(code)
        erased = []
        if self.decoding.erasures:
            meaning = "high for each position that is unknown"
            flags = self._input("erased", GF2, code.wire_length, meaning)
            erased = flatten(wire.unplaced(code, flags)[: code.length])
        if self._input_address():
            require_usual_errors(self.code, self.decoding)
        word = wire.bare_word(flow, code, self._addressed(sent, "unaddressed"))
        filled = self.code.wire.fill
        positions = [at - bisect_left(filled, at) for at in self.code.unfilled_positions]
        needed = range(code.length) if codeword_out or errors_out else positions
        flagged = Flagged.ALL
        if options["promise_only"]:
            flagged = least_flagged(code.bare(), self.decoding, self._address)
        try:
            result = _correct(flow, code.bare(), self.decoding, word, erased, needed, flagged)
        except TooLargeError as error:
            other = "the stream_decoder core" if as_polynomial_code(code) else "--decoder majority"
            raise TooLargeError(f"{error}. Try a lower --correct, or {other}") from None
        self.method, self._flagged = result.method, result.flagged
        message = [result.word[at] for at in positions]
        if not self.code.systematic:
            rows = unfilled_rows(self.code)
            message = linear_map(flow, field, self.code.recovery[rows][:, rows], message, "message")
        self._output("data", wire.rebased(flow, code, message, "data", to_wire=True), "the message")
        if codeword_out:
            whole = wire.masked(code, wire.rebased(flow, code, result.word, "sent", to_wire=True))
            whole += wire.unplaced(code, sent)[code.length :]
            stored = self._addressed(wire.placed(code, whole), "readdressed")
            self._output("codeword", stored, "the corrected word")
        if errors_out:
            changed = changed_positions(flow, word, result)
            changed = changed + [ZERO] * (code.wire_length - code.length)
            meaning = "high for each position that was changed"
            self._output("errors", wire.placed(code, split(changed, 1)), meaning)
        self._output("syndrome", syndrome_of(flow, code, word), "zero for a codeword")
        self._output_bus("corrected", [result.corrected], "errors were found and taken off")
        self._output_bus("uncorrectable", [result.uncorrectable], "errors were found and left")
        self._finish()

    def _require_same_decoding(self, shortened: LinearCode) -> None:
        """Refuses a fill that leaves a code which cannot be decoded as the whole one is."""
        word, rule = shortened, self.decoding
        if not self.code.wire.fill:
            return
        if isinstance(self.code, InterleavedCode) and rule.is_bounded:
            if not isinstance(shortened, InterleavedCode):
                raise UnsuitedError("--fill must take the same positions of each interleaved word")
            word = shortened.base
        if rule.method == "majority" and majority_plan(word.bare()).correct < rule.correct:
            raise UnsuitedError(
                "with this --fill, too few orthogonal checks were found for --decoder majority"
            )

    def warnings(self) -> list[str]:
        if self._flagged is Flagged.NONE:
            return [
                "this decoding promises to detect nothing more than it corrects, so with "
                "--promise-only no error is ever flagged as uncorrectable"
            ]
        if self._flagged is Flagged.ALL and self.instance.options["promise_only"]:
            return ["--promise-only does not make this decoder smaller, but its check covers less"]
        return []

    def decoding_note(self, flag: str) -> str:
        """The paragraph on what it corrects. `flag` is the port that says that it could not."""
        if self.instance.options["promise_only"]:
            return paragraph_on(self.code, self.decoding, self.method, self._flagged, flag)
        return promise(self.code, self.decoding, self.method, f"raises {flag} for")

    def datasheet(self) -> list[str]:
        return self._sheet("decoder", self.decoding_note("uncorrectable"))


def _correct(
    flow: Dataflow,
    code: LinearCode,
    decoding: Decoding,
    word: Word,
    erased: Bus,
    needed: Sequence[int],
    flagged: Flagged = Flagged.ALL,
) -> Correction:
    """Correct a word by the method that suits it.

    Only the `needed` positions must be right, and only the `flagged` words must be flagged.
    """
    if isinstance(code, InterleavedCode) and decoding.is_bounded:
        return _each_word(flow, code, decoding, word, erased, needed, flagged)
    roots = closed_form_roots(code, decoding)
    if roots and _suits_closed_form(code, decoding):
        return correct_reed_solomon(flow, code, roots, decoding, word, erased, needed)
    if erased:
        errors_only = replace(decoding, correct=(decoding.distance - 1) // 2, erasures=False)
        if decoding.method == "majority" and majority_plan(code).correct < errors_only.correct:
            errors_only = replace(errors_only, method="table")  # a trial needs the whole distance
        everywhere = range(code.length)
        return correct_with_erasures(
            flow,
            code,
            decoding,
            word,
            erased,
            lambda trial: _correct(flow, code, errors_only, trial, [], everywhere),
        )
    method = decoding.method if decoding.correct else None
    patterns = pattern_count(code, decoding)
    large = not decoding.leaders and patterns > _SMALL_TABLE
    may_vote = not method and large and not decoding.burst
    if method == "majority" or (may_vote and reed_muller_order(code) is not None):
        return correct_by_majority(flow, code, decoding, word)
    if decoding.correct > 1 and (method == "algebraic" or (not method and large)):
        roots = peterson_roots(code)
        if roots and 2 * decoding.correct <= roots.count:
            return correct_by_peterson(flow, code, roots, decoding, word)
        if method:
            raise UnsuitedError(
                "an algebraic block decoder corrects two errors in a Reed-Solomon code over "
                "GF(2^m), or two or three in a binary BCH code with first_root 0 or 1; "
                "the stream_decoder core takes any"
            )
    if large and decoding.method != "table" and suits_supports(code, decoding, patterns):
        return correct_by_supports(flow, code, decoding, word, needed)
    return correct_by_table(flow, code, decoding, word, needed, flagged)


def _suits_closed_form(code: LinearCode, decoding: Decoding) -> bool:
    """Whether a Reed-Solomon code's closed form is asked for, or is the best method."""
    if decoding.method not in (None, "algebraic") or not (decoding.correct or decoding.erasures):
        return False
    if decoding.method or decoding.erasures:
        return True
    patterns = pattern_count(code, decoding)
    if patterns <= _SMALL_TABLE:
        return False
    if decoding.correct > 1:
        return not suits_supports(code, decoding, patterns, limit=_SMALL_TRIAL)
    return not suits_supports(code, decoding, patterns)


def _each_word(
    flow: Dataflow,
    code: InterleavedCode,
    decoding: Decoding,
    word: Word,
    erased: Bus,
    needed: Sequence[int],
    flagged: Flagged,
) -> Correction:
    """Correct each of the interleaved words by itself, and join the results."""
    depth, inner = code.depth, sorted({at // code.depth for at in needed})
    parts = [
        _correct(flow, code.base, decoding, word[lane::depth], erased[lane::depth], inner, flagged)
        for lane in range(depth)
    ]
    failed = any_of(flow, [part.uncorrectable for part in parts], "any_uncorrectable")
    changed = any_of(flow, [part.corrected for part in parts], "any_corrected")
    whole = [parts[at % depth].word[at // depth] for at in range(code.length)]
    corrected = all_of(flow, [changed, ~failed], "corrected")
    lanes = [part.changed for part in parts if part.changed]
    places = [bit for row in zip(*lanes, strict=True) for bit in row]
    return Correction(whole, corrected, failed, parts[0].method, places or None, parts[0].flagged)
