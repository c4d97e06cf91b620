"""The RAMs in which a word waits to be sent.

Each is written in slices, in any order, and read out once for each `start`. Nothing holds up the
reading, so its times are known. They count from the clock of `start`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from xorweave.algebra.sparse_matrix import Indices

from ...logic.dataflow import Shape
from ...parts.counters import Counter, Sweep
from ...parts.lanes import chosen, joined, shifter_levels
from ...parts.part import Part, named, registered
from ...parts.ram import ram, ram_luts
from ...parts.width_converter import WidthConverter
from .engine import Place, slice_port

_MOST_BANKS = 64


class Store(Part):
    """Holds some blocks of a word, and gives them out in beats.

    `positions` has what each lane of each beat carries, or -1, and `beat_times` when each beat is
    valid. `places` says where each block is written. Its slices are read between `first_reads` and
    `last_reads`, which have a row for each block. If the next word would be written too soon,
    `two_slots` must be set.
    """

    title = "word RAM"
    positions: Indices
    beat_times: Indices
    first_reads: Indices
    last_reads: Indices
    places: dict[int, Place]
    two_slots = False
    start: Signal
    write: Any
    valid: Signal
    last: Signal
    data: Signal

    def __init__(self, lanes: int, depth: int, rams: int, width: int, shape: Shape) -> None:
        self.rams, self._depth = rams, depth
        self._allow(rams * ram_luts(lanes, depth, shape) + 30, 2)
        beats = {"valid": Out(1), "last": Out(1), "data": Out(width)}
        super().__init__({"start": In(1), "write": In(slice_port(lanes, depth, rams)), **beats})

    def _read(self, m: Module, enable: Value, address: Value) -> list[Value]:
        """Add the RAMs, and return what each has read."""
        write, written, found = self.write, self.write.address, []
        if self.two_slots:
            slot = Signal(init=1)
            m.d.sync += slot.eq(slot ^ self.start)
            written, address = Cat(write.slot, written), Cat(slot, address)
        for index in range(self.rams):
            name = f"bank{index}" if self.rams > 1 else "memory"
            writer, reader = ram(m, name, len(write.data), self._depth << self.two_slots)
            m.d.comb += [
                writer.en.eq(write.en[index]),
                writer.addr.eq(written),
                writer.data.eq(write.data),
                reader.en.eq(enable),
                reader.addr.eq(address),
            ]
            found.append(reader.data)
        return found


class BlockStore(Store):
    """Holds blocks of the word, and sends them in order.

    It stops after the last position that is `sent`.
    """

    def __init__(
        self, blocks: Sequence[int], sent: Indices, size: int, lanes: int, width: int, shape: Shape
    ) -> None:
        slices = size // lanes
        super().__init__(lanes, len(blocks) * slices, 1, width, shape)
        self.places = {block: Place(0, index * slices) for index, block in enumerate(blocks)}
        positions = (np.array(blocks)[:, None] * size + np.arange(size)).ravel()
        length = int(np.flatnonzero(np.isin(positions, sent))[-1]) + 1
        self.positions = np.pad(positions[:length], (0, -length % width), constant_values=-1)
        self._slices_read = -(-length // lanes)
        self._gearbox = WidthConverter(lanes, width, length, shape)
        self._include([self._gearbox])
        counts = np.arange(1, len(self.positions) // width + 1)
        self.beat_times = 1 + (lanes != width) + np.maximum(counts, -(-counts * width // lanes))
        # A slice is read as the gearbox takes the one before it.
        before = np.arange(self._depth).reshape(-1, slices) - 1
        self.first_reads = 2 + np.where(before < 0, -1, np.maximum(before, before * lanes // width))
        self.last_reads = self.first_reads

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.gearbox = gearbox = self._gearbox
        reading = Signal()
        moves = named(m, ~gearbox.i.valid | gearbox.i.ready, "moves")
        reads = named(m, reading & moves, "reads")
        address = Counter(self._slices_read, "address")
        address.count(m, reads)
        m.d.sync += reading.eq(self.start | (reading & ~(reads & address.last)))
        ends = Signal(reset_less=True)
        with m.If(moves):
            m.d.sync += [gearbox.i.valid.eq(reading), ends.eq(address.last)]
        (read,) = self._read(m, reads, address.value)
        m.d.comb += [
            gearbox.i.payload.data.eq(read),
            gearbox.i.payload.last.eq(ends),
            gearbox.o.ready.eq(1),
            self.valid.eq(gearbox.o.valid),
            self.last.eq(gearbox.o.payload.last),
            self.data.eq(gearbox.o.payload.data),
        ]
        return m


def banks_for(blocks: int, width: int) -> int:
    """The fewest RAMs from which a `StaircaseStore` sends one place of each block soonest."""
    beats = -(-blocks // min(width, _MOST_BANKS))
    return -(-blocks // beats)


class StaircaseStore(Store):
    """Holds the checks of a staircase, and sends their running sum, which is the parity.

    Neighbouring checks are in different blocks. So the blocks are dealt out among several RAMs, and
    a beat has one bit from each. It stops after the last position that is `sent`.
    """

    def __init__(
        self, blocks: Sequence[int], sent: Indices, size: int, lanes: int, width: int, shape: Shape
    ) -> None:
        banks, self._slices = banks_for(len(blocks), width), size // lanes
        self._groups = -(-len(blocks) // banks)
        self._in_last_group = len(blocks) - (self._groups - 1) * banks
        super().__init__(lanes, self._groups * self._slices, banks, width, shape)
        groups, rams = np.divmod(np.arange(len(blocks)), banks)
        self.places = {
            block: Place(int(bank), int(group) * self._slices)
            for block, group, bank in zip(blocks, groups, rams, strict=True)
        }
        positions = np.full((size, self._groups, width), -1)
        positions[:, groups, rams] = np.arange(size * len(blocks)).reshape(size, -1)
        positions[:, groups, rams] += blocks[0] * size
        beats = int(np.flatnonzero(np.isin(positions, sent))[-1]) // width + 1
        self.positions = positions.ravel()[: beats * width]
        self.beat_times = 4 + np.arange(beats)
        self.first_reads = 1 + groups[:, None] + np.arange(self._slices) * lanes * self._groups
        self.last_reads = self.first_reads + (lanes - 1) * self._groups
        choosing = -(-lanes // (shape.fan_in // 2))
        self._allow(banks * (choosing + 2) + 20, shifter_levels(lanes, shape))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        beat = Sweep(m, len(self.beat_times), self.start, "reading")
        group = Counter(self._groups, "group")
        bit = Counter(len(self.write.data), "bit")
        index = Counter(self._slices, "slice")
        group.count(m, beat.active, self.start)
        bit.count(m, beat.active & group.last, self.start)
        index.count(m, beat.active & group.last & bit.last, self.start)
        base = Signal(len(self.write.address), reset_less=True)
        m.d.sync += base.eq(Mux(beat.active & ~group.last, base + self._slices, 0))
        slices = self._read(m, beat.active, named(m, base + index.value, "address"))

        place, in_last = registered(m, bit.value, "place"), registered(m, group.last, "in_last")
        bits = [chosen(place, list(each)) for each in slices]
        bits[self._in_last_group :] = [x & ~in_last for x in bits[self._in_last_group :]]
        sums = registered(m, joined(bits), "checks")
        for power in range((self.rams - 1).bit_length()):
            sums = named(m, (sums ^ sums << (1 << power))[: self.rams], f"sums_of{2 << power}")
        parity = Signal(self.rams, reset_less=True)
        m.d.sync += parity.eq(Mux(self.valid & parity[-1], ~sums, sums))
        flight = Signal(3)
        m.d.sync += flight.eq(Cat(beat.active, flight))
        m.d.comb += [self.valid.eq(flight[2]), self.last.eq(~flight[1]), self.data.eq(parity)]
        return m
