"""Received words: codewords with errors of every kind that matters."""

from collections.abc import Iterator
from copy import copy
from itertools import combinations, islice, product
from math import comb
from typing import NamedTuple

import numpy as np

from xorweave.algebra.field import Symbols
from xorweave.algebra.matrix import all_words
from xorweave.codes.analysis.decoding import Decoding, algebraic_roots
from xorweave.codes.composite import InterleavedCode, leading_fill, unextended
from xorweave.codes.families.bch_rs import reed_solomon_roots

from ...reference.encoding import encode
from ..common.columns import Flags
from ..common.spec import Spec
from .key_equation import zero_discrepancy_errors
from .near_misses import near_misses

_BEYOND = 3  # errors more than can be corrected
_OPENING = 4  # words that come first, whatever the count


class Received(NamedTuple):
    """Words as they arrive, the flags of their erasures, and the text on what they cover."""

    words: Symbols
    erased: Symbols
    covers: str


class Channel:
    """A source of messages and received words. The same spec and seed give the same ones.

    Errors are made for the `length` positions of the bare code that are `sent`. An interleaved
    frame has `depth` words, each in its lane, unless the wire breaks up the lanes. `reach` is the
    most errors that are corrected, and `most` the most that are made.
    """

    def __init__(self, spec: Spec, seed: int, *, decodes: bool) -> None:
        self.spec, self.decodes = spec, decodes
        self.code = code = spec.linear
        self.sent = np.setdiff1d(np.arange(code.length), code.wire.left_out)
        self.field, self.length = code.field, len(self.sent)
        self.random = np.random.RandomState(seed % 2**32)
        self.rule = rule = spec.reference.decoding if decodes else Decoding(correct=1, distance=3)
        self.reach = rule.burst or (code.redundancy // 2 if rule.leaders else rule.correct)
        self.depth, self.word = 1, code
        if isinstance(code, InterleavedCode) and rule.is_bounded:
            self.word = code.base
            in_lanes = self.sent % code.depth == np.arange(self.length) % code.depth
            if in_lanes.all() and not self.length % code.depth:
                self.depth = code.depth
        self.word_length = self.length // self.depth
        self.most = min(self.word_length, self.reach + _BEYOND)
        if spec.promise_only:
            self.most = rule.burst or rule.distance - 1 - rule.correct

    def symbols(self, *shape: int) -> Symbols:
        return self.random.randint(self.field.order, size=shape).astype(self.field.dtype)

    def messages(self, count: int) -> tuple[Symbols, str]:
        """Random messages, among them the two flat words and as many unit vectors as fit."""
        length = self.code.message_length
        messages = self.symbols(count, length)
        special = messages[3::2][: length + 2]
        special[:] = 0
        special[:1] = self.field.order - 1
        units = len(special[2:])
        special[2 + np.arange(units), self.random.permutation(length)[:units]] = 1
        covers = f"{count:,} messages"
        if units == length:
            covers += ", every unit vector among them"
        return messages, covers

    def received(self, count: int) -> Received:
        """`count` words, the most telling first."""
        listed, claims = [np.zeros((0, self.length), self.field.dtype)], []
        corners = self._syndromes, self._patterns, self._positions, self._zero_discrepancies
        for corner in (*corners, self._into_the_fill):
            room = (count - sum(map(len, listed))) // 2
            if room <= _OPENING:
                continue
            for errors, claim in corner(room):
                listed.append(errors)
                if claim:
                    claims.append(claim)
        left = count - sum(map(len, listed))
        near, near_flags = self._near_misses(left // 3)
        if len(near):
            claims.append(f"{len(near):,} near misses")
        drawn, flags = self._random_errors(left - len(near))
        errors, flags = np.vstack([drawn, near, *listed]), np.vstack([flags, near_flags])
        erased = np.pad(flags, ((0, count - len(flags)), (0, 0)))
        order = np.arange(count)
        self.random.shuffle(order[_OPENING:])
        errors, erased = errors[order], erased[order]

        sent = self.spec.reference.encode(self.symbols(count, self.code.message_length))
        words = self.field.add(sent, self._rebased(self._placed(errors, self.field.order)))
        covers = ", ".join([*self._coverage(errors, erased), *claims])
        erased = self._placed(erased, 2 if self.rule.erasures else 1)
        return Received(words, erased, f"{count:,} words with {covers}")

    def errors_within(self, length: int, count: int) -> tuple[Symbols, Flags]:
        """Random errors and erasures for words of the code shortened to this length."""
        shorter = copy(self)
        shorter.word_length = length
        shorter.most = min(self.most, length)
        errors, erased = shorter._random_errors(max(count, 2 * _OPENING))
        chosen = self.random.permutation(len(errors))[:count]
        return self._rebased(errors[chosen]), erased[chosen]

    def _placed(self, rows: Symbols, noise: int) -> Symbols:
        """The rows in the order of the wire. Some have noise in the padding, to be ignored."""
        wire = self.code.wire
        padding = self.random.randint(noise, size=(len(rows), wire.pad))
        padding[self.random.random_sample(len(rows)) < 0.7] = 0
        rows = np.hstack([rows, padding.astype(rows.dtype)])
        return rows[:, wire.order] if wire.order else rows

    def _rebased(self, errors: Symbols) -> Symbols:
        """The errors in the basis of the wire."""
        basis = self.code.wire.basis
        images = [(errors >> bit & 1) * image for bit, image in enumerate(basis or ())]
        return np.bitwise_xor.reduce(images) if images else errors

    def _coverage(self, errors: Symbols, erased: Flags) -> Iterator[str]:
        """What these words hold, counted from the words themselves."""
        rule = self.rule
        wrong = (errors > 0) & ~erased
        shape = len(errors), -1, self.depth
        weights, lost = (each.reshape(shape).sum(1) for each in (wrong, erased))
        sizes = weights
        if rule.burst:
            spans = self.length - wrong.argmax(1) - wrong[:, ::-1].argmax(1)
            sizes = np.where(wrong.any(1), spans, 0)[:, None]
        seen = np.unique(sizes[(lost == 0) & (sizes <= self.most)]).tolist()
        what, measure = ("bursts", "length") if rule.burst else ("errors", "weight")
        if len(seen) == self.most + 1:
            yield f"{what} of every {measure} from 0 to {self.most}"
        else:
            yield f"{what} of {len(seen)} {measure}s from 0 to {self.most}"
        if rule.erasures:
            mixes = set(self._mixes())
            met = mixes & set(zip(weights.ravel().tolist(), lost.ravel().tolist(), strict=True))
            share = "all" if met == mixes else f"{len(met):,} of"
            yield f"{share} {len(mixes):,} mixes of errors and erasures"
        in_reach = sizes <= self.reach
        if rule.erasures:
            in_reach &= 2 * weights + lost < rule.distance
        counts = self.decodes and self.reach and not rule.leaders
        hit = int((wrong[in_reach.all(1)] if counts else wrong).any(0).sum())
        where = "every position" if hit == self.length else f"{hit:,} of {self.length:,} positions"
        yield f"{'a correctable' if counts else 'an'} error at {where}"

    def _syndromes(self, room: int) -> Iterator[tuple[Symbols, str]]:
        """An error in each coset, if there is room."""
        code = self.code
        cosets = self.field.order ** min(code.redundancy, 40)
        if not self.spec.promise_only and not code.wire.unsent and cosets <= room:
            checks = np.searchsorted(self.sent, code.check_positions)
            errors = np.zeros((cosets, self.length), self.field.dtype)
            errors[:, checks] = all_words(self.field, code.redundancy)
            yield errors, "every syndrome"

    def _patterns(self, room: int) -> Iterator[tuple[Symbols, str]]:
        """Every pattern up to the greatest weight, or length of burst, that has room."""
        size = total = 0
        while size < self.reach and total + (more := self._pattern_count(size + 1)) <= room:
            size, total = size + 1, total + more
        if self.rule.leaders or not size:
            return
        errors = np.zeros((total, self.length), self.field.dtype)
        for row, (positions, values) in zip(errors, self._listed(size), strict=True):
            row[positions] = values
        alone = self.word is self.code
        whole = size == self.reach and self.decodes and alone and not self.rule.erasures
        if self.rule.burst:
            yield errors, f"every burst up to {size}"
        elif whole:
            yield errors, "every correctable pattern"
        elif size > 1:
            yield errors, f"every pattern of up to {size} errors"
        else:
            yield errors, "every single error"

    def _pattern_count(self, size: int) -> int:
        values = self.field.order - 1
        if self.rule.burst and size > 1:
            return int((self.length - size + 1) * values**2 * (values + 1) ** (size - 2))
        return int(comb(self.length, size) * values**size)

    def _listed(self, most: int) -> Iterator[tuple[list[int], tuple[int, ...]]]:
        """The positions and values of every pattern up to this weight, or length of burst."""
        for others, first in product(range(most), range(self.length)):
            end = min(self.length, first + most) if self.rule.burst else self.length
            for rest in combinations(range(first + 1, end), others):
                for values in product(range(1, self.field.order), repeat=others + 1):
                    yield [first, *rest], values

    def _positions(self, room: int) -> Iterator[tuple[Symbols, str]]:
        """Words of full weight that between them have an error at each position.

        For bursts, the longest at each offset if there is room, or else side by side.
        """
        size, length = max(1, min(self.reach, self.most)), self.length
        if self.rule.burst:
            offsets = np.arange(length - size + 1)
            offsets = offsets if len(offsets) <= room else np.append(offsets[::size], offsets[-1])
            positions = offsets[:, None] + np.arange(size)
        else:
            lanes = self.random.permutation(self.word_length)
            lanes = np.resize(lanes, (-(-len(lanes) // size), size, 1))
            positions = (lanes * self.depth + np.arange(self.depth)).reshape(len(lanes), -1)
        if self.most and len(positions) <= room:
            errors = np.zeros((len(positions), length), self.field.dtype)
            values = self.random.randint(1, self.field.order, positions.shape)
            np.put_along_axis(errors, positions, values, 1)
            yield errors, ""

    def _zero_discrepancies(self, room: int) -> Iterator[tuple[Symbols, str]]:
        """Errors that take the key equation's solver through its rare branches."""
        roots = algebraic_roots(self.word) if self.decodes and self.rule.is_bounded else None
        filled = leading_fill(self.code)
        if roots is None or self.reach < 2 or filled is None or self.code.wire.unsent:
            return
        length = unextended(self.word).length - filled
        count = max(room // 3, min(room, roots.count))
        found, zeros = zero_discrepancy_errors(
            self.field, roots, length, min(self.most, length), count, self.random
        )
        if len(found):
            errors = np.zeros((len(found), self.word_length, self.depth), self.field.dtype)
            rows = np.arange(len(found))
            errors[rows, :length, rows % self.depth] = found
            steps = f"{zeros.any(0).sum()} of the key equation's {roots.count} steps"
            yield (
                errors.reshape(len(found), -1),
                f"{len(found):,} with zero discrepancies at {steps}",
            )

    def _near_misses(self, room: int) -> tuple[Symbols, Flags]:
        """For a Reed-Solomon block decoder, which has logic of its own for each test of a word."""
        code, spec = self.code, self.spec
        wanted = spec.is_block and self.decodes and self.rule.is_bounded and not spec.promise_only
        is_run = leading_fill(code) is not None and not code.wire.unsent
        roots = reed_solomon_roots(code) if wanted and is_run and room > _OPENING else None
        if roots is None:
            return np.zeros((0, self.length), self.field.dtype), np.zeros((0, self.length), bool)
        return near_misses(roots, self.length, self.rule, room, self.random)

    def _into_the_fill(self, room: int) -> Iterator[tuple[Symbols, str]]:
        """Errors that look like one error in the fill, which a decoder must not take off.

        Each is what is sent of a codeword whose message is zero but for one filled position.
        """
        code, fill = self.code, self.code.wire.fill
        if not fill or not self.decodes or self.spec.promise_only:
            return
        count = min(len(fill), max(2, room // 4))
        chosen = np.take(fill, np.linspace(0, len(fill) - 1, count).round().astype(int))
        units = chosen[:, None] == np.array(code.message_positions)
        messages = units * self.random.randint(1, self.field.order, (count, 1))
        words = encode(code, messages.astype(self.field.dtype))
        yield words[:, self.sent], f"{count:,} that point into the fill"

    def _mixes(self) -> Iterator[tuple[int, int]]:
        """Counts of errors and of erasures: all that can be corrected, and those just past."""
        edge = self.rule.distance - 1 if self.spec.promise_only else self.rule.distance + 1
        for lost in range(1, min(edge, self.word_length) + 1):
            for weight in range(min((edge - lost) // 2, self.word_length - lost, self.most) + 1):
                yield weight, lost

    def _counts(self, frames: int) -> tuple[Symbols, Symbols]:
        """The errors and erasures of each frame's words."""
        random, reach = self.random, min(self.reach, self.most)
        counts = np.zeros((frames, 2), int)
        opening = np.minimum([reach, reach + 1, 0, reach], self.most)
        others = np.setdiff1d(np.arange(self.most + 1), opening)
        weights = [
            *opening,
            *random.permutation(others),
            *random.randint(self.most + 1, size=frames),
        ]
        plain = np.ones(frames, bool)
        if self.rule.erasures and (mixes := list(islice(self._mixes(), 1 << 16))):
            plain = np.arange(frames) % 4 == 3
            # The edge of what can be corrected comes first, and most often.
            every = np.array(mixes)
            slack = abs(every @ [2, 1] - self.rule.distance + 1) + random.random_sample(len(every))
            every = every[np.argsort(slack)]
            again = every[(random.random_sample(frames) ** 2 * len(every)).astype(int)]
            counts[~plain] = np.vstack([every, again])[: (~plain).sum()]
        counts[plain, 0] = weights[: plain.sum()]

        # Only one word of an interleaved frame goes past the limit, so that frames often pass.
        lanes = counts[random.randint(frames, size=(frames, self.depth))]
        lanes[(lanes[..., 0] > reach) | (lanes @ [2, 1] >= self.rule.distance)] = reach, 0
        lanes[np.arange(frames), np.arange(frames) % self.depth] = counts
        return lanes[..., 0].ravel(), lanes[..., 1].ravel()

    def _random_errors(self, frames: int) -> tuple[Symbols, Flags]:
        weights, lost = self._counts(frames)
        touched = weights + lost
        positions = self._places(touched)
        turn = np.arange(positions.shape[1])
        if lost.any():  # any of the places may be an erasure
            keys = self.random.random_sample(positions.shape) + (turn >= touched[:, None])
            positions = np.take_along_axis(positions, keys.argsort(1), 1)
        certain = turn < weights[:, None]
        if self.rule.burst:  # only its ends are sure to be wrong
            certain &= (turn == 0) | (turn == weights[:, None] - 1)
        values = self.random.randint(certain.astype(int), self.field.order)
        unused = turn >= touched[:, None]

        def spread(entries: Symbols) -> Symbols:
            words = np.zeros((len(weights), self.word_length), entries.dtype)
            np.put_along_axis(words, positions, entries * ~unused, 1)
            return words.reshape(frames, self.depth, -1).swapaxes(1, 2).reshape(frames, -1)

        return spread(values.astype(self.field.dtype)), spread(turn >= weights[:, None])

    def _places(self, counts: Symbols) -> Symbols:
        """For each word, positions of which it uses the first `counts`.

        In turn: both ends of the word, anywhere, a run, and the end, where the parity is.
        """
        length, random = self.word_length, self.random
        index = np.arange(len(counts)) // self.depth
        style = index % 6
        keys = random.random_sample((len(counts), length)).astype(np.float32)
        keys[style == 0, 0] = -2
        keys[style == 0, -1] = -1
        keys[style == 3, : max(0, length - self.word.redundancy)] += 1

        runs = style == 2
        if self.rule.burst:
            runs = (index % 12 != 11) | self.spec.promise_only
        offsets = random.randint(length - counts + 1)
        offsets = np.select([style == 0, style == 3], [0, length - counts], offsets)
        keys[runs] = (np.arange(length) - offsets[runs, None]) % length
        return np.argsort(keys, axis=1, kind="stable")[:, : max(1, counts.max())]
