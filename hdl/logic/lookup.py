"""Sparse tables, such as a syndrome's error pattern: as match logic, or as a ROM if cheaper."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
from amaranth import Value
from numpy.typing import NDArray

from xorweave.algebra.bits import set_bits, unpack_rows
from xorweave.common.errors import TooLargeError
from xorweave.networks.decomposition import MAX_INPUTS, decompose
from xorweave.networks.isolation import plan_isolation
from xorweave.networks.matching import Test, plan_matches

from .cells import match_cell, table_cell
from .dataflow import ONE, ZERO, Bit, Bus, Dataflow, invert, require_room, rom_cost
from .gates import all_of, any_of, reduce_tree
from .linear import xor_network

MAX_ROM_ADDRESS = 16
MAX_MATCHES = 6000
_CORRECTED, _UNCORRECTABLE = 0b01, 0b10


def require_lookup(address_bits: int, entries: int) -> None:
    """Refuse a table that is too large both for a ROM and for match logic."""
    if address_bits > MAX_ROM_ADDRESS and entries > MAX_MATCHES:
        raise TooLargeError(
            f"its table has {entries:,} entries on {address_bits} bits; the limit is "
            f"{MAX_MATCHES:,} entries, or {MAX_ROM_ADDRESS} bits for a ROM"
        )


def lookup_cost(
    address_bits: int, entries: int, ones: int, width: int, fan_in: int
) -> tuple[int, bool]:
    """About how many LUTs a table takes, and whether it is best as a ROM."""
    as_logic = entries * -(-address_bits // (fan_in * fan_in)) + ones // (fan_in - 1)
    as_rom = rom_cost(min(address_bits, 40), width, fan_in)[1]
    # Synthesis shrinks a sparse ROM, so it wins somewhat sooner than the counts say.
    if address_bits <= MAX_ROM_ADDRESS and ones > width and as_rom < 3 * as_logic:
        return min(as_rom, as_logic), True
    return as_logic, False


class Lookup:
    """A table in which `entries` maps some addresses to words of `width` bits.

    Every other address gives zero. With `flags`, it can also say whether the address is listed.
    With `only_listed` it cannot, and any other address may give any word.
    """

    def __init__(
        self,
        flow: Dataflow,
        address: Bus,
        entries: Mapping[int, int],
        width: int,
        name: str,
        *,
        flags: bool = False,
        only_listed: bool = False,
    ) -> None:
        assert not (flags and only_listed)
        self._only_listed = only_listed
        self.flow, self.address, self.entries, self.name = flow, address, entries, name
        self.width, fan_in = width, flow.shape.fan_in
        ones = sum(word.bit_count() for word in entries.values())
        luts, as_rom = lookup_cost(len(address), len(entries), ones, width, fan_in)
        require_lookup(len(address), len(entries))
        require_room(luts)
        self._rom: Bus | None = None
        if as_rom:
            self._rom = self._make_rom(flags=flags)
            return
        # For each bit of the word, the addresses that set it.
        self._hits: list[list[int]] = [[] for _ in range(width)]
        for value, word in entries.items():
            for place in set_bits(word):
                self._hits[place].append(value)
        self._tests: dict[int, list[Test]] = {}
        # Where no bit has two addresses, a match leaves its last LUT an input for the bit to flip.
        self._merged = all(len(hits) < 2 for hits in self._hits)
        slots = fan_in - 1 if self._merged else fan_in
        self._plan([value for value, word in entries.items() if word], slots)

    def _make_rom(self, *, flags: bool) -> Bus:
        """The table as a ROM. With `flags`, one more bit says that the address is listed."""
        listed = 1 << self.width if flags else 0
        words = [0] * (1 << len(self.address))
        for value, word in self.entries.items():
            words[value] = word | listed
        width = self.width + 1 if flags else self.width
        return self.flow.rom(self.name, words, width, self.address)

    def bits(self) -> Bus:
        """The word at the address."""
        names = [f"{self.name}_{place}" for place in range(self.width)]
        return self.flip([ZERO] * self.width, names)

    def flip(self, bus: Bus, names: Sequence[str]) -> Bus:
        """`bus` XOR the word. Where one address flips a bit, the match and the XOR share a LUT."""
        flow, result = self.flow, []
        for place, (bit, name) in enumerate(zip(bus, names, strict=True)):
            terms = self._factors(place, f"{name}_hit")
            if bit == ZERO:
                result.append(self._all(terms, name))
            elif terms == [ZERO]:
                result.append(bit)
            elif len(terms) == 1:
                result += flow.logic(name, 1, Value.__xor__, [bit], terms)
            else:
                result.append(self._match_cell(name, terms, flipped=bit))
        return result

    def _factors(self, place: int, name: str) -> Bus:
        """Bits whose AND is this bit of the word. They leave a LUT one input to spare."""
        if self._rom:
            return [self._rom[place]]
        hits = self._hits[place]
        if not (self._merged and len(hits) == 1):
            return [any_of(self.flow, [self._match(value) for value in hits], name)]
        terms = self._terms(hits[0])
        extra = len(terms) - (self.flow.shape.fan_in - 1)
        if extra > 0:
            return [self._all(terms[: extra + 1], name), *terms[extra + 1 :]]
        return terms

    def flags(self) -> tuple[Bit, Bit]:
        """Whether the address is listed and not zero; and whether it is not listed."""
        flow, address = self.flow, self.address
        nonzero = any_of(flow, address, "syndrome_nonzero")
        if len(self.entries) == 1:
            return ZERO, nonzero
        if len(self.entries) == 1 << len(address):
            return nonzero, ZERO
        if self._rom:
            return all_of(flow, [self._rom[-1], nonzero], "corrected"), ~self._rom[-1]
        if len(address) <= MAX_INPUTS and (decomposed := self._decomposed_flags()):
            return decomposed
        listed = [value for value in self.entries if value]
        self._plan([value for value in listed if value not in self._tests], flow.shape.fan_in)
        corrected = any_of(flow, [self._match(value) for value in listed], "corrected")
        return corrected, all_of(flow, [nonzero, ~corrected], "uncorrectable")

    def _decomposed_flags(self) -> tuple[Bit, Bit] | None:
        """The flags from their truth table, if that takes no more LUTs than there are entries."""
        verdicts = np.full(1 << len(self.address), _UNCORRECTABLE, np.uint8)
        verdicts[list(self.entries)] = _CORRECTED
        return self._flags_from(verdicts)

    def flags_by_parity(self, mask: int) -> tuple[Bit, Bit]:
        """Whether the address has odd parity under the mask; and whether even, but is not zero."""
        flow, address = self.flow, self.address
        if flow.shape.lut and len(address) <= MAX_INPUTS:
            odd = [(value & mask).bit_count() % 2 for value in range(1 << len(address))]
            verdicts = np.where(odd, _CORRECTED, _UNCORRECTABLE).astype(np.uint8)
            if decomposed := self._flags_from(verdicts):
                return decomposed
        (odd_bit,) = xor_network(flow, unpack_rows([mask], len(address)).T, address, "corrected")
        # An even address cannot have one bit of the mask alone, so that bit need not be tested.
        others = [bit for place, bit in enumerate(address) if place != mask.bit_length() - 1]
        return odd_bit, all_of(flow, [any_of(flow, others, "damaged"), ~odd_bit], "uncorrectable")

    def _flags_from(self, verdicts: NDArray[np.uint8]) -> tuple[Bit, Bit] | None:
        """The flags that have these verdicts on every address but zero."""
        verdicts[0] = 0
        luts = decompose(verdicts, 2, self.flow.shape.fan_in)
        if not luts or len(luts) > len(self.entries):
            return None
        names = [f"syndrome_class{index}" for index in range(len(luts) - 2)]
        names += ["corrected", "uncorrectable"]
        signals = list(self.address)
        for (inputs, truth), name in zip(luts, names, strict=True):
            signals.append(self._table_cell(name, truth, [signals[each] for each in inputs]))
        return signals[-2], signals[-1]

    def _plan(self, values: list[int], slots: int) -> None:
        """Choose the tests that tell each of these addresses, for a last LUT of `slots` inputs."""
        shape, width = self.flow.shape, len(self.address)
        luts = bool(shape.lut)
        if self._only_listed:
            listed = list(self.entries)
            plans = plan_isolation(values, listed, width, shape.fan_in, slots, luts=luts)
        else:
            plans = plan_matches(values, width, shape.fan_in, slots, luts=luts)
        self._tests.update(zip(values, plans, strict=True))

    def _match(self, value: int) -> Bit:
        """Whether the address has this value."""
        name = f"{self.name}_match_{value:x}"
        return self.flow.once((self, value), lambda: [self._all(self._terms(value), name)])[0]

    def _terms(self, value: int) -> Bus:
        """The results of the tests that all pass when the address has this value."""
        terms = [
            self.flow.once((self, test), partial(self._test, test))[0]
            for test in self._tests[value]
        ]
        return terms or [ONE]

    def _test(self, test: Test) -> Bus:
        bits = self.address[test.start : test.start + test.size]
        span = f"{self.name}_bits{test.start + test.size - 1}_{test.start}"
        if test.by_weight:
            truth = sum(
                1 << value for value in range(1 << test.size) if value.bit_count() == test.value
            )
            return [self._table_cell(f"{span}_weigh_{test.value}", truth, bits)]
        if test.by_table:
            return [self._table_cell(f"{span}_among_{test.value:x}", test.value, bits)]
        tested = [at for at in range(test.size) if not test.ignored >> at & 1]
        digits = [str(test.value >> at & 1) if at in tested else "x" for at in range(test.size)]
        terms = invert(bits, ~test.value)
        return [self._all([terms[at] for at in tested], f"{span}_are_{''.join(digits[::-1])}")]

    def _all(self, terms: Bus, name: str) -> Bit:
        return reduce_tree(self.flow, terms, name, self._match_cell)

    def _match_cell(self, name: str, terms: Bus, flipped: Bit | None = None) -> Bit:
        """The AND of the terms, XORed onto `flipped` if that is given.

        Inversions go inside the cell, where they are free.
        """
        high = [term for term in terms if not term.inverted]
        low = [~term for term in terms if term.inverted]
        inputs = high + low if flipped is None else [flipped, *high, *low]
        cell = match_cell(len(inputs), len(low), flips=flipped is not None)
        return self.flow.cell(name, cell, inputs)

    def _table_cell(self, name: str, truth: int, bits: Bus) -> Bit:
        """A table of the bits, with their inversions folded into it."""
        inverted = sum(bit.inverted << place for place, bit in enumerate(bits))
        truth = sum((truth >> (value ^ inverted) & 1) << value for value in range(1 << len(bits)))
        return self.flow.cell(name, table_cell(len(bits), truth), invert(bits, inverted))
