"""Works out sums of rotated blocks from a table, a slice of a block on each clock."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from xorweave.algebra.bits import set_bits

from ...logic.dataflow import Shape
from ...parts.counters import Counter, index_bits
from ...parts.lanes import chosen, shifter_levels, xor_of
from ...parts.part import Part, named, registered
from ...parts.per_code import by_code
from ...parts.ram import ram, ram_luts
from ...parts.table import Table
from .sums import Sums

# Clocks from a step's place in the table to its read, and to its write.
_TO_READ, _TO_WRITE = 3, 7
_FEW_SHIFTS = 4  # which one LUT chooses among


class Place(NamedTuple):
    """Where a block goes to be sent: the number of a RAM, and the address of its first slice."""

    ram: int
    address: int


class _Term(NamedTuple):
    """A line of a program. It adds a block, rotated by `offset` slices and then by `taps`.

    The `first` term of a sum clears it, and the last names the block that it `completes`. A line
    with no taps only waits.
    """

    block: int
    offset: int = 0
    taps: int = 0
    first: bool = False
    completes: int | None = None


class Program:
    """The sums as a list of terms, for a data path of `lanes` bits.

    Each term passes over a block, in `slices` of that many bits. A `dense` data path adds any set
    of neighbouring rotations in one pass, and the other only one. `message` lists the blocks that
    come in. Times count from the clock of the engine's `start`. An engine that is `shared` with
    other codes takes a clock more, to put narrow slices side by side.
    """

    def __init__(
        self,
        sums: Sums,
        message: Sequence[int],
        size: int,
        lanes: int,
        *,
        dense: bool,
        shared: bool,
    ) -> None:
        self.to_write = _TO_WRITE + shared
        self.message, self.lanes, self.dense = message, lanes, dense
        self.slices = size // lanes
        # A rotated slice lies across two that are stored, so a pass reads one more than it gives.
        self.steps = self.slices + (self.slices > 1)
        self.terms: list[_Term] = []
        self._completed: dict[int, int] = {}
        distance = 1 + -(-(self.to_write - _TO_READ) // self.steps)
        for block, factors in sums.items():
            by_age = sorted(factors, key=lambda at: self._completed.get(at, -1))
            terms = [term for at in by_age for term in self._passes(at, factors[at])]
            terms = terms or [_Term(message[0], taps=1)] * 2  # which cancel
            terms[0] = terms[0]._replace(first=True)
            terms[-1] = terms[-1]._replace(completes=block)
            for term in terms:
                waits = self._completed.get(term.block, -distance) + distance - len(self.terms)
                self.terms += [*[_Term(message[0])] * waits, term]
            self._completed[block] = len(self.terms) - 1
        self.clocks = len(self.terms) * self.steps + self.to_write + 1

    def _passes(self, block: int, factor: int) -> Iterator[_Term]:
        if not self.dense:
            for shift in set_bits(factor):
                yield _Term(block, shift // self.lanes, 1 << shift % self.lanes)
            return
        for offset in range(self.slices):
            if taps := factor >> offset * self.lanes & (1 << self.lanes) - 1:
                yield _Term(block, offset, taps)

    def written_at(self, block: int) -> int:
        """When a sum's first slice is written. The others follow, one on each clock."""
        return (self._completed[block] + 1) * self.steps - self.slices + self.to_write + 1

    def luts(self, shape: Shape) -> int:
        """The LUTs of the data path."""
        if self.dense:
            return self.lanes * (3 + 2 * self.lanes // (shape.fan_in - 1))
        return self.lanes * (3 + 3 * shifter_levels(self.lanes, shape) // 2)


def slice_port(lanes: int, depth: int, rams: int = 1) -> wiring.Signature:
    """A port that writes slices. `en` has a bit for each RAM, and `slot` alternates by the word."""
    widths = {"en": rams, "slot": 1, "address": index_bits(depth), "data": lanes}
    return wiring.Signature({name: Out(bits) for name, bits in widths.items()})


class _Listing(NamedTuple):
    """A program as columns of the engine's two tables, and the slices that it holds in RAM."""

    reads: dict[str, list[int]]
    uses: dict[str, list[int]]
    given_slices: int
    kept_slices: int


def _listing(program: Program, places: Mapping[int, Place], lanes: int) -> _Listing:
    terms, slices = program.terms, program.slices
    given = {block: index * slices for index, block in enumerate(program.message)}
    reused = sorted({term.block for term in terms} - given.keys())
    kept = {block: index * slices for index, block in enumerate(reused)}
    bases = given | kept
    reads: dict[str, list[int]] = {
        "is_kept": [term.block in kept for term in terms],
        "base": [bases[term.block] for term in terms],
        "offset": [term.offset for term in terms],
    }
    ends = [term.completes for term in terms]
    nowhere = Place(-1, 0)
    sent = [nowhere if block is None else places.get(block, nowhere) for block in ends]
    taps = [term.taps << lanes - program.lanes for term in terms]
    uses: dict[str, list[int]] = {
        "factor": [x if program.dense else max(0, x.bit_length() - 1) for x in taps],
        "adds": [term.taps > 0 for term in terms],
        "first": [term.first for term in terms],
        "keeps": [block in kept for block in ends],
        "kept_base": [0 if block is None else kept.get(block, 0) for block in ends],
        "sent_to": [place.ram + 1 for place in sent],
        "sent_base": [place.address for place in sent],
    }
    return _Listing(reads, uses, len(given) * slices, len(kept) * slices)


def _end_to_end(name: str, parts: Sequence[Mapping[str, list[int]]]) -> Table:
    return Table(name, {title: [x for part in parts for x in part[title]] for title in parts[0]})


class Engine(Part):
    """Adds up rotated blocks of the message and of earlier sums, as a table says.

    It holds two messages, so that one is written while it works on the other. Each `start` runs
    the program once, on the next slot. The blocks that have `places` go out on `result`.

    Each `code` has a program of its own, and must be steady from two clocks before the start. A
    slice that is narrower than the data path has its lowest lanes.
    """

    title = "sums of blocks"
    start: Signal
    code: Signal
    message: Any
    result: Any

    def __init__(
        self, programs: Sequence[Program], places: Sequence[Mapping[int, Place]], shape: Shape
    ) -> None:
        self._programs = programs
        self.widest = widest = max(programs, key=lambda program: program.lanes)
        lanes = widest.lanes
        listings = [_listing(*each, lanes) for each in zip(programs, places, strict=True)]
        self._given_slices = max(each.given_slices for each in listings)
        self._kept_slices = max(each.kept_slices for each in listings)
        self._reads = _end_to_end("reads", [each.reads for each in listings])
        self._uses = _end_to_end("uses", [each.uses for each in listings])
        memories = ram_luts(lanes, 2 * self._given_slices, shape)
        if self._kept_slices:
            memories += ram_luts(lanes, self._kept_slices, shape)
        tables = self._reads.luts(shape) + self._uses.luts(shape)
        levels = shifter_levels(lanes, shape) + widest.dense
        self._allow(widest.luts(shape) + memories + tables + 80, max(2, levels))
        for choices in ({x.lanes for x in programs}, {x.slices for x in programs}):
            self._allow(lanes * shifter_levels(len(choices), shape))
        self.gates = self.luts
        depth = max(
            place.address + program.slices
            for program, own in zip(programs, places, strict=True)
            for place in own.values()
        )
        rams = max(place.ram for own in places for place in own.values()) + 1
        super().__init__(
            {
                "start": In(1),
                "code": In((len(programs) - 1).bit_length()),
                "message": In(slice_port(lanes, self._given_slices)),
                "result": Out(slice_port(lanes, depth, rams)),
            }
        )

    def _setting(self, m: Module, values: Sequence[int], name: str) -> Value:
        """The value for the present code. If the codes differ in it, it comes from a register."""
        value = named(m, by_code(self.code, values), f"next_{name}")
        return value if isinstance(value, Const) else registered(m, value, name)

    def elaborate(self, platform: Any) -> Module:
        m, programs, result = Module(), self._programs, self.result
        lanes, to_write = self.widest.lanes, self.widest.to_write
        lengths = [len(each.terms) for each in programs]
        step = Counter([each.steps for each in programs], "step", self.code)
        term = Counter(lengths, "term", self.code)
        running = Signal()
        slot = Signal(init=1)
        step.count(m, running)
        term.count(m, running & step.last)
        m.d.sync += [
            running.eq(self.start | (running & ~(step.last & term.last))),
            slot.eq(slot ^ self.start),
        ]
        row: Value = term.value
        if len(programs) > 1:
            first_row = self._setting(m, [0, *accumulate(lengths[:-1])], "first_row")
            row = named(m, (first_row + row)[: index_bits(sum(lengths))], "row")
        opens = registered(m, step.value == 0, "opens")
        is_sliced = self._setting(m, [int(each.slices > 1) for each in programs], "is_sliced")
        later, keeper = self._read(m, self._reads.read(m, row, running), opens, slot)
        window = self._window(m, later, is_sliced)

        # The second table is read later, which is cheaper than delaying all its columns. Block
        # RAM is slow to give its data, so those pass a register before they reach the product.
        later_row = registered(m, row, "later_term", to_write - 4)
        gives: Value = running & (step.value >= is_sliced)
        for stage in range(1, to_write - 1):
            following = Signal(name=f"gives{stage}")
            m.d.sync += following.eq(gives)
            gives = following
        columns = self._uses.read(m, later_row, Value.cast(1))
        entry = {
            name: x if isinstance(x, Const) else registered(m, x, f"read_{name}")
            for name, x in columns.items()
        }
        product = registered(m, self._product(m, window, entry.pop("factor")), "product")
        adds = Signal()
        m.d.sync += adds.eq(gives & entry.pop("adds"))
        use = {name: registered(m, value, f"held_{name}") for name, value in entry.items()}

        # The sum circulates, so that each slice comes by when the next term is ready for it.
        rounds = sorted({each.slices for each in programs})
        total = Signal(lanes * rounds[-1], reset_less=True)
        tap = self._setting(m, [rounds.index(each.slices) for each in programs], "tap")
        oldest = chosen(tap, [total[lanes * (each - 1) : lanes * each] for each in rounds])
        with m.If(adds):
            m.d.sync += total.eq(Cat(product ^ Mux(use["first"], 0, oldest), total[:-lanes]))
        begins = _delayed_if(m, is_sliced, registered(m, opens, "opened", to_write - 2), "begins")

        def address(base: Value, bits: int, name: str) -> Value:
            counter = Signal(bits, reset_less=True, name=name)
            m.d.sync += counter.eq(Mux(begins, base, counter + 1))
            return counter

        written = Cat(adds & (use["sent_to"] == index + 1) for index in range(len(result.en)))
        m.d.sync += result.en.eq(written)
        m.d.comb += [
            result.slot.eq(slot),
            result.address.eq(address(use["sent_base"], len(result.address), "sent_address")),
            result.data.eq(total[:lanes]),
        ]
        if keeper is not None:
            m.d.comb += [
                keeper.en.eq(registered(m, adds & use["keeps"], "keeps")),
                keeper.addr.eq(address(use["kept_base"], len(keeper.addr), "kept_address")),
                keeper.data.eq(total[:lanes]),
            ]
        return m

    def _read(
        self, m: Module, entry: dict[str, Value], opens: Value, slot: Value
    ) -> tuple[Value, Any]:
        """Add the RAMs. Return the slice that was read, and the port that writes the kept sums."""
        lanes, message = self.widest.lanes, self.message
        slices = [each.slices for each in self._programs]
        index = Signal(range(max(slices)), reset_less=True, name="slice")
        wraps = index == self._setting(m, [each - 1 for each in slices], "last_slice")
        m.d.sync += index.eq(Mux(opens, entry["offset"], Mux(wraps, 0, index + 1)))
        depth = max(self._given_slices, self._kept_slices)
        address = Signal(index_bits(depth), reset_less=True)
        m.d.sync += address.eq(registered(m, entry["base"], "held_base") + index)
        writer, reader = ram(m, "messages", lanes, 2 * self._given_slices)
        m.d.comb += [
            writer.en.eq(message.en),
            writer.addr.eq(Cat(message.slot, message.address)),
            writer.data.eq(message.data),
            reader.addr.eq(Cat(slot, address)),
        ]
        read, keeper = reader.data, None
        if self._kept_slices:
            keeper, kept = ram(m, "kept_sums", lanes, self._kept_slices)
            m.d.comb += kept.addr.eq(address)
            read = Mux(registered(m, entry["is_kept"], "was_kept", _TO_READ), kept.data, read)
        return registered(m, read, "later"), keeper

    def _window(self, m: Module, later: Value, is_sliced: Value) -> Value:
        """Two neighbouring slices. A block of one slice is its own neighbour."""
        earlier = _delayed_if(m, is_sliced, later, "earlier")
        if len(self._programs) > 1:
            earlier = registered(m, self._at_the_top(m, earlier), "raised")
            later = registered(m, later, "beside")
        return named(m, Cat(earlier, later[:-1]), "window")

    def _at_the_top(self, m: Module, value: Value) -> Value:
        """A slice, moved up into the highest lanes, so that the next one joins it."""
        lanes = len(value)
        gaps = [lanes - each.lanes for each in self._programs]
        shifts = sorted(set(gaps))
        if len(shifts) <= _FEW_SHIFTS:
            choice = self._setting(m, [shifts.index(gap) for gap in gaps], "gap")
            return chosen(choice, [value.shift_left(shift)[:lanes] for shift in shifts])
        for place in range(shifts[-1].bit_length()):
            moves = self._setting(m, [gap >> place & 1 for gap in gaps], f"gap_has{1 << place}")
            moved = Mux(moves, value.shift_left(1 << place)[:lanes], value)
            value = named(m, moved, f"raised_by{1 << place}")
        return value

    def _product(self, m: Module, window: Value, factor: Value) -> Value:
        lanes = self.widest.lanes
        if self.widest.dense:
            return xor_of([Mux(tap, window[at : at + lanes], 0) for at, tap in enumerate(factor)])
        for place in reversed(range(len(factor))):
            moved = Mux(factor[place], window[1 << place :], window)
            window = named(m, moved[: lanes + (1 << place) - 1], f"window_by{1 << place}")
        return window[:lanes]


def _delayed_if(m: Module, condition: Value, value: Value, name: str) -> Value:
    """The value, which is a clock late while the condition holds."""
    if isinstance(condition, Const):
        return registered(m, value, name, condition.value)
    return named(m, Mux(condition, registered(m, value, f"late_{name}"), value), name)
