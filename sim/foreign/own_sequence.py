"""Recovers the shift register of a generator, scrambler or descrambler from its output."""

from collections.abc import Iterator, Mapping

import numpy as np

from xorweave.algebra.bits import pack_rows
from xorweave.codes.analysis.identify import Sample, least_register
from xorweave.codes.register_forms import DELAYS, Register
from xorweave.codes.sequence import MAX_DEGREE, Lfsr

from ..bench.common.columns import from_bits, from_flags, to_bits
from ..bench.common.frames import alike
from ..bench.common.protocol import Script
from ..bench.common.spec import Spec, port_slots
from ..bench.common.stream import Phase
from ..bench.plan import stream_bench
from ..reference import SequenceReference
from ..simulators.simulation import Simulation
from ..simulators.wiring import twists_for

_BITS = 2 * MAX_DEGREE + 64  # twice the degree settles a register, and the rest confirms it
_START_CLOCKS = 32


def own_sequences(simulation: Simulation, spec: Spec, twists: Mapping[str, str]) -> list[Lfsr]:
    """The registers that would explain the module's first output, in one bit order or another.

    Each is only a candidate, until the module passes a bench for it.
    """
    is_free = spec.kind == "sequence" or spec.options.get("additive")
    found: list[Lfsr] = []
    for twist in twists_for(spec.data_bits(spec.width)):
        if twist == "inverted":
            continue
        both = dict.fromkeys(["s_axis_tdata", "m_axis_tdata"], twist) if twist else {}
        run = _Runs(simulation, spec, {**twists, **both})
        found += run.free_registers() if is_free else run.driven_registers()
    if is_free:  # a sequence in the wrong bit order is also that of some far longer register
        return [each for each in found if each.degree == min(other.degree for other in found)]
    return found


class _Runs:
    """Short runs of a module from its start. A run of bits is a number, the earliest bit lowest."""

    def __init__(self, simulation: Simulation, spec: Spec, twists: Mapping[str, str]) -> None:
        self.simulation, self.spec, self.twists = simulation, spec, twists
        self.beats = -(-_BITS // spec.width)
        self.slots = port_slots(spec.width, spec.msb_first)

    def free_registers(self) -> Iterator[Lfsr]:
        """The shortest register whose sequence is the output, and the same for its complement."""
        bits = self._output()
        for inverted in (False, True):
            plain = bits ^ ((1 << _BITS) - 1) if inverted else bits
            yield from self._register(_recurrence(plain), plain, inverted=inverted)

    def driven_registers(self) -> Iterator[Lfsr]:
        """A self-synchronising register. One data bit shows g, and zeros then show the seed."""
        at_rest = self._output()
        impulse = at_rest ^ self._output(first_bit=1)
        g = _recurrence(impulse) if self.spec.kind == "scrambler" else impulse
        if not _is_usable(g):
            return
        free = at_rest
        if self.spec.kind == "descrambler":  # its output is the data that scrambles to zeros
            free = SequenceReference(Lfsr(g=g, init=0)).following(0, _BITS, at_rest)
        yield from self._register(g, free, inverted=False)
        yield from self._register(g, ~free, inverted=True)

    def _register(self, g: int, bits: int, *, inverted: bool) -> Iterator[Lfsr]:
        """The register of this polynomial that starts with these bits, if g can have one."""
        if _is_usable(g):
            first = bits % (1 << g.bit_length() - 1)
            init = Register.beginning(DELAYS, g, first).init
            yield Lfsr(g=g, init=init, inverted=inverted)

    def _output(self, first_bit: int = 0) -> int:
        """What the module sends, given zeros after `first_bit` if it takes data."""
        spec = self.spec
        if spec.streams:
            data = np.zeros((self.beats, spec.data_bits(spec.width)), np.uint8)
            data[0, self.slots[0]] = first_bit
            frame = alike(1, {"s_axis_tdata": from_bits(data)}, {}, np.arange(self.beats))
            bench = stream_bench(spec, [Phase(frame, smooth=True)], 0)
            trace = self.simulation.play(bench.script, self.twists)
            (clocks,) = bench.output_clocks(trace) or [np.arange(0)]
        else:
            start = int("rst" not in spec.absent)
            rows = np.arange(_START_CLOCKS + (spec.latency or 0) + self.beats)
            control = np.zeros(len(rows), np.uint32)
            script = Script({"rst": from_flags(rows < start)}, control, most=len(rows))
            trace = self.simulation.play(script, self.twists)
            if "m_axis_tvalid" in spec.absent:
                clocks = rows[start + (spec.latency or 0) :]
            else:
                clocks = start + np.flatnonzero(trace.high("m_axis_tvalid", slice(start, None)))
        bits = to_bits(trace.outputs["m_axis_tdata"][clocks], spec.width)[:, self.slots]
        return pack_rows(bits.reshape(1, -1)[:, :_BITS])[0] if len(bits) else 0


def _is_usable(g: int) -> bool:
    return g % 2 == 1 and 1 <= g.bit_length() - 1 <= MAX_DEGREE


def _recurrence(bits: int) -> int:
    """The polynomial of the shortest register that sends these bits, or 0."""
    register = least_register(Sample(bits, _BITS)) if bits else None
    return register.g if register else 0
