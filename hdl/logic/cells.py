"""LUT-sized cells that synthesis must leave alone.

Given plain expressions, or `keep` on their wires, ABC undoes much of the sharing and adds levels.
An instance of a tiny module with `keep_hierarchy` comes through as exactly one LUT.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from amaranth import Cat, Const, Instance, Module, Signal, Value

from ..internals.objects import parts_of

KEPT_MODULE = {"keep_hierarchy": "yes", "syn_hier": "hard"}  # Vivado and Yosys; Synplify
KEPT_OUTPUT = {"syn_keep": True}  # Quartus and Synplify
# These stop Yosys and Vivado from making a chain of registers out of LUTs.
IN_FLIP_FLOPS = {"keep": "true", "shreg_extract": "no"}


@dataclass(frozen=True)
class Cell:
    """A function of a few bits that is kept as one LUT. Cells of one `name` have one function."""

    name: str
    inputs: int
    function: Callable[[Value], Value] = field(compare=False)


def bits_of(value: Value) -> list[Value]:
    """The bits of a value, lowest first.

    Those of a concatenation are taken from its parts, since each slice of it would copy it whole.
    """
    return [bit for part in parts_of(value) for bit in ([part] if len(part) == 1 else part)]


def xor_cell(inputs: int, *, inverted: bool = False, products: int = 0) -> Cell:
    """A cell that sums its inputs, of which the first 2 * `products` are ANDed in pairs."""

    def function(i: Value) -> Value:
        bits = bits_of(i)
        pairs = [bits[2 * index] & bits[2 * index + 1] for index in range(products)]
        total = Cat(*pairs, *bits[2 * products :]).xor()
        return ~total if inverted else total

    name = f"{'xnor' if inverted else 'xor'}{inputs - products}"
    if products:
        name += f"_and{products}"
    return Cell(name, inputs, function)


def settling_xor_cell(inputs: int, *, inverted: bool = False) -> Cell:
    """The same LUT as `xor_cell`, written as a sum of its inverted inputs.

    Icarus passes each change of an input through a plain reduction at once, so its time doubles
    with each level of them. At an inversion it waits for the other inputs.
    """

    def function(i: Value) -> Value:
        total = (~i).xor()
        return total if inverted == bool(inputs % 2) else ~total

    return Cell(f"{xor_cell(inputs, inverted=inverted).name}_low", inputs, function)


def match_cell(inputs: int, low: int, *, flips: bool = False) -> Cell:
    """A cell that is true when its last `low` inputs are low and the others high.

    If it `flips`, input 0 is not tested, and the result is XORed onto it.
    """
    first_high = 1 if flips else 0
    first_low = inputs - low

    def function(i: Value) -> Value:
        match = Cat(*i[first_high:first_low], *(~bit for bit in i[first_low:])).all()
        return i[0] ^ match if flips else match

    pattern = "1" * (first_low - first_high) + "0" * low
    return Cell(f"flip_if_{pattern}" if flips else f"match_{pattern}", inputs, function)


def table_cell(inputs: int, truth: int) -> Cell:
    """A cell whose output for the input value i is bit i of `truth`."""
    name = f"lut{inputs}_{truth_digits(inputs, truth)}"
    return Cell(name, inputs, lambda i: Const(truth, 1 << inputs).bit_select(i, 1))


def truth_digits(inputs: int, truth: int) -> str:
    """A truth table in hexadecimal, with its leading zeros."""
    digits = max(1, (1 << inputs) // 4)
    return f"{truth:0{digits}x}"


class CellLibrary:
    """The platform under which a design is printed. It notes which cells the file needs."""

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        self.used: dict[str, Cell] = {}


def place_cell(m: Module, platform: Any, cell: Cell, inputs: Value, output: Signal) -> None:
    """Add a cell to `m`: as an instance if the platform can supply its module, or else as logic."""
    if isinstance(platform, CellLibrary):
        module = f"{platform.prefix}_{cell.name}"
        platform.used[module] = cell
    elif hasattr(platform, "add_file"):
        module = f"xorweave_{cell.name}"
        if f"{module}.v" not in platform.extra_files:
            platform.add_file(f"{module}.v", _board_verilog(module, cell))
    else:
        m.d.comb += output.eq(cell.function(inputs))
        return
    m.submodules += Instance(module, i_i=inputs, o_o=output)


def _board_verilog(module: str, cell: Cell) -> str:
    """A cell's module for a board's tools. It is a truth table, so that it needs no printer."""
    from amaranth.sim import Simulator

    outputs: list[int] = []

    async def tabulate(context: Any) -> None:
        for value in reversed(range(1 << cell.inputs)):
            outputs.append(context.get(cell.function(Const(value, cell.inputs))) & 1)

    simulator = Simulator(Module())
    simulator.add_testbench(tabulate)
    simulator.run()
    digits = "".join(map(str, outputs))
    on_module = ", ".join(f'{name} = "{value}"' for name, value in KEPT_MODULE.items())
    on_output = ", ".join(KEPT_OUTPUT)
    return (
        f"(* {on_module} *)\n"
        f"module {module} (input wire [{cell.inputs - 1}:0] i, (* {on_output} *) output wire o);\n"
        f"  localparam [{len(outputs) - 1}:0] TABLE = {len(outputs)}'b{digits};\n"
        "  assign o = TABLE[i];\n"
        "endmodule\n"
    )
