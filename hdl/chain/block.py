"""What the blocks of a transmitter or a receiver share.

Between blocks, the first lane of a beat is its highest. A frame's flags travel beside its beats, on
a stream of their own with one entry for each frame.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Member, Out

from xorweave.design.pace import Timing

from ..core.component import Port
from ..parts.code_gate import id_field
from ..parts.lanes import joined, lanes_of
from ..parts.part import DiagramBox, Part, beat_stream, named
from ..parts.ram import ram

# A frame is `broken` if it does not follow the one before it on the line.
FLAGS = stream.Signature(data.StructLayout({"bad": 1, "broken": 1}))


class Format(NamedTuple):
    """A stream of `width` lanes a beat, each of so many `bits`.

    `last` ends each word of `length` lanes, which starts on a new beat. With None it is endless.
    For a list of chains, each has one of the `lengths`, and every beat has its chain's `id`.
    """

    width: int
    length: int | None
    bits: int = 1
    lengths: tuple[int, ...] = ()

    @classmethod
    def of(cls, width: int, lengths: Iterable[int]) -> "Format":
        """Hard bits, in words that have a length for each chain."""
        first, *others = lengths
        return cls(width, max(first, *others), 1, (first, *others)) if others else cls(width, first)

    @property
    def members(self) -> list["Format"]:
        """The format of each chain's words."""
        return [Format(self.width, length, self.bits) for length in self.lengths] or [self]

    @property
    def beats(self) -> int:
        return -(-(self.length or 0) // self.width)

    @property
    def last_lanes(self) -> int:
        """The lanes that are in use in a word's last beat."""
        return (self.length or 0) % self.width or self.width

    @property
    def signature(self) -> stream.Signature:
        return beat_stream(data=self.width * self.bits, **id_field(len(self.lengths)))


class Block(Part):
    """A part that is a module of its own, named by `module_as` and headed by `purpose`.

    One that is `told` takes each frame's flags on `flags_i`, and one that `tells` gives them on
    `flags_o`. Up to `frames_held` frames are on their way through it.
    """

    module_as: str
    purpose: str
    label: str
    clocked = True
    frames_held = 1
    i: stream.Interface
    o: stream.Interface

    def _declare(
        self,
        takes: Format,
        gives: Format,
        *,
        told: bool = False,
        tells: bool = False,
        **others: Member,
    ) -> None:
        self.takes, self.gives, self.told, self.tells = takes, gives, told, tells
        members = {"i": In(takes.signature), "o": Out(gives.signature)}
        if told:
            members["flags_i"] = In(FLAGS)
        if tells:
            members["flags_o"] = Out(FLAGS)
        super().__init__(members | others)

    def called(self, name: str, label: str, purpose: str = "") -> "Block":
        """Names it: as a module, in the block diagram, and in the comment above its module."""
        self.module_as, self.label = name, label
        own = (type(self).__doc__ or "").partition("\n\n")[0]
        self.purpose = f"{purpose} {own}".strip()
        return self

    @property
    def kind(self) -> str:
        return self.module_as

    def datasheet(self) -> list[str]:
        return [self.purpose]

    def blocks(self) -> list[DiagramBox]:
        return [DiagramBox(self.label, self.latency)]

    def timing(self, tid: int) -> Timing:
        """The latency for one chain of a list, and the most clocks that its frame takes here."""
        return Timing(self.latency, self.gives.members[tid].beats)

    def ports(self) -> list[Port]:
        """Its members, with a port for each field of a payload."""
        ports = []
        for (*path, name), member, value in self.signature.flatten(self):
            fields: dict[str, Any] = {name: value}
            if name == "payload":
                fields = {field: value[field] for field, _ in value.shape()}
            for field, each in fields.items():
                port = "_".join([*path, field])
                ports.append(Port(port, "input" if member.flow == In else "output", each))
        return ports

    def _flag(self, name: str) -> Value:
        """A flag that earlier blocks gave the frame which is about to end."""
        return self.flags_i.payload[name] if self.told else Const(0)

    def _pass_frames(
        self,
        m: Module,
        valid: Value,
        ends: Value,
        *,
        bad: Value | int = 0,
        broken: Value | int = 0,
        drops: Value | int = 0,
    ) -> Value:
        """Offers a `valid` beat on `o`, unless it `drops` it, and gives whether the beat may go.

        A beat that `ends` a frame waits for that frame's flags, and goes with the new ones.
        """
        drops, able = Value.cast(drops), []
        if self.told:
            able.append(self.flags_i.valid)
        if self.tells:
            able.append(self.flags_o.ready)
        free = named(m, ~ends | Cat(able).all(), "flags_allow") if able else Const(1)
        may_go = named(m, free & (self.o.ready | drops), "may_go")
        m.d.comb += self.o.valid.eq(valid & free & ~drops)
        closes = valid & ends & may_go
        if self.told:
            m.d.comb += self.flags_i.ready.eq(closes)
        if self.tells:
            flags = self.flags_o
            m.d.comb += [
                flags.valid.eq(closes & ~drops),
                flags.payload.bad.eq(bad),
                flags.payload.broken.eq(broken),
            ]
        return may_go


def signs(beat: Value, bits: int) -> Value:
    """The hard bit of each lane."""
    return beat if bits == 1 else joined(lane[-1] for lane in lanes_of(beat, bits))


def inverted(beat: Value, bits: int, where: Value) -> Value:
    """The lanes that `where` picks, with the other meaning. It has one bit, or one for each lane.

    The least soft value has no negative, and becomes the greatest.
    """
    lanes = lanes_of(beat, bits)
    picks = where.replicate(len(lanes)) if len(where) == 1 else where
    if bits == 1:
        return beat ^ picks
    least = 1 << bits - 1
    opposites = (Mux(lane == least, least - 1, (-lane)[:bits])[:bits] for lane in lanes)
    return joined(map(Mux, picks, opposites, lanes))


def window(
    m: Module, lanes: Value, bits: int, age: Value, most: int, width: int, name: str
) -> Value:
    """`width` lanes from lane `age` up. The age is at most `most`."""
    for place in reversed(range(most.bit_length())):
        step = bits << place
        chosen = Mux(age[place], lanes[step:], lanes)[: (width - 1) * bits + step]
        lanes = named(m, chosen, f"{name}_by{1 << place}")
    return lanes[: width * bits]


def delay_line(m: Module, step: Value, beat: Value, beats: int, name: str) -> tuple[Value, Value]:
    """The beat of so many steps before, and whether there has been one since the reset."""
    writer, reader = ram(m, name, len(beat), beats)
    place, ahead = Signal(range(beats)), Signal(range(beats), init=1)
    is_filled = Signal()
    m.d.comb += [writer.en.eq(step), writer.addr.eq(place), writer.data.eq(beat)]
    m.d.comb += [reader.en.eq(step), reader.addr.eq(ahead)]
    with m.If(step):
        m.d.sync += [place.eq(ahead), ahead.eq(Mux(ahead == beats - 1, 0, ahead + 1))]
        m.d.sync += is_filled.eq(is_filled | (ahead == 0))
    return reader.data, is_filled
