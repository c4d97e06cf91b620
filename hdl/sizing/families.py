"""The families of FPGA: their LUTs, and what Yosys builds a memory from on each."""

from functools import reduce
from operator import or_
from typing import Literal, NamedTuple

from ..internals.primitives import MemoryArray

LUT_INPUTS = {"ice40": 4, "ecp5": 4, "xc7": 6}


class _Block(NamedTuple):
    """A kind of RAM, with each depth and width that it can have. `luts` is 0 for block RAM."""

    cost: float
    shapes: tuple[tuple[int, int], ...]
    luts: int = 0


def _shapes(bits: int, widths: tuple[int, ...]) -> tuple[tuple[int, int], ...]:
    """The ninth bit of each byte adds no depth."""
    return tuple((bits // (width - width // 9), width) for width in widths)


_WIDTHS = (1, 2, 4, 9, 18, 36)
_BLOCKS = {
    "ice40": [_Block(64, _shapes(1 << 12, (2, 4, 8))), _Block(64, ((256, 16),))],
    "ecp5": [_Block(4, ((16, 4),), luts=6), _Block(128, _shapes(1 << 14, _WIDTHS))],
    "xc7": [
        _Block(8, ((32, 6), (64, 3)), luts=4),
        _Block(129, _shapes(1 << 14, _WIDTHS)),
        _Block(257, _shapes(1 << 15, (*_WIDTHS, 72))),
    ],
}
_TABLE_BITS_FOR_A_COST = {"ice40": 16, "ecp5": 16, "xc7": 64}
_COST_OF_A_CHOICE = 0.5


class Storage(NamedTuple):
    """How a memory is built: of so many `blocks`, and `banks` from which a read must choose."""

    style: Literal["block", "distributed", "logic"]
    banks: int
    blocks: int = 0
    luts: int = 0
    bank_depth: int = 1

    def read_below(self, address: int) -> "Storage":
        """Yosys drops the blocks of the banks that no read can reach."""
        banks = min(self.banks, -(-address // self.bank_depth))
        blocks, luts = (-(-each * banks // self.banks) for each in (self.blocks, self.luts))
        return self._replace(banks=banks, blocks=blocks, luts=luts)


def families_with(lut_inputs: int | None) -> list[str]:
    return [family for family, inputs in LUT_INPUTS.items() if inputs == lut_inputs]


def has_lut_ram(family: str) -> bool:
    return any(block.luts for block in _BLOCKS[family])


def storage_for(memory: MemoryArray, family: str, *, written: bool) -> Storage:
    """The storage of a memory that is read with a clock: the cheapest, by Yosys's own costs."""
    width, depth = memory.width if written else _varying_columns(memory), memory.depth
    bits_for_a_cost = 1 if written else _TABLE_BITS_FOR_A_COST[family]
    costs = {Storage("logic", depth): width * depth / bits_for_a_cost}
    for block in _BLOCKS[family]:
        if block.luts and not written:
            continue
        for words, bits in block.shapes:
            banks = -(-depth // words)
            # Block RAMs may share their spare columns among the banks.
            count = banks * -(-width // bits) if block.luts else -(-banks * width // bits)
            if written and bits < 9:
                count = banks * -(-width // bits)
            built = Storage("block", banks, blocks=count, bank_depth=words)
            if block.luts:
                built = Storage("distributed", banks, luts=count * block.luts, bank_depth=words)
            cost = count * block.cost + _COST_OF_A_CHOICE * (banks - 1) * (width + written)
            costs[built] = min(cost, costs.get(built, cost))
    asked = memory.attributes.get("ram_style") or memory.attributes.get("rom_style")
    return min([each for each in costs if each.style == asked] or costs, key=costs.__getitem__)


def table_luts(table: MemoryArray, fan_in: int) -> float:
    """The LUTs of a table in logic. Each column is a tree of choices, and like parts are shared."""
    depth = 1 << (table.depth - 1).bit_length()
    words = [*table.init, *[0] * (depth - len(table.init))]
    parts = {bytes(word >> place & 1 for word in words) for place in range(table.width)}
    choices = 0
    while depth > 1 << fan_in:
        depth //= 2
        choices += sum(part[:depth] != part[depth:] for part in parts)
        parts = {half for part in parts for half in (part[:depth], part[depth:])}
    leaves = sum(len(set(part)) > 1 for part in parts)
    # A LUT4 makes one choice between two, and a LUT6 three.
    return leaves + choices / (fan_in - 3)


def _varying_columns(table: MemoryArray) -> int:
    """Yosys drops a column of a table that is the same in every word."""
    return reduce(or_, (word ^ table.init[0] for word in table.init), 0).bit_count()
