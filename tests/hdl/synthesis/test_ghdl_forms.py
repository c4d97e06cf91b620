"""GHDL's Verilog, in the forms that its versions print."""

import re

import pytest

from support import mismatch_in, replay, require_ghdl
from xorweave.common.errors import InputError
from xorweave.hdl.synthesis.vhdl import sound_verilog
from xorweave.hdl.synthesis.yosys import Sources

SOURCES = [
    b"""architecture rtl of Gate is
      attribute keep_hierarchy of rtl : architecture is "yes";
    begin end;
    architecture rtl of gate_node is
      -- attribute keep_hierarchy of rtl : architecture is "yes";
    begin end;
    architecture rtl of top is begin end;""",
    b"""architecture rtl of ram is
      attribute keep_hierarchy of rtl : architecture is "no";
    begin end;""",
]
# What follows a module's name, a flip-flop's name, an initial assignment, and a statement's place.
FORMS = {
    "2.0": ("", "n5_q", "<=", "/* top.vhd:1:2  */\n  ", ""),
    "3.0": ("", "n5_q", "=", "/* top.vhd:1:2  */\n  ", ""),
    "5": ("", "n5", "=", "/* top.vhd:1:2  */\n  ", " //(module output)"),
    "6": ("_Brtl", "n5", "=", "/*# top.vhd:1:2 */\n  ", " //(module output)"),
    "with generics": ("_Brtl_4", "n5", "=", '(* src="top.vhd:1.2" *) ', " //(module output)"),
}


def netlist(version, *, started=False):
    """y is a, a clock later. It starts as 1."""
    suffix, flip_flop, becomes, place, remark = FORMS[version]
    parts = "".join(
        f"module {name}{suffix}\n  (input i, output o);\n  assign o = i;{remark}\nendmodule\n\n"
        for name in ("gate", "gate_node", "ram")
    )
    start = f"  initial\n    {flip_flop} {becomes} 1'b1;\n" if started else ""
    return f"""{parts}module Top
  (input  clk,
   input  a,
   output y);
  reg held;
  reg {flip_flop};
  assign y = held;{remark}
  {place}always @*
    held = {flip_flop}; // (isignal)
  initial
    held {becomes} 1'b1;
  {place}always @(posedge clk)
    {flip_flop} <= a;
{start}endmodule
"""


@pytest.mark.parametrize("version", FORMS)
def test_the_top_and_the_kept_cells_are_found(version):
    text, top = sound_verilog(netlist(version), SOURCES, "top")
    assert top == "Top"
    kept = re.findall(r"\(\* keep_hierarchy \*\) module (\w+)", text.decode())
    assert kept == ["gate" + FORMS[version][0]]


@pytest.mark.parametrize("started", [False, True])
@pytest.mark.parametrize("version", FORMS)
def test_a_signal_s_initial_value_goes_to_its_flip_flop(version, started):
    text, top = sound_verilog(netlist(version, started=started), SOURCES, "top")
    assert text.count(b"initial") == 1 and b"wire held;" in text
    clocks = [({"a": a}, {"y": y}) for a, y in [(0, 1), (1, 0), (0, 1)]]
    assert mismatch_in(Sources({"top.v": text}, top), replay({"a": 1}, {"y": 1}, clocks)) is None


def test_names_that_ghdl_has_escaped():
    escaped = netlist("6").replace("held", "\\do ")
    text, _ = sound_verilog(escaped, SOURCES, "top")
    assert b"wire \\do ;" in text and b"assign \\do  = n5;" in text


def of_one_cell(statement):
    ports = "(input  [3:0] a,\n   input  [3:0] b,\n   output [3:0] y);"
    return f"module e\n  {ports}\n  {statement}\nendmodule\n"


def holds_to(design, function):
    pairs = [(a, b) for a in range(-7, 8) for b in (-3, 2)]
    vectors = [({"a": a % 16, "b": b % 16}, {"y": function(a, b) % 16}) for a, b in pairs]
    bench = replay({"a": 4, "b": 4}, {"y": 4}, vectors, clocked=False)
    return mismatch_in(design, bench) is None


FUNCTIONS = {
    "abs a": lambda a, b: abs(a),
    "a / b": lambda a, b: int(a / b),
    "a rem b": lambda a, b: a - b * int(a / b),
}


@pytest.mark.parametrize(
    ("value", "statement"),
    [
        ("abs a", "y <= std_logic_vector(abs $signed(a));"),
        ("abs a", "assign y = $signed(a) >= 0 ? a : -a;"),
        ("a / b", "assign y = a / b; // sdiv"),
        ("a / b", "assign y = $signed(a) / $signed(b); // sdiv"),
        ("a rem b", "assign y = a % b; // srem"),
    ],
)
def test_signed_arithmetic_in_each_form(value, statement):
    text, top = sound_verilog(of_one_cell(statement), [], "e")
    assert holds_to(Sources({"e.v": text}, top), FUNCTIONS[value])


@pytest.mark.parametrize("value", FUNCTIONS)
def test_signed_arithmetic_through_the_installed_ghdl(value):
    require_ghdl()
    text = f"""library ieee; use ieee.numeric_std.all;
        entity e is port (a, b : in signed(3 downto 0); y : out signed(3 downto 0)); end;
        architecture rtl of e is begin y <= {value}; end;"""
    assert holds_to(Sources({"e.vhd": text.encode()}, "e").in_verilog(), FUNCTIONS[value])


@pytest.mark.parametrize(
    "statement",
    [
        "assign y = a % b; // smod",
        "y <= a when $signed(a) < $signed(b) else b;",
        "y <= std_logic_vector (rotate_left (a, b));",
    ],
)
def test_what_cannot_be_mended_is_refused(statement):
    with pytest.raises(InputError, match="as sound Verilog"):
        sound_verilog(of_one_cell(statement), [], "e")
