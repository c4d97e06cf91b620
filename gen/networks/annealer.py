"""Simulated annealing over the shared terms of an XOR network.

A row is an output or a term, and is the sum of its members: sources and other terms. A term
t = a + b + c gives the identity t + a + b + c = 0, which may be added to any row without changing
it. A row that read a, b and c now reads t alone; one that read only a and b now reads t and c,
which is cancellation. So every choice of terms, and of the rows that take each, is correct.

A move takes one term out of every row, changes a member, and offers it to every row again. The
new member is drawn from all signals at once, by what the rows would save.

Cost is counted in LUT pins: a row of w pins needs (w - 1) / (K - 1) LUTs, rounded up. Depth is a
budget: a row fits in D levels exactly when the sum of K^level over its pins, its load, is at most
K^D (Kraft's inequality). A term is of a higher level than its members, so there are no loops.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..algebra.bits import set_bits
from .kernel import Kernel, Numbers, gumbel_quantiles, numbers, zeros

MAX_LOAD = 1 << 32

_PIN_COST = 64  # the cost of a pin, and the unit of temperature
# A size holds a load and, in its low bits, a count of pins, so that one sum gives both.
_PIN_BITS = 22
_PIN_MASK = (1 << _PIN_BITS) - 1
_STAGES = 64
_NOISES = 256
_NEVER = -(1 << 40)
_BIRTHS = 10  # this and the next two are percentages of the moves
_WITHOUT_NEWCOMER = 20
_LIKE_FOR_LIKE = 25


class Recipe(NamedTuple):
    """The settings of one annealing run.

    Temperatures and prices are in 64ths of a pin. `subsidy` and `load_price` fade to nothing as the
    run cools.
    """

    hottest: int
    coldest: int
    rounding_stages: int  # in the last so many of the 64, outputs round up to whole LUTs
    slack: int  # a row may take a term at a loss of up to this
    width_price: int  # for each pin of a term beyond one LUT's, as wide terms hide what they hold
    subsidy: int  # for each term, which keeps a supply of terms that nearly pay
    load_price: int  # for a whole depth budget, so that it goes to the terms that save most


@dataclass(frozen=True)
class Problem:
    """One tile of a matrix, in the form that the annealer takes.

    `reads[s, r]` is 1 where output r reads source s.

    A source is `pins` signals of one level that always appear together. `load_limit` is each
    output's depth budget. Outputs that are not `whole` go on to be summed with others.
    """

    reads: NDArray[np.uint8]
    pins: list[int]
    levels: list[int]
    load_limit: list[int]
    fan_in: int
    whole: bool

    @property
    def ones(self) -> int:
        """The number of ones in the tile."""
        return int(self.reads.sum(1, np.int64) @ np.array(self.pins, np.int64))


class Sharing(NamedTuple):
    """The annealer's answer: the shared terms, and the signals that each output reads.

    `terms` maps each term's signal number to its members. A term comes after its members.
    """

    terms: dict[int, list[int]]
    reads: list[list[int]]


class Annealer(Kernel[Sharing]):
    """The search for the shared terms of one problem.

    Sources, slots for terms and outputs are numbered in that order, in one series.

    `members` and `readers` hold a set of `words` words for each number.
    """

    def __init__(self, problem: Problem, recipe: Recipe, seed: int, budget: int) -> None:
        super().__init__(seed, budget)
        self.hottest = recipe.hottest
        self.coldest = recipe.coldest
        self.slack = recipe.slack
        self.rounding_stages = recipe.rounding_stages
        self.width_price = recipe.width_price
        self.first_subsidy = recipe.subsidy
        self.first_load_price = recipe.load_price
        self.fan_in = problem.fan_in
        self.whole = problem.whole
        self.sources = len(problem.pins)
        slots = problem.ones // (3 * (self.fan_in - 1)) + 8
        self.first_output = self.sources + slots
        self.count = self.first_output + len(problem.load_limit)
        self.words = self.count // 64 + 1

        self.top_load = max(1, *problem.load_limit)
        loads = [1]
        while loads[-1] <= MAX_LOAD * self.fan_in:
            loads.append(loads[-1] * self.fan_in)
        self.level_size = numbers(load << _PIN_BITS | 1 for load in loads)
        self.size = zeros(self.count)  # of a signal, to its readers
        self.total = zeros(self.count)  # the sum of the sizes of a row's members
        self.limit = zeros(self.count)  # the most that a row's total may be
        self.members = zeros(self.count * self.words)
        self.readers = zeros(self.count * self.words)
        self._enter_problem(problem)

        # The signals in use come first in `order`.
        self.order = numbers(range(self.first_output))
        self.used = self.sources
        self.area = 0  # the LUTs, in pins, less those of the unshared network
        self.best_area = 0
        self.best_members = numbers(self.members)

        # `costs` goes by a row's pins: first for an output, and from `widths` on for a term.
        self.widths = sum(problem.pins) + slots + 2 * self.fan_in
        self.costs = zeros(2 * self.widths)
        self.gumbel = numbers(gumbel_quantiles(_NOISES))
        self.stage = self.stage_end = self.temperature = self.subsidy = self.load_price = 0

        # The move in hand. `parts` lists the term's members, the `kept` ones first.
        self.parts = zeros(self.count)
        self.part_count = self.kept = self.kept_size = 0
        self.rows = zeros(self.count)
        self.row_count = 0
        self.without = zeros(self.count)  # each listed row's total without the term
        self.taken = zeros(self.count)  # and with the identity of the kept members
        self.scores = zeros(self.count)
        self.seen = zeros(self.words)
        self.users = zeros(self.count)
        self.user_count = 0

    def _enter_problem(self, problem: Problem) -> None:
        for source, (pins, level) in enumerate(zip(problem.pins, problem.levels, strict=True)):
            self.size[source] = pins * self.level_size[level]
        for row, limit in enumerate(problem.load_limit, self.first_output):
            self.limit[row] = limit << _PIN_BITS | _PIN_MASK
        for source, output in np.argwhere(problem.reads).tolist():
            row = self.first_output + output
            self.total[row] += self.size[source]
            _insert(self.members, row * self.words, source)
            _insert(self.readers, source * self.words, row)

    def result(self) -> Sharing:
        packed = np.frombuffer(self.best_members, np.uint8).reshape(self.count, -1)
        members = [list(set_bits(int.from_bytes(row, "little"))) for row in packed]
        terms: dict[int, list[int]] = {}

        def add(signals: list[int]) -> None:
            for signal in signals:
                if signal >= self.sources and signal not in terms:
                    add(members[signal])
                    terms[signal] = members[signal]

        reads = members[self.first_output :]
        for signals in reads:
            add(signals)
        return Sharing(terms, reads)

    def step(self) -> None:
        """Makes one move, on a new term or an old one, and keeps the best network so far."""
        if self.work >= self.stage_end:
            self._cool()
        self.work += 30
        terms = self.used - self.sources
        # A newcomer is looked for among the signals as large as this one.
        model = self.size[self.order[self.below(self.used)]]
        if self.below(100) < _WITHOUT_NEWCOMER:
            model = 0
        if self.used < self.first_output and (terms == 0 or self.below(100) < _BIRTHS):
            place = self.used
            self._start_term(model)
        else:
            place = self.sources + self.below(terms)
            model = self._loosen(self.order[place], model)
        if self.kept or place < self.used:
            self._revise(place, model)
        if self.area < self.best_area and 2 * self.stage >= _STAGES:
            self.best_area = self.area
            for word in range(self.sources * self.words, self.count * self.words):
                self.best_members[word] = self.members[word]

    def _cool(self) -> None:
        """Sets the temperature, the prices and the table of costs for the stage now reached."""
        self.stage = self.work * _STAGES // self.budget
        self.stage_end = (self.stage + 1) * self.budget // _STAGES
        left = _STAGES - 1 - self.stage
        self.temperature = self.coldest + (self.hottest - self.coldest) * left // _STAGES
        self.subsidy = self.first_subsidy * left // _STAGES
        self.load_price = (self.first_load_price * left << 16) // (_STAGES * self.top_load)
        # Rounding an output up to whole LUTs makes barriers, so it is phased in.
        rounding = _PIN_COST * max(0, self.rounding_stages - left) // self.rounding_stages
        per_lut = self.fan_in - 1
        for pins in range(2, self.widths):
            rounded = self._luts_for(pins) * per_lut
            plain = max(pins - 1, per_lut)
            output = _PIN_COST * plain + rounding * (rounded - plain)
            self.costs[pins] = output if self.whole else _PIN_COST * (pins - 1)
            self.costs[self.widths + pins] = _PIN_COST * rounded + self.width_price * (
                plain - per_lut
            )

    def _luts_for(self, pins: int) -> int:
        """The number of LUTs that a sum of so many pins takes."""
        return (pins + self.fan_in - 3) // (self.fan_in - 1) if pins else 0

    def _cost(self, row: int, total: int) -> int:
        """What a row would cost if its members' sizes added up to `total`."""
        if row < self.first_output:
            return self.costs[self.widths + (total & _PIN_MASK)]
        return self.costs[total & _PIN_MASK] + ((total >> _PIN_BITS) * self.load_price >> 16)

    def _noise(self) -> int:
        """A random addition to a score, in proportion to the temperature."""
        return self.gumbel[self.below(_NOISES)] * self.temperature >> 8

    def _has(self, row: int, signal: int) -> int:
        """1 if the signal is a member of the row, and 0 if not."""
        return self.members[row * self.words + (signal >> 6)] >> (signal & 63) & 1

    def _toggle_change(self, row: int, signal: int) -> int:
        """What toggling a signal adds to a row's total: its size, negated if it is there."""
        return (1 - 2 * self._has(row, signal)) * self.size[signal]

    def _start_term(self, model: int) -> None:
        """Starts a new term from what two rows have in common, or from one row."""
        self.part_count = self.kept = self.kept_size = 0
        signal = self.order[self.below(self.used)]
        found = 0
        for word in range(self.words):
            for bit in set_bits(self.readers[signal * self.words + word]):
                self.rows[found] = 64 * word + bit
                found += 1
        self.work += self.words + found
        if found < 2:
            return
        first = self.below(found)
        second = self.below(found)
        for word in range(self.words):
            common = self.members[self.rows[first] * self.words + word]
            self._keep(word, common & self.members[self.rows[second] * self.words + word])
        if self.kept_size & _PIN_MASK < 2 and self.fan_in > 2:
            self.kept = 0
            return
        self._drop_to(self.fan_in - (model & _PIN_MASK))
        self.part_count = self.kept

    def _loosen(self, term: int, model: int) -> int:
        """Makes room in a term for a newcomer, and gives the size to look for, or 0 for none."""
        self.kept = self.kept_size = 0
        for word in range(self.words):
            self._keep(word, self.members[term * self.words + word])
        self.part_count = self.kept
        pins = self.kept_size & _PIN_MASK
        if not model or pins < 2:
            self._drop_to(pins - self.below(2))
            return 0
        if self.below(100) < _LIKE_FOR_LIKE:
            self._drop_to(pins - 1)
            return self.size[self.parts[self.kept]]
        room = self._luts_for(pins) * (self.fan_in - 1) + 1 if self.below(4) else pins
        self._drop_to(room - (model & _PIN_MASK))
        return model

    def _keep(self, word: int, signals: int) -> None:
        """Adds to the kept members the signals in one word of a set."""
        for bit in set_bits(signals):
            self.parts[self.kept] = 64 * word + bit
            self.kept_size += self.size[64 * word + bit]
            self.kept += 1

    def _drop_to(self, pins: int) -> None:
        """Drops kept members at random, until the rest have no more than so many pins."""
        while self.kept and self.kept_size & _PIN_MASK > pins:
            index = self.below(self.kept)
            self.kept -= 1
            dropped = self.parts[index]
            self.parts[index] = self.parts[self.kept]
            self.parts[self.kept] = dropped
            self.kept_size -= self.size[dropped]

    def _term_size(self, total: int) -> int:
        """The size, to its readers, of a term whose members' sizes add up to `total`."""
        level = 0
        while self.level_size[level] | _PIN_MASK < total:
            level += 1
        return self.level_size[level]

    def _revise(self, place: int, model: int) -> None:
        """Chooses among the term at this place in `order` as it is, a changed one, and none."""
        term = self.order[place]
        in_use = place < self.used
        keep_score = self._survey(term, model) - self._cost(term, self.total[term]) + self.subsidy
        if not in_use or self.total[term] & _PIN_MASK < 2:
            keep_score = _NEVER
        newcomer = self._draw(term, model) if model else -1
        total = self.kept_size + (self.size[newcomer] if newcomer >= 0 else 0)
        size = self._term_size(total)
        change_score = _NEVER
        if total & _PIN_MASK > 1 and size >> _PIN_BITS <= self.top_load:
            change_score = self._offer(newcomer, size) - self._cost(term, total) + self.subsidy
        keep_score += self._noise()
        change_score += self._noise()
        drop_score = self._noise()
        if keep_score >= max(change_score, drop_score):
            return
        if in_use:
            self._dissolve(term)
        if change_score > drop_score and self.user_count:
            self.parts[self.kept] = newcomer
            self.part_count = self.kept + 1 if newcomer >= 0 else self.kept
            self._build(term, size)
            if not in_use:
                self.used += 1
        elif in_use:
            self.used -= 1
            self.order[place] = self.order[self.used]
            self.order[self.used] = term

    def _survey(self, term: int, model: int) -> int:
        """Lists the rows that might take the changed term, and gives what the term saves now."""
        saving = found = 0
        words = self.words
        for word in range(words):
            users = self.readers[term * words + word]
            once = twice = 0
            for index in range(self.kept):
                having = self.readers[self.parts[index] * words + word] ^ users
                twice |= once & having
                once |= having
            near = twice if self.kept > 2 or (self.kept == 2 and not model) else once
            for bit in set_bits(near | users):
                row = 64 * word + bit
                if row == term:
                    continue
                shared = 0
                for index in range(self.kept):
                    part = self.parts[index]
                    # A product, since a branch here could not be predicted.
                    shared += self._has(row, part) * self.size[part]
                total = self.total[row]
                if users >> bit & 1:
                    total += self.total[term] - self.size[term] - 2 * shared
                    for index in range(self.kept, self.part_count):
                        part = self.parts[index]
                        total -= 2 * self._has(row, part) * self.size[part]
                    shared = self.kept_size - shared
                    saving += self._cost(row, total) - self._cost(row, self.total[row])
                self.rows[found] = row
                self.without[found] = total
                self.taken[found] = total + self.kept_size - 2 * shared
                found += 1
        self.row_count = found
        self.work += (words + found) * (2 + self.kept)
        return saving

    def _gain(self, index: int, added: int) -> int:
        """What a listed row saves by taking the kept members' identity, and `added` with it."""
        row = self.rows[index]
        total = self.taken[index] + added
        if total > self.limit[row] or total & _PIN_MASK >= self.widths:
            return _NEVER
        return self._cost(row, self.without[index]) - self._cost(row, total)

    def _draw(self, term: int, model: int) -> int:
        """Draws a new member of a size like `model`, or gives -1 if there is none.

        The more a signal would save, the likelier it is.
        """
        size = self._term_size(self.kept_size + model)
        words = self.words
        work = 0
        for index in range(self.row_count):
            worth = self._gain(index, size - model)
            if worth <= 0:
                continue
            worth -= max(0, self._gain(index, size + model))
            start = self.rows[index] * words
            for word in range(words):
                signals = self.members[start + word]
                self.seen[word] |= signals
                for bit in set_bits(signals):
                    self.scores[64 * word + bit] += worth
            work += words + (self.without[index] & _PIN_MASK)
        self.scores[term] = _NEVER
        for index in range(self.part_count):
            self.scores[self.parts[index]] = _NEVER

        room = (size | _PIN_MASK) - self.kept_size
        best = -1
        best_score = _NEVER // 2
        for word in range(words):
            work += 2 * self.seen[word].bit_count()
            for bit in set_bits(self.seen[word]):
                signal = 64 * word + bit
                score = self.scores[signal] + self._noise()
                self.scores[signal] = 0
                own = self.size[signal]
                if score > best_score and own <= room and (own ^ model) & _PIN_MASK == 0:
                    best = signal
                    best_score = score
            self.seen[word] = 0
        self.scores[term] = 0
        for index in range(self.part_count):
            self.scores[self.parts[index]] = 0
        self.work += work
        return best

    def _offer(self, newcomer: int, size: int) -> int:
        """Lists the rows that take the changed term, and gives what they save."""
        saving = found = 0
        for index in range(self.row_count):
            row = self.rows[index]
            added = size
            if newcomer >= 0:
                added += self._toggle_change(row, newcomer)
            gain = self._gain(index, added)
            if gain > 0 or (gain > -self.slack and gain + self.below(2 * self.slack) > self.slack):
                self.users[found] = row
                found += 1
                saving += gain
        self.user_count = found
        self.work += 2 * self.row_count
        return saving

    def _dissolve(self, term: int) -> None:
        """Takes a term out of every row that reads it, and empties its slot."""
        for word in range(self.words):
            for bit in set_bits(self.readers[term * self.words + word]):
                self._add_identity(64 * word + bit, term)
        self._add_identity(term, -1)

    def _build(self, term: int, size: int) -> None:
        """Makes `parts` the members of a term, and puts that into each of `users`."""
        self.size[term] = size
        self.limit[term] = size | _PIN_MASK
        self._add_identity(term, -1)
        for index in range(self.user_count):
            self._add_identity(self.users[index], term)

    def _add_identity(self, row: int, term: int) -> None:
        """Toggles each of `parts` in a row, and `term` unless it is -1."""
        self.area -= self._row_area(row)
        if term >= 0:
            self._toggle(row, term)
        for index in range(self.part_count):
            self._toggle(row, self.parts[index])
        self.area += self._row_area(row)
        self.work += 4 + 2 * self.part_count

    def _row_area(self, row: int) -> int:
        """A row's LUTs, counted in pins since an output that is not whole shares its last."""
        pins = self.total[row] & _PIN_MASK
        if self.whole or row < self.first_output:
            return self._luts_for(pins) * (self.fan_in - 1)
        return pins

    def _toggle(self, row: int, signal: int) -> None:
        """Adds a signal to a row, or takes it out if it is there."""
        self.total[row] += self._toggle_change(row, signal)
        self.members[row * self.words + (signal >> 6)] ^= 1 << (signal & 63)
        self.readers[signal * self.words + (row >> 6)] ^= 1 << (row & 63)


def _insert(sets: Numbers, start: int, index: int) -> None:
    """Puts `index` into the set whose words begin at `start`."""
    bit = index % 64
    # A word is signed, so its top bit counts as negative.
    sets[start + index // 64] ^= -(1 << 63) if bit == 63 else 1 << bit
