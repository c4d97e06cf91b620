"""The reference codec, on words as they stand on the wire."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xorweave.algebra.field import GF2, Symbols
from xorweave.algebra.matrix import row_reduce
from xorweave.codes.analysis.decoding import Decoding, DecodingOptions, choose_decoding
from xorweave.codes.composite import InterleavedCode, require_variable_length
from xorweave.codes.constructions import without_first
from xorweave.codes.linear import LinearCode
from xorweave.codes.sparse_code import SparseCode
from xorweave.common.errors import InputError
from xorweave.design.min_sum import MinSumRule
from xorweave.design.options import OPTIONS
from xorweave.design.soft_decoding import SoftDecoding

from . import encoding
from .locators import Flags, Locator, choose_locator
from .mistakes import word_mistakes
from .soft import MinSum
from .table import SyndromeTable, standard_array

_PIECE = 1 << 13  # words decoded at a time, which keeps the working arrays in the cache


@dataclass(frozen=True)
class Decoded:
    """The result of decoding one word, or of a batch, with a first axis on every field.

    `changed` marks the positions in which `codeword` differs from the word received. An
    uncorrectable word is passed through.
    """

    codeword: Symbols
    message: Symbols
    changed: NDArray[np.bool_]
    corrected: NDArray[np.bool_]
    uncorrectable: NDArray[np.bool_]

    @property
    def errors(self) -> list[Any]:
        """The changed positions: a list, or a list for each word."""
        positions = [np.flatnonzero(row).tolist() for row in np.atleast_2d(self.changed)]
        return positions if self.changed.ndim > 1 else positions[0]

    @property
    def status(self) -> Any:
        """One of "clean", "corrected" and "uncorrectable", or a list of them."""
        if_decoded = np.where(self.corrected, "corrected", "clean")
        return np.where(self.uncorrectable, "uncorrectable", if_decoded).tolist()


@dataclass(frozen=True)
class SoftDecoded(Decoded):
    """The result of decoding soft values.

    A word that has `failed` is not passed through: `codeword` holds the last decisions.

    `changed` compares those with the signs received. A codeword takes no `iterations`, unless
    some of its positions are unsent: those start from the value 0. Filled positions start from
    the greatest value.
    """

    iterations: NDArray[np.int32]

    @property
    def failed(self) -> NDArray[np.bool_]:
        return self.uncorrectable


class _Rows(NamedTuple):
    """The fields of a `Decoded`, with a row for each word, at the code's full length."""

    codeword: Symbols
    message: Symbols
    changed: Flags
    corrected: Flags
    uncorrectable: Flags


class Reference:
    """Encodes and decodes one word, or a batch with a word in each row.

    The keywords choose the decoding, as they do for the circuits. With `variable_length`, a
    shorter message or word is one of the code shortened to that length, and an error that is
    located in the missing part is a failure. `llr_bits`, `iterations`, `parallel` and
    `positive_one` are for `decode_soft`.
    """

    def __init__(
        self,
        code: LinearCode,
        *,
        variable_length: bool = False,
        llr_bits: int | None = None,
        iterations: int | None = None,
        parallel: int | None = None,
        positive_one: bool = False,
        **options: Unpack[DecodingOptions],
    ) -> None:
        if not isinstance(code, LinearCode):
            raise InputError(
                "Reference takes a linear code; there are also CrcReference and SequenceReference"
            )
        if variable_length:
            require_variable_length(code)
        self.code = code
        self.variable_length = variable_length
        self.soft_decoding = SoftDecoding.of(llr_bits, iterations, positive_one)
        self._parallel = OPTIONS["parallel"].checked(parallel)
        self._options = options
        if unknown := options.keys() - DecodingOptions.__annotations__.keys():
            raise TypeError(f"Reference has no option {unknown.pop()!r}")
        self._locators: dict[bool, Locator] = {}
        wire, symbols = code.wire, np.arange(code.field.order)
        self._to_basis = symbols.astype(code.field.dtype)
        if wire.basis:
            images = [
                np.where(symbols >> bit & 1, image, 0) for bit, image in enumerate(wire.basis)
            ]
            self._to_basis = code.field.sum(np.array(images), 0)
        self._from_basis = np.argsort(self._to_basis).astype(code.field.dtype)

    @cached_property
    def decoding(self) -> Decoding:
        """The rule by which words are decoded, as the keywords settle it."""
        return choose_decoding(self.code, **self._options)

    def encode(self, message: ArrayLike) -> Symbols:
        """The codeword of a message, as it stands on the wire."""
        messages = self._batch(message, self.code.message_length, "the message")
        words = encoding.encode(self.code, self._filled(self._rebase(messages, self._from_basis)))
        missing = self.code.message_length - np.shape(message)[-1]
        return _shaped(self._masked(self._placed(words))[:, missing:], message)

    def syndrome(self, word: ArrayLike) -> Symbols:
        """The syndrome of a word, which is zero for a codeword.

        Unsent positions are first filled in so that as many independent checks hold.
        """
        words = self._batch(word, self.code.wire_length, "the word")
        return _shaped(encoding.syndrome(self.code, self._bare(words)), word)

    def decode(self, word: ArrayLike, erased: ArrayLike | None = None) -> Decoded:
        """Corrects a word, or finds it uncorrectable.

        `erased` has the shape of `word`, and is true where a symbol is not to be trusted.
        """
        received = self._batch(word, self.code.wire_length, "the word")
        missing = self.code.wire_length - np.shape(word)[-1]
        flags = np.zeros(received.shape, bool)
        if erased is not None:
            if np.shape(erased) != np.shape(word):
                raise InputError(
                    f"erased has shape {np.shape(erased)}, but the word {np.shape(word)}"
                )
            flags[:, missing:] = np.atleast_2d(GF2.array(erased, "erased")) > 0
        flags = self._unplaced(flags)
        erasures = erased is not None and bool(flags.any())
        count = len(received)
        whole = _Rows(
            codeword=np.empty(received.shape, received.dtype),
            message=np.empty((count, self.code.message_length), received.dtype),
            changed=np.empty(received.shape, bool),
            corrected=np.empty(count, bool),
            uncorrectable=np.empty(count, bool),
        )
        for start in range(0, max(1, count), _PIECE):
            rows = slice(start, start + _PIECE)
            piece = self._decode(received[rows], flags[rows], erasures=erasures, missing=missing)
            for array, result in zip(whole, piece, strict=True):
                array[rows] = result
        return Decoded(
            codeword=_shaped(whole.codeword[:, missing:], word),
            message=_shaped(whole.message[:, missing:], word),
            changed=_shaped(whole.changed[:, missing:], word),
            corrected=_shaped(whole.corrected, word),
            uncorrectable=_shaped(whole.uncorrectable, word),
        )

    def _decode(self, received: Symbols, flags: Flags, *, erasures: bool, missing: int) -> _Rows:
        """Decodes full-length words, whose first `missing` symbols were not sent."""
        field, words = self.code.field, self._bare(received)
        errors, failed = self._locate(words, flags, erasures=erasures)
        if zeros := [*self.code.wire.fill, *self._sent[:missing]]:
            errors, failed = self._sparing(zeros, errors, failed)
        on_wire = self._placed(errors)
        messages = self._messages(field.subtract(words, errors))
        changed = on_wire > 0
        touched = changed @ np.ones(changed.shape[1], bool)  # much quicker than any(1)
        if erasures:
            touched |= flags.any(1)
        return _Rows(
            codeword=field.subtract(received, on_wire),
            message=self._rebase(messages, self._to_basis),
            changed=changed,
            corrected=touched & ~failed,
            uncorrectable=failed,
        )

    def _sparing(self, zeros: list[int], errors: Symbols, failed: Flags) -> tuple[Symbols, Flags]:
        """Fails each word with an error in a position that is known to be zero, and leaves it be.

        Interleaved words that are decoded one by one also fail one by one.
        """
        code, depth = self.code, 1
        if isinstance(code, InterleavedCode) and self.decoding.is_bounded:
            depth = code.depth
        misplaced = (errors > 0) & np.isin(np.arange(code.length), zeros)
        wrong = np.asarray(misplaced.reshape(len(errors), code.length // depth, depth).any(1))
        errors[np.tile(wrong, code.length // depth)] = 0
        return errors, failed | wrong.any(1)

    def _locate(self, words: Symbols, flags: Flags, *, erasures: bool) -> tuple[Symbols, Flags]:
        """The errors in bare words, and which words fail. Unsent positions are erasures too."""
        unsent = self.code.wire.unsent
        if not unsent:
            return self._locator(erasures)(words, flags)
        if self.decoding.only_detects:
            failed = encoding.syndrome(self.code, words).any(axis=1) | flags.any(axis=1)
            return np.zeros_like(words), np.asarray(failed)
        unknown = flags.copy()
        unknown[:, unsent] = True
        return self._locator(True)(words, unknown)

    def decode_soft(self, values: ArrayLike) -> SoftDecoded:
        """Decodes as the soft decoder does, bit for bit.

        A value is positive for a 0 bit, or with `positive_one` for a 1 bit.
        """
        received = self._soft_batch(values) * self.soft_decoding.sign_of_zero
        if mask := self.code.wire.mask:
            received = np.where(mask, -received, received)
        received = self._unplaced(received)
        decisions, iterations, failed = self._min_sum.decode(received)
        words = decisions.astype(np.uint8)
        changed = self._placed(words ^ (received < 0)) > 0
        return SoftDecoded(
            codeword=_shaped(self._masked(self._placed(words)), values),
            message=_shaped(self._messages(words), values),
            changed=_shaped(changed, values),
            corrected=_shaped(~failed & changed.any(1), values),
            uncorrectable=_shaped(failed, values),
            iterations=_shaped(iterations, values),
        )

    @cached_property
    def _min_sum(self) -> MinSum:
        if self.code.field != GF2:
            raise InputError(f"soft decoding needs a binary code, not one over {self.code.field}")
        return MinSum(self.code, MinSumRule.of(self.code, self.soft_decoding, self._parallel))

    def _soft_batch(self, values: ArrayLike) -> Symbols:
        """Checks soft values, and returns them with a row for each word."""
        allowed, length = self.soft_decoding.values, self.code.wire_length
        try:
            given = np.asarray(values)
        except ValueError:
            raise InputError(f"each word must have {length} soft values") from None
        if given.ndim not in (1, 2) or given.shape[-1] != length:
            raise InputError(f"a word has {length} soft values, but the shape is {given.shape}")
        whole = given.dtype.kind in "iu" or (
            given.dtype.kind == "f" and (given == given.round()).all()
        )
        if not whole or (given < allowed[0]).any() or (given > allowed[-1]).any():
            raise InputError(
                f"soft values of {self.soft_decoding.llr_bits} bits are whole numbers from "
                f"{allowed[0]} to {allowed[-1]}; scale, round and clip them, as scale_soft_values "
                "does"
            )
        return np.atleast_2d(given).astype(np.int16)

    def likely_mistakes(self, word: ArrayLike) -> list[str]:
        """The common misreadings under which a word that is not clean would be clean."""
        (received,) = self._batch(word, self.code.wire_length, "the word")
        if missing := len(received) - np.shape(word)[-1]:
            return Reference(without_first(self.code, missing)).likely_mistakes(word)
        return word_mistakes(self.code, received, lambda other: not self.syndrome(other).any())

    def syndrome_table(self) -> tuple[Symbols, Symbols]:
        """Syndromes, and for each the error pattern that the decoder takes off the bare code."""
        if self.code.wire.unsent:
            raise InputError(
                "unsent positions are decoded as erasures, not by a table of syndromes; for the "
                "whole word's table, give --bare and no --unsent"
            )
        patterns = SyndromeTable(self.code, self.decoding).patterns()
        patterns = patterns[~patterns[:, self.code.wire.fill].any(1)]
        return encoding.syndrome(self.code, patterns), patterns

    def standard_array(self) -> Symbols:
        """The standard array, whose `[i, j]` is coset leader i plus the codeword of message j.

        Messages are counted with symbol 0 changing fastest.
        """
        return standard_array(self.code)

    def _locator(self, erasures: bool) -> Locator:
        if erasures not in self._locators:
            options: DecodingOptions = {**self._options, "erasures": True}
            decoding = choose_decoding(self.code, **options) if erasures else self.decoding
            self._locators[erasures] = choose_locator(self.code, decoding, erasures)
        return self._locators[erasures]

    def _batch(self, values: ArrayLike, length: int, what: str) -> Symbols:
        """Rows of this length. Shorter ones, where they are allowed, get their leading zeros."""
        symbols = self.code.field.array(values, what)
        least = length - (self.code.message_length - 1) if self.variable_length else length
        if symbols.ndim not in (1, 2) or not least <= symbols.shape[-1] <= length:
            needed = f"{least} to {length}" if least < length else length
            raise InputError(f"{what} must have {needed} symbols, but its shape is {symbols.shape}")
        rows, missing = np.atleast_2d(symbols), length - symbols.shape[-1]
        return np.pad(rows, ((0, 0), (missing, 0))) if missing else rows

    def _rebase(self, symbols: Symbols, table: Symbols) -> Symbols:
        """The symbols in another basis, by `_to_basis` or `_from_basis`."""
        return table[symbols] if self.code.wire.basis else symbols

    def _filled(self, messages: Symbols) -> Symbols:
        """Users' messages with the zeros of the fill put in."""
        if not self.code.wire.fill:
            return messages
        whole = np.zeros((len(messages), self.code.dimension), messages.dtype)
        whole[:, self._unfilled] = messages
        return whole

    def _messages(self, words: Symbols) -> Symbols:
        """The messages of bare words, without the fill."""
        messages = encoding.message(self.code, words)
        return messages[:, self._unfilled] if self.code.wire.fill else messages

    @cached_property
    def _unfilled(self) -> Flags:
        """Which of the k symbols of a whole message are the user's."""
        return ~np.isin(self.code.message_positions, self.code.wire.fill)

    def _placed(self, words: Symbols) -> Symbols:
        """Bare words with every step of the wire but its mask."""
        wire = self.code.wire
        if wire.left_out:
            words = words[:, self._sent]
        if wire.pad:
            words = np.pad(words, ((0, 0), (0, wire.pad)))
        if wire.order:
            words = words[:, wire.order]
        return self._rebase(words, self._to_basis)

    def _unplaced(self, words: Symbols) -> Symbols:
        """Words with the wire's order and padding undone. The symbols stay as they are.

        Filled and unsent positions come back as zeros.
        """
        if order := self.code.wire.order:
            words = words[:, np.argsort(order)]
        if not self.code.wire.left_out:
            return words[:, : self.code.length]
        whole = np.zeros((len(words), self.code.length), words.dtype)
        whole[:, self._sent] = words[:, : len(self._sent)]
        return whole

    @cached_property
    def _sent(self) -> NDArray[np.intp]:
        """The positions of the codeword that are sent, in order."""
        return np.setdiff1d(np.arange(self.code.length), self.code.wire.left_out)

    @cached_property
    def _unsent_from_sent(self) -> Symbols:
        """The matrix that takes a codeword's sent symbols to its others."""
        field, unsent = self.code.field, self.code.wire.unsent
        checks, _ = row_reduce(field, self.code.parity_check, unsent)
        return field.negate(checks[: len(unsent), self._sent].T)

    def _masked(self, words: Symbols) -> Symbols:
        """Words with the wire's mask added."""
        mask = self.code.wire.mask
        return self.code.field.add(words, np.array(mask, words.dtype)) if mask else words

    def _bare(self, words: Symbols) -> Symbols:
        """Words from the wire as words of the bare code, with any unsent symbols worked out."""
        bare = self._rebase(self._unplaced(self._masked(words)), self._from_basis)
        if unsent := self.code.wire.unsent:
            if isinstance(self.code, SparseCode):
                return self.code.solver(unsent).completed(bare)
            bare[:, unsent] = self.code.field.matmul(bare[:, self._sent], self._unsent_from_sent)
        return bare


def _shaped(batch: Symbols, given: ArrayLike) -> Symbols:
    """The batch if a batch was given, and otherwise its only row."""
    return batch if np.ndim(given) > 1 else batch[0]
