"""The cocotb test. It runs inside the simulator, and plays the tape that was left for it."""

import pickle
from pathlib import Path
from typing import Any

import cocotb
from cocotb.triggers import Timer

from ..players.python import play

# These turn a simulator's digits into the bits that are 1, and the bits that are unknown.
_VALUE = str.maketrans("XZUWLH-", "0000000")
_UNKNOWN = str.maketrans("1XZUWLH-", "01111111")


@cocotb.test()
async def script(dut: Any) -> None:
    half_period = Timer(5, "ns")

    async def clock(given: int) -> tuple[int, int]:
        dut.given.value = given
        dut.clk.value = 0
        await half_period
        bits = str(dut.seen.value).upper()
        dut.clk.value = 1
        await half_period
        return int(bits.translate(_VALUE), 2), int(bits.translate(_UNKNOWN), 2)

    tape = pickle.loads(Path("tape.pickle").read_bytes())
    recording = await play(tape, clock, seen_bits=len(dut.seen))
    Path("record.pickle").write_bytes(pickle.dumps(recording))
