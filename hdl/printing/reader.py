"""Amaranth's nets and cells, read into wires and terms."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import groupby
from pathlib import Path
from typing import Any

from amaranth import Signal
from amaranth.hdl import _nir

from xorweave.common.errors import InputError

from ..logic.elaboration import ELSEWHERE, Elaborated, Part, is_anonymous
from .attributes import UNINITIALISED, for_tools, printable, with_vendor_spellings
from .netlist import Block, Clock, Instance, Memory, Netlist, Wire
from .statements import Assign, Decision, Store, Stores, add_store, as_body, as_term, branch
from .terms import Term, Terms

Net = Any  # an int: 0 or 1, negative for a signal's bit, else a cell's index and bit
Nets = Sequence[Net]

_SOURCES = (_nir.FlipFlop, _nir.SyncReadPort, _nir.AsyncReadPort, _nir.Instance)
_READ_WHEN_USED = (_nir.Top, _nir.Matches, _nir.PriorityMatch, _nir.AssignmentList)
_OPERATORS = {"b": "r|"}
_UNPRINTABLE = {
    "//": "a division",
    "%": "a remainder (%)",
    "Print": "a Print",
    "Property": "an Assert, Assume or Cover",
    "Initial": "Initial()",
    "AnyValue": "an AnyConst or AnySeq",
}


def read_netlist(design: Elaborated, *, reset_low: bool = False) -> tuple[Netlist, dict[str, Wire]]:
    """The netlist, and apart from its other inputs, the wires of the clock and the reset."""
    reader = _Reader(design, reset_low)
    return reader.netlist, reader.domain


class _Reader:
    """A signal that only passes bits on gets no wire, unless it has attributes to carry."""

    def __init__(self, design: Elaborated, reset_low: bool) -> None:
        self.cells, self.signals = design.netlist.cells, design.netlist.signals
        self.parts, self.terms = design.parts, Terms()
        self.netlist = Netlist(self.terms, design.parts[0])
        self.links: dict[Net, Net] = dict(design.netlist.connections)
        self.bits: dict[Net, tuple[Term, int]] = {}
        self.results: dict[int, Term] = {}
        self.written = {x.memory for x in self.cells if isinstance(x, _nir.SyncWritePort)}
        self.decision = cache(self._decision)
        self.homes = {
            signal.duid: design.parts[index]
            for index, module in enumerate(design.netlist.modules)
            for signal in module.signal_names
        }
        self.netlist.inputs = {name: self._input(name, x) for name, x in design.inputs.items()}
        self.domain = {name: self._input(name, x) for name, x in design.domain.items()}
        if reset_low and "rst" in self.domain:
            self._place(self.signals[design.domain["rst"]], self.terms.invert(self.domain["rst"]))
        self._link_wiring()
        self.takers = {
            self._direct(net): (signal, place)
            for signal, nets in self.signals.items()
            for place, net in enumerate(nets)
        }
        sources = {index: self._source_wires(index, x) for index, x in enumerate(self.cells)}
        self.logic = dict(self._logic_wires())
        self._rename_members()
        for index, cell in enumerate(self.cells):
            self._read_cell(index, cell, sources[index])
        for nets, wire in self.logic.items():
            wire.driver = self.term([self._direct(net) for net in nets])
        for name, signal in design.outputs.items():
            self.netlist.outputs[name] = self._output(self.signals[signal])

    def _output(self, nets: Nets) -> Term:
        """The whole of the wire that it copies, even if some bits of that are only passed on."""
        copied = tuple(nets)
        while copied not in self.logic and all(x.is_late and x not in self.bits for x in copied):
            copied = tuple(map(self._direct, copied))
        return self.logic.get(copied) or self.term(nets)

    def term(self, nets: Nets) -> Term:
        bits = enumerate(map(self._bit, nets))
        runs = [
            [bit for _, bit in run] for _, run in groupby(bits, lambda x: (x[1][0], x[1][1] - x[0]))
        ]
        return self.terms.cat(self.terms.cut(*run[0], len(run)) for run in runs)

    def _bit(self, net: Net) -> tuple[Term, int]:
        net = self._follow(net)
        if net in self.bits:
            return self.bits[net]
        if net.is_const:
            return self.terms.const(int(net), 1), 0
        return self._result(net.cell), net.bit

    def _result(self, index: int) -> Term:
        if index not in self.results:
            cell = self.cells[index]
            self.results[index] = as_term(self.terms, self.term(cell.default), self._stores(cell))
        return self.results[index]

    def _follow(self, net: Net) -> Net:
        while net not in self.bits and net in self.links:
            net = self.links[net]
        return net

    def _direct(self, net: Net) -> Net:
        """What a signal's bit is assigned, which may be another signal's bit."""
        net = self.links[net]
        while net.is_cell and net in self.links:
            net = self.links[net]
        return net

    def _place(self, nets: Nets, term: Term) -> None:
        self.bits.update((net, (term, index)) for index, net in enumerate(nets))

    def _input(self, name: str, signal: Signal) -> Wire:
        wire = Wire("wire", len(signal), name=name, part=self.netlist.top, order=0)
        wire.attributes = for_tools(signal.attrs, f"the port {name}")
        self._place(self.signals[signal], wire)
        return wire

    def _link_wiring(self) -> None:
        """Assignments to slices, with no condition, only pass bits on."""
        for index, cell in enumerate(self.cells):
            if isinstance(cell, _nir.AssignmentList) and all(x.cond == 1 for x in cell.assignments):
                nets = list(cell.default)
                for each in cell.assignments:
                    nets[each.start : each.start + len(each.value)] = each.value
                self.links.update(zip(_nets(index, 0, len(cell.default)), nets, strict=False))

    def _wire(self, signal: Signal, part: Part) -> Wire:
        wire = Wire(
            "wire",
            len(signal),
            name=signal.name,
            part=part,
            order=signal.duid,
            attributes=for_tools(signal.attrs, f"the signal {signal.name}"),
            note=str(signal.attrs.get("note", "")),
            init=signal.init % (1 << len(signal)),
        )
        self.netlist.declared.append(wire)
        return wire

    def _source_wires(self, index: int, cell: Any) -> dict[str, Wire]:
        """A wire for each output of a register, read port or instance."""
        if isinstance(cell, _nir.Instance):
            spans = cell.ports_o
        elif isinstance(cell, _SOURCES):
            spans = {"": (0, len(cell.data) if isinstance(cell, _nir.FlipFlop) else cell.width)}
        else:
            return {}
        wires = {}
        for port, (start, width) in spans.items():
            if width:
                nets = _nets(index, start, width)
                signal, place = self.takers[nets[0]]
                whole = tuple(map(self._direct, self.signals[signal][: width + 1])) == nets
                if not whole:
                    signal = _piece(signal, place, width, cell)
                wires[port] = self._wire(signal, self.parts[cell.module_idx])
                self._place(nets, wires[port])
                if whole:
                    self._place(self.signals[signal], wires[port])
        return wires

    def _logic_wires(self) -> Iterator[tuple[tuple[Net, ...], Wire]]:
        """The signals that need a wire and have none yet."""
        for signal, nets in self.signals.items():
            if not nets or nets[0] in self.bits:
                continue
            direct = [self._direct(net) for net in nets]
            computed = {
                place: self.cells[net.cell].module_idx
                for place, net in enumerate(direct)
                if net.is_cell and net not in self.bits
            }
            marked = for_tools(signal.attrs, f"the signal {signal.name}")
            if computed or marked:
                part = self.homes.get(signal.duid, self.netlist.top)
                wire = self._wire(signal, self.parts[min(computed.values())] if computed else part)
                for place in range(len(nets)) if marked else computed:
                    self.bits[nets[place]] = wire, place
                yield tuple(nets), wire

    def _rename_members(self) -> None:
        """An interface's member, such as o__valid, takes a plainer name that its part gives it."""
        for signal, nets in self.signals.items():
            wire, _ = self.bits.get(self._follow(nets[0]), (None, 0)) if nets else (None, 0)
            if (
                isinstance(wire, Wire)
                and not _is_plain(wire.name)
                and _is_plain(signal.name)
                and self.homes.get(signal.duid) is wire.part
                and [self.bits.get(self._follow(net)) for net in nets]
                == [(wire, place) for place in range(wire.width)]
            ):
                wire.name = signal.name

    def _read_cell(self, index: int, cell: Any, wires: dict[str, Wire]) -> None:
        if isinstance(cell, _nir.Operator):
            self.results[index] = self._operator(cell)
        elif isinstance(cell, _nir.Part):
            self.results[index] = self._selection(cell)
        elif isinstance(cell, _nir.FlipFlop):
            self._register(cell, wires[""])
        elif isinstance(cell, _nir.Instance):
            self._instance(cell, wires)
        elif isinstance(cell, _nir.Memory):
            self.results[index] = self._memory(cell, table=index not in self.written)
        elif isinstance(cell, _nir.SyncWritePort):
            self._write_port(cell)
        elif isinstance(cell, _nir.AsyncReadPort | _nir.SyncReadPort):
            for wire in wires.values():
                self._read_port(cell, wire)
        elif not isinstance(cell, _READ_WHEN_USED):
            raise _refusal(type(cell).__name__, cell)

    def _operator(self, cell: Any) -> Term:
        operator, operands = cell.operator, [self.term(nets) for nets in cell.inputs]
        if operator.endswith(("//", "%")):
            raise _refusal(operator, cell)
        if operator == "m":
            return self.terms.choice(*operands)
        if operator == "-" and len(operands) == 1:
            return self.terms.apply("neg", *operands)
        return self.terms.apply(_OPERATORS.get(operator, operator), *operands)

    def _selection(self, cell: Any) -> Term:
        terms, offset = self.terms, self.term(cell.offset)
        doublings = (cell.stride - 1).bit_length()
        if cell.stride == 1 << doublings:
            offset = terms.cat([terms.const(0, doublings), offset])
        else:
            offset = terms.extend(offset, offset.width + doublings)
            offset = terms.apply("*", offset, terms.const(cell.stride, offset.width))
        return terms.select(self.term(cell.value), offset, cell.width, signed=cell.value_signed)

    def _stores(self, cell: Any) -> Stores:
        stores: Stores = []
        for each in cell.assignments:
            path, net = [], each.cond
            while net != 1:
                path.append((self.decision(net.cell), net.bit))
                net = self.cells[net.cell].en
            if nets := each.value[: max(0, len(cell.default) - each.start)]:
                add_store(stores, reversed(path), Store(each.start, self.term(nets)))
        return stores

    def _decision(self, index: int) -> Decision:
        cases = [None if net == 1 else self.cells[net.cell] for net in self.cells[index].inputs]
        patterns = [pattern for case in cases if case for pattern in case.patterns]
        exclusive = len(set(patterns)) == len(patterns) and "-" not in "".join(patterns)
        conditions = [self._matches(case) if case else self.terms.const(1, 1) for case in cases]
        return Decision(conditions, exclusive and all(cases[:-1]))

    def _matches(self, cell: Any) -> Term:
        matches = []
        for pattern in cell.patterns:
            tested = self.term(
                [x for x, y in zip(cell.value, pattern[::-1], strict=True) if y != "-"]
            )
            wanted = self.terms.const(int("0" + pattern.replace("-", ""), 2), tested.width)
            matches.append(self.terms.apply("==", tested, wanted))
        return self.terms.chain("|", matches)

    def _clock(self, cell: Any, owner: str) -> Clock:
        signal = self.term([cell.clk])
        if signal.value is not None:
            raise InputError(f"cannot print {owner}: nothing drives the clock of its domain")
        return Clock(signal, cell.clk_edge == "pos")

    def _register(self, cell: Any, wire: Wire) -> None:
        first = cell.data[0]
        source = self.cells[first.cell] if first.is_cell else None
        stores: Stores
        if isinstance(source, _nir.AssignmentList) and cell.data == _nets(
            first.cell, 0, len(source.default)
        ):
            stores = [Store(0, self.term(source.default)), *self._stores(source)]
        else:
            stores = [Store(0, self.term(cell.data))]
        wire.init = cell.init % (1 << wire.width)
        body = as_body(self.terms, wire, stores) or [Assign(wire, wire)]
        wire.driver = block = Block(self._clock(cell, f"the register {wire.name}"), body)
        reset = self.term([cell.arst])
        cleared = Assign(wire, self.terms.const(cell.init, wire.width))
        if reset.value is None:
            block.reset, block.cleared = reset, [cleared]
        elif reset.value:
            block.body = [cleared]

    def _instance(self, cell: Any, outputs: dict[str, Wire]) -> None:
        if cell.type.startswith("$"):
            raise _refusal(f"an instance of Yosys's own cell {cell.type}", cell)
        owner = f"an instance of {cell.type}"
        instance = Instance(
            cell.type,
            "" if is_anonymous(cell.name) else cell.name,
            self.parts[cell.module_idx],
            min((wire.order for wire in outputs.values()), default=Signal().duid),
            printable(cell.parameters, f"the parameter {{}} of {owner}"),
            for_tools(cell.attributes, owner),
            {port: self.term(nets) for port, nets in cell.ports_i.items() if nets},
            outputs,
        )
        for wire in outputs.values():
            wire.driver = instance
        self.netlist.instances.append(instance)

    def _memory(self, cell: Any, *, table: bool) -> Memory:
        memory = Memory(
            "memory",
            cell.width,
            name="memory" if is_anonymous(cell.name) else cell.name,
            part=self.parts[cell.module_idx],
            order=len(self.netlist.declared),
            attributes=with_vendor_spellings(for_tools(cell.attributes, f"the memory {cell.name}")),
            words=tuple(word % (1 << cell.width) for word in cell.init) or (0,),
            initialised=any(cell.init) or not cell.attributes.get(UNINITIALISED),
            table=table,
        )
        if cell.width:
            self.netlist.declared.append(memory)
        return memory

    def _word(self, port: Any) -> tuple[Memory, Term]:
        memory = self.results[port.memory]
        assert isinstance(memory, Memory)
        address = self.terms.extend(self.term(port.addr), 1)
        return memory, self.terms.make("read", memory.width, memory, address)

    def _lanes(self, port: Any, target: Term, *conditions: Term) -> Iterator[Any]:
        """A write port's statements: one for each run of bits that share an enable."""
        start = 0
        for enable, run in groupby(port.en):
            width = len(list(run))
            value = self.term(port.data[start : start + width])
            guard = self.terms.chain("&", [self.term([enable]), *conditions])
            store = Assign(self.terms.cut(target, start, width), value)
            yield from branch(self.terms, [(guard, [store])])
            start += width

    def _write_port(self, cell: Any) -> None:
        memory, word = self._word(cell)
        if body := list(self._lanes(cell, word)):
            clock = self._clock(cell, f"the memory {memory.name}")
            memory.writes.append(Block(clock, body, alone=True))

    def _read_port(self, cell: Any, wire: Wire) -> None:
        memory, word = self._word(cell)
        if not _is_plain(wire.name):
            wire.name = f"{memory.name.partition('$')[0]}_data"
        if isinstance(cell, _nir.AsyncReadPort):
            wire.driver = word
            memory.read_unclocked = True
            return
        if memory.table:  # vendors' tools look for a ROM's attributes on its register
            wire.attributes = memory.attributes | wire.attributes
        body: list[Any] = [Assign(wire, word)]
        for writer in (self.cells[index] for index in cell.transparent_for):
            same = self.terms.apply("==", self.term(cell.addr), self.term(writer.addr))
            body += self._lanes(writer, wire, same)
        body = branch(self.terms, [(self.term([cell.en]), body)]) or [Assign(wire, wire)]
        wire.driver = Block(self._clock(cell, f"the memory {memory.name}"), body, alone=True)


def _nets(index: int, start: int, width: int) -> tuple[Net, ...]:
    return tuple(_nir.Net.from_cell(index, bit) for bit in range(start, start + width))


def _piece(signal: Signal, start: int, width: int, cell: Any) -> Signal:
    """Stands for a cell's bits that go to a part of a signal, or to several signals."""
    attributes = cell.attributes if isinstance(cell, _nir.FlipFlop) else {}
    piece = Signal(width, name=f"{signal.name}_from{start}", attrs=attributes)
    piece.duid = signal.duid
    return piece


def _is_plain(name: str) -> bool:
    return bool(name) and not re.search(r"__|\$", name)


def _refusal(kind: str, cell: Any) -> InputError:
    what = next((text for end, text in _UNPRINTABLE.items() if kind.endswith(end)), kind)
    place = f" ({Path(cell.src_loc[0]).name}, line {cell.src_loc[1]})" if cell.src_loc else ""
    return InputError(f"cannot print {what}{place}; {ELSEWHERE}")
