"""The 64b/66b scrambler and PRBS31 at 64 bits, beside plain unrolled loops with the same ports.

Each loop is first run against the reference. The exit status is 1 if a core of ours takes more
LUTs or more levels than its loop.

    python tests/benchmarks/sequences.py
"""

import sys
import tempfile
from pathlib import Path

from xorweave import load_code
from xorweave.hdl import to_verilog
from xorweave.hdl.catalogue import make_core
from xorweave.hdl.synthesis.flows import measure
from xorweave.hdl.synthesis.yosys import Sources
from xorweave.sim import check

WIDTH = 64
LUT_SIZES = {"ice40": 4, "ecp5": 4, "xc7": 6}

SCRAMBLING = """
module top(input clk, rst, input [63:0] s_axis_tdata, input s_axis_tvalid, s_axis_tlast,
  output s_axis_tready, output reg [63:0] m_axis_tdata, output reg m_axis_tvalid, m_axis_tlast,
  input m_axis_tready);
  reg [57:0] state, next;
  reg [63:0] result;
  integer i;
  always @* begin
    next = state;
    for (i = 0; i < 64; i = i + 1) begin
      result[i] = s_axis_tdata[i] ^ next[38] ^ next[57];
      next = {next[56:0], LINE[i]};
    end
  end
  assign s_axis_tready = !m_axis_tvalid || m_axis_tready;
  always @(posedge clk) begin
    if (s_axis_tready) m_axis_tvalid <= s_axis_tvalid;
    if (s_axis_tready && s_axis_tvalid)
      {state, m_axis_tdata, m_axis_tlast} <= {next, result, s_axis_tlast};
    if (rst) {state, m_axis_tvalid} <= {{58{1'b1}}, 1'b0};
  end
endmodule
"""

PRBS31 = """
module top(input clk, rst, output reg [63:0] m_axis_tdata, output reg m_axis_tvalid,
  input m_axis_tready);
  reg [30:0] state, next;
  reg [63:0] result;
  integer i;
  always @* begin
    next = state;
    for (i = 0; i < 64; i = i + 1) begin
      next = {next[29:0], next[27] ^ next[30]};
      result[i] = !next[0];
    end
  end
  always @(posedge clk) begin
    if (!m_axis_tvalid || m_axis_tready) {state, m_axis_tdata} <= {next, result};
    m_axis_tvalid <= 1'b1;
    if (rst) {state, m_axis_tvalid} <= {{31{1'b1}}, 1'b0};
  end
endmodule
"""

LOOPS = {
    ("64b66b", "scrambler"): SCRAMBLING.replace("LINE", "result"),
    ("64b66b", "descrambler"): SCRAMBLING.replace("LINE", "s_axis_tdata"),
    ("prbs31", "sequence"): PRBS31,
}


def require_sound(loop, code, kind):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "top.v")
        path.write_text(loop)
        check([path], top="top", code=code, core=kind, options={"width": WIDTH}, clocks=300)


def main():
    missed = False
    print("| core | family | LUTs, levels, flip-flops | the loop's |\n| --- | --- | --- | --- |")
    for (name, kind), loop in LOOPS.items():
        code = load_code(name)
        require_sound(loop, code, kind)
        for family, lut in LUT_SIZES.items():
            core = make_core(kind, code, {"width": WIDTH, "lut": lut})
            texts = to_verilog(core, "top"), loop
            ours, plain = (measure(Sources({"top.v": x.encode()}, "top"), family) for x in texts)
            missed |= ours.luts > plain.luts or ours.levels > plain.levels
            figures = " | ".join(f"{x.luts}, {x.levels}, {x.ffs}" for x in (ours, plain))
            print(f"| `{name}` `{kind}` | {family} | {figures} |", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
