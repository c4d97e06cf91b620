"""Vectors for the CRC register, clock by clock."""

import random
from collections import deque
from collections.abc import Iterator

import numpy as np

from xorweave.algebra.bits import reflect
from xorweave.codes.crc import Crc

from ...reference import CrcReference
from ..block.answers import crc_unit
from ..common.columns import from_numbers
from ..common.spec import Spec
from ..common.vectors import VectorBench, Vectors
from .crc_frames import power_of_x


def register_ports(spec: Spec) -> tuple[dict[str, int], dict[str, int]]:
    inputs = {"rst": 1, "clear": 1, "en": 1, "data": spec.width}
    return inputs, {"crc": spec.crc.width, "match": 1}


def frame_clocks(spec: Spec) -> int:
    """The clocks to allow for a frame, whose length is random: the CRC, a few beats, and gaps."""
    return 2 * (spec.crc.width // spec.width + 4)


def register_bench(spec: Spec, seed: int, clocks: int) -> VectorBench:
    inputs, outputs = map(spec.present, register_ports(spec))
    driver = _Driver(spec, seed)
    rows: list[dict[str, int]] = []
    frames = 0
    while len(rows) < clocks or frames < 8:
        rows += driver.frame(first=not frames)
        frames += 1
    rows += [driver.clock() for _ in range(1 + driver.delay)]
    columns = {
        port: from_numbers([row[port] for row in rows], width)
        for port, width in (inputs | outputs).items()
    }
    judged = np.array([bool(row["judged"]) for row in rows])
    vectors = Vectors(
        {port: columns[port] for port in inputs},
        {port: columns[port] for port in outputs},
        dict.fromkeys(outputs, judged),
    )
    upsets = {"en": "gaps", "clear": "clear with and without data", "rst": "resets"}
    covers = f"{frames:,} frames that end in their CRC, in one just off it, or in noise"
    covers += "".join(f"; {name}" for port, name in upsets.items() if port in inputs)
    return VectorBench(
        inputs, outputs, clocked=True, seed=seed, covers=covers, words=frames, vectors=vectors
    )


class _Driver:
    """Keeps the reference's register in step with the clocks that it writes."""

    def __init__(self, spec: Spec, seed: int) -> None:
        self.spec, self.chance = spec, random.Random(seed)
        self.crc: Crc = spec.crc
        self.reference, self.unit = CrcReference(self.crc), crc_unit(spec)
        self.register = self.crc.init
        self.delay = (spec.latency or 1) - 1
        self.on_the_way = deque([self.register] * self.delay)
        self.known = "rst" not in spec.absent and spec.reset == "async"
        self.started = False
        self.mask = reflect(self.crc.xorout, self.crc.width) if self.crc.refout else self.crc.xorout
        self.good = self._after(self.crc.init, self.crc.init ^ self.mask, self.crc.width)

    def frame(self, *, first: bool) -> Iterator[dict[str, int]]:
        """The clocks of one frame, from the reset or clear that starts it."""
        spec, chance, width = self.spec, self.chance, self.crc.width
        starts = [] if "rst" in spec.absent else ["rst"]
        if "clear" not in spec.absent and not (first and starts):
            starts += ["clear", "clear with data"] * 3
        start = chance.choice(starts or ["none"])
        if start in ("rst", "clear"):
            busy = start == "rst" and not spec.foreign
            yield self.clock(
                rst=start == "rst",
                clear=start == "clear" or (busy and chance.random() < 0.5),
                en=busy and chance.random() < 0.5,
            )
        beats = -(-width // spec.width) + chance.randint(0, 3)
        length = beats * spec.width - width
        message = chance.getrandbits(length)
        origin = self.register if start == "none" else self.crc.init
        # These errors leave the register, or the CRC itself, wrong in just one bit.
        near = power_of_x(self.crc, chance.randrange(-width, width))
        error = chance.choice([0, 0, near, near, chance.getrandbits(width)])
        bits = message << width | self._after(origin, message, length) ^ self.mask ^ error
        for beat in reversed(range(beats)):
            clear = start == "clear with data" and beat == beats - 1
            yield self.clock(clear=clear, en=True, bits=bits >> beat * spec.width)
            while "en" not in spec.absent and chance.random() < 0.2:
                yield self.clock()

    def clock(
        self, *, rst: bool = False, clear: bool = False, en: bool = False, bits: int | None = None
    ) -> dict[str, int]:
        """The inputs and outputs of one clock. `bits` enter the register highest first."""
        spec, init = self.spec, self.crc.init
        bits = self.chance.getrandbits(spec.width) if bits is None else bits % (1 << spec.width)
        self.on_the_way.append(self.register)
        shown = self.on_the_way.popleft()
        if rst:
            shown = init if spec.reset == "async" else shown
            self.on_the_way = deque([init] * self.delay)
        row = {"rst": int(rst), "clear": int(clear), "en": int(en), "data": self._beat(bits)}
        row |= {"crc": self.reference.finish(shown), "match": int(shown == self.good)}
        row["judged"] = self.known and not (rst and spec.reset is None)
        # Someone else's register need not show the CRC of an empty frame.
        row["judged"] &= self.started or not spec.foreign
        self.started = not rst and (en or (self.started and not clear))
        self.known = True
        self.register = init if rst or clear else self.register
        if en and not rst:
            self.register = self._after(self.register, bits, spec.width)
        return row

    def _after(self, register: int, bits: int, count: int) -> int:
        """The register once it has taken `count` bits, highest first."""
        whole, odd = divmod(count, 8)
        head = bits >> 8 * whole
        register = self.reference.advance(register, [head >> at & 1 for at in range(odd)[::-1]], 1)
        content = (bits % (1 << 8 * whole)).to_bytes(whole, "big")
        return self.reference.advance(
            register, content.translate(_MIRROR) if self.crc.refin else content
        )

    def _beat(self, bits: int) -> int:
        """The value of `data` that brings these bits, highest first."""
        units = [bits >> at & (1 << self.unit) - 1 for at in range(0, self.spec.width, self.unit)]
        units = [reflect(unit, self.unit) for unit in units] if self.crc.refin else units
        lanes = units if self.spec.msb_first else units[::-1]
        return sum(unit << lane * self.unit for lane, unit in enumerate(lanes))


_MIRROR = bytes(reflect(byte, 8) for byte in range(256))
