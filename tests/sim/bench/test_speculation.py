"""A wrong guess at which flip-flops agree must never make a proof."""

import pytest
from equivalence import equivalence

from support import require_abc

LOCK = """module dut (input wire clk, input wire [31:0] key, output reg open = 0);
  reg seen = 0;
  always @(posedge clk) {open, seen} <= {seen, SEEN};
endmodule"""


@pytest.mark.slow
def test_a_difference_that_the_random_run_misses_is_still_found():
    require_abc()
    sound, faulty = (LOCK.replace("SEEN", f"key == 32'h{key}") for key in ("5a3c96e1", "5a3c96e2"))
    assert equivalence(sound, faulty) == "differs"
