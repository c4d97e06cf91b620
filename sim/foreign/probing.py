"""Learns, from a few runs, how a module's linear part differs from the code's."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from xorweave.algebra.bits import pack_rows, unpack_rows
from xorweave.algebra.field import GF2, Symbols
from xorweave.algebra.matrix import rank, row_reduce

from ..bench.block.answers import Columns, block_ports
from ..bench.common.columns import from_numbers, number
from ..bench.common.protocol import Script
from ..bench.common.spec import Spec
from ..bench.common.stream import Phase
from ..bench.plan import stream_bench
from ..bench.words.word_frames import WordFrames
from ..simulators.simulation import Simulation
from ..simulators.wiring import Wiring
from .kinds import FOREIGN_KINDS, Probed

_MOST_CLOCKS = 40_000
_MOST_SEARCHED_BITS = 12


class Probe:
    """Runs a module on chosen words, to learn the linear map that it computes over GF(2^m).

    Words are numbers, as a block core has them.
    """

    def __init__(self, simulation: Simulation, spec: Spec, wiring: Wiring) -> None:
        self.simulation = simulation
        self.spec = spec
        self.twists = wiring.twists
        self.code = spec.linear
        self.bits = self.code.wire_length * self.code.field.bits
        probed = spec.instance.entry_in(FOREIGN_KINDS).probed
        self.encodes = probed is Probed.MESSAGES
        self.has_syndrome = probed is Probed.WORDS and "syndrome" not in spec.absent

    def mask(self) -> Symbols | None:
        """What the module's words are XORed with, beyond the code's own mask."""
        spec, code = self.spec, self.code
        message = np.zeros((1, code.message_length), code.field.dtype)
        if self.encodes:
            (word,) = self._outputs([0])["codeword"]
        elif (clean := self._clean_word()) is None:
            return None
        else:
            word = clean
            if "data" in (seen := self._outputs([word])):
                message = spec.unpack(seen["data"], code.message_length)
        return np.ravel(spec.unpack([word], code.wire_length) ^ spec.reference.encode(message))

    def polynomial(self) -> Symbols | None:
        """The coefficients of the module's g(x), if it is for a polynomial code of this size."""
        spec, code = self.spec, self.code
        encodes = self.encodes
        if not encodes and not self.has_syndrome:
            return None
        # The last message symbol alone encodes to g, and alone in a word it leaves g's low terms.
        unit = np.zeros((1, code.message_length if encodes else code.wire_length), code.field.dtype)
        unit[0, code.message_length - 1] = 1
        zero, one = self._outputs([0, *spec.pack(unit)])["codeword" if encodes else "syndrome"]
        (symbols,) = spec.unpack([zero ^ one], code.wire_length if encodes else code.redundancy)
        return np.append(1, symbols[-code.redundancy :])

    def change_of_basis(self) -> Symbols | None:
        """The matrix that takes the module's syndrome to ours. None if they agree, or none does."""
        if self.checks is None:
            return None
        theirs, _ = self.checks
        spec = self.spec
        words = spec.unpack([0, *(1 << bit for bit in range(self.bits))], self.code.wire_length)
        rows = unpack_rows(spec.pack(spec.reference.syndrome(words)), theirs.shape[1])
        ours = rows[1:] ^ rows[0]
        if np.array_equal(ours, theirs) or rank(GF2, ours) != rank(GF2, theirs):
            return None
        return solve(theirs, ours)

    @cached_property
    def checks(self) -> tuple[Symbols, Symbols] | None:
        """The module's syndrome of each single bit, less that of zero; and that of zero."""
        beats = self.code.wire_length // self.spec.width if self.spec.streams else 1
        if not self.has_syndrome or self.bits * beats > _MOST_CLOCKS:
            return None
        syndromes = self._outputs([0, *(1 << bit for bit in range(self.bits))])["syndrome"]
        rows = unpack_rows(syndromes, self.code.syndrome_length * self.code.field.bits)
        return rows[1:] ^ rows[0], rows[0]

    def _clean_word(self) -> int | None:
        """A word that the module finds no fault in, and whose message positions are zero."""
        code = self.code
        marks = np.zeros((1, code.wire_length), code.field.dtype)
        marks[0, code.wire.places(code.check_positions)] = code.field.order - 1
        places = np.flatnonzero(unpack_rows(self.spec.pack(marks), self.bits)[0])
        flags = {"corrected", "uncorrectable"} - self.spec.absent
        if self.checks is not None:
            slopes, offset = self.checks
            chosen = solve(slopes[places].T, offset[:, None])
            return None if chosen is None else sum(1 << int(at) for at in places[chosen[:, 0] > 0])
        if not self.spec.instance.decodes or not flags or len(places) > _MOST_SEARCHED_BITS:
            return None
        patterns = np.zeros((1 << len(places), self.bits), np.uint8)
        patterns[:, places] = unpack_rows(range(len(patterns)), len(places))
        words = pack_rows(patterns)
        seen = self._outputs(words)
        clean = [word for at, word in enumerate(words) if not any(seen[flag][at] for flag in flags)]
        return clean[0] if len(clean) == 1 else None

    def _outputs(self, values: list[int]) -> Columns:
        """The module's outputs for each message or word, named as a block core's are."""
        if self.spec.streams:
            return self._streamed(values)
        clocks = (self.spec.latency or 0) + 1
        inputs, outputs = block_ports(self.spec)
        held = [value for value in values for _ in range(clocks)]
        rows = {
            port: from_numbers([0] * len(held) if port in ("erased", "address") else held, width)
            for port, width in inputs.items()
        }
        script = Script(rows, np.zeros(len(held), np.uint32), most=len(held))
        seen = self.simulation.play(script, self.twists).outputs
        ports = self.spec.present(outputs)
        return {port: list(map(number, seen[port][clocks - 1 :: clocks])) for port in ports}

    def _streamed(self, values: list[int]) -> Columns:
        spec, code = replace(self.spec, latency=None), self.code
        maker = WordFrames(spec, 0)
        if self.encodes:
            messages = spec.unpack(values, code.message_length)
            frames = maker.encoded(messages, spec.reference.encode(messages))
        else:
            words = spec.unpack(values, code.wire_length)
            frames = maker.received(words, np.zeros_like(words))
        script = stream_bench(spec, [Phase(frames, smooth=True)], 0).script
        trace = self.simulation.play(script, self.twists)
        sent = trace.high("m_axis_tvalid", slice(None)) & trace.ready & (trace.row > 0)
        count = len(values) * (maker.beats if self.encodes else 1)
        beats = [*map(number, trace.outputs["m_axis_tdata"][sent]), *[0] * count][:count]
        if not self.encodes:
            return {"syndrome": beats}
        words = spec.unpack(beats, spec.width).reshape(len(values), -1)
        return {"codeword": spec.pack(words[:, : code.wire_length])}


def probe_for(simulation: Simulation, spec: Spec, wiring: Wiring) -> Probe | None:
    """A probe of the module, if its kind and its field allow one."""
    if (
        spec.instance.entry_in(FOREIGN_KINDS).probed is None
        or spec.linear.field.characteristic != 2
    ):
        return None
    return Probe(simulation, spec, wiring)


def solve(matrix: Symbols, wanted: Symbols) -> Symbols | None:
    """An X over GF(2) for which matrix·X = wanted, if there is one."""
    size = matrix.shape[1]
    reduced, pivots = row_reduce(GF2, np.hstack([matrix, wanted]), range(size))
    if reduced[len(pivots) :].any():
        return None
    solution = np.zeros((size, wanted.shape[1]), np.uint8)
    solution[pivots] = reduced[: len(pivots), size:]
    return solution
