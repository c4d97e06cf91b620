"""The reference for convolutional codes: a shift register, and the Viterbi algorithm."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xorweave.algebra.field import GF2
from xorweave.codes.convolutional import ConvolutionalCode
from xorweave.common.errors import InputError
from xorweave.design.soft_decoding import ViterbiDecoding

from .viterbi import Bits, Steps, Survivors

_METRICS_AT_ONCE = 1 << 13  # which keeps them in the cache


@dataclass(frozen=True)
class ViterbiDecoded:
    """The result of decoding one frame, or a batch, with a first axis on every field.

    `changed` marks the received signs that differ from `codeword`, which is the message encoded
    again. A value of 0 has no sign. A frame has `failed` if its length fits no message.
    """

    message: Bits
    codeword: Bits
    changed: NDArray[np.bool_]
    failed: NDArray[np.bool_]

    @property
    def wrong_signs(self) -> Any:
        return self.changed.sum(-1)

    @property
    def status(self) -> Any:
        """One of "clean", "corrected" and "uncorrectable", or a list of them."""
        if_decoded = np.where(self.changed.any(-1), "corrected", "clean")
        return np.where(self.failed, "uncorrectable", if_decoded).tolist()


class ConvolutionalReference:
    """Encodes and decodes one frame, or a batch with a frame in each row.

    The keywords are those of the decoder core, which gives the same bits. With an `llr_bits` of 1,
    the soft values are the bits themselves.
    """

    def __init__(
        self,
        code: ConvolutionalCode,
        *,
        llr_bits: int | None = None,
        traceback: int | None = None,
        positive_one: bool = False,
    ) -> None:
        if not isinstance(code, ConvolutionalCode):
            raise InputError("ConvolutionalReference takes a code such as load_code('dvb-conv')")
        self.code = code
        self.soft_decoding = ViterbiDecoding.of(code, llr_bits, traceback, positive_one)

    def encode(self, messages: ArrayLike) -> Bits:
        """The bits that are sent for each message."""
        code, bits = self.code, _frames(GF2.array(messages, "the message"), "a message")
        length = bits.shape[-1]
        if code.end == "bite":
            inputs = bits[..., np.arange(-code.memory, length) % length]
        else:
            inputs = np.pad(bits, [(0, 0)] * (bits.ndim - 1) + [(code.memory, code.tail)])
        steps = length + code.tail
        coded = np.zeros((*bits.shape[:-1], steps, len(code.generators)), np.uint8)
        for index, generator in enumerate(code.generators):
            coded[..., index] = code.invert[index]
            for place in range(code.constraint_length):
                if generator >> place & 1:
                    coded[..., index] ^= inputs[..., place : place + steps]
        return coded[..., self._sent(0, steps)]

    def decode(self, bits: ArrayLike) -> ViterbiDecoded:
        """Decodes hard bits."""
        return self._decoded(1 - 2 * GF2.array(bits, "the frame").astype(np.int16))

    def decode_soft(self, values: ArrayLike) -> ViterbiDecoded:
        """Decodes whole numbers of `llr_bits` bits. What a last step lacks is taken as unknown."""
        return self._decoded(self._signed(values))

    def decode_pieces(self, pieces: Iterable[ArrayLike]) -> Iterator[Bits]:
        """Decodes one long frame, or a batch, whose soft values come in pieces of any length.

        For each piece it gives the bits that are then decided, and at the end the rest. Together
        they are the message of `decode_soft`.
        """
        code = self.code
        if code.end == "bite":
            raise InputError("a tail-biting frame is decoded whole, not in pieces")
        survivors, taken, given = None, 0, 0
        for piece in map(self._signed, pieces):
            if survivors is None:
                shape, held = piece.shape[:-1], np.atleast_2d(piece)[:, :0]
                survivors = Survivors(code, self.soft_decoding.block, len(held))
            held = np.hstack([held, np.atleast_2d(piece)])
            before = code.sent_in(taken)
            # The step with the newest value waits, as it may be incomplete.
            whole = max(taken, code.steps_for(before + held.shape[1]) - 1)
            used = code.sent_in(whole) - before
            bits = survivors.extend(self._steps(held[:, :used], taken, whole))
            held, taken, given = held[:, used:], whole, given + bits.shape[1]
            yield bits.reshape(*shape, bits.shape[1])
        if survivors is not None and held.size:
            length = code.message_length(code.sent_in(taken) + held.shape[1])
            rest = survivors.extend(self._steps(held, taken, length + code.memory))
            yield np.hstack([rest, survivors.finish()])[:, : length - given].reshape(*shape, -1)

    def quantised(self, symbols: NDArray[np.float64]) -> NDArray[np.integer[Any]]:
        """Received symbols, with +1 for a 0 bit, as the values that `decode_soft` takes."""
        rule = self.soft_decoding
        if rule.is_hard:
            return (symbols < 0).astype(np.int16)
        scaled = np.rint(symbols * rule.unit * rule.sign_of_zero)
        return np.asarray(scaled.clip(rule.values[0], rule.values[-1]), np.int16)

    def _decoded(self, values: NDArray[np.int16]) -> ViterbiDecoded:
        code, rows = self.code, np.atleast_2d(_frames(values, "a frame"))
        count = max(1, _METRICS_AT_ONCE >> code.memory)
        parts = [self._messages(rows[at : at + count]) for at in range(0, len(rows), count)]
        message = np.vstack(parts).reshape(*values.shape[:-1], -1)
        codeword = self.encode(message)
        ones = codeword[..., : rows.shape[1]]
        failed = np.full(values.shape[:-1], not code.fits(rows.shape[1]))
        return ViterbiDecoded(message, codeword, np.where(ones, values > 0, values < 0), failed)

    def _messages(self, values: NDArray[np.int16]) -> Bits:
        """A frame with no tail gets one of unknown values, so its best path ends in state zero."""
        code, block = self.code, self.soft_decoding.block
        length = code.message_length(values.shape[1])
        steps = self._steps(values, 0, length + code.memory)
        survivors = Survivors(code, block, len(values), from_zero=code.end != "bite")
        if code.end == "bite":
            # The frame is read as a circle. A short one is gone round a whole number of times.
            before = block if length >= block else block + -block % length
            survivors.warm_up(steps[np.arange(-before, 0) % length])
            steps = np.concatenate([steps[np.arange(length + block) % length], steps[length:]])
        return np.hstack([survivors.extend(steps), survivors.finish()])[:, :length]

    def _sent(self, first: int, stop: int) -> NDArray[np.bool_]:
        """Which generators are sent in each of these steps."""
        pattern = self.code.pattern
        return pattern[np.arange(first, stop) % len(pattern)]

    def _steps(self, values: NDArray[np.int16], first: int, stop: int) -> Steps:
        """The values in their places among these steps. All other places are unknown."""
        sent = self._sent(first, stop)
        steps = np.zeros((sent.size, len(values)), np.int32)
        steps[np.flatnonzero(sent)[: values.shape[1]]] = values.T
        return steps.reshape(*sent.shape, len(values))

    def _signed(self, values: ArrayLike) -> NDArray[np.int16]:
        """Checks soft values, and makes them positive for a 0 bit."""
        rule = self.soft_decoding
        try:
            given = np.asarray(values)
        except ValueError:
            raise InputError("the frames of a batch must have one length") from None
        lowest, highest = rule.values[0], rule.values[-1]
        whole = given.dtype.kind in "biu" or (
            given.dtype.kind == "f" and (given == given.round()).all()
        )
        if not whole or (given < lowest).any() or (given > highest).any():
            raise InputError(
                f"with llr_bits={rule.llr_bits}, soft values are whole numbers from {lowest} to "
                f"{highest}; scale, round and clip them, as scale_soft_values does"
            )
        given = given.astype(np.int16)
        return np.asarray(1 - 2 * given if rule.is_hard else given * rule.sign_of_zero)


def _frames(array: NDArray[Any], what: str) -> NDArray[Any]:
    if array.ndim not in (1, 2) or not array.size:
        raise InputError(
            f"{what} is a list of at least one value, and a batch has a row for each; the shape is "
            f"{array.shape}"
        )
    return array
