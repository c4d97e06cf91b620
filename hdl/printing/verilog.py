"""A netlist as one Verilog-2005 module."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import groupby

from amaranth import Const

from xorweave.common.errors import InputError
from xorweave.common.identifiers import KEYWORDS, TOOL_KEYWORDS

from .layout import Layout, Names, Section, is_clocked_lookup, is_constant
from .lines import (
    GLUE,
    LINE_WIDTH,
    Lines,
    PortLine,
    Text,
    by_stem,
    chain,
    heading,
    indented,
    remarked,
    spaced,
)
from .netlist import ClockedBlock, Memory, ModuleInstance, Named, NamedWire, Netlist
from .statements import Assign, Body, If, branch
from .terms import COMPARISONS, REDUCTIONS, Term

COMMENT = "//"
_WIDEST_CONSTANT = 256
_LONGEST_LOOP = 4096  # Quartus gives up on a loop after 5,000 turns
_WIDEST_INITIAL = 4096
_ROOM = LINE_WIDTH - 2


class VerilogModule:
    """Spells one netlist in Verilog.

    `ports` is as for `Layout`. `cells` are the modules of ours that the file holds.
    """

    def __init__(
        self,
        name: str,
        netlist: Netlist,
        ports: Mapping[NamedWire | str, str],
        cells: Collection[str],
    ) -> None:
        self.name = name
        taken = [name, *ports.values(), *KEYWORDS, *TOOL_KEYWORDS]
        self.namer = Names(taken, case_blind=False)
        self.layout = Layout(netlist, ports, self.namer, removable=cells)
        self.wires = {port: wire for wire, port in ports.items() if isinstance(wire, NamedWire)}
        self.wires |= self.layout.outputs
        self.unread = self.layout.unread_bits()

    def lines(
        self, ports: Sequence[PortLine], attributes: Mapping[str, object] | None = None
    ) -> Lines:
        head = [f"module {_spelled(self.name)} (", *indented(self._port_list(ports)), ");"]
        if attributes:
            head.insert(0, _attributes(attributes).rstrip())
        return spaced([head, indented(self._body()), ["endmodule"]])

    def cell_lines(self, ports: Sequence[PortLine], attributes: Mapping[str, object]) -> Lines:
        """The module in few lines, so that cells take little room in a review."""
        port_list = " ".join(" ".join(self._port_list(ports)).split())
        return [
            _attributes(attributes).rstrip(),
            f"module {self.name} ({port_list});",
            *indented(filter(None, self._body())),
            "endmodule",
        ]

    def _port_list(self, ports: Sequence[PortLine]) -> Lines:
        span = max((len(_range(port.width)) for port in ports), default=0)
        heads = []
        for port in ports:
            wire = self.wires.get(port.name)
            comma = "" if port is ports[-1] else ","
            heads.append(
                f"{_attributes(wire.attributes if wire else {})}"
                f"{'input ' if port.is_input else 'output'} {_kind(wire)} "
                f"{_range(port.width):{span}}{_spelled(port.name)}{comma}"
            )
        column = max((len(head) for head in heads if not head.startswith("(*")), default=0)
        lines = []
        for head, port in zip(heads, ports, strict=True):
            line = [remarked(COMMENT, head.ljust(column), port.comment)]
            lines += waived("UNUSED", line) if self.wires.get(port.name) in self.unread else line
        return lines

    def _body(self) -> Lines:
        layout = self.layout
        paragraphs = list(self._declarations(layout.early))
        if paragraphs:
            paragraphs.insert(0, heading(COMMENT, "read above the section that drives them"))
        titled = any(section.scope.path for section in layout.sections)
        for section in layout.sections:
            if titled:
                paragraphs.append(heading(COMMENT, section.scope.title, section.scope.purpose))
            paragraphs += self._section(section)
        if titled and layout.copies:
            paragraphs.append(heading(COMMENT, "outputs"))
        paragraphs.append(
            [
                f"assign {_spelled(port)} = {self._text(term).text};"
                for port, term in layout.copies.items()
            ]
        )
        return spaced(paragraphs)

    def _section(self, section: Section) -> Iterator[Lines]:
        yield from self._declarations(section.declared)
        yield from by_stem(self._logic(item) for item in section.logic)
        for memory in section.memories:
            yield self._contents(memory)
            yield from map(self._always, memory.writes)
        yield list(self._initial_values(section.registers))
        yield from map(self._always, section.blocks)

    def _name(self, item: Named | ModuleInstance) -> str:
        return _spelled(self.layout.names[item])

    def _declarations(self, items: list[Named]) -> Iterator[Lines]:
        wires = [item for item in items if isinstance(item, NamedWire) and not is_constant(item)]
        lines = [
            f"localparam {_range(item.width)}{self._name(item)} = {self._definition(item)};"
            for item in items
            if isinstance(item, NamedWire) and is_constant(item)
        ]

        lines += self._wire_lines([wire for wire in wires if wire not in self.unread])
        lines += waived("UNUSED", self._wire_lines([wire for wire in wires if wire in self.unread]))
        memories = [item for item in items if isinstance(item, Memory)]
        lines += [
            f"{_attributes(each.attributes)}reg {_range(each.width)}{self._name(each)} "
            f"[0:{max(2, len(each.words)) - 1}];"
            for each in memories
            if not each.table
        ]
        if lines:
            yield lines
        yield from (self._function(each) for each in memories if each.table and each.read_unclocked)

    def _wire_lines(self, wires: list[NamedWire]) -> Lines:
        """Declarations. Neighbours of one kind, width and note share a line."""

        def form(wire: NamedWire) -> tuple[str, str]:
            return f"{_attributes(wire.attributes)}{_kind(wire)} {_range(wire.width)}", wire.note

        return [
            remarked(COMMENT, f"{head}{', '.join(map(self._name, group))};", note)
            for (head, note), group in groupby(sorted(wires, key=_kind), form)
        ]

    def _function(self, table: Memory) -> Lines:
        """A table that is read with no clock, as a function of the address."""
        name, address = self._name(table), self.namer.fresh("address")
        words = {index: word for index, word in enumerate(table.words) if word}
        return [
            f"function {_range(table.width)}{name}(input {_range(table.address_width)}{address});",
            *indented(_case(table, address, f"{name} =", words)),
            "endfunction",
        ]

    def _contents(self, memory: Memory) -> Lines:
        """The statements that give a RAM its initial words."""
        name, depth = self._name(memory), len(memory.words)
        if any(memory.words):
            words = enumerate(memory.words)
            filled = [f"{name}[{at}] = {_constant(word, memory.width)};" for at, word in words]
            return ["initial begin", *indented(filled), "end"]
        if not memory.initialised:
            return []
        index = self.namer.fresh(f"{name}_index")
        loops = [
            f"for ({index} = {start}; {index} < {min(depth, start + _LONGEST_LOOP)}; "
            f"{index} = {index} + 1) {name}[{index}] = {_constant(0, memory.width)};"
            for start in range(0, depth, _LONGEST_LOOP)
        ]
        return [f"integer {index};", *_compound("initial", loops)]

    def _initial_values(self, registers: list[NamedWire]) -> Iterator[str]:
        """The statements that start the registers.

        These values are not in the declarations: linters warn of that, and older ones cannot waive
        it.
        """
        groups: list[list[NamedWire]] = []
        for wire in (wire for wire in registers if wire.init == 0):
            if not groups or sum(each.width for each in groups[-1]) > _WIDEST_INITIAL:
                groups.append([])
            groups[-1].append(wire)
        for group in groups:
            names = ", ".join(map(self._name, group))
            target = _braced(names) if len(group) > 1 else names
            yield f"initial {target} = {_constant(0, sum(wire.width for wire in group))};"
        for wire in registers:
            if wire.init:
                yield f"initial {self._name(wire)} = {_constant(wire.init, wire.width)};"

    def _logic(self, item: NamedWire | ModuleInstance) -> tuple[str, Lines]:
        """The name that `by_stem` groups an item by, and its lines."""
        name = self._name(item)
        if isinstance(item, NamedWire):
            return name, [f"assign {name} = {self._definition(item)};"]
        pins = {port: self._text(term).text for port, term in item.inputs.items()}
        pins |= {port: self._name(wire) for port, wire in item.outputs.items()}
        settings = {key: _literal(value) for key, value in item.parameters.items()}
        module = _spelled(item.module)
        if settings:
            module += f" #({_connections(settings)})"
        line = f"{_attributes(item.attributes)}{module} {name} ({_connections(pins)});"
        return name.removeprefix("u_"), [line]

    def _always(self, block: ClockedBlock) -> Lines:
        edges, body = [self._edge(*block.clock)], block.body
        if block.reset:
            edges.append(self._edge(block.reset, rising=True))
            body = branch(self.layout.netlist.terms, [(block.reset, block.cleared), (None, body)])
        head = f"always @({' or '.join(edges)})"
        lines = self._statements(body)
        if len(body) == 1 and (isinstance(body[0], Assign) or len(body[0].arms) == 1):
            joined = [f"{head} {lines[0]}", *lines[1:]]
            return joined if len(joined[0]) <= _ROOM else [head, *indented(lines)]
        return [f"{head} begin", *indented(lines), "end"]

    def _edge(self, signal: Term, rising: bool) -> str:
        if signal.operator == "~":
            return self._edge(signal.operands[0], not rising)
        return f"{'posedge' if rising else 'negedge'} {self._text(signal).text}"

    def _statements(self, body: Body) -> Lines:
        lines: Lines = []
        for statement in body:
            if isinstance(statement, If):
                for index, (condition, inner) in enumerate(statement.arms):
                    words = ["else"] if index > 0 else []
                    if condition:
                        words.append(f"if ({self._text(condition).text})")
                    lines += _compound(" ".join(words), self._statements(inner))
            else:
                lines += self._assignment(statement)
        return lines

    def _assignment(self, statement: Assign) -> Lines:
        whole, start = statement.target.origin
        target = self._inline(whole).text + _selection(whole, start, statement.target.width)
        if is_clocked_lookup(statement.value):
            return self._lookup(target, statement.value)
        return [f"{target} <= {self._text(statement.value).text};"]

    def _lookup(self, target: str, read: Term) -> Lines:
        """A table's read as a `case`, which tools put in block RAM and needs no initial block."""
        memory, address = read.operands
        assert isinstance(memory, Memory)
        # Zeros are listed too, as Yosys takes a sparse case for logic.
        used = max((index + 1 for index, word in enumerate(memory.words) if word), default=0)
        words = dict(enumerate(memory.words[:used]))
        return _case(memory, self._text(address).text, f"{target} <=", words)

    def _definition(self, wire: NamedWire) -> str:
        """The right side of a wire's assignment."""
        assert isinstance(wire.driver, Term)
        if self.layout.held.get(wire.driver) is wire:
            return self._inline(wire.driver).text
        return self._text(wire.driver).text

    def _text(self, term: Term) -> Text:
        """A term as it is used: the name of the wire that holds it, or else written out."""
        return self._inline(self.layout.held.get(term, term))

    def _inline(self, term: Term) -> Text:
        """A term written out, even if a wire holds it."""
        if isinstance(term, Named):
            return Text(self._name(term))
        operator = term.operator
        if operator == "const":
            return Text(_constant(term.number, term.width))
        if operator == "unknown":
            return Text(f"{term.width}'bx")
        if operator == "table":
            return Text(
                _hexadecimal(term.operands[0].number, term.width, digits=-(-term.width // 4))
            )
        if operator == "cat":
            return self._concatenation(term)
        operands = [self._text(operand) for operand in term.operands]
        first, last = operands[0], operands[-1]
        if operator == "slice":
            return Text(first.text + _selection(term.operands[0], term.number, term.width))
        if operator in ("read", "bit"):
            if isinstance(term.operands[0], Memory) and term.operands[0].table:
                return Text(f"{first.text}({last.text})")
            # Icarus works out an index at more than its own width, unless it is in braces.
            index = _braced(last.text) if last.operator else last.text
            return Text(f"{first.text}[{index}]")
        if operator in ("~", "neg"):
            return Text(operator.replace("neg", "-") + first.within("unary"), "unary")
        if operator in REDUCTIONS:
            return Text(operator[1] + first.within("unary"), "reduction")
        if operator == "?":
            otherwise = last.text if last.operator == "?" else last.within("?")
            chosen = operands[1].within("?")
            return Text(f"{first.within('?')} ? {chosen} : {otherwise}", "?")
        if operator == "s>>":
            return Text(f"$unsigned($signed({first.text}) >>> {last.within('>>')})")
        if operator in COMPARISONS and operator.startswith("s"):
            operands = [Text(f"$signed({operand.text})") for operand in operands]
        return chain(operator.lstrip("us"), operands)

    def _concatenation(self, term: Term) -> Text:
        pieces = []
        for part, run in groupby(reversed(term.operands)):
            text, times = self._text(part).text, len(list(run))
            pieces.append(text if times == 1 else _braced(f"{times}{_braced(text)}"))
        return Text(pieces[0] if len(pieces) == 1 else _braced(", ".join(pieces)))


def _braced(text: str) -> str:
    return "{" + text + "}"


def waived(warning: str, lines: Lines) -> Lines:
    """The lines, with one of Verilator's warnings turned off for them alone."""
    if not lines:
        return []
    return [f"/* verilator lint_off {warning} */", *lines, f"/* verilator lint_on {warning} */"]


def _case(table: Memory, address: str, assignment: str, words: Mapping[int, int]) -> Lines:
    """A `case` that assigns a table's word. The words that are not listed are zero."""
    arms = [
        f"{_constant(index, table.address_width)}: {assignment} {_constant(word, table.width)};"
        for index, word in words.items()
    ]
    arms.append(f"default: {assignment} {_constant(0, table.width)};")
    return [f"{_attributes(table.attributes)}case ({address})", *indented(arms), "endcase"]


def _compound(head: str, lines: Lines) -> Lines:
    """`head` and its statements, in begin and end unless there is only one.

    A lone `if` keeps its begin and end, so that it does not take the `else` that follows.
    """
    if len(lines) == 1 and not lines[0].startswith("if ("):
        return [f"{head} {lines[0]}"]
    return [f"{head} begin", *indented(lines), "end"]


def _kind(wire: NamedWire | None) -> str:
    return "reg " if wire and isinstance(wire.driver, ClockedBlock) else "wire"


def _range(width: int) -> str:
    return f"[{width - 1}:0] " if width > 1 else ""


def _selection(whole: Term, start: int, width: int) -> str:
    if width == whole.width:
        return ""
    return f"[{start}]" if width == 1 else f"[{start + width - 1}:{start}]"


def _constant(value: int, width: int) -> str:
    if width == 1:
        return f"1'b{value}"
    if not value or (width <= _WIDEST_CONSTANT and (value < 10 or width < 8)):
        return f"{width}'d{value}"
    return _hexadecimal(value, width)


def _hexadecimal(value: int, width: int, digits: int = 1) -> str:
    if width <= _WIDEST_CONSTANT:
        return f"{width}'h{value:0{digits}x}"
    pieces = [
        _constant((value >> start) % (1 << _WIDEST_CONSTANT), min(_WIDEST_CONSTANT, width - start))
        for start in range(0, width, _WIDEST_CONSTANT)
    ]
    return _braced(", ".join(reversed(pieces)))


def _spelled(name: str) -> str:
    """A name that must be kept as it is, escaped if need be."""
    if re.fullmatch(r"[A-Za-z_][\w$]*", name, re.ASCII) and not (
        name in KEYWORDS or name in TOOL_KEYWORDS
    ):
        return name
    if not re.fullmatch(r"[!-_a-~]+", name):
        raise InputError(f"cannot print the name {name!r}: Verilog has no way to spell it")
    return f"\\{name}{GLUE}"


def _connections(values: Mapping[str, str]) -> str:
    return ", ".join(f".{_spelled(name)}({value})" for name, value in values.items())


def _attributes(attributes: Mapping[str, object]) -> str:
    pairs = [
        f"{_spelled(name)}{GLUE}={GLUE}{_literal(value)}" for name, value in attributes.items()
    ]
    return f"(* {', '.join(pairs)} *) " if pairs else ""


def _literal(value: object) -> str:
    """A parameter's or an attribute's value."""
    if isinstance(value, str):
        return '"' + "".join(map(_character, value.encode(errors="surrogatepass"))) + '"'
    if isinstance(value, float):
        return repr(float(value))
    if isinstance(value, int):
        if abs(value) < 1 << 31:
            return str(int(value))
        value = Const(int(value))
    assert isinstance(value, Const)
    bits = value.value % (1 << len(value))
    if len(value) > _WIDEST_CONSTANT:
        pieces = _hexadecimal(bits, len(value))
        return f"$signed({pieces})" if value.shape().signed else pieces
    base = "sh" if value.shape().signed else "h"
    return f"{len(value)}'{base}{bits:x}"


def _character(code: int) -> str:
    """One byte of a string, escaped if need be."""
    named = {" ": GLUE, "\\": "\\\\", '"': '\\"', "\n": "\\n", "\t": "\\t"}
    character = chr(code)
    if character in named:
        return named[character]
    if "!" <= character <= "~" and character != "`":
        return character
    return f"\\{code:03o}"
