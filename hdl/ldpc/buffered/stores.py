"""The RAMs in which a word waits to be sent.

Each is written in slices, in any order, and read out once for each `start`. Nothing holds up the
reading, so its times are known. They count from the clock of `start`.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.wiring import In, Out

from xorweave.algebra.sparse_matrix import Indices

from ...logic.dataflow import Shape
from ...parts.counters import Counter, Sweep
from ...parts.lanes import chosen, joined, shifter_levels
from ...parts.part import Part, named, registered
from ...parts.per_code import by_code
from ...parts.ram import ram, ram_luts
from ...parts.width_converter import WidthConverter
from .engine import Place, slice_port

_MOST_BANKS = 64


class Contents(NamedTuple):
    """The `blocks` of `size` bits that a code has in a store, in slices of `lanes`.

    The store stops after the last position that is `sent`.
    """

    blocks: Sequence[int]
    sent: Indices
    size: int
    lanes: int

    @property
    def slices(self) -> int:
        return self.size // self.lanes


class Reading(NamedTuple):
    """How a store gives out one code's blocks.

    `positions` has what each lane of each beat carries, or -1, and `beat_times` when each beat is
    valid. `places` says where each block is written. Its slices are read between `first_reads` and
    `last_reads`, which have a row for each block.
    """

    positions: Indices
    beat_times: Indices
    places: dict[int, Place]
    first_reads: Indices
    last_reads: Indices


class Store(Part):
    """Holds some blocks of a word, and gives them out in beats.

    `readings` has an entry for each code that has blocks here. The store is `done` on its last
    beat, or with `start` itself if the code has no blocks here. `code` must be steady from the
    start until then. If the next word would be written too soon, `two_slots` must be set.
    """

    title = "word RAM"
    readings: dict[int, Reading]
    two_slots = False
    start: Signal
    code: Signal
    write: Any
    valid: Signal
    done: Signal
    data: Signal

    def __init__(self, contents: Sequence[Contents], width: int, shape: Shape) -> None:
        self._is_used = [bool(each.blocks) for each in contents]
        # A code with no blocks here never starts the store, so it may have any other's settings.
        usual = contents[self._is_used.index(True)]
        self._contents = [each if each.blocks else usual for each in contents]
        self._width = width
        readings = self._plan_readings(shape)
        self.readings = {code: x for code, x in enumerate(readings) if self._is_used[code]}
        places = [
            (place, each.slices)
            for each, reading in zip(self._contents, readings, strict=True)
            for place in reading.places.values()
        ]
        self.rams = max(place.ram for place, _ in places) + 1
        self._depth = max(place.address + slices for place, slices in places)
        lanes = max(each.lanes for each in self._contents)
        self._allow(self.rams * ram_luts(lanes, self._depth, shape) + 30, 2)
        super().__init__(
            {
                "start": In(1),
                "code": In((len(contents) - 1).bit_length()),
                "write": In(slice_port(lanes, self._depth, self.rams)),
                "valid": Out(1),
                "done": Out(1),
                "data": Out(width),
            }
        )

    def _plan_readings(self, shape: Shape) -> list[Reading]:
        raise NotImplementedError

    def _send(self, m: Module, start: Value) -> Value:
        """Add the logic that drives `valid` and `data`. Return whether a valid beat is the last."""
        raise NotImplementedError

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        if all(self._is_used):
            m.d.comb += self.done.eq(self.valid & self._send(m, self.start))
        else:
            is_used = named(m, by_code(self.code, self._is_used), "is_used")
            last = self._send(m, named(m, self.start & is_used, "begins"))
            m.d.comb += self.done.eq(Mux(is_used, self.valid & last, self.start))
        return m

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
    """Holds blocks of the word, and sends them in order."""

    def _plan_readings(self, shape: Shape) -> list[Reading]:
        width, contents = self._width, self._contents
        positions = [
            _until_sent((np.array(x.blocks)[:, None] * x.size + np.arange(x.size)).ravel(), x.sent)
            for x in contents
        ]
        lanes, lengths = [each.lanes for each in contents], [len(each) for each in positions]
        self._slices_read = [-(-length // x) for length, x in zip(lengths, lanes, strict=True)]
        self._gearbox = WidthConverter(lanes, width, lengths, shape)
        self._include([self._gearbox])
        return [self._reading(*each) for each in zip(contents, positions, strict=True)]

    def _reading(self, contents: Contents, positions: Indices) -> Reading:
        width, lanes, slices = self._width, contents.lanes, contents.slices
        places = {block: Place(0, index * slices) for index, block in enumerate(contents.blocks)}
        counts = np.arange(1, -(-len(positions) // width) + 1)
        times = 1 + bool(self._gearbox.latency) + np.maximum(counts, -(-counts * width // lanes))
        # A slice is read as the gearbox takes the one before it.
        before = np.arange(len(places) * slices).reshape(-1, slices) - 1
        reads = 2 + np.where(before < 0, -1, np.maximum(before, before * lanes // width))
        return Reading(_in_beats(positions, width), times, places, reads, reads)

    def _send(self, m: Module, start: Value) -> Value:
        m.submodules.gearbox = gearbox = self._gearbox
        reading = Signal()
        moves = named(m, ~gearbox.i.valid | gearbox.i.ready, "moves")
        reads = named(m, reading & moves, "reads")
        address = Counter(self._slices_read, "address", self.code)
        address.count(m, reads)
        m.d.sync += reading.eq(start | (reading & ~(reads & address.last)))
        ends = Signal(reset_less=True)
        with m.If(moves):
            m.d.sync += [gearbox.i.valid.eq(reading), ends.eq(address.last)]
        (read,) = self._read(m, reads, address.value)
        m.d.comb += [
            gearbox.code.eq(self.code),
            gearbox.i.payload.data.eq(read),
            gearbox.i.payload.last.eq(ends),
            gearbox.o.ready.eq(1),
            self.valid.eq(gearbox.o.valid),
            self.data.eq(gearbox.o.payload.data),
        ]
        return Value.cast(gearbox.o.payload.last)


def _until_sent(positions: Indices, sent: Indices) -> Indices:
    return positions[: np.flatnonzero(np.isin(positions, sent))[-1] + 1]


def _in_beats(positions: Indices, width: int) -> Indices:
    return np.pad(positions, (0, -len(positions) % width), constant_values=-1)


def banks_for(blocks: int, width: int) -> int:
    """The fewest RAMs from which a `StaircaseStore` sends one place of each block soonest."""
    beats = -(-blocks // min(width, _MOST_BANKS))
    return -(-blocks // beats)


class StaircaseStore(Store):
    """Holds the checks of a staircase, and sends their running sum, which is the parity.

    Neighbouring checks are in different blocks. So the blocks are dealt out among several RAMs, and
    a beat has one bit from each.

    Some beats are not full. For one code the trimmer closes those gaps. Its table would be very
    long for several, so then a packer does it here.
    """

    def _plan_readings(self, shape: Shape) -> list[Reading]:
        width, contents = self._width, self._contents
        banks = max(banks_for(len(each.blocks), width) for each in contents)
        self._groups = [-(-len(each.blocks) // banks) for each in contents]
        self._in_last_group = [(len(each.blocks) - 1) % banks + 1 for each in contents]
        lanes = max(each.lanes for each in contents)
        choosing = -(-lanes // (shape.fan_in // 2))
        self._allow(banks * (choosing + 2) + 20, shifter_levels(lanes, shape))
        readings = [self._reading(each, banks) for each in contents]
        self._beats = [len(each.beat_times) for each in readings]
        self._packer = None
        if len(contents) == 1:
            return readings
        sizes = [size for in_last in self._in_last_group for size in (banks, in_last)]
        packed = [
            _until_sent(reading.positions[reading.positions >= 0], each.sent)
            for reading, each in zip(readings, contents, strict=True)
        ]
        lengths = [len(positions) for positions in packed for _ in range(2)]
        self._packer = WidthConverter(sizes, width, lengths, shape)
        self._include([self._packer])
        return [self._packed(*each, banks) for each in zip(readings, packed, strict=True)]

    def _reading(self, contents: Contents, banks: int) -> Reading:
        (blocks, sent, size, lanes), slices, width = contents, contents.slices, self._width
        groups, rams = np.divmod(np.arange(len(blocks)), banks)
        places = {
            block: Place(int(bank), int(group) * slices)
            for block, group, bank in zip(blocks, groups, rams, strict=True)
        }
        count = int(groups[-1]) + 1
        positions = np.full((size, count, width), -1)
        positions[:, groups, rams] = np.arange(size * len(blocks)).reshape(size, -1)
        positions[:, groups, rams] += blocks[0] * size
        beats = -(-len(_until_sent(positions.ravel(), sent)) // width)
        first_reads = 1 + groups[:, None] + np.arange(slices) * lanes * count
        last_reads = first_reads + (lanes - 1) * count
        times = 4 + np.arange(beats)
        return Reading(positions.ravel()[: beats * width], times, places, first_reads, last_reads)

    def _packed(self, reading: Reading, positions: Indices, banks: int) -> Reading:
        """The reading behind the packer, which fills up its last beat by `banks` bits a clock."""
        assert self._packer
        width, used = self._width, reading.positions >= 0
        arrived = np.cumsum([*used.reshape(-1, width).sum(1), *[banks] * width])
        positions = _in_beats(positions, width)
        waits = np.searchsorted(arrived, np.arange(width, len(positions) + 1, width))
        times = reading.beat_times[0] + bool(self._packer.latency) + waits
        return reading._replace(positions=positions, beat_times=times)

    def _send(self, m: Module, start: Value) -> Value:
        code, contents = self.code, self._contents
        slices = [each.slices for each in contents]
        active = Sweep(m, self._beats, start, "reading", code).active
        group = Counter(self._groups, "group", code)
        bit = Counter([each.lanes for each in contents], "bit", code)
        index = Counter(slices, "slice", code)
        group.count(m, active, start)
        bit.count(m, active & group.last, start)
        index.count(m, active & group.last & bit.last, start)
        base = Signal(len(self.write.address), reset_less=True)
        stride = named(m, by_code(code, slices), "stride")
        m.d.sync += base.eq(Mux(active & ~group.last, base + stride, 0))
        read = self._read(m, active, named(m, base + index.value, "address"))

        place, in_last = registered(m, bit.value, "place"), registered(m, group.last, "in_last")
        bits = [chosen(place, list(each)) for each in read]
        for bank in range(min(self._in_last_group), self.rams):
            each_lacks = [bank >= x for x in self._in_last_group]
            lacks = named(m, by_code(code, each_lacks), f"lacks{bank}")
            bits[bank] &= ~(in_last if isinstance(lacks, Const) else in_last & lacks)
        sums = registered(m, joined(bits), "checks")
        for power in range((self.rams - 1).bit_length()):
            sums = named(m, (sums ^ sums << (1 << power))[: self.rams], f"sums_of{2 << power}")
        flight = Signal(3)
        m.d.sync += flight.eq(Cat(active, flight))
        valid, last = flight[2], ~flight[1]
        parity = Signal(self.rams, reset_less=True)
        m.d.sync += parity.eq(Mux(valid & parity[-1], ~sums, sums))
        if self._packer is None:
            m.d.comb += [self.valid.eq(valid), self.data.eq(parity)]
            return last
        m.submodules.packer = packer = self._packer
        m.d.comb += [
            packer.code.eq(Cat(valid & registered(m, in_last, "is_short", 2), code)),
            packer.i.valid.eq(valid),
            packer.i.payload.data.eq(parity),
            packer.i.payload.last.eq(last),
            packer.o.ready.eq(1),
            self.valid.eq(packer.o.valid),
            self.data.eq(packer.o.payload.data),
        ]
        return Value.cast(packer.o.payload.last)
