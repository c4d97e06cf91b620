"""What every stream core shares: AXI4-Stream ports, and the header that explains them."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, cast

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import stream
from amaranth.lib.wiring import In, Out, connect

from xorweave.design.instance import Instance

from ..core import describe
from ..core.component import Core, CoreOptions, Port, in_port_order
from .code_gate import CodeGate
from .lanes import joined, lanes_of
from .levelled import Levelled
from .part import DiagramBox, beat_stream
from .per_code import by_code
from .skid_buffer import SkidBuffer

Fields = Mapping[str, tuple[int, str]]  # the width and meaning of each of data, keep, user and id
UsedBits = Sequence[bool]


class StreamOptions(CoreOptions, total=False):
    """The keywords of every stream core.

    `registered_ready` leaves no path without a register from an input to `i.ready`. `byte_lanes`
    pads `data` to whole bytes, and adds `keep` where a word ends inside a beat.
    """

    registered_ready: bool
    byte_lanes: bool


class WordStreamOptions(StreamOptions, total=False):
    """The keywords of a stream core for the words of a linear code.

    With `variable_length`, each word is the code shortened to the length of its frame.
    """

    variable_length: bool


class StreamCore(Core):
    """A core with an AXI4-Stream input and output.

    `i` and `o` are streams whose payloads have `data`, `last`, and for some `keep` or `user`.

    A subclass builds its logic between streams of its own. This class fits those to the ports.

    With several codes, both payloads also have `id`, which is the code's place in the list. On the
    subclass's own input it is valid with every beat. The subclass drives `_misframed` in place of
    `framing_error`, and `_word_ends` on the beat that ends a word by count.
    """

    clocked = True
    i: stream.Interface
    o: stream.Interface
    framing_error: Signal
    _own_ready_is_registered = False
    _ignores_ready = False  # with --levels, and so it must be pipelined
    _levelled: Levelled | None = None

    def _realise(self, instance: Instance) -> None:
        self.registered_ready: bool = instance.options["registered_ready"]
        self.byte_lanes: bool = instance.options["byte_lanes"]
        self.id_bits = (len(instance.codes) - 1).bit_length()
        super()._realise(instance)

    def _declare(
        self,
        inputs: Fields,
        outputs: Fields,
        *,
        framed: bool,
        last_bits: UsedBits | Sequence[UsedBits] = (),
    ) -> None:
        """Make the ports from the fields of the core's own streams, and settle its latency.

        A core that is `framed` has a `framing_error`. `last_bits` says which bits of the output's
        last beat are used, if that is always the same. With several codes it has a row for each.
        """
        self._gate = None
        if self.instance.several:
            inputs = {**inputs, "id": (self.id_bits, "with a word's first beat: its code")}
            outputs = {**outputs, "id": (self.id_bits, "the word's code")}
            framed = True
            self._gate = CodeGate(_stream_of(inputs), len(self.codes))
            self._include([self._gate])
        self._own_inputs, self._own_outputs = inputs, outputs
        self._framed = framed
        self._buffer = None
        if self.registered_ready and not self._own_ready_is_registered:
            self._buffer = SkidBuffer(_stream_of(outputs))
            self._include([self._buffer])
        self._last_keeps: list[list[bool]] = []
        if self.byte_lanes:
            rows = cast(Sequence[UsedBits], last_bits if self._gate else [last_bits])
            if not all(map(all, rows)):
                self._last_keeps = [
                    [any(used[at : at + 8]) for at in range(0, len(used), 8)] for used in rows
                ]
                keep = len(self._last_keeps[0]), "the bytes in use"
                outputs = {"data": outputs["data"], "keep": keep, **outputs}
            inputs, outputs = _in_bytes(inputs), _in_bytes(outputs)
        self._port_inputs, self._port_outputs = inputs, outputs
        members = {"i": In(_stream_of(inputs)), "o": Out(_stream_of(outputs))}
        if framed:
            members["framing_error"] = Out(1)
        self._add_ports(members)
        if self._gate:
            self._misframed, self._word_ends = Signal(name="misframed"), self._gate.word_ends
        elif framed:
            self._misframed = self.framing_error
        if self.max_levels:
            as_is = None if self._ignores_ready else partial(self._circuit, self.o, self._buffer)
            self._levelled = Levelled(self, self._circuit, as_is)
            if self._levelled.blocks:
                self._buffer, self._own_ready_is_registered = None, True
        self.latency = sum(block.latency for block in self.blocks() if not block.between)

    def elaborate(self, platform: Any) -> Any:
        return self._levelled or self._circuit(self.o, self._buffer)

    def _circuit(self, port: stream.Interface, buffer: SkidBuffer | None = None) -> Module:
        """The core's logic, from its input through `buffer`, if there is one, to `port`."""
        m = Module()
        i = _stream_of(self._own_inputs).flip().create(path=("core_in",))
        o = sent = _stream_of(self._own_outputs).create(path=("core_out",))
        if self._gate:
            m.submodules.code_gate = gate = self._gate
            _pass_on(m, self.i, gate.i)
            _pass_on(m, gate.o, i)
            m.d.comb += self.framing_error.eq(self._misframed | gate.dropped)
        else:
            _pass_on(m, self.i, i)
        self._build(m, i, o)
        if buffer is not None:
            m.submodules.skid = buffer
            connect(m, o, buffer.i)
            sent = buffer.o
        _pass_on(m, sent, port)
        if self._last_keeps:
            m.d.comb += port.payload.keep.eq(self._keep(sent))
        return m

    def _keep(self, sent: stream.Interface) -> Value:
        """The bytes in use in the beat that is being sent."""
        if not self._gate:
            return Cat(1 if used else ~sent.payload.last for used in self._last_keeps[0])
        masks = [sum(used << at for at, used in enumerate(row)) for row in self._last_keeps]
        every = (1 << len(self._last_keeps[0])) - 1
        return Mux(sent.payload.last, by_code(sent.payload.id, masks), every)

    def blocks(self) -> list[DiagramBox]:
        """The core's block diagram."""
        buffered = [] if self._buffer is None else self._buffer.blocks()
        return self._blocks() + buffered + (self._levelled.blocks if self._levelled else [])

    def _blocks(self) -> list[DiagramBox]:
        raise NotImplementedError

    def _subject(self) -> str:
        """What the core is for, in a header's first line."""
        return f"{len(self.codes)} codes" if self._gate else f"the {describe.summary(self.code)}"

    def _code_facts(self) -> list[str]:
        """The paragraphs of a header that define its code, or its list."""
        if self._gate:
            return describe.list_facts(self.instance, self.timings)
        return describe.code_facts(self.code)

    def _port_notes(self) -> list[str]:
        ready = "depends combinationally on m_axis_tready"
        if self._own_ready_is_registered or self.registered_ready:
            ready = "depends only on registers"
        notes = [f"Handshake: s_axis_tready {ready}."]
        bits_in, _ = self._own_inputs["data"]
        if bits_in < len(self.i.payload.data):
            notes.append(f"Bits of s_axis_tdata from {bits_in} up are ignored.")
        bits_out, _ = self._own_outputs["data"]
        if bits_out < len(self.o.payload.data):
            notes.append(f"Bits of m_axis_tdata from {bits_out} up are zero.")
        if self._last_keeps and self._gate:
            notes.append("m_axis_tkeep marks the last beat's bytes in use, and is all ones before.")
        elif self._last_keeps:
            last = "".join(str(int(used)) for used in reversed(self._last_keeps[0]))
            notes.append(f"m_axis_tkeep is {last} in binary on the last beat, and all ones before.")
        return [" ".join(notes), *self._ram_note(), *self._depth_note()]

    def _build(self, m: Module, i: stream.Interface, o: stream.Interface) -> None:
        """Add the core's own logic, between these streams."""
        raise NotImplementedError

    def _in_order(self, value: Value, bits: int = 1) -> Value:
        """Reorder lanes of `bits` from a port's order to that of time, or back."""
        if not self.msb_first:
            return value
        return joined(in_port_order(lanes_of(value, bits), self.msb_first))

    def ports(self) -> list[Port]:
        ports = _stream_ports("s", self.i, self._port_inputs)
        ports += _stream_ports("m", self.o, self._port_outputs)
        if self._framed:
            meaning = "a pulse: s_axis_tlast was out of place"
            if len(self.codes).bit_count() > 1:
                meaning += ", or s_axis_tid named no code"
            ports.append(Port("framing_error", "output", self.framing_error, meaning))
        return ports


def _stream_of(fields: Fields) -> stream.Signature:
    return beat_stream(**{name: width for name, (width, _) in fields.items()})


def _in_bytes(fields: Fields) -> Fields:
    width, meaning = fields["data"]
    return {**fields, "data": (width + -width % 8, meaning)}


def _pass_on(m: Module, source: stream.Interface, sink: stream.Interface) -> None:
    """Connect two streams field by field, so that `data` is cut short or filled with zeros."""
    m.d.comb += [sink.valid.eq(source.valid), source.ready.eq(sink.ready)]
    for name, _ in source.payload.shape():
        m.d.comb += sink.payload[name].eq(source.payload[name])


def _stream_ports(side: str, end: stream.Interface, fields: Fields) -> list[Port]:
    def port(name: str, value: Value, meaning: str = "") -> Port:
        comes_in = (side == "s") != (name == "ready")
        return Port(f"{side}_axis_t{name}", "input" if comes_in else "output", value, meaning)

    data, *others = [
        port(name, end.payload[name], meaning) for name, (_, meaning) in fields.items()
    ]
    last = port("last", end.payload.last, "on the last beat")
    return [data, port("valid", end.valid), port("ready", end.ready), last, *others]
