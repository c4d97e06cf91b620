"""The presets' Verilog, made with no option but the width, against published bytes."""

import pytest
from published_sequences import PUBLISHED

from support import in_verilog, replay
from xorweave import load_code
from xorweave.hdl import Descrambler, Scrambler, SequenceGenerator
from xorweave.sim.bench.plan import port_widths
from xorweave.sim.checking.subjects import spec_of

# One lane and one channel are enough here: the others differ only in the seed.
CASES = [row for row in PUBLISHED if row[0] == "pcie3:lane=5" or "lane" not in row[0]]
CASES = [row for row in CASES if row[0] not in ("ble:channel=38", "ble:channel=39")]
each_case = pytest.mark.parametrize(("name", "data", "line"), CASES, ids=[row[0] for row in CASES])


def beats(text, width):
    """The first byte is in the lowest lane."""
    content, size = bytes.fromhex(text), width // 8
    starts = range(0, len(content) - size + 1, size)
    return [int.from_bytes(content[at : at + size], "little") for at in starts]


def require_scrambling(core, sent, due):
    flowing = {"s_axis_tvalid": 1, "s_axis_tlast": 0, "m_axis_tready": 1}
    clocks = [({"rst": 1}, {})]
    for beat, answer in zip([*sent, 0], [None, *due], strict=True):
        expected = {} if answer is None else {"m_axis_tdata": answer, "m_axis_tvalid": 1}
        clocks.append(({"s_axis_tdata": beat, **flowing}, expected))
    in_verilog([(core, replay(*port_widths(spec_of(core)), clocks))])


@each_case
def test_the_scrambler(name, data, line):
    core = Scrambler(load_code(name), width=16, effort=0)
    require_scrambling(core, beats(data, 16), beats(line, 16))


@pytest.mark.slow
@each_case
def test_the_descrambler(name, data, line):
    require_scrambling(Descrambler(load_code(name), effort=0), beats(line, 8), beats(data, 8))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "line"), [(x, line) for x, data, line in CASES if not int(data, 16)]
)
def test_the_generator(name, line):
    core = SequenceGenerator(load_code(name), width=32, effort=0)
    clocks = [({"rst": 1}, {}), ({}, {})]
    for beat in beats(line, 32):
        clocks.append(({"m_axis_tready": 1}, {"m_axis_tdata": beat, "m_axis_tvalid": 1}))
    in_verilog([(core, replay(*port_widths(spec_of(core)), clocks))])
