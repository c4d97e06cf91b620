"""All of a protected memory but its encoder and decoder.

    request ─► command ─► encoder ─► RAM ─► decoder ─► answer
                  ▲                            │
                  └── old bytes, and repairs ──┘

Reads and writes take the same path to the RAM, one a clock and in order. So a read sees every write
before it with no bypass, and the RAM is never read and written at once.
"""

from typing import NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value

from ..logic.pipeline import delayed
from ..parts.counters import Counter
from ..parts.part import named, registered, section
from ..parts.ram import ram
from .base import MemoryBase


class _Command:
    """The register that starts each read or write. A read has one of three purposes."""

    def __init__(self, core: MemoryBase) -> None:
        self.address = Signal.like(core.req_address, name="address", reset_less=True)
        self.data = Signal.like(core.req_data, name="data", reset_less=True)
        self.flips = Signal.like(core.inject, name="flips", reset_less=True)
        self.writes = Signal(name="writes")
        self.answers = Signal(name="answers")
        self.merges = Signal(name="merges")
        self.scrubs = Signal(name="scrubs")


class _Found(NamedTuple):
    """What a read found, and its purpose. The flags mean nothing if it has none."""

    address: Value
    data: Value
    corrected: Value
    uncorrectable: Value
    answers: Value
    merges: Value
    scrubs: Value


class _Walk(NamedTuple):
    """What the scrubber asks for on this clock."""

    address: Value
    data: Value
    reads: Value
    writes: Value


def controller(core: MemoryBase) -> Module:
    """The logic between the core's ports and those of its encoder and decoder."""
    m, command = Module(), _Command(core)
    store = section(m, "store", "Takes each command through the encoder, the RAM and the decoder.")
    found = _store(store, core, command)
    purpose = "Walks the memory: to zero it after a reset, and on idle clocks to repair it."
    walk, zeroed = _scrubber(section(m, "scrubber", purpose), core, found)
    purpose = "Makes the next command. A partial write waits in it for the rest of its word."
    _front(section(m, "front", purpose), core, command, found, walk, zeroed)
    _report(section(m, "report", "Answers reads, and counts the errors found."), core, found)
    return m


def _front(
    m: Module, core: MemoryBase, command: _Command, found: _Found, walk: _Walk, zeroed: Value
) -> None:
    ready, waiting = Signal(name="ready"), Signal(name="waiting")
    taken = named(m, core.req_valid & ready, "taken")
    is_whole = named(m, core.req_mask.all(), "is_whole")
    partial = named(m, taken & core.req_write & ~is_whole, "partial")
    # Leaving an uncorrectable word as it is keeps it so, whatever the code.
    merged = found.merges & ~found.uncorrectable
    m.d.comb += core.req_ready.eq(ready)
    m.d.sync += [
        ready.eq((ready & ~partial) | found.merges | zeroed),
        waiting.eq(partial | (waiting & ~found.merges)),
        command.writes.eq((taken & core.req_write & is_whole) | merged | walk.writes),
        command.answers.eq(taken & ~core.req_write),
        command.merges.eq(partial),
        command.scrubs.eq(walk.reads),
    ]
    mask = Signal.like(core.req_mask, name="mask", reset_less=True)
    with m.If(~waiting):
        m.d.sync += [
            command.address.eq(Mux(taken, core.req_address, walk.address)),
            command.flips.eq(Mux(taken, core.inject, 0)),
            mask.eq(core.req_mask),
        ]
    data = named(m, Mux(taken, core.req_data, Mux(waiting, found.data, walk.data)), "next_data")
    for byte, is_new in enumerate(mask):
        with m.If(~(waiting & is_new)):
            m.d.sync += command.data[8 * byte : 8 * byte + 8].eq(data[8 * byte : 8 * byte + 8])


def _store(m: Module, core: MemoryBase, command: _Command) -> _Found:
    ranks, encoder, decoder = core.ranks, core.encoder, core.decoder
    to_ram = ranks.encoder + ranks.before_ram
    to_decoder = 1 + ranks.after_ram
    to_end = ranks.decoder + ranks.after_decoder
    whole_way = to_ram + to_decoder + to_end

    writes: Value = command.writes
    outside: Value = Const(0)
    if core.depth < 1 << len(command.address):
        outside = named(m, command.address >= core.depth, "outside")
        writes = named(m, writes & ~outside, "writes_inside")
        outside = registered(m, outside, "found_outside", whole_way)
    reads = named(m, command.answers | command.merges | command.scrubs, "reads")
    ram_address = registered(m, command.address, "ram_address", to_ram)
    codeword = registered(m, encoder.codeword, "codeword", ranks.before_ram)
    flips = registered(m, command.flips, "ram_flips", to_ram)
    writer, reader = ram(m, "words", len(codeword), core.depth, style="block")
    m.d.comb += [
        encoder.data.eq(command.data),
        writer.en.eq(delayed(m, writes, to_ram, "writes")),
        writer.addr.eq(ram_address),
        writer.data.eq(named(m, codeword ^ flips, "to_store")),
        reader.en.eq(delayed(m, reads, to_ram, "reads")),
        reader.addr.eq(ram_address),
        decoder.received.eq(registered(m, reader.data, "stored", ranks.after_ram)),
    ]
    read_address = registered(m, ram_address, "read_address", to_decoder)
    if core.instance.options["address_bits"]:
        m.d.comb += [encoder.address.eq(command.address), decoder.address.eq(read_address)]
    if core.instance.decoding.erasures:
        m.d.comb += decoder.erased.eq(registered(m, core.erased, "marks", 1 + to_ram + to_decoder))

    def last(value: Value, name: str) -> Value:
        return registered(m, value, f"found_{name}", ranks.after_decoder)

    return _Found(
        address=registered(m, read_address, "found_address", to_end),
        data=last(decoder.data, "data"),
        corrected=named(m, last(decoder.corrected, "corrected") & ~outside, "is_corrected"),
        uncorrectable=named(m, last(decoder.uncorrectable, "uncorrectable") | outside, "is_lost"),
        answers=delayed(m, command.answers, whole_way, "answers"),
        merges=delayed(m, command.merges, whole_way, "merges"),
        scrubs=delayed(m, command.scrubs, whole_way, "scrubs"),
    )


def _scrubber(m: Module, core: MemoryBase, found: _Found) -> tuple[_Walk, Value]:
    """Its commands, and a flag for the last clock of zeroing.

    It has one word in hand at a time, so a single comparison finds a write that overtakes it.
    """
    pointer = Counter(core.depth, "pointer")
    zeroing = Signal(init=1, name="zeroing")
    busy, pending, done = Signal(name="busy"), Signal(name="pending"), Signal(name="done")
    stale = Signal(name="stale", reset_less=True)
    held = Signal.like(core.req_data, name="held")  # zero after a reset, so zeroing is a repair
    idle = named(m, core.req_ready & ~core.req_valid, "idle")
    starts = named(m, idle & core.scrub & ~busy, "starts")
    repairs = named(m, idle & pending, "repairs")
    written = core.req_valid & core.req_ready & core.req_write
    overtaken = named(m, written & (core.req_address == pointer.value), "overtaken")
    m.d.sync += [
        zeroing.eq(zeroing & ~pointer.last),
        busy.eq(starts | (busy & ~done)),
        pending.eq((found.scrubs & found.corrected) | (pending & ~idle)),
        done.eq((found.scrubs & ~found.corrected) | repairs),
        stale.eq(busy & (stale | overtaken)),
    ]
    with m.If(found.scrubs):
        m.d.sync += held.eq(found.data)
    pointer.count(m, named(m, zeroing | done, "step"))
    walk = _Walk(pointer.value, held, reads=starts, writes=zeroing | (repairs & ~stale))
    return walk, zeroing & pointer.last


def _report(m: Module, core: MemoryBase, found: _Found) -> None:
    m.d.comb += [
        core.rsp_valid.eq(found.answers),
        core.rsp_data.eq(found.data),
        core.rsp_corrected.eq(found.answers & found.corrected),
        core.rsp_uncorrectable.eq(found.answers & found.uncorrectable),
    ]
    was_read = named(m, Cat(found.answers, found.merges, found.scrubs).any(), "was_read")
    for name, flag, port in (
        ("corrections", found.corrected, core.corrected_count),
        ("failures", found.uncorrectable, core.uncorrectable_count),
    ):
        _tally(m, name, was_read & flag, core.clear, port)
    place = Signal.like(core.error_address, name="place")
    with m.If(core.clear):
        m.d.sync += place.eq(0)
    with m.Elif(was_read & (found.corrected | found.uncorrectable)):
        m.d.sync += place.eq(found.address)
    m.d.comb += core.error_address.eq(place)


def _tally(m: Module, name: str, event: Value, clear: Value, port: Signal) -> None:
    """Counts events on `port`, up to all ones. That state has a flag, to keep the enable short."""
    total, full = Signal.like(port, name=name), Signal(name=f"{name}_full")
    # The upper bits are all ones two counts before that matters, so this may come a clock late.
    is_near = registered(m, total[2:].all(), f"{name}_is_near") if len(total) > 2 else 1
    with m.If(clear):
        m.d.sync += [total.eq(0), full.eq(0)]
    with m.Elif(event & ~full):
        m.d.sync += [total.eq(total + 1), full.eq(is_near & total[1:2].all())]
    m.d.comb += port.eq(total)
