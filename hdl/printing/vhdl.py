"""A netlist as one entity and its architecture, in what VHDL-93 and VHDL-2008 both accept."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from amaranth import Const

from xorweave.common.errors import InputError
from xorweave.common.identifiers import VHDL_KEYWORDS, check_vhdl_name, comment_text

from .layout import Layout, Names, Section, is_constant
from .lines import GLUE, Lines, PortLine, by_stem, heading, indented, remarked, spaced
from .netlist import ClockedBlock, Memory, ModuleInstance, Named, NamedWire, Netlist
from .statements import Body, If
from .terms import Term
from .vhdl_terms import VhdlTerms, constant, selection

COMMENT = "--"
_CONTEXT = ["library ieee;", "use ieee.std_logic_1164.all;", "use ieee.numeric_std.all;"]


class VhdlEntity:
    """Spells one netlist in VHDL.

    `ports` is as for `Layout`. `cells` are the entities of ours that are analysed before the
    architecture, and `attributes` are the architecture's own.
    """

    def __init__(
        self,
        name: str,
        netlist: Netlist,
        ports: Mapping[NamedWire | str, str],
        cells: Collection[str],
        attributes: Mapping[str, object] | None = None,
    ) -> None:
        self.name, self.cells, self.attributes = name, cells, attributes or {}
        self.inputs = [wire for wire in ports if isinstance(wire, NamedWire)]
        owners: list[Named | ModuleInstance] = [*self.inputs, *netlist.declared, *netlist.instances]
        self.attribute_types = _attribute_types(
            [self.attributes, *(owner.attributes for owner in owners)]
        )
        self.components = {
            each.module.lower() for each in netlist.instances if each.module not in cells
        }
        fixed = [*ports.values(), *self.attribute_types, *self.components]
        _require_distinct(fixed, f"among the ports, attributes and components of {name}")
        self.namer = Names([name, "rtl", *fixed, *cells, *VHDL_KEYWORDS], case_blind=True)
        self.layout = Layout(
            netlist,
            ports,
            self.namer,
            removable=cells,
            reads_outputs=False,
            needs_wires=self._expressions_on_pins,
        )
        self.terms = VhdlTerms(self.layout, self.namer)

    def _expressions_on_pins(self, instance: ModuleInstance) -> Iterator[Term]:
        """The terms that need wires, as a port map of VHDL-93 takes only names and constants."""
        for term in instance.inputs.values():
            parts = term.parts if instance.module in self.cells else (term,)
            for part in parts:
                if part.operator not in ("wire", "slice", "const"):
                    yield part

    def entity(self, ports: Sequence[PortLine], *, compact: bool = False) -> Lines:
        span = max((len(port.name) for port in ports), default=0)
        heads = []
        for port in ports:
            direction = "in " if port.is_input else "out"
            semicolon = "" if port is ports[-1] else ";"
            heads.append(f"{port.name:{span}} : {direction} {_type(port.width)}{semicolon}")
        column = max(map(len, heads), default=0)
        pairs = zip(heads, ports, strict=True)
        listed = [remarked(COMMENT, head.ljust(column), port.comment) for head, port in pairs]
        lines = ["port (", *indented(listed), ");"] if ports else []
        if compact:
            lines = [f"port ({' '.join(' '.join(heads).split())});"]
        if specifications := [line for wire in self.inputs for line in self._attribute_lines(wire)]:
            lines += [*self._attribute_declarations(), *specifications]
        context = list(_CONTEXT)
        if self.components:  # VHDL-93 binds a component only to an entity that is visible
            context.append("use work.all;")
        context = [" ".join(context)] if compact else [*context, ""]
        return [*context, f"entity {self.name} is", *indented(lines), "end entity;"]

    def architecture(self) -> Lines:
        layout = self.layout
        titled = any(section.scope.path for section in layout.sections)
        declarations: list[Lines] = []
        statements: list[Lines] = []
        if layout.early:
            declarations.append([f"{COMMENT} read above the section that drives them"])
            declarations[-1] += self._declarations(layout.early)
        for section in layout.sections:
            title = section.scope.title
            if lines := self._declarations(section.declared):
                if titled:
                    lines.insert(0, f"{COMMENT} {comment_text(title)}")
                declarations.append(lines)
            if titled:
                statements.append(heading(COMMENT, title, section.scope.purpose))
            statements += self._section(section)
        if titled and layout.copies:
            statements.append(heading(COMMENT, "outputs"))
        statements.append(
            [f"{port} <= {self.terms.text(term).text};" for port, term in layout.copies.items()]
        )
        in_entity = any(wire.attributes for wire in self.inputs)
        attributes = [] if in_entity else self._attribute_declarations()
        attributes += _specifications("rtl : architecture", self.attributes)
        return [
            f"architecture rtl of {self.name} is",
            *indented(spaced([*self.terms.helpers(), attributes, *declarations])),
            "begin",
            *indented(spaced(statements)),
            "end architecture;",
        ]

    def _attribute_declarations(self) -> Lines:
        return [f"attribute {name} : {kind};" for name, kind in self.attribute_types.items()]

    def _attribute_lines(self, item: Named | ModuleInstance, kind: str = "signal") -> Lines:
        return _specifications(f"{self.layout.names[item]} : {kind}", item.attributes)

    def _declarations(self, items: list[Named]) -> Lines:
        names = self.layout.names
        lines: Lines = []
        wires = []
        for item in items:
            if isinstance(item, Memory):
                lines += self._memory(item)
            elif isinstance(item, NamedWire) and is_constant(item):
                value = self.terms.definition(item)
                lines.append(f"constant {names[item]} : {_type(item.width)} := {value};")
            elif isinstance(item, NamedWire):
                wires.append(item)

        def form(wire: NamedWire) -> tuple[str, str]:
            if isinstance(wire.driver, ClockedBlock) and wire.init is not None:
                return f"{_type(wire.width)} := {_word(wire.init, wire.width)}", wire.note
            return _type(wire.width), wire.note

        wires.sort(key=lambda wire: not isinstance(wire.driver, ClockedBlock))
        for (kind, note), group in groupby(wires, form):
            listed = ", ".join(names[wire] for wire in group)
            lines.append(remarked(COMMENT, f"signal {listed} : {kind};", note))
        return lines + [line for wire in wires for line in self._attribute_lines(wire)]

    def _memory(self, memory: Memory) -> Lines:
        name = self.layout.names[memory]
        array = self.namer.fresh(f"{name}_type")
        kind = "constant" if memory.table else "signal"
        words = [_word(word, memory.width) for word in memory.words]
        contents = ", ".join(words) if len(set(words)) > 1 else f"others => {words[0]}"
        start = f" := ({contents})" if memory.initialised or memory.table else ""
        return [
            f"type {array} is array (0 to {len(words) - 1}) of {_type(memory.width)};",
            f"{kind} {name} : {array}{start};",
            *self._attribute_lines(memory, kind),
        ]

    def _section(self, section: Section) -> Iterator[Lines]:
        yield from by_stem(self._logic(item) for item in section.logic)
        for memory in (each for each in section.memories if each.writes):
            # A signal can have only one process that writes it.
            clocks = {block.clock for block in memory.writes}
            if len(clocks) > 1:
                raise InputError(
                    f"cannot print the memory {memory.name} in VHDL: two clocks write it"
                )
            lines = [line for block in memory.writes for line in self._write(memory, block)]
            yield self._process(ClockedBlock(clocks.pop(), []), lines)
        for block in section.blocks:
            yield self._process(block, self._statements(block.body))

    def _write(self, memory: Memory, block: ClockedBlock) -> Lines:
        """The statements of a write port. A write past the memory's end is ignored."""
        lines = self._statements(block.body)
        depth = len(memory.words)
        if depth == 1 << memory.address_width:
            return lines
        statement = block.body[0]
        while isinstance(statement, If):
            statement = statement.arms[0].body[0]
        word, _ = statement.target.origin
        _, address = word.operands
        return [f"if {self.terms.number(address).text} < {depth} then", *indented(lines), "end if;"]

    def _logic(self, item: NamedWire | ModuleInstance) -> tuple[str, Lines]:
        """The name that `by_stem` groups an item by, and its lines."""
        name = self.layout.names[item]
        if isinstance(item, NamedWire):
            return name, [f"{name} <= {self.terms.definition(item)};"]
        if item.module not in self.cells:
            return name, self._component(item)
        pins = []
        for port, term in item.inputs.items():
            start = 0
            parts = (term,) if term in self.layout.held else term.parts
            for part in parts:
                place = selection(term.width, start, part.width)
                pins.append(_association(port + place, self.terms.text(part).text))
                start += part.width
        pins += [_association(port, self.layout.names[wire]) for port, wire in item.outputs.items()]
        line = f"{name} : entity work.{item.module} port map ({', '.join(pins)});"
        return name.removeprefix("u_"), [line]

    def _component(self, instance: ModuleInstance) -> Lines:
        """An instance of someone else's module.

        It is declared in a block of its own, as instances of one module may differ in ports and
        widths.
        """
        module, label = instance.module, self.layout.names[instance]
        check_vhdl_name(module, "the instantiated module")
        pins: dict[str, Term] = {**instance.inputs, **instance.outputs}
        members = [*instance.parameters, *pins]
        for member in members:
            check_vhdl_name(member, f"in an instance of {module}, the name")
        _require_distinct(members, f"in an instance of {module}")
        generics, generic_map = [], []
        for name, value in instance.parameters.items():
            literal = _literal(value, f"{name} of {module}")
            generics.append(f"{name} : {literal.type}")
            generic_map.append(_association(name, literal.text))
        ports, port_map = [], []
        for name, term in pins.items():
            direction = "in" if name in instance.inputs else "out"
            ports.append(f"{name} : {direction} {_type(term.width)}")
            port_map.append(_association(name, self.terms.text(term).text))

        clauses, statement = [], f"{label} : {module}"
        for kind, declared, mapped in ("generic", generics, generic_map), ("port", ports, port_map):
            if declared:
                clauses.append(f"{kind} ({'; '.join(declared)});")
                statement += f" {kind} map ({', '.join(mapped)})"
        component = [f"component {module}", *indented(clauses), "end component;"]
        return [
            f"{self.namer.fresh(f'{label}_block')} : block",
            *indented(component + self._attribute_lines(instance, "label")),
            "begin",
            f"  {statement};",
            "end block;",
        ]

    def _process(self, block: ClockedBlock, lines: Lines) -> Lines:
        """A process that runs `lines` on the block's clock, and has the block's reset."""
        clock, rising = block.clock
        source, _ = clock.origin
        if not isinstance(source, NamedWire) or isinstance(source.driver, Term):
            raise InputError(
                f"cannot print the clock {self.terms.text(clock).text} in VHDL: logic makes it, so "
                "it would come a delta cycle after the data"
            )
        watched = [self.terms.text(clock).text]
        edge = f"{'rising' if rising else 'falling'}_edge({watched[0]})"
        head = [f"if {edge} then"]
        if reset := block.reset:
            pin = reset.operands[0] if reset.operator == "~" else reset
            watched.append(self.terms.text(pin).text)
            cleared = indented(self._statements(block.cleared))
            head = [f"if {self.terms.condition(reset).text} then", *cleared, f"elsif {edge} then"]
        body = indented([*head, *indented(lines), "end if;"])
        return [f"process ({', '.join(watched)}) begin", *body, "end process;"]

    def _statements(self, body: Body) -> Lines:
        lines: Lines = []
        for statement in body:
            if not isinstance(statement, If):
                value = self.terms.text(statement.value).text
                lines.append(f"{self.terms.target(statement.target)} <= {value};")
                continue
            for index, (condition, inner) in enumerate(statement.arms):
                if condition:
                    word = "elsif" if index else "if"
                    lines.append(f"{word} {self.terms.condition(condition).text} then")
                else:
                    lines.append("else")
                lines += indented(self._statements(inner))
            lines.append("end if;")
        return lines


def _association(formal: str, actual: str) -> str:
    return f"{formal}{GLUE}=>{GLUE}{actual}"


def _type(width: int) -> str:
    return f"std_logic_vector({width - 1} downto 0)" if width > 1 else "std_logic"


def _word(value: int, width: int) -> str:
    """A constant in a place that gives its width."""
    if width > 8 and not value:
        return "(others => '0')"
    text = constant(value, width)
    # In a list of words, VHDL-2008 would also take a concatenation for several of them.
    return f"std_logic_vector'({text.text})" if text.operator else text.text


def _require_distinct(names: Iterable[str], where: str) -> None:
    seen: set[str] = set()
    for name in names:
        if name.lower() in seen:
            raise InputError(f"VHDL, which ignores case, would have {name} twice {where}")
        seen.add(name.lower())


def _attribute_types(lists: Iterable[Mapping[str, object]]) -> dict[str, str]:
    """The type of each attribute, which VHDL declares once for all its uses."""
    types: dict[str, str] = {}
    for name, value in (pair for attributes in lists for pair in attributes.items()):
        check_vhdl_name(name, "the attribute")
        kind = _literal(value, name).type.partition("(")[0]
        if types.setdefault(name.lower(), kind) != kind:
            raise InputError(
                f"cannot print the attribute {name} in VHDL: it has values of two types, "
                f"{types[name.lower()]} and {kind}"
            )
    return types


def _specifications(subject: str, attributes: Mapping[str, object]) -> Lines:
    return [
        f"attribute {name} of {subject} is {_literal(value, name).text};"
        for name, value in attributes.items()
    ]


class _Literal(NamedTuple):
    type: str
    text: str


def _literal(value: object, name: str) -> _Literal:
    """The value of a generic or an attribute. Errors give its `name`."""
    if isinstance(value, str):
        return _Literal("string", _string(value))
    if isinstance(value, bool):
        return _Literal("boolean", str(value).lower())
    if isinstance(value, float):
        return _Literal("real", re.sub(r"^(-?\d+)e", r"\1.0e", repr(float(value))))
    if isinstance(value, int):
        if abs(value) >= 1 << 31:
            raise InputError(
                f"cannot print {name} in VHDL, whose integers have 32 bits; use a Const"
            )
        return _Literal("integer", str(int(value)))
    assert isinstance(value, Const)
    width = len(value)
    bits = value.value % (1 << width)
    text = f'"{bits}"' if width == 1 else constant(bits, width).text
    return _Literal(f"std_logic_vector({width - 1} downto 0)", text)


def _string(value: str) -> str:
    """Quoted runs of printable characters, joined to each other byte by its number."""
    pieces = []
    encoded = value.encode(errors="surrogatepass")
    for printable, other in re.findall(rb"([ -~]+)|(.)", encoded, re.DOTALL):
        if printable:
            pieces.append('"' + printable.decode().replace('"', '""').replace(" ", GLUE) + '"')
        else:
            pieces.append(f"character'val({ord(other)})")
    if not pieces or not pieces[0].startswith('"'):
        pieces.insert(0, '""')  # one character alone would be no string
    return " & ".join(pieces)
