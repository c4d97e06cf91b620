"""What the tests of chains share: outside answers, and a plain way to drive a core's Verilog."""

import hashlib
import json
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from support import ROOT, require_compiler, require_icarus, without_initial_blocks
from xorweave import load_code
from xorweave.common.tools import scratch_folder
from xorweave.hdl import to_verilog
from xorweave.hdl.synthesis.yosys import Sources
from xorweave.sim.bench.common.columns import from_bits, from_flags, to_bits
from xorweave.sim.bench.common.protocol import UNTIL_TAKEN, Bench, Script
from xorweave.sim.bench.plan import port_widths
from xorweave.sim.checking.runs import TOOLS
from xorweave.sim.checking.subjects import spec_of
from xorweave.sim.simulators.rig import rig_for

ANSWERS = json.loads((ROOT / "tests/data/chains/answers.json").read_text())
KS_1Q_VALUES = (np.array([int(digit, 16) for digit in ANSWERS["ks-1q"]["soft_hex"]]) ^ 8) - 8
KS_1Q_FRAME = bytes.fromhex(ANSWERS["ks-1q"]["frame_hex"])


def chain_of(*stages, frame=None):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "link.toml"
        size = f"frame = {frame}\n" if frame else ""
        path.write_text(f"{size}stages = {json.dumps(stages)}\n")
        return load_code(path)


def shake(count):
    return np.frombuffer(hashlib.shake_128(b"xorweave").digest(count), np.uint8).copy()


def packets(count):
    rows = shake(188 * count).reshape(count, 188)
    rows[:, 0] = 0x47
    return rows


def digest(bits):
    return hashlib.sha256(np.packbits(bits)).hexdigest()


class Played(NamedTuple):
    """The output beats of one run. `locked` is by input beat; `stalls` counts refused clocks."""

    bits: np.ndarray
    last: np.ndarray
    bad: np.ndarray
    locked: np.ndarray
    stalls: int

    def frames(self):
        """A receiver's frames, each with whether it is bad."""
        data, ends = np.packbits(self.bits, 1, bitorder="little"), np.flatnonzero(self.last)
        pieces = np.split(data, ends + 1)
        return [
            (piece.tobytes(), bool(self.bad[end])) for piece, end in zip(pieces, ends, strict=False)
        ]

    def good(self):
        return [frame for frame, bad in self.frames() if not bad]


def play(core, runs, *, idle, frame_beats=0, tids=(0,), simulator="icarus"):
    """Resets the core's Verilog for each run of lanes, offers those, and waits `idle` clocks.

    The frames take `frame_beats`, which may be a list, and `tids` in turn.
    """
    (require_compiler if simulator == "verilator" else require_icarus)()
    inputs, outputs = port_widths(spec_of(core))
    lane_bits = getattr(core, "llr_bits", 8)
    lanes, tables, spans = inputs["s_axis_tdata"] // lane_bits, [], []
    for run in runs:
        beats = np.asarray(run).reshape(-1)[: np.size(run) // lanes * lanes].reshape(-1, lanes)
        beats = np.pad(beats, ((1, idle), (0, 0))).astype(int)
        place = np.arange(len(beats))
        ends = np.cumsum(np.resize(frame_beats or len(beats), len(beats)))
        tid = np.resize(tids, len(beats))[np.searchsorted(ends, place)]
        start = spans[-1].stop if spans else 0
        spans.append(range(start + 1, start + len(beats)))
        tables.append(
            {
                "rst": from_flags(place == 0),
                "s_axis_tvalid": from_flags((place > 0) & (place < len(beats) - idle)),
                "s_axis_tlast": from_flags(np.isin(place, ends)),
                "s_axis_tid": from_bits(tid[:, None] >> np.arange(inputs.get("s_axis_tid", 1)) & 1),
                "s_axis_tdata": from_bits(
                    (beats[..., None] >> np.arange(lane_bits) & 1).reshape(len(beats), -1)
                ),
            }
        )
    rows = {
        port: np.vstack([table[port] for table in tables]) for port in tables[0] if port in inputs
    }
    control = rows["s_axis_tvalid"][:, 0].astype(np.uint32) * UNTIL_TAKEN
    script = Script(rows, control, most=2**31 - 1, patience=200_000)
    design = Sources({"dut.v": without_initial_blocks(to_verilog(core, "dut")).encode()}, "dut")
    rig = rig_for(design, Bench(inputs, outputs, True, 0, "", 0))
    with scratch_folder() as folder:
        trace = TOOLS[simulator](rig, folder, clocks=len(control)).play(script)
    assert trace.row[-1] == len(control) - 1

    def played(span):
        clocks = slice(*np.searchsorted(trace.row, [span.start, span.stop]))

        def flag(port):
            return (
                trace.high(port, clocks)
                if port in outputs
                else np.zeros(clocks.stop - clocks.start, bool)
            )

        given, offered = flag("m_axis_tvalid"), control[trace.row[clocks]] > 0
        return Played(
            bits=to_bits(trace.outputs["m_axis_tdata"][clocks][given], outputs["m_axis_tdata"]),
            last=flag("m_axis_tlast")[given],
            bad=flag("m_axis_tuser")[given],
            locked=flag("locked")[offered & flag("s_axis_tready")],
            stalls=int((offered & ~flag("s_axis_tready")).sum()),
        )

    return [played(span) for span in spans]
