"""Reads a flattened design's nets and primitives into wires and terms."""

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import groupby
from pathlib import Path

from xorweave.common.errors import InputError

from ..internals import primitives as flat
from ..internals.elaboration import USE_AMARANTH_INSTEAD, FlatDesign
from ..internals.objects import next_serial
from ..internals.primitives import (
    HIGH,
    FlatSignal,
    Net,
    Nets,
    Primitive,
    Scope,
    driver_of,
    is_constant,
    is_result,
    is_signal,
    place_of,
    result_net,
)
from .attributes import UNINITIALISED, for_tools, printable, with_vendor_spellings
from .netlist import Clock, ClockedBlock, Memory, ModuleInstance, NamedWire, Netlist
from .statements import Assign, Body, Decision, Store, Stores, add_store, as_body, as_term, branch
from .terms import Term, Terms

_UNPRINTABLE_OPERATORS = {"//": "a division", "%": "a remainder (%)"}
_ONLY_OUTPUT = ""  # the name of a register's or a read port's output


def read_netlist(
    design: FlatDesign, *, reset_low: bool = False
) -> tuple[Netlist, dict[str, NamedWire]]:
    """The netlist, and the wires of its clock and reset, which are not among its inputs."""
    reader = _Reader(design, reset_low)
    return reader.netlist, reader.domain


class _Reader:
    """Reads one design into its `netlist`.

    A signal that only passes bits on gets no wire, unless it has attributes to carry. `links` leads
    from each such net to the one that it copies. `bits` gives the term, and the place in it, of
    each net that has a wire. `results` has each primitive's term, by its index.
    """

    def __init__(self, design: FlatDesign, reset_low: bool) -> None:
        self.primitives, self.signals = design.primitives, design.signals
        self.scopes, self.terms = design.scopes, Terms()
        self.netlist = Netlist(self.terms, design.scopes[0])
        self.links = dict(design.assigned)
        self.bits: dict[Net, tuple[Term, int]] = {}
        self.results: dict[int, Term] = {}
        self.written = {port.memory for port in self.primitives if isinstance(port, flat.WritePort)}
        self.decision = cache(self._decision)

        self.netlist.inputs = {name: self._input(name, pin) for name, pin in design.inputs.items()}
        self.domain = {name: self._input(name, pin) for name, pin in design.domain.items()}
        if reset_low and "rst" in self.domain:
            self._place(design.domain["rst"].nets, self.terms.invert(self.domain["rst"]))
        self._link_wiring()

        # Every wire is made before any term, so that terms are written over wires.
        self.takers = {
            self._direct(net): (signal, place)
            for signal in self.signals
            for place, net in enumerate(signal.nets)
        }
        outputs = [self._output_wires(index, each) for index, each in enumerate(self.primitives)]
        self.logic = dict(self._logic_wires())
        self._rename_members()

        for index, primitive in enumerate(self.primitives):
            self._read_primitive(index, primitive, outputs[index])
        for nets, wire in self.logic.items():
            wire.driver = self.term([self._direct(net) for net in nets])
        for name, signal in design.outputs.items():
            self.netlist.outputs[name] = self._output(signal.nets)

    def _output(self, nets: Nets) -> Term:
        """An output's value: the whole wire that it copies, even if that only passes bits on."""
        copied = nets
        while copied not in self.logic and all(
            is_signal(net) and net not in self.bits for net in copied
        ):
            copied = tuple(map(self._direct, copied))
        return self.logic.get(copied) or self.term(nets)

    def term(self, nets: Sequence[Net]) -> Term:
        """The value of these nets. Each run of neighbouring bits of one term is one slice."""
        runs: list[tuple[Term, int, int]] = []  # a term, the first place in it, and a width
        for source, place in map(self._bit, nets):
            if runs:
                last, start, width = runs[-1]
                if last is source and start + width == place:
                    runs[-1] = source, start, width + 1
                    continue
            runs.append((source, place, 1))
        return self.terms.cat(self.terms.cut(*run) for run in runs)

    def _bit(self, net: Net) -> tuple[Term, int]:
        net = self._follow(net)
        if net in self.bits:
            return self.bits[net]
        if is_constant(net):
            return self.terms.const(int(net), 1), 0
        return self._result(driver_of(net)), place_of(net)

    def _result(self, index: int) -> Term:
        """A primitive's term. That of a list of assignments is made only when it is first used."""
        if index not in self.results:
            listed = self.primitives[index]
            assert isinstance(listed, flat.Assignments)
            default = self.term(listed.default)
            self.results[index] = as_term(self.terms, default, self._stores(listed))
        return self.results[index]

    def _follow(self, net: Net) -> Net:
        """The first net behind this one that has a wire, or that copies no other."""
        while net not in self.bits and net in self.links:
            net = self.links[net]
        return net

    def _direct(self, net: Net) -> Net:
        """What a signal's bit is assigned, which may be another signal's bit."""
        net = self.links[net]
        while is_result(net) and net in self.links:
            net = self.links[net]
        return net

    def _place(self, nets: Nets, term: Term) -> None:
        """Note that these nets are the bits of `term`."""
        self.bits.update((net, (term, index)) for index, net in enumerate(nets))

    def _input(self, name: str, signal: FlatSignal) -> NamedWire:
        wire = NamedWire("wire", len(signal.nets), name=name, scope=self.netlist.top, order=0)
        wire.attributes = for_tools(signal.attributes, f"the port {name}")
        self._place(signal.nets, wire)
        return wire

    def _link_wiring(self) -> None:
        """Link the results of unconditional assignments to slices, which only pass bits on."""
        for index, listed in enumerate(self.primitives):
            if not isinstance(listed, flat.Assignments):
                continue
            if all(each.condition == HIGH for each in listed.assignments):
                nets = list(listed.default)
                for each in listed.assignments:
                    nets[each.start : each.start + len(each.value)] = each.value
                results = _result_nets(index, 0, len(listed.default))
                self.links.update(zip(results, nets, strict=False))

    def _wire(self, signal: FlatSignal, scope: Scope) -> NamedWire:
        wire = NamedWire(
            "wire",
            len(signal.nets),
            name=signal.name,
            scope=scope,
            order=signal.serial,
            attributes=for_tools(signal.attributes, f"the signal {signal.name}"),
            note=str(signal.attributes.get("note", "")),
            init=signal.init % (1 << len(signal.nets)),
        )
        self.netlist.declared.append(wire)
        return wire

    def _output_wires(self, index: int, primitive: Primitive) -> dict[str, NamedWire]:
        """A wire for each output of a register, read port or instance."""
        wires = {}
        for port, (start, width) in _output_spans(primitive).items():
            if not width:
                continue
            nets = _result_nets(index, start, width)
            signal, place = self.takers[nets[0]]
            fills_signal = tuple(map(self._direct, signal.nets[: width + 1])) == nets
            if not fills_signal:
                signal = _piece(signal, place, nets, primitive)
            wires[port] = self._wire(signal, self.scopes[primitive.module])
            self._place(nets, wires[port])
            self._place(signal.nets, wires[port])
        return wires

    def _logic_wires(self) -> Iterator[tuple[Nets, NamedWire]]:
        """A wire for each signal that needs one and has none yet, with that signal's nets."""
        for signal in self.signals:
            nets = signal.nets
            if not nets or nets[0] in self.bits:
                continue
            computing_modules = {
                place: self.primitives[driver_of(net)].module
                for place, net in enumerate(map(self._direct, nets))
                if is_result(net) and net not in self.bits
            }
            has_attributes = for_tools(signal.attributes, f"the signal {signal.name}")
            if computing_modules:
                scope = self.scopes[min(computing_modules.values())]
            elif has_attributes:
                scope = signal.home or self.netlist.top
            else:
                continue
            wire = self._wire(signal, scope)
            for place, net in enumerate(nets):
                if has_attributes or place in computing_modules:
                    self.bits[net] = wire, place
            yield nets, wire

    def _rename_members(self) -> None:
        """Give an interface's member, such as o__valid, a plainer name from its own scope."""
        for signal in self.signals:
            first = self.bits.get(self._follow(signal.nets[0])) if signal.nets else None
            if first is None:
                continue
            wire, _ = first
            if (
                isinstance(wire, NamedWire)
                and not _is_plain(wire.name)
                and _is_plain(signal.name)
                and signal.home is wire.scope
                and self._copies_whole(signal, wire)
            ):
                wire.name = signal.name

    def _copies_whole(self, signal: FlatSignal, wire: NamedWire) -> bool:
        copied = [self.bits.get(self._follow(net)) for net in signal.nets]
        return copied == [(wire, place) for place in range(wire.width)]

    def _read_primitive(
        self, index: int, primitive: Primitive, outputs: dict[str, NamedWire]
    ) -> None:
        """Conditions and assignments are not read here, but where they are used."""
        match primitive:
            case flat.Operation():
                self.results[index] = self._operation(primitive)
            case flat.Selection():
                self.results[index] = self._selection(primitive)
            case flat.FlipFlops():
                self._register(primitive, outputs[_ONLY_OUTPUT])
            case flat.BlackBox():
                self._instance(primitive, outputs)
            case flat.MemoryArray():
                self.results[index] = self._memory(primitive, table=index not in self.written)
            case flat.WritePort():
                self._write_port(primitive)
            case flat.ClockedRead() | flat.UnclockedRead() if outputs:
                self._read_port(primitive, outputs[_ONLY_OUTPUT])
            case flat.Unsupported():
                raise _refusal(primitive.what, primitive)

    def _operation(self, operation: flat.Operation) -> Term:
        operands = [self.term(nets) for nets in operation.operands]
        if what := _UNPRINTABLE_OPERATORS.get(operation.operator.lstrip("us")):
            raise _refusal(what, operation)
        if operation.operator == "?":
            return self.terms.choice(*operands)
        return self.terms.apply(operation.operator, *operands)

    def _selection(self, selection: flat.Selection) -> Term:
        terms, offset = self.terms, self.term(selection.offset)
        doublings = (selection.stride - 1).bit_length()
        if selection.stride == 1 << doublings:
            offset = terms.cat([terms.const(0, doublings), offset])
        else:
            offset = terms.extend(offset, offset.width + doublings)
            offset = terms.apply("*", offset, terms.const(selection.stride, offset.width))
        source = self.term(selection.value)
        return terms.select(source, offset, selection.width, signed=selection.signed)

    def _stores(self, listed: flat.Assignments) -> Stores:
        """The assignments, nested again in the Ifs and Switches that they were written in."""
        stores: Stores = []
        for each in listed.assignments:
            path, condition = [], each.condition
            while condition != HIGH:
                path.append((self.decision(driver_of(condition)), place_of(condition)))
                condition = self._priority(driver_of(condition)).enable
            room = max(0, len(listed.default) - each.start)
            if nets := each.value[:room]:
                add_store(stores, reversed(path), Store(each.start, self.term(nets)))
        return stores

    def _priority(self, index: int) -> flat.Priority:
        priority = self.primitives[index]
        assert isinstance(priority, flat.Priority)
        return priority

    def _decision(self, index: int) -> Decision:
        cases = self._priority(index).cases
        conditions: list[Term] = []
        patterns: list[str] = []
        for case in cases:
            if case == HIGH:
                conditions.append(self.terms.const(1, 1))
            else:
                test = self.primitives[driver_of(case)]
                assert isinstance(test, flat.PatternTest)
                conditions.append(self._pattern_test(test))
                patterns += test.patterns
        are_distinct = len(set(patterns)) == len(patterns) and "-" not in "".join(patterns)
        return Decision(conditions, exclusive=are_distinct and HIGH not in cases[:-1])

    def _pattern_test(self, test: flat.PatternTest) -> Term:
        matches = []
        for pattern in test.patterns:
            digits = zip(test.value, reversed(pattern), strict=True)
            tested = self.term([net for net, digit in digits if digit != "-"])
            wanted = self.terms.const(int("0" + pattern.replace("-", ""), 2), tested.width)
            matches.append(self.terms.apply("==", tested, wanted))
        return self.terms.chain("|", matches)

    def _clock(self, edge: flat.Edge, owner: str) -> Clock:
        signal = self.term([edge.clock])
        if signal.value is not None:
            raise InputError(f"cannot print {owner}: nothing drives the clock of its domain")
        return Clock(signal, edge.rising)

    def _register(self, register: flat.FlipFlops, wire: NamedWire) -> None:
        wire.init = register.init % (1 << wire.width)
        body = as_body(self.terms, wire, self._loads(register.data)) or [Assign(wire, wire)]
        wire.driver = block = ClockedBlock(
            self._clock(register.edge, f"the register {wire.name}"), body
        )
        reset = self.term([register.async_reset])
        cleared = Assign(wire, self.terms.const(register.init, wire.width))
        if reset.value is None:
            block.reset, block.cleared = reset, [cleared]
        elif reset.value:
            block.body = [cleared]

    def _loads(self, data: Nets) -> Stores:
        """A register's data as stores, which are conditional if it is one list of assignments."""
        if is_result(data[0]):
            index = driver_of(data[0])
            listed = self.primitives[index]
            if isinstance(listed, flat.Assignments) and data == _result_nets(
                index, 0, len(listed.default)
            ):
                return [Store(0, self.term(listed.default)), *self._stores(listed)]
        return [Store(0, self.term(data))]

    def _instance(self, box: flat.BlackBox, outputs: dict[str, NamedWire]) -> None:
        if box.module_name.startswith("$"):
            raise _refusal(f"an instance of Yosys's own cell {box.module_name}", box)
        owner = f"an instance of {box.module_name}"
        instance = ModuleInstance(
            module=box.module_name,
            name="" if box.anonymous else box.name,
            scope=self.scopes[box.module],
            order=min(wire.order for wire in outputs.values()) if outputs else next_serial(),
            parameters=printable(box.parameters, f"the parameter {{}} of {owner}"),
            attributes=for_tools(box.attributes, owner),
            inputs={port: self.term(nets) for port, nets in box.inputs.items() if nets},
            outputs=outputs,
        )
        for wire in outputs.values():
            wire.driver = instance
        self.netlist.instances.append(instance)

    def _memory(self, array: flat.MemoryArray, *, table: bool) -> Memory:
        attributes = for_tools(array.attributes, f"the memory {array.name}")
        memory = Memory(
            "memory",
            array.width,
            name="memory" if array.anonymous else array.name,
            scope=self.scopes[array.module],
            order=len(self.netlist.declared),
            attributes=with_vendor_spellings(attributes),
            words=tuple(word % (1 << array.width) for word in array.init) or (0,),
            initialised=any(array.init) or not array.attributes.get(UNINITIALISED),
            table=table,
        )
        if array.width:
            self.netlist.declared.append(memory)
        return memory

    def _word(self, port: flat.MemoryPort) -> tuple[Memory, Term]:
        """A port's memory, and the word of it that the port addresses."""
        memory = self.results[port.memory]
        assert isinstance(memory, Memory)
        address = self.terms.extend(self.term(port.address), 1)
        return memory, self.terms.make("read", memory.width, memory, address)

    def _lanes(self, port: flat.WritePort, target: Term, *conditions: Term) -> Body:
        """A write port's statements: one for each run of bits that share an enable."""
        body: Body = []
        start = 0
        for enable, run in groupby(port.enables):
            width = len(list(run))
            value = self.term(port.data[start : start + width])
            guard = self.terms.chain("&", [self.term([enable]), *conditions])
            store = Assign(self.terms.cut(target, start, width), value)
            body += branch(self.terms, [(guard, [store])])
            start += width
        return body

    def _write_port(self, port: flat.WritePort) -> None:
        memory, word = self._word(port)
        if body := self._lanes(port, word):
            clock = self._clock(port.edge, f"the memory {memory.name}")
            memory.writes.append(ClockedBlock(clock, body, alone=True))

    def _read_port(self, port: flat.ClockedRead | flat.UnclockedRead, wire: NamedWire) -> None:
        memory, word = self._word(port)
        if not _is_plain(wire.name):
            wire.name = f"{memory.name.partition('$')[0]}_data"
        if isinstance(port, flat.UnclockedRead):
            wire.driver = word
            memory.read_unclocked = True
            return
        if memory.table:  # vendors' tools look for a ROM's attributes on its register
            wire.attributes = memory.attributes | wire.attributes
        body: Body = [Assign(wire, word)]
        for index in port.transparent_for:
            writer = self.primitives[index]
            assert isinstance(writer, flat.WritePort)
            same_word = self.terms.apply("==", self.term(port.address), self.term(writer.address))
            body += self._lanes(writer, wire, same_word)
        body = branch(self.terms, [(self.term([port.enable]), body)]) or [Assign(wire, wire)]
        wire.driver = ClockedBlock(
            self._clock(port.edge, f"the memory {memory.name}"), body, alone=True
        )


def _result_nets(index: int, start: int, width: int) -> Nets:
    return tuple(result_net(index, place) for place in range(start, start + width))


def _output_spans(primitive: Primitive) -> Mapping[str, tuple[int, int]]:
    """The first bit and the width of each output that must have a wire."""
    if isinstance(primitive, flat.BlackBox):
        return primitive.outputs
    if isinstance(primitive, flat.FlipFlops):
        return {_ONLY_OUTPUT: (0, len(primitive.data))}
    if isinstance(primitive, flat.ClockedRead | flat.UnclockedRead):
        return {_ONLY_OUTPUT: (0, primitive.width)}
    return {}


def _piece(signal: FlatSignal, start: int, nets: Nets, driver: Primitive) -> FlatSignal:
    """A signal that stands for `nets`, where they go to a part of `signal` or to several."""
    attributes = driver.attributes if isinstance(driver, flat.FlipFlops) else {}
    name = f"{signal.name}_from{start}"
    return signal._replace(name=name, nets=nets, init=0, attributes=attributes)


def _is_plain(name: str) -> bool:
    """Whether a person chose this name, and not Amaranth."""
    return bool(name) and not re.search(r"__|\$", name)


def _refusal(what: str, primitive: Primitive) -> InputError:
    if primitive.source:
        file, line = primitive.source
        what += f" ({Path(file).name}, line {line})"
    return InputError(f"cannot print {what}; {USE_AMARANTH_INSTEAD}")
