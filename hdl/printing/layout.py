"""Decides what a module holds, under which names and in what order."""

import heapq
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..internals.primitives import Scope
from .netlist import ClockedBlock, Memory, ModuleInstance, Named, NamedWire, Netlist
from .statements import conditions_of, merged
from .terms import Term

_MOST_REPEATED_LEAVES = 8  # a larger term that is used twice gets a wire
_DEEPEST_TERM = 32

Item = Named | ModuleInstance


class Names:
    """Hands out names that are legal in both languages, each once."""

    def __init__(self, taken: Iterable[str], *, case_blind: bool) -> None:
        self._fold = str.lower if case_blind else str
        self._taken = set(map(self._fold, taken))
        self._tries: Counter[str] = Counter()

    def fresh(self, wanted: str) -> str:
        """A name that is not yet taken, as close to the `wanted` one as can be."""
        stem = "_".join(re.findall(r"[A-Za-z0-9]+", wanted))
        if not stem[:1].isalpha():
            stem = f"value_{stem}".rstrip("_")
        name = stem
        while self._fold(name) in self._taken:
            self._tries[stem] += 1
            name = f"{stem}_{self._tries[stem] + 1}"
        self._taken.add(self._fold(name))
        return name


@dataclass
class Section:
    """What is printed under the heading of one scope.

    `declared` leaves out the ports, and what a section above needs.
    """

    scope: Scope
    declared: list[Named] = field(default_factory=list)
    logic: list[NamedWire | ModuleInstance] = field(default_factory=list)
    memories: list[Memory] = field(default_factory=list)
    registers: list[NamedWire] = field(default_factory=list)
    blocks: list[ClockedBlock] = field(default_factory=list)


class _Size(NamedTuple):
    """How large a term is as it is printed, where a wire counts as one leaf."""

    leaves: int
    depth: int


class Layout:
    """A netlist, named and put in order for printing. Logic that nothing needs is left out.

    `held` gives the wire of each term that is too large, or not allowed, to stand in place. `early`
    are declared before all the `sections`, since they feed back to a section above their own.
    `outputs` has the wire of each output that is one, and `copies` the values of the others.
    """

    def __init__(
        self,
        netlist: Netlist,
        ports: Mapping[NamedWire | str, str],
        names: Names,
        *,
        removable: Collection[str] = (),
        reads_outputs: bool = True,
        needs_wires: Callable[[ModuleInstance], Iterable[Term]] = lambda _: (),
    ) -> None:
        """`ports` names each input's wire, and each key of the netlist's outputs.

        Instances of `removable` modules have no effect but their outputs. `reads_outputs` says
        whether the language lets a module read its own outputs. `needs_wires` gives the terms on an
        instance's pins that the language does not allow there.
        """
        self.netlist = netlist
        self.held: dict[Term, NamedWire] = {}
        self._twins = _twin_tables(netlist)
        self._uses: Counter[Term] = Counter()
        self.items = self._needed(removable)
        self._hold_terms(needs_wires)
        self._reads = {item: self._named_in(self._inputs(item), item) for item in self.items}
        self.names: dict[Item, str] = {
            wire: name for wire, name in ports.items() if isinstance(wire, NamedWire)
        }
        self.outputs: dict[str, NamedWire] = {}
        self.copies: dict[str, Term] = {}
        self._connect_outputs(ports, names, reads_outputs)
        self._name_items(names)
        self.early: list[Named] = []
        self.sections = self._sections()

    def _inputs(self, item: Item) -> list[Term]:
        """The terms that an item reads."""
        if isinstance(item, ModuleInstance):
            return list(item.inputs.values())
        if isinstance(item, Memory):
            return [term for block in item.writes for term in block.terms()]
        assert isinstance(item, NamedWire)
        if isinstance(item.driver, ClockedBlock):
            return list(item.driver.terms())
        return [item.driver] if isinstance(item.driver, Term) else []

    def _operands(self, term: Term) -> list[Term]:
        """A term's operands, with each table replaced by the first of its twins."""
        return [self._twins.get(operand, operand) for operand in term.operands]

    def _needed(self, removable: Collection[str]) -> list[Item]:
        """What outputs, instances and attributes need, in the order of scopes. Counts `_uses`."""
        netlist = self.netlist
        waiting: list[Term | ModuleInstance] = [*netlist.outputs.values()]
        waiting += [each for each in netlist.instances if each.module not in removable]
        waiting += [self._twins.get(each, each) for each in netlist.declared if each.attributes]
        self._uses.update(netlist.outputs.values())
        seen: set[Term | ModuleInstance] = set()
        while waiting:
            if (each := waiting.pop()) in seen:
                continue
            seen.add(each)
            read = self._inputs(each) if isinstance(each, Item) else self._operands(each)
            self._uses.update(read)
            waiting += read
            if isinstance(each, ModuleInstance):
                waiting += each.outputs.values()
            elif isinstance(each, NamedWire) and isinstance(each.driver, ModuleInstance):
                waiting.append(each.driver)
        rank = {scope: index for index, scope in enumerate(netlist.top.family())}
        items: list[Item] = [*netlist.declared, *netlist.instances]
        return sorted((each for each in items if each in seen), key=lambda each: rank[each.scope])

    def _hold_terms(self, needs_wires: Callable[[ModuleInstance], Iterable[Term]]) -> None:
        """Fill `held`. A term gets a new wire unless one of the design's already carries it."""
        carriers = {
            item.driver: item
            for item in reversed(self.items)
            if isinstance(item, NamedWire) and isinstance(item.driver, Term) and not item.attributes
        }
        sizes: dict[Term, _Size] = {}
        tables = 0

        def hold(term: Term, user: Item, name: str) -> None:
            if not (isinstance(term, Named) or term in self.held or is_clocked_lookup(term)):
                if term not in carriers:
                    carriers[term] = NamedWire(
                        "wire",
                        term.width,
                        name=name,
                        scope=user.scope,
                        order=user.order,
                        driver=term,
                    )
                    self.items.append(carriers[term])
                self.held[term] = carriers[term]
                sizes[term] = _Size(leaves=1, depth=0)

        for user in list(self.items):
            stem = user.name.partition("$")[0]
            if isinstance(user, ModuleInstance):
                stem = stem or next((wire.name for wire in user.outputs.values()), user.module)
            for term in self._unseen(self._inputs(user), sizes):
                if term.operator == "slice":
                    hold(term.operands[0], user, f"{stem}_wide")
                below = [sizes[operand] for operand in self._operands(term)]
                leaves = sum(size.leaves for size in below) or 1
                depth = 1 + max((size.depth for size in below), default=0)
                sizes[term] = _Size(leaves, depth)
                is_repeated = self._uses[term] > 1 and leaves > _MOST_REPEATED_LEAVES
                if term.operator == "table":
                    hold(term, user, f"TABLE_{tables}")
                    tables += 1
                elif is_repeated or depth > _DEEPEST_TERM:
                    hold(term, user, f"{stem}_term")
            if isinstance(user, ModuleInstance):
                for term in needs_wires(user):
                    hold(term, user, f"{stem}_in")

    def _unseen(self, roots: list[Term], seen: Collection[Term]) -> Iterator[Term]:
        """Each term under the roots that is not yet `seen`, after its operands.

        The caller adds each to `seen`.
        """
        stack = roots[::-1]
        while stack:
            term = stack[-1]
            if term in seen:
                stack.pop()
            elif missing := [operand for operand in self._operands(term) if operand not in seen]:
                stack += reversed(missing)
            else:
                yield stack.pop()

    def _named_in(self, terms: Iterable[Term], user: Item | None = None) -> set[Named]:
        """The wires and memories that these terms name, when they are printed for `user`."""
        found: set[Named] = set()
        stack = list(terms)
        while stack:
            term = stack.pop()
            if isinstance(term, Named):
                found.add(term)
            elif term in self.held and self.held[term] is not user:
                found.add(self.held[term])
            else:
                stack += self._operands(term)
        return found

    def unread_bits(self) -> dict[NamedWire, int]:
        """A mask for each wire, inputs included, that has bits which nothing reads."""
        wires = [item for item in self.names if isinstance(item, NamedWire)]
        unread = {wire: (1 << wire.width) - 1 for wire in wires}
        stack: list[tuple[Term, Item | None]] = [
            (term, None) for term in self.netlist.outputs.values()
        ]
        stack += [(term, item) for item in self.items for term in self._inputs(item)]
        while stack:
            term, user = stack.pop()
            if self.held.get(term, user) is not user:
                term = self.held[term]
            whole, start = term.origin
            if whole is not term:
                whole = self.held.get(whole, whole)
            if isinstance(whole, NamedWire):
                unread[whole] &= ~(((1 << term.width) - 1) << start)
            else:
                stack += [(operand, user) for operand in term.operands]
        return {wire: bits for wire, bits in unread.items() if bits}

    def _connect_outputs(
        self, ports: Mapping[NamedWire | str, str], names: Names, reads_outputs: bool
    ) -> None:
        """A wire that is exactly an output becomes that output, if the language allows it."""
        values = self.netlist.outputs
        inside = {wire for wires in self._reads.values() for wire in wires}
        outside = Counter(wire for term in values.values() for wire in self._named_in([term]))
        for port, term in values.items():
            if isinstance(term, NamedWire) and term not in self.names:
                plain = not (
                    term in inside or term.attributes or isinstance(term.driver, ClockedBlock)
                )
                if reads_outputs or (plain and outside[term] == 1):
                    self.names[term] = ports[port]
                    self.outputs[ports[port]] = term
                    continue
                self.names[term] = names.fresh(f"{ports[port]}_int")
            self.copies[ports[port]] = term

    def _name_items(self, names: Names) -> None:
        for item in self.items:
            if isinstance(item, Named) and item not in self.names:
                name = item.name.partition("$")[0] or "value"
                self.names[item] = names.fresh(
                    name if is_constant(item) else item.scope.qualified(name)
                )
        for twin, table in self._twins.items():
            if isinstance(twin, Named) and isinstance(table, Named) and table in self.names:
                self.names[twin] = self.names[table]
        for item in self.items:
            if isinstance(item, ModuleInstance):
                subject = next((self.names[wire] for wire in item.outputs.values()), item.module)
                label = item.scope.qualified(item.name.partition("$")[0])
                self.names[item] = names.fresh(label if item.name else f"u_{subject}")

    def _sections(self) -> list[Section]:
        members: dict[Scope, list[Item]] = {scope: [] for scope in self.netlist.top.family()}
        for item in self.items:
            members[item.scope].append(item)
        ports = set(self.outputs.values())
        needed: set[Named] = set()
        sections = []
        for scope in self._flow(self.netlist.top, members):
            section = self._section(scope, members[scope])
            named = [
                item for item in members[scope] if isinstance(item, Named) and item not in ports
            ]
            for item in sorted(named, key=lambda item: item.order):
                if item in needed:
                    self.early.append(item)
                else:
                    section.declared.append(item)
            needed.update(*(self._reads[item] for item in members[scope]))
            if members[scope]:
                sections.append(section)
        return sections

    def _flow(self, scope: Scope, members: Mapping[Scope, list[Item]]) -> list[Scope]:
        """A scope and those inside it, in printed order. It is first unless it reads from them."""
        inner = [each for child in scope.children for each in self._flow(child, members)]
        sources = {wire.scope for item in members[scope] for wire in self._reads[item]}
        return [scope, *inner] if sources.isdisjoint(inner) else [*inner, scope]

    def _section(self, scope: Scope, items: list[Item]) -> Section:
        """Sort a scope's items. Registers with the same clock and conditions share a block."""
        section = Section(scope)
        logic: list[NamedWire | ModuleInstance] = []
        alike: dict[object, list[ClockedBlock]] = {}
        for item in items:
            if isinstance(item, Memory):
                if not item.table:
                    section.memories.append(item)
            elif isinstance(item, ModuleInstance):
                logic.append(item)
            elif isinstance(item, NamedWire) and isinstance(block := item.driver, ClockedBlock):
                section.registers.append(item)
                form = block.clock, block.reset, conditions_of(block.body)
                alike.setdefault(block if block.alone else form, []).append(block)
            elif (
                isinstance(item, NamedWire)
                and isinstance(item.driver, Term)
                and not is_constant(item)
            ):
                logic.append(item)
        section.logic = self._in_flow_order(logic)
        for blocks in alike.values():
            body = merged([block.body for block in blocks])
            cleared = [statement for block in blocks for statement in block.cleared]
            section.blocks.append(ClockedBlock(blocks[0].clock, body, blocks[0].reset, cleared))
        return section

    def _in_flow_order(
        self, logic: list[NamedWire | ModuleInstance]
    ) -> list[NamedWire | ModuleInstance]:
        """The items in the order that they were written, but each after those that it reads."""
        logic = sorted(logic, key=lambda item: item.order)
        places: dict[object, int] = {item: place for place, item in enumerate(logic)}
        for place, item in enumerate(logic):
            if isinstance(item, ModuleInstance):
                places |= dict.fromkeys(item.outputs.values(), place)
        needs = [
            {places[wire] for wire in self._reads[item] if wire in places} - {place}
            for place, item in enumerate(logic)
        ]
        users: list[list[int]] = [[] for _ in logic]
        for place, sources in enumerate(needs):
            for source in sources:
                users[source].append(place)
        ready = [place for place, sources in enumerate(needs) if not sources]
        left = dict.fromkeys(range(len(logic)))
        ordered = []
        while left:
            # With none ready, there is a circle among wires, though not among their bits.
            place = heapq.heappop(ready) if ready else next(iter(left))
            del left[place]
            ordered.append(logic[place])
            for user in users[place]:
                needs[user].discard(place)
                if not needs[user] and user in left:
                    heapq.heappush(ready, user)
        return ordered


def is_constant(item: Item) -> bool:
    """Whether it holds a table of one constant, and so is declared as a constant."""
    return (
        isinstance(item, NamedWire)
        and isinstance(item.driver, Term)
        and item.driver.operator == "table"
    )


def is_clocked_lookup(term: Term) -> bool:
    """Whether it reads a table that is only ever read into a register."""
    source = term.operands[0] if term.operator == "read" else None
    return isinstance(source, Memory) and source.table and not source.read_unclocked


def _twin_tables(netlist: Netlist) -> dict[Term, Term]:
    """For each table, the first that has its contents."""
    firsts: dict[object, Term] = {}
    twins: dict[Term, Term] = {}
    for item in netlist.declared:
        if isinstance(item, Memory) and item.table:
            contents = item.width, item.words, item.read_unclocked, repr(item.attributes)
            twins[item] = firsts.setdefault(contents, item)
    return twins
