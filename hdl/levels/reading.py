"""Amaranth's nets and cells, read into a machine. Only what the outputs need is read."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from functools import cache
from typing import Any, NamedTuple

from amaranth import Module, Signal, Value
from amaranth.hdl import _nir

from xorweave.common.errors import TooLargeError

from ..logic.cells import Cell, CellLibrary
from ..logic.elaboration import Elaborated, elaborate, is_anonymous
from .arithmetic import BITWISE, operate, shifted_down
from .graph import FALSE, GATE_INPUTS, TRUE, Graph, composed, variables
from .machine import Element, Machine
from .memories import is_large_table

Net = Any  # an int: 0 or 1, negative for a signal's bit, else a cell's index and bit

_MOST_TABLE_BITS = 1 << 18


class Flattened(NamedTuple):
    elaborated: Elaborated
    cells: Mapping[str, Cell]


def flattened(body: Module, inputs: Mapping[str, Value], outputs: Mapping[str, Value]) -> Flattened:
    library = CellLibrary("cell")
    # An asynchronous reset stands apart from a register's logic, whichever is used in the end.
    return Flattened(elaborate(body, inputs, outputs, library, asynchronous=True), library.used)


def read_machine(
    design: Flattened,
    fan_in: int,
    prompt: Collection[str],
    *,
    tables_as_logic: Collection[Any] | None,
) -> Machine:
    """Large tables stay whole, other than those listed. With None for a list, none does."""
    reader = _Reader(design, fan_in, tables_as_logic)
    top, signals = design.elaborated.parts[0], design.elaborated.netlist.signals
    pins = {name: reader.word(signals[x]) for name, x in design.elaborated.outputs.items()}
    now = Element("ports", "handshake", top, {x: pins[x] for x in pins if x in prompt})
    later = Element("ports", "outputs", top, {x: pins[x] for x in pins if x not in prompt})
    return Machine(
        reader.graph, fan_in, reader.inputs, [*reader.elements(), now, later], now, later
    )


class _Reader:
    def __init__(self, design: Flattened, fan_in: int, as_logic: Collection[Any] | None) -> None:
        netlist = design.elaborated.netlist
        self.cells, self.links, self.parts = netlist.cells, netlist.connections, design[0].parts
        self.library, self.fan_in, self.as_logic = design.cells, fan_in, as_logic
        self.graph = graph = Graph(self.parts[0], fan_in)
        self.literals: dict[Net, int] = {0: FALSE, 1: TRUE}
        self.inputs = {}
        for name, signal in design.elaborated.inputs.items():
            literals = [graph.source() for _ in range(len(signal))]
            self.literals |= zip(netlist.signals[signal], literals, strict=True)
            self.inputs[name] = [literal >> 1 for literal in literals]
        self.signals: dict[Net, tuple[Signal, int]] = {}
        for signal, nets in netlist.signals.items():
            for place, net in enumerate(nets):
                self.signals[self.links.get(net)] = signal, place
        self.writers = [at for at, x in enumerate(self.cells) if isinstance(x, _nir.SyncWritePort)]
        self.unread: list[Net] = []
        self.ports: dict[int, Element] = {}

    def word(self, nets: Iterable[Net]) -> list[int]:
        return [self.literals[net] if net in self.literals else self._read(net) for net in nets]

    def _read(self, wanted: Net) -> int:
        """With a stack of its own, as logic can be deeper than Python's."""
        literals, waiting = self.literals, [wanted]
        while waiting:
            net = waiting[-1]
            if net in literals:
                waiting.pop()
            elif missing := [each for each in self._needs(net) if each not in literals]:
                waiting += missing
            elif net < 0:
                literals[net] = literals[self.links[net]]
            else:
                self._evaluate(net)
        return literals[wanted]

    def _needs(self, net: Net) -> list[Net]:
        if net < 0:
            return [self.links[net]]
        cell = self.cells[net.cell]
        if isinstance(cell, _nir.FlipFlop | _nir.SyncReadPort):
            return []
        if isinstance(cell, _nir.AssignmentList):
            return [x for store in _stores(cell, net.bit) for x in store[:2]]
        if _is_bitwise(cell):
            return [nets[net.bit if len(nets) > 1 else 0] for nets in cell.inputs]
        return sorted(cell.input_nets())

    def _evaluate(self, net: Net) -> None:
        cell, graph = self.cells[net.cell], self.graph
        graph.part = self.parts[cell.module_idx]
        first = net.bit
        if isinstance(cell, _nir.FlipFlop):
            results = [graph.source() ^ self._rest(cell, net.bit)]
            self.unread.append(net)
        elif isinstance(cell, _nir.AssignmentList):
            results = [FALSE]
            for store in _stores(cell, net.bit):
                condition, value = self.word(store[:2])
                results = [graph.choice(condition, value, results[0])]
        elif _is_bitwise(cell):
            results = operate(graph, cell.operator, [[x] for x in self.word(self._needs(net))])
        else:
            first, results = 0, self._whole(net.cell)
        for place, literal in enumerate(results, first):
            each = _nir.Net.from_cell(net.cell, place)
            self.literals[each] = literal
            if each in self.signals:
                signal, bit = self.signals[each]
                name = f"{signal.name}_{bit}" if len(signal) > 1 else signal.name
                graph.names.setdefault(literal >> 1, (name, bool(literal & 1)))

    def _whole(self, index: int) -> list[int]:
        cell, graph = self.cells[index], self.graph
        if isinstance(cell, _nir.Operator):
            return operate(graph, cell.operator, [self.word(nets) for nets in cell.inputs])
        if isinstance(cell, _nir.Instance):
            return [graph.table(truth_of(self.library[cell.type]), self.word(cell.ports_i["i"]))]
        if isinstance(cell, _nir.Part):
            return self._selection(cell)
        if isinstance(cell, _nir.Matches):
            bits = self.word(cell.value)[::-1]
            tests = [zip(bits, pattern, strict=True) for pattern in cell.patterns]
            return [graph.any(graph.all(x ^ (y == "0") for x, y in t if y != "-") for t in tests)]
        if isinstance(cell, _nir.PriorityMatch):
            enabled, *cases = self.word([cell.en, *cell.inputs])
            return [
                graph.all([enabled, case, *(earlier ^ 1 for earlier in cases[:at])])
                for at, case in enumerate(cases)
            ]
        memory = self.cells[cell.memory]
        if isinstance(cell, _nir.AsyncReadPort) and not self._stays_whole(memory):
            return self._looked_up(memory, self.word(cell.addr))
        results = [graph.source() for _ in range(cell.width)]
        self.ports[index] = port = self._port(cell)
        port.results = [literal >> 1 for literal in results]
        self.unread.append(_nir.Net.from_cell(index, 0))
        return results

    def _selection(self, cell: Any) -> list[int]:
        bits, offset = self.word(cell.value), self.word(cell.offset)
        fill = bits[-1] if cell.value_signed else FALSE
        if max(bits) > TRUE:
            bits += [fill] * cell.width
            return shifted_down(self.graph, bits, offset, cell.stride, fill)[: cell.width]
        bits += [fill] * (cell.width + (cell.stride << len(offset)))
        columns = [bits[place :: cell.stride][: 1 << len(offset)] for place in range(cell.width)]
        return [self.graph.look_up(_column(each, 0), offset) for each in columns]

    def _stays_whole(self, table: Any) -> bool:
        allowed = self.as_logic is not None and table not in self.as_logic
        return allowed and is_large_table(table, self.fan_in)

    def _looked_up(self, table: Any, address: list[int]) -> list[int]:
        if self.fan_in == GATE_INPUTS and (bits := table.depth * table.width) > _MOST_TABLE_BITS:
            raise TooLargeError(
                f"--levels would have to make a table of {bits:,} bits from gates, "
                f"and the limit is {_MOST_TABLE_BITS:,}"
            )
        self.graph.part = self.parts[table.module_idx]
        columns = [_column(table.init, place) for place in range(table.width)]
        return [self.graph.look_up(column, address) for column in columns]

    def _port(self, cell: Any) -> Element:
        memory = self.cells[cell.memory]
        name = "memory" if is_anonymous(memory.name) else memory.name.partition("$")[0]
        kinds = {_nir.SyncWritePort: "write", _nir.SyncReadPort: "read"}
        kind: Any = kinds.get(type(cell), "table")
        assert not getattr(cell, "transparent_for", None)
        return Element(kind, name, self.parts[memory.module_idx], {}, memory=memory)

    def _connect(self, index: int) -> None:
        cell, port = self.cells[index], self.ports[index]
        enable = cell.en[0] if port.kind == "write" else getattr(cell, "en", 1)
        port.pins = {"address": self.word(cell.addr), "enable": self.word([enable])}
        if port.kind == "write":
            assert len(set(cell.en)) == 1
            port.pins["data"] = self.word(cell.data)
        if port.kind != "read":
            return
        writers = [x for x in self.writers if self.cells[x].memory == cell.memory]
        for other in writers:
            if other not in self.ports:
                self.ports[other] = self._port(self.cells[other])
                self._connect(other)
        if not writers and not is_large_table(port.memory, self.fan_in):
            data = self._looked_up(port.memory, port.pins.pop("address"))
            port.pins |= {"data": data, "clear": [FALSE]}
            port.kind, port.memory = "register", None

    def elements(self) -> list[Element]:
        """A register has those bits of a signal that load and clear together."""
        bits = {}
        while self.unread:
            net = self.unread.pop()
            if net.cell in self.ports:
                self._connect(net.cell)
            else:
                bits[net] = self._loading(net)
        groups = defaultdict(list)
        for net, (data, enable, clear) in sorted(bits.items()):
            groups[net.cell, enable, clear].append((net, data))
        registers = []
        for (index, enable, clear), members in groups.items():
            cell, (signal, place) = self.cells[index], self.signals[members[0][0]]
            name = signal.name if len(members) == len(signal) else f"{signal.name}_from{place}"
            inverted = {self.literals[net] & 1 for net, _ in members}
            name += "_flipped" if len(inverted) > 1 else "_n" * inverted.pop()
            pins = {"data": [data for _, data in members], "enable": [enable], "clear": [clear]}
            results = [self.literals[net] >> 1 for net, _ in members]
            part, resets = self.parts[cell.module_idx], cell.arst != 0
            registers.append(Element("register", name, part, pins, results, resets))
        return [*registers, *self.ports.values()]

    def _register_stores(self, cell: Any, bit: int) -> list["_Store"]:
        data = cell.data[bit]
        source = self.cells[data.cell] if data.is_cell else None
        if isinstance(source, _nir.AssignmentList):
            return _stores(source, data.bit)
        return [_Store(1, data, False)]

    def _rest(self, cell: Any, bit: int) -> int:
        """What a bit is reset or cleared to. Where that is 1, the register holds it flipped.

        Every family's flip-flops can start from zero and clear to zero with no LUT beside them.
        """
        constants = [x.value for x in self._register_stores(cell, bit) if x.is_constant]
        return int(constants[-1] if constants and cell.arst == 0 else cell.init >> bit & 1)

    def _loading(self, net: Net) -> tuple[int, int, int]:
        """A register bit's data, enable and clear."""
        cell, graph, own = self.cells[net.cell], self.graph, self.literals[net]
        rest = own & 1
        data, enable, clear = own, FALSE, FALSE
        common: set[int] | None = None  # what holds whenever an earlier store loads
        for store in self._register_stores(cell, net.bit):
            condition, value = self.word(store[:2])
            graph.part = self.parts[cell.module_idx]
            if condition == FALSE:
                continue
            clears = store.is_constant and value == rest
            clear = graph.choice(condition, int(clears), clear)
            if value == own:
                enable = graph.all([enable, condition ^ 1])
            elif not clears:
                enable = graph.any([enable, condition])
                factors = graph.factors(condition)
                if common is None:
                    data, common = value, factors
                else:
                    # The data matters only while it is enabled, so less tells the stores apart.
                    opposed = sorted(each for each in factors if each ^ 1 in common)
                    data = graph.choice(graph.all(opposed[:1] or factors - common), value, data)
                    common &= factors
        return data ^ rest, enable, clear


class _Store(NamedTuple):
    """`is_constant` says that all the bits of its statement are."""

    condition: Net
    value: Net
    is_constant: bool


def _stores(cell: Any, bit: int) -> list[_Store]:
    """The last that applies wins."""
    stores = [_Store(1, cell.default[bit], False)]
    for each in cell.assignments:
        if 0 <= bit - each.start < len(each.value):
            value = each.value[bit - each.start]
            stores.append(_Store(each.cond, value, value.is_const and each.value.is_const))
    return stores


def _is_bitwise(cell: Any) -> bool:
    return isinstance(cell, _nir.Operator) and cell.operator in (*BITWISE, "m")


def _column(words: Iterable[int], place: int) -> int:
    return int("".join("01"[word >> place & 1] for word in words)[::-1], 2)


@cache
def truth_of(cell: Cell) -> int:
    inputs = Signal(cell.inputs)
    design = flattened(Module(), {"i": inputs}, {"o": cell.function(inputs)})
    reader = _Reader(design, max(cell.inputs, GATE_INPUTS + 1), None)
    (result,) = reader.word(design.elaborated.netlist.signals[design.elaborated.outputs["o"]])
    ones = (1 << (1 << cell.inputs)) - 1
    tables = [0, *variables(cell.inputs)]
    for gate in reader.graph.gates[len(tables) :]:
        operands = [tables[x >> 1] ^ ones * (x & 1) for x in gate.inputs]
        tables.append(composed(gate.table(), operands, ones))
    return tables[result >> 1] ^ ones * (result & 1)
