"""The stream decoder."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

from amaranth import Module
from amaranth.lib import stream
from amaranth.lib.wiring import connect, flipped

from xorweave.codes.analysis.decoding import Decoding
from xorweave.codes.linear import LinearCode
from xorweave.design.cores import UnsuitedError
from xorweave.design.pace import Timing

from ...core import describe
from ...core.component import DecoderOptions
from ...logic.dataflow import require_room
from ...parts.part import DiagramBox
from ...parts.stream_core import WordStreamOptions
from ...parts.variable_length import describe_words
from ..base import WordStreamCore
from ..links import DecoderSpec
from .interleaving import decoder_for


class StreamDecoderOptions(WordStreamOptions, DecoderOptions):
    """The keywords of a stream core for words, and those of a decoder's promise."""


class StreamDecoder(WordStreamCore):
    """A decoder on AXI4-Stream for a polynomial code, such as BCH or Reed-Solomon.

    Words come in on `i`, and messages go out on `o`, at `width` symbols a beat. On the last beat
    the output's `user` is {symbols changed, uncorrectable in bit 0}. With `erasures`, the input's
    `user` has a flag for each symbol. `framing_error` pulses after a `last` that is out of place.

    `correct`, `burst` and `erasures` say what it corrects, and `decoder` chooses the method. An
    uncorrectable word passes through unchanged. `single_pass` gives that up, and saves a memory and
    a word of latency. `compact` makes a Reed-Solomon decoder smaller, and its latency longer.
    With `lut_ram`, words wait in LUT RAM and not in block RAM. With
    `variable_length`, each word is the code shortened to the length of its frame. It also takes
    `registered_ready`, `byte_lanes` and the keywords of every core: `lut`, `effort`, `max_depth`,
    `levels` and `msb_first`.

    Given a list of BCH or Reed-Solomon codes, it decodes each word by the code that its `id` names.
    """

    kind = "stream_decoder"
    _own_ready_is_registered = True

    def __init__(
        self,
        code: LinearCode | Sequence[LinearCode],
        *,
        width: int | None = None,
        single_pass: bool = False,
        compact: bool = False,
        lut_ram: bool = False,
        **options: Unpack[StreamDecoderOptions],
    ) -> None:
        super().__init__(
            code, width=width, single_pass=single_pass, compact=compact, lut_ram=lut_ram, **options
        )

    def _design(self, options: Mapping[str, Any]) -> None:
        single_pass = options["single_pass"]
        words = self._begin()
        if words.field.characteristic > 2:
            raise UnsuitedError("it needs a code over GF(2^m)")
        by_leaders = options["complete"] or options["incomplete"]
        if by_leaders or options["decoder"] == "majority":
            raise UnsuitedError(
                "--complete, --incomplete and --decoder majority need the block decoder"
            )
        self.decodings = [each.decoding for each in self.instance.members]
        self.decoding = self.decodings[0]
        if single_pass and words.variable:
            raise UnsuitedError(
                "--variable-length cannot be combined with --single-pass: "
                "a short message would end long before its verdict"
            )
        self.single_pass, self.lut_ram = single_pass, options["lut_ram"]
        self.shape = words.shape = replace(self.shape, lut_ram=self.lut_ram)
        self._ignores_ready = bool(self.max_levels)
        spec = DecoderSpec(words, self.decodings, single_pass, options["compact"])
        self._body = body = decoder_for(spec)
        self._include([body])
        require_room(self.gates)
        inputs = words.fields("the word")
        if self.decoding.erasures:
            inputs["user"] = self.width, "high for each symbol that is unknown"
        status = len(body.o.payload.user), "on the last beat: {symbols changed, uncorrectable}"
        outputs = words.fields("the message") | {"user": status}
        last_bits = words.last_bits([code.dimension for code in words.codes])
        self._declare(inputs, outputs, framed=True, last_bits=last_bits)

    def _timing(self, tid: int) -> Timing:
        if not self.format.several:
            return super()._timing(tid)
        spacing = self._body.spacing
        period = spacing.periods[tid] if spacing.periods[tid] > spacing.beats[tid] else None
        sooner = max(spacing.waits) - spacing.waits[tid]
        return Timing(self.latency - sooner, period, change=spacing.change(tid))

    def _build(self, m: Module, i: stream.Interface, o: stream.Interface) -> None:
        m.submodules += self._body
        connect(m, flipped(i), self._body.i)
        connect(m, self._body.o, flipped(o))
        m.d.comb += self._misframed.eq(self._body.framing_error)
        if self.format.several:
            self._end_words_at(m, self._body.fills)

    def _blocks(self) -> list[DiagramBox]:
        return self._body.blocks()

    def datasheet(self) -> list[str]:
        rule: Decoding | str = self.decoding
        if self.format.several:
            rule = f"goes by the word's own code: {_by_tid(self.decodings)}"
        method, in_place = self._body.method, self.single_pass
        promise = describe.promise(self.code, rule, method, "flags", in_place=in_place)
        if self.variable_length:
            promise += " An error in the part that shortening removed is a failure."
        return self._sheet(
            "stream decoder",
            f"{promise} The count includes check symbols; "
            "m_axis_tuser is zero before the last beat.",
            self._latency_note(),
            describe_words(self.format),
        )

    def _latency_note(self) -> str:
        clocks, several = describe.count(self.latency, "clock"), self.format.several
        notes = [f"Latency: {clocks} from a word's last beat to its message's first."]
        if several:
            notes += self._spacing_notes()
        if self.variable_length:
            beats = "its code's beats" if several else f"{self.word_beats:,}"
            notes.append(
                f"After a word of B beats, s_axis_tready is low for {beats} - B "
                "clocks, which add to that latency."
            )
        elif not several:
            notes.append("Words may follow with no idle clock.")
        return " ".join(notes)

    def _spacing_notes(self) -> list[str]:
        spacing = self._body.spacing
        notes = ["That is for the longest word, and the table has each code's."]
        if spacing.periods != spacing.beats:
            notes.append(
                f"The key equation takes {min(spacing.periods):,} clocks a word, so s_axis_tready "
                "is low for the rest of those after a word of fewer beats."
            )
        if len(set(spacing.beats)) > 1:
            clocks = "D" if self.single_pass else "2D"
            notes.append(
                f"After a word that is D beats shorter than the one before, s_axis_tready is low "
                f"for up to {clocks} clocks, which add to its latency. No other change costs any."
            )
        return notes


def _by_tid(decodings: Sequence[Decoding]) -> str:
    """What each code corrects, with those that are alike together."""
    tids: dict[str, list[str]] = {}
    for tid, rule in enumerate(decodings):
        tids.setdefault(str(rule).replace(";", ", or"), []).append(str(tid))
    return "; ".join(f"with tid {', '.join(each)} it {rule}" for rule, each in tids.items())
