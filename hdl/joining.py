"""Joins two of our streams, whatever their payloads and widths."""

from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Value

from xorweave.codes.crc import Crc
from xorweave.codes.linear import LinearCode
from xorweave.codes.wire import MsbFirst
from xorweave.common.errors import InputError, require_range
from xorweave.design.soft_decoding import SoftValues

from .core.component import Core, in_port_order
from .logic.dataflow import Shape
from .parts.gearbox import Gearbox
from .parts.lanes import joined

_BYTE_PORTS = {("transmitter", "i"), ("receiver", "o")}
_LONGEST_FRAME = 1 << 32


class _End(NamedTuple):
    """A stream as a run of bits.

    A beat has `width` of them, in symbols of `symbol` bits that stand in this `order`. A frame has
    `length`, if that is fixed. If it takes soft `values`, one of those stands for each bit.
    """

    stream: Any
    width: int
    symbol: int = 1
    order: MsbFirst = False
    length: int | None = None
    values: SoftValues | None = None
    top_bit_first: bool = False
    has_no_gaps: bool = False

    def has(self, field: str) -> bool:
        return field in getattr(self.stream.payload.shape(), "members", {})

    @property
    def is_framed(self) -> bool:
        """Whether each frame starts on a new beat. On a line with markers it does not."""
        return self.has("last") and not self.has_no_gaps

    @property
    def data(self) -> Value:
        return self.stream.payload.data if self.has("data") else Value.cast(self.stream.payload)

    def holding(self, symbol: int) -> "_End":
        """A bare stream as symbols of so many bits, if a beat is a whole number of those."""
        return self if self.width % symbol else self._replace(symbol=symbol)

    def in_time(self, bits: list[Any]) -> list[Any]:
        """Reorders a beat's bits from the port's order to that of time, or back."""
        starts = range(0, self.width, self.symbol)
        symbols = in_port_order([bits[at : at + self.symbol] for at in starts], self.order)
        return [bit for each in symbols for bit in (each[::-1] if self.top_bit_first else each)]


def join(m: Module, source: Any, sink: Any, *, length: int | None = None) -> None:
    """Adds to `m` what takes the output of `source` to the input of `sink`.

    Each is one of our cores or a stream. The bits go in their order of sending, and frames keep
    their ends. For a core, its options give the bit order, the length of its words, and the form of
    its soft values, for which each bit becomes a noiseless symbol. A bare stream holds the other
    side's bytes or symbols if they fit it, and otherwise bits. The first is lowest, and all of a
    beat is in use unless it has `keep`.

    `length` is the bits of a frame, for a side that does not say so. A source's `user` is left for
    you to read, and a sink's is zero.
    """
    if length is not None:
        require_range("length", length, 1, _LONGEST_FRAME)
    giver, taker = _end(source, "o"), _end(sink, "i")
    if not isinstance(source, Core):
        giver = giver.holding(taker.symbol)
    if not isinstance(sink, Core):
        taker = taker.holding(giver.symbol)
    if giver.symbol == taker.symbol or giver.symbol % 8 == taker.symbol % 8 == 0:
        # Symbols stay whole, whichever end of them each core sends first.
        taker = taker._replace(top_bit_first=giver.top_bit_first)
    given, taken = giver.length or length, taker.length
    is_recut = bool(given and taken and given != taken)
    if given and taken and given % taken and taken % given:
        raise InputError(
            f"the source gives frames of {given:,} bits, but the sink takes {taken:,}, and "
            "neither is a multiple of the other"
        )
    sizes = [(given or taken or 0) % giver.width or giver.width]
    # On words of a fixed length, `keep` counts padded bytes, which may be part full.
    if giver.has("keep") and not giver.length:
        sizes = list(range(0, giver.width + 1, giver.width // len(giver.stream.payload.keep)))
    flushes = giver.is_framed and taker.is_framed and not is_recut
    cut = (taken or length) if taker.is_framed and not flushes else None
    sizes = sizes if giver.is_framed else []
    gearbox = Gearbox(giver.width, taker.width, Shape(), sizes=sizes, length=cut, flushes=flushes)
    m.submodules += gearbox
    _feed(m, giver, gearbox.i)
    _drain(m, gearbox.o, taker, cut)


def _feed(m: Module, giver: _End, i: Any) -> None:
    o = giver.stream
    bits = giver.in_time(list(giver.data[: giver.width]))
    m.d.comb += [i.valid.eq(o.valid), i.payload.data.eq(joined(bits[::-1]))]
    if not isinstance(o.ready, Const):
        m.d.comb += o.ready.eq(i.ready)
    if giver.is_framed:
        m.d.comb += i.payload.last.eq(o.payload.last)
    if giver.has("keep"):
        m.d.comb += i.payload.size.eq(sum(o.payload.keep) * (giver.width // len(o.payload.keep)))


def _drain(m: Module, o: Any, taker: _End, length: int | None) -> None:
    i = taker.stream
    bits = taker.in_time(list(o.payload.data)[::-1])
    if (rule := taker.values) and not rule.is_hard:
        below = Const(rule.unit, rule.llr_bits - 1)
        bits = [Cat(below, bit ^ rule.positive_one) for bit in bits]
    m.d.comb += [i.valid.eq(o.valid), o.ready.eq(i.ready), taker.data.eq(joined(bits))]
    if taker.has("last"):
        m.d.comb += i.payload.last.eq(o.payload.last)
    if taker.has("keep"):
        step = taker.width // len(i.payload.keep)
        size = o.payload.size if length is None else Const(length % taker.width or taker.width)
        used = [~o.payload.last | (size > at) for at in range(0, taker.width, step)]
        order = taker.order if step == taker.symbol else taker.order is True
        m.d.comb += i.payload.keep.eq(joined(in_port_order(used, order)))


def _end(given: Any, side: str) -> _End:
    if not isinstance(given, Core):
        if not all(hasattr(given, member) for member in ("payload", "valid", "ready")):
            raise InputError(f"join takes cores or streams, not a {type(given).__name__}")
        bare = _End(given, 0)
        width = len(bare.data)
        if bare.has("keep") and width % (lanes := len(given.payload.keep)):
            raise InputError(f"a stream of {width} bits cannot have {lanes} lanes of keep")
        return bare._replace(width=width)
    if not hasattr(given, side):
        what = "input" if side == "i" else "output"
        raise InputError(f"the {given.kind} core has no stream as its {what}")
    options, code = given.instance.options, given.code
    end = _End(getattr(given, side), options["width"], order=given.msb_first)
    if side == "i" and "llr_bits" in options:
        end = end._replace(values=SoftValues(options["llr_bits"], options["positive_one"]))
    if (given.kind, side) in _BYTE_PORTS:
        order, bits = given.msb_first is True, 8 * given.instance.code.frame
        return end._replace(
            width=len(end.data), symbol=8, order=order, length=bits, top_bit_first=True
        )
    if given.kind in ("transmitter", "receiver"):
        chain = given.instance.code
        if chain.is_marked:
            return end._replace(has_no_gaps=True)
        return end._replace(length=chain.sizes[-1])
    if (given.kind, side) == ("stream_syndrome", "o"):
        return end._replace(width=len(end.data))
    if isinstance(code, Crc):
        if (given.kind, side) == ("crc", "o"):
            return _End(end.stream, code.width)  # a number, which `msb_first` does not turn round
        return end._replace(symbol=given.beat.unit, top_bit_first=not code.refin)
    if isinstance(code, LinearCode):
        bits, is_message = code.field.bits, (given.kind == "stream_encoder") == (side == "i")
        symbols = code.message_length if is_message else code.wire_length
        length = None if options["variable_length"] else symbols * bits
        end = end._replace(width=end.width * bits, symbol=bits, length=length)
    return end._replace(top_bit_first=end.order is True)
