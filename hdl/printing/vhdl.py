"""A netlist as one entity and its architecture, in what VHDL-93 and VHDL-2008 both accept."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import groupby

from amaranth import Const

from xorweave.common.errors import InputError
from xorweave.common.identifiers import VHDL_KEYWORDS, check_vhdl_name, comment_text

from .layout import Layout, Names, Section, is_constant
from .lines import GLUE, Lines, PortLine, by_stem, heading, indented, remarked, spaced
from .netlist import Block, Instance, Memory, Named, Netlist, Wire
from .statements import Body, If
from .terms import Term
from .vhdl_terms import VhdlTerms, constant, selection

COMMENT = "--"
_CONTEXT = ["library ieee;", "use ieee.std_logic_1164.all;", "use ieee.numeric_std.all;"]


class VhdlEntity:
    """`cells` are the entities of ours that are analysed before the architecture."""

    def __init__(
        self,
        name: str,
        netlist: Netlist,
        ports: Mapping[Wire | str, str],
        cells: Collection[str],
        attributes: Mapping[str, object] | None = None,
    ) -> None:
        self.name, self.cells, self.attributes = name, cells, attributes or {}
        self.inputs = [wire for wire in ports if isinstance(wire, Wire)]
        owners: list[Named | Instance] = [*self.inputs, *netlist.declared, *netlist.instances]
        self.attribute_types = _attribute_types([self.attributes, *(x.attributes for x in owners)])
        self.components = {x.module.lower() for x in netlist.instances if x.module not in cells}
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

    def _expressions_on_pins(self, instance: Instance) -> Iterator[Term]:
        """A port map of VHDL-93 takes only names and constants."""
        for term in instance.inputs.values():
            for part in term.parts if instance.module in self.cells else [term]:
                if part.operator not in ("wire", "slice", "const"):
                    yield part

    def entity(self, ports: Sequence[PortLine], *, compact: bool = False) -> Lines:
        span = max((len(port.name) for port in ports), default=0)
        heads = [
            f"{port.name:{span}} : {'in ' if port.is_input else 'out'} {_type(port.width)}"
            + ";" * (port is not ports[-1])
            for port in ports
        ]
        column = max(map(len, heads), default=0)
        pairs = zip(heads, ports, strict=True)
        listed = [remarked(COMMENT, head.ljust(column), port.comment) for head, port in pairs]
        lines = ["port (", *indented(listed), ");"] if ports else []
        if compact:
            lines = [f"port ({' '.join(' '.join(heads).split())});"]
        if marks := [line for wire in self.inputs for line in self._marks(wire)]:
            lines += [*self._attribute_declarations(), *marks]
        # VHDL-93 binds a component only to an entity that is visible.
        context = _CONTEXT + ["use work.all;"] * bool(self.components)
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
                declarations.append([f"{COMMENT} {comment_text(title)}"] * titled + lines)
            if titled:
                statements.append(heading(COMMENT, title, section.scope.purpose))
            statements += self._section(section)
        if titled and layout.copies:
            statements.append(heading(COMMENT, "outputs"))
        statements.append([f"{x} <= {self.terms.text(y).text};" for x, y in layout.copies.items()])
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

    def _marks(self, item: Named | Instance, kind: str = "signal") -> Lines:
        return _specifications(f"{self.layout.names[item]} : {kind}", item.attributes)

    def _declarations(self, items: list[Named]) -> Lines:
        names = self.layout.names
        lines: Lines = []
        wires = []
        for item in items:
            if isinstance(item, Memory):
                lines += self._memory(item)
            elif isinstance(item, Wire) and is_constant(item):
                value = self.terms.definition(item)
                lines.append(f"constant {names[item]} : {_type(item.width)} := {value};")
            elif isinstance(item, Wire):
                wires.append(item)

        def form(wire: Wire) -> tuple[str, str]:
            if isinstance(wire.driver, Block) and wire.init is not None:
                return f"{_type(wire.width)} := {_word(wire.init, wire.width)}", wire.note
            return _type(wire.width), wire.note

        wires.sort(key=lambda wire: not isinstance(wire.driver, Block))
        for (kind, note), group in groupby(wires, form):
            listed = ", ".join(names[wire] for wire in group)
            lines.append(remarked(COMMENT, f"signal {listed} : {kind};", note))
        return lines + [line for wire in wires for line in self._marks(wire)]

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
            *self._marks(memory, kind),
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
            yield self._process(Block(clocks.pop(), []), lines)
        for block in section.blocks:
            yield self._process(block, self._statements(block.body))

    def _write(self, memory: Memory, block: Block) -> Lines:
        """A write past the end is ignored."""
        lines = self._statements(block.body)
        depth = len(memory.words)
        if depth == 1 << memory.address_width:
            return lines
        statement = block.body[0]
        while isinstance(statement, If):
            statement = statement.arms[0][1][0]
        address = statement.target.origin[0].operands[1]
        return [f"if {self.terms.number(address).text} < {depth} then", *indented(lines), "end if;"]

    def _logic(self, item: Wire | Instance) -> tuple[str, Lines]:
        name = self.layout.names[item]
        if isinstance(item, Wire):
            return name, [f"{name} <= {self.terms.definition(item)};"]
        if item.module not in self.cells:
            return name, self._component(item)
        pins = []
        for port, term in item.inputs.items():
            start = 0
            for part in (term,) if term in self.layout.held else term.parts:
                place = selection(term.width, start, part.width)
                pins.append(_association(port + place, self.terms.text(part).text))
                start += part.width
        pins += [_association(x, self.layout.names[y]) for x, y in item.outputs.items()]
        line = f"{name} : entity work.{item.module} port map ({', '.join(pins)});"
        return name.removeprefix("u_"), [line]

    def _component(self, instance: Instance) -> Lines:
        """In a block of its own, as instances of one module may differ in ports and widths."""
        module, label = instance.module, self.layout.names[instance]
        check_vhdl_name(module, "the instantiated module")
        pins: dict[str, Term] = {**instance.inputs, **instance.outputs}
        members = [*instance.parameters, *pins]
        for member in members:
            check_vhdl_name(member, f"in an instance of {module}, the name")
        _require_distinct(members, f"in an instance of {module}")
        settings = {x: _literal(y, f"{x} of {module}") for x, y in instance.parameters.items()}
        generics = [f"{name} : {kind}" for name, (kind, _) in settings.items()]
        ports = [
            f"{name} : {'in' if name in instance.inputs else 'out'} {_type(term.width)}"
            for name, term in pins.items()
        ]
        maps = {
            "generic": [_association(name, value) for name, (_, value) in settings.items()],
            "port": [_association(name, self.terms.text(x).text) for name, x in pins.items()],
        }
        clauses = {"generic": generics, "port": ports}
        return [
            f"{self.namer.fresh(f'{label}_block')} : block",
            f"  component {module}",
            *(f"    {kind} ({'; '.join(listed)});" for kind, listed in clauses.items() if listed),
            "  end component;",
            *indented(self._marks(instance, "label")),
            "begin",
            f"  {label} : {module}"
            + "".join(f" {kind} map ({', '.join(x)})" for kind, x in maps.items() if x)
            + ";",
            "end block;",
        ]

    def _process(self, block: Block, lines: Lines) -> Lines:
        clock, rising = block.clock
        source = clock.origin[0]
        if not isinstance(source, Wire) or isinstance(source.driver, Term):
            raise InputError(
                f"cannot print the clock {self.terms.text(clock).text} in VHDL: logic makes it, so "
                "it would come a delta cycle after the data"
            )
        watched = [self.terms.text(clock).text]
        head = [f"if {'rising' if rising else 'falling'}_edge({watched[0]}) then"]
        if reset := block.reset:
            pin = reset.operands[0] if reset.operator == "~" else reset
            watched.append(self.terms.text(pin).text)
            cleared = indented(self._statements(block.cleared))
            head = [f"if {self.terms.condition(reset).text} then", *cleared, f"els{head[0]}"]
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
                word = "elsif" if index else "if"
                test = condition and self.terms.condition(condition).text
                lines.append(f"{word} {test} then" if test else "else")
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
    types: dict[str, str] = {}
    for name, value in (pair for attributes in lists for pair in attributes.items()):
        check_vhdl_name(name, "the attribute")
        kind = _literal(value, name)[0].partition("(")[0]
        if types.setdefault(name.lower(), kind) != kind:
            raise InputError(
                f"cannot print the attribute {name} in VHDL: it has values of two types, "
                f"{types[name.lower()]} and {kind}"
            )
    return types


def _specifications(subject: str, attributes: Mapping[str, object]) -> Lines:
    return [f"attribute {x} of {subject} is {_literal(y, x)[1]};" for x, y in attributes.items()]


def _literal(value: object, name: str) -> tuple[str, str]:
    """The type and the text of a generic's or an attribute's value."""
    if isinstance(value, str):
        pieces = re.findall(rb"([ -~]+)|(.)", value.encode(errors="surrogatepass"), re.DOTALL)
        texts = [
            f"character'val({odd[0]})" if odd else _quoted(run.decode()) for run, odd in pieces
        ]
        # One character alone would be no string.
        return "string", " & ".join(texts if pieces and pieces[0][0] else ['""', *texts])
    if isinstance(value, bool):
        return "boolean", str(value).lower()
    if isinstance(value, float):
        return "real", re.sub(r"^(-?\d+)e", r"\1.0e", repr(float(value)))
    if isinstance(value, int):
        if abs(value) >= 1 << 31:
            raise InputError(
                f"cannot print {name} in VHDL, whose integers have 32 bits; use a Const"
            )
        return "integer", str(int(value))
    assert isinstance(value, Const)
    bits = constant(value.value % (1 << len(value)), len(value)).text
    return f"std_logic_vector({len(value) - 1} downto 0)", bits.replace("'", '"') if len(
        value
    ) == 1 else bits


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""').replace(" ", GLUE) + '"'
