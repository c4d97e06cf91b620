"""Works out sums of rotated blocks from a table, a slice of a block on each clock."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from xorweave.algebra.bits import set_bits

from ...logic.dataflow import Shape
from ...parts.counters import Counter, index_bits
from ...parts.lanes import shifter_levels, xor_of
from ...parts.part import Part, named, registered
from ...parts.ram import ram, ram_luts
from ...parts.table import Table
from .sums import Sums

# Clocks from a step's place in the table to its read, and to its write.
_TO_READ, _TO_WRITE = 3, 7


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
    come in. Times count from the clock of the engine's `start`.
    """

    def __init__(
        self, sums: Sums, message: Sequence[int], size: int, lanes: int, *, dense: bool
    ) -> None:
        self.message, self.lanes, self.dense = message, lanes, dense
        self.slices = size // lanes
        # A rotated slice lies across two that are stored, so a pass reads one more than it gives.
        self.steps = self.slices + (self.slices > 1)
        self.terms: list[_Term] = []
        self._completed: dict[int, int] = {}
        distance = 1 + -(-(_TO_WRITE - _TO_READ) // self.steps)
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
        self.clocks = len(self.terms) * self.steps + _TO_WRITE + 1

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
        return (self._completed[block] + 1) * self.steps - self.slices + _TO_WRITE + 1

    def luts(self, shape: Shape) -> int:
        """The LUTs of the data path."""
        if self.dense:
            return self.lanes * (3 + 2 * self.lanes // (shape.fan_in - 1))
        return self.lanes * (3 + 3 * shifter_levels(self.lanes, shape) // 2)


def slice_port(lanes: int, depth: int, rams: int = 1) -> wiring.Signature:
    """A port that writes slices. `en` has a bit for each RAM, and `slot` alternates by the word."""
    widths = {"en": rams, "slot": 1, "address": index_bits(depth), "data": lanes}
    return wiring.Signature({name: Out(bits) for name, bits in widths.items()})


class Engine(Part):
    """Adds up rotated blocks of the message and of earlier sums, as a table says.

    It holds two messages, so that one is written while it works on the other. Each `start` runs
    the program once, on the next slot. The blocks that have `places` go out on `result`.
    """

    title = "sums of blocks"
    start: Signal
    message: Any
    result: Any

    def __init__(self, program: Program, places: Mapping[int, Place], shape: Shape) -> None:
        self._program = program
        terms, slices, lanes = program.terms, program.slices, program.lanes
        given = {block: index * slices for index, block in enumerate(program.message)}
        reused = sorted({term.block for term in terms} - given.keys())
        kept = {block: index * slices for index, block in enumerate(reused)}
        self._given_slices, self._kept_slices = len(given) * slices, len(kept) * slices
        bases = given | kept
        reads: dict[str, Sequence[int]] = {
            "is_kept": [term.block in kept for term in terms],
            "base": [bases[term.block] for term in terms],
            "offset": [term.offset for term in terms],
        }
        ends = [term.completes for term in terms]
        nowhere = Place(-1, 0)
        sent = [nowhere if block is None else places.get(block, nowhere) for block in ends]
        uses: dict[str, Sequence[int]] = {
            "factor": [x.taps if program.dense else max(0, x.taps.bit_length() - 1) for x in terms],
            "adds": [term.taps > 0 for term in terms],
            "first": [term.first for term in terms],
            "keeps": [block in kept for block in ends],
            "kept_base": [0 if block is None else kept.get(block, 0) for block in ends],
            "sent_to": [place.ram + 1 for place in sent],
            "sent_base": [place.address for place in sent],
        }
        self._reads, self._uses = Table("reads", reads), Table("uses", uses)
        memories = ram_luts(lanes, 2 * self._given_slices, shape)
        if kept:
            memories += ram_luts(lanes, self._kept_slices, shape)
        tables = self._reads.luts(shape) + self._uses.luts(shape)
        levels = shifter_levels(lanes, shape) + program.dense
        self._allow(program.luts(shape) + memories + tables + 80, max(2, levels))
        self.gates = self.luts
        depth = max(place.address for place in places.values()) + slices
        rams = max(place.ram for place in places.values()) + 1
        written = {"message": In(slice_port(lanes, self._given_slices))}
        super().__init__({"start": In(1), **written, "result": Out(slice_port(lanes, depth, rams))})

    def elaborate(self, platform: Any) -> Module:
        m, program, result = Module(), self._program, self.result
        step, term = Counter(program.steps, "step"), Counter(len(program.terms), "term")
        running = Signal()
        slot = Signal(init=1)
        step.count(m, running)
        term.count(m, running & step.last)
        m.d.sync += [
            running.eq(self.start | (running & ~(step.last & term.last))),
            slot.eq(slot ^ self.start),
        ]
        opens = registered(m, step.value == 0, "opens")
        window, keeper = self._read(m, self._reads.read(m, term.value, running), opens, slot)

        # The second table is read later, which is cheaper than delaying all its columns. Block
        # RAM is slow to give its data, so those pass a register before they reach the product.
        later_term = registered(m, term.value, "later_term", _TO_READ)
        gives: Value = running & (step.value >= program.steps - program.slices)
        for stage in range(1, _TO_WRITE - 1):
            following = Signal(name=f"gives{stage}")
            m.d.sync += following.eq(gives)
            gives = following
        columns = self._uses.read(m, later_term, Value.cast(1))
        entry = {
            name: x if isinstance(x, Const) else registered(m, x, f"read_{name}")
            for name, x in columns.items()
        }
        product = registered(m, self._product(m, window, entry.pop("factor")), "product")
        adds = Signal()
        m.d.sync += adds.eq(gives & entry.pop("adds"))
        use = {name: registered(m, value, f"held_{name}") for name, value in entry.items()}

        # The sum circulates, so that each slice comes by when the next term is ready for it.
        lanes = program.lanes
        total = Signal(lanes * program.slices, reset_less=True)
        with m.If(adds):
            m.d.sync += total.eq(
                Cat(product ^ Mux(use["first"], 0, total[-lanes:]), total[:-lanes])
            )
        begins = registered(m, opens, "begins", _TO_WRITE - 2 + program.steps - program.slices)

        def address(base: Value, bits: int, name: str) -> Value:
            counter = Signal(bits, reset_less=True, name=name)
            m.d.sync += counter.eq(Mux(begins, base, counter + 1))
            return counter

        chosen = Cat(adds & (use["sent_to"] == index + 1) for index in range(len(result.en)))
        m.d.sync += result.en.eq(chosen)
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
        """Add the RAMs. Return two neighbouring slices, and the port that writes the kept sums."""
        lanes, slices, message = self._program.lanes, self._program.slices, self.message
        index = Signal(range(slices), reset_less=True, name="slice")
        m.d.sync += index.eq(Mux(opens, entry["offset"], Mux(index == slices - 1, 0, index + 1)))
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
        later = registered(m, read, "later")
        earlier = registered(m, later, "earlier") if slices > 1 else later
        return named(m, Cat(earlier, later[:-1]), "window"), keeper

    def _product(self, m: Module, window: Value, factor: Value) -> Value:
        lanes = self._program.lanes
        if self._program.dense:
            return xor_of([Mux(tap, window[at : at + lanes], 0) for at, tap in enumerate(factor)])
        for place in reversed(range(len(factor))):
            moved = Mux(factor[place], window[1 << place :], window)
            window = named(m, moved[: lanes + (1 << place) - 1], f"window_by{1 << place}")
        return window[:lanes]
