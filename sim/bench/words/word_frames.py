"""Frames for the stream encoder, syndrome calculator and decoder."""

from dataclasses import replace

import numpy as np

from xorweave.algebra.field import Symbols
from xorweave.codes.composite import InterleavedCode

from ..common.columns import Table, byte_count, from_bits, noise_above
from ..common.frames import Frames, alike, chained
from ..common.spec import Spec
from .channel import Channel


class WordFrames:
    """Makes frames that each carry one word of a linear code, with the answers that are due."""

    def __init__(self, spec: Spec, seed: int) -> None:
        self.spec, self.code = spec, spec.linear
        self.channel = Channel(spec, seed, decodes=spec.instance.decodes)
        self.beats = -(-self.code.wire_length // spec.width)
        bits = spec.data_bits(spec.width * self.code.field.bits)
        self.inputs = {"s_axis_tdata": bits}
        self.outputs = {"m_axis_tdata": bits, "framing_error": 1}
        if spec.kind == "stream_syndrome":
            self.outputs["m_axis_tdata"] = spec.data_bits(
                self.code.syndrome_length * self.code.field.bits
            )
        else:
            encodes = spec.kind == "stream_encoder"
            length = self.code.wire_length if encodes else self.code.message_length
            if spec.options.get("byte_lanes") and length % spec.width:
                self.outputs["m_axis_tkeep"] = byte_count(bits)
        if spec.instance.decodes:
            rule = self.channel.rule
            most = rule.burst or (rule.distance - 1 if rule.erasures else rule.correct)
            self.outputs["m_axis_tuser"] = 1 + max(1, (most * self.channel.depth).bit_length())
            if rule.erasures:
                self.inputs["s_axis_tuser"] = spec.width

    def good(self, count: int) -> tuple[Frames, str]:
        if self.spec.kind == "stream_encoder":
            messages, covers = self.channel.messages(count)
            return self.encoded(messages, self.spec.reference.encode(messages)), covers
        words, erased, covers = self.channel.received(count)
        return self.received(words, erased), covers

    def encoded(self, messages: Symbols, codewords: Symbols, *, any_data: bool = False) -> Frames:
        """The encoder's frames, which carry these messages in and these codewords out."""
        count, width = len(messages), self.spec.width
        sent, due = (-(-each.shape[1] // width) for each in (messages, codewords))
        return alike(
            count,
            self._input_beats(messages),
            self._output_beats(codewords),
            after=np.minimum(np.arange(due), sent - 1),
            any_data=np.full(count, any_data),
        )

    def received(self, words: Symbols, erased: Symbols) -> Frames:
        """The frames that carry these words in, and their syndromes or decoded messages out."""
        spec, count, last = self.spec, len(words), (words.shape[1] - 1) // self.spec.width
        if spec.kind == "stream_syndrome":
            syndromes = {"m_axis_tdata": spec.column(spec.reference.syndrome(words))}
            return alike(count, self._input_beats(words), syndromes, np.array([last]))
        decoded = spec.reference.decode(words, erased)
        due = -(-decoded.message.shape[1] // spec.width)
        status = decoded.changed.sum(1) << 1 | decoded.uncorrectable
        on_last = from_bits(status[:, None] >> np.arange(self.outputs["m_axis_tuser"]) & 1)
        user = np.zeros((count * due, on_last.shape[1]), np.uint8)
        user[due - 1 :: due] = on_last
        single_pass = bool(spec.options.get("single_pass"))
        later = np.zeros(due, np.int32)
        if single_pass and not self._stores_messages() and not self.code.checks_moved:
            # The last beat waits for the parity to be searched.
            later[-1] = last
        frames = alike(
            count,
            self._input_beats(words, erased),
            self._output_beats(decoded.message) | {"m_axis_tuser": user},
            after=np.full(due, last),
            later=later,
            any_data=decoded.uncorrectable & (single_pass or spec.promise_only),
        )
        return (
            replace(frames, waits=np.full(count, spec.period - self.beats))
            if spec.period
            else frames
        )

    def _stores_messages(self) -> bool:
        """Whether the decoder gathers each message, as it does if words share lanes."""
        code, width = self.code, self.spec.width
        while isinstance(code, InterleavedCode) and self.channel.rule.is_bounded:
            if width % code.depth:
                return True
            width //= code.depth
            code = code.base
        return False

    def dropped(self, words: Symbols) -> Frames:
        """Frames for which nothing may come out."""
        ports = [port for port in self.outputs if port != "framing_error"]
        nothing = {port: np.zeros((0, byte_count(self.outputs[port])), np.uint8) for port in ports}
        beats = self._input_beats(words, np.zeros(words.shape, bool))
        return alike(len(words), beats, nothing, np.zeros(0, int))

    def misframed(self, good: Frames, count: int) -> Frames:
        """`count` frames that lack their tlast, and as many that have it early, at many places."""
        random = self.channel.random
        chosen = random.randint(len(good), size=count)
        parts = [good[chosen].with_wrong_tlast(False)]
        if (whole := int(good.beat_counts[0])) > 1:
            lengths = np.resize(1 + random.permutation(whole - 1), count)
            if self.spec.kind == "stream_encoder":
                short = self._shortened(whole - lengths)
            else:
                short = good.cut(chosen, lengths, np.zeros(count, int))
            parts.append(short.with_wrong_tlast(True))
        return chained(parts)

    def _shortened(self, missing_beats: Symbols) -> Frames:
        """Messages that end early, for which the encoder gives words of the shortened code."""
        skipped = missing_beats * self.spec.width
        messages = self.channel.symbols(len(skipped), self.code.message_length)
        messages[np.arange(self.code.message_length) < skipped[:, None]] = 0
        words = self.spec.reference.encode(messages)
        masked = bool(self.code.wire.mask)
        return chained(
            [
                self.encoded(message[None, skip:], word[None, skip:], any_data=masked)
                for message, word, skip in zip(messages, words, skipped, strict=True)
            ]
        )

    def _lanes(self, words: Symbols, filler: Symbols) -> Symbols:
        """A row for each beat. `filler` goes into the unused end of each word's last one."""
        unused = -words.shape[1] % self.spec.width
        return np.hstack([words, filler[:, :unused]]).reshape(-1, self.spec.width)

    def _input_beats(self, words: Symbols, erased: Symbols | None = None) -> Table:
        spec, field = self.spec, self.code.field
        lanes = self._lanes(words, self.channel.symbols(len(words), spec.width))
        if field.characteristic > 2:  # a pattern that is no symbol stands for its value less q
            aliases = lanes.astype(int) + field.order
            used = (aliases < 1 << field.bits) & (self.channel.symbols(*lanes.shape) == 0)
            lanes = np.where(used, aliases, lanes)
        sizes = spec.width * field.bits, self.inputs["s_axis_tdata"]
        beats = {"s_axis_tdata": noise_above(self.channel.random, spec.column(lanes), *sizes)}
        if erased is not None and "s_axis_tuser" in self.inputs:
            flags = self._lanes(erased, self.channel.symbols(len(words), spec.width) % 2)
            beats["s_axis_tuser"] = spec.column(flags, 1)
        return beats

    def _output_beats(self, words: Symbols) -> Table:
        spec = self.spec
        zeros = np.zeros((len(words), spec.width), words.dtype)
        beats = {"m_axis_tdata": spec.column(self._lanes(words, zeros))}
        if "m_axis_tkeep" in self.outputs:
            beats |= self._keep(words)
        return beats

    def _used_lanes(self, words: Symbols) -> Symbols:
        return self._lanes(np.ones(words.shape, int), np.zeros((len(words), self.spec.width), int))

    def _keep(self, words: Symbols) -> Table:
        """A bit for each byte that holds part of a symbol."""
        all_ones = (1 << self.code.field.bits) - 1
        return {"m_axis_tkeep": from_bits(self.spec.column(self._used_lanes(words) * all_ones) > 0)}
