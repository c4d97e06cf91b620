"""Conditional assignments: as a term for logic, and as `if` statements for registers."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from .terms import Term, Terms


class Decision(NamedTuple):
    """The conditions of an If or a Switch, of which the first that holds is taken.

    If it is `exclusive`, no two hold together, apart from a default at the end.
    """

    conditions: list[Term]
    exclusive: bool


class Store(NamedTuple):
    """An assignment of `value` to a signal's bits, from bit `start` up."""

    start: int
    value: Term


class Switch(NamedTuple):
    """A decision, and the stores under each of its conditions, by that condition's index."""

    decision: Decision
    cases: dict[int, "Stores"]

    def arms(self) -> Iterator[tuple[Term, "Stores"]]:
        """The cases that store, and the earlier ones that could keep them from it."""
        conditions = self.decision.conditions
        last = max(self.cases)
        ends_in_default = conditions[last].value == 1
        if self.decision.exclusive and not ends_in_default:
            indices = sorted(self.cases)
        else:
            indices = list(range(last + 1))
        for index in indices:
            yield conditions[index], self.cases.get(index, [])


Stores = list[Store | Switch]
"""Stores to parts of one signal, as Amaranth has them: the last that applies wins."""


class Assign(NamedTuple):
    """A statement that assigns on a clock's edge."""

    target: Term
    value: Term


class If(NamedTuple):
    """An `if` statement. Its last arm has no condition if that is an `else`."""

    arms: list["Arm"]


Body = list[Assign | If]


class Arm(NamedTuple):
    condition: Term | None
    body: Body


def add_store(stores: Stores, path: Iterable[tuple[Decision, int]], store: Store) -> None:
    """Add a store after the others. `path` has the cases that it is nested in, outermost first."""
    for decision, index in path:
        switch = stores[-1] if stores else None
        if not isinstance(switch, Switch) or switch.decision is not decision:
            switch = Switch(decision, {})
            stores.append(switch)
        stores = switch.cases.setdefault(index, [])
    stores.append(store)


def as_term(terms: Terms, default: Term, stores: Stores) -> Term:
    """A signal's value after the stores, as choices. Each span of bits gets its own."""

    def after(stores: Stores, low: int, value: Term) -> Term:
        """What the stores make of the span that starts at bit `low`, and held `value`."""
        for each in stores:
            if isinstance(each, Switch):
                before = value
                for condition, inner in reversed(list(each.arms())):
                    value = terms.choice(condition, after(inner, low, before), value)
            elif each.start <= low < each.start + each.value.width:
                value = terms.cut(each.value, low - each.start, value.width)
        return value

    spans = pairwise(sorted({0, default.width, *_edges(stores)}))
    return terms.cat(after(stores, low, terms.cut(default, low, high - low)) for low, high in spans)


def _edges(stores: Stores) -> Iterator[int]:
    """The bit at which each store starts, and the bit after its end."""
    for each in stores:
        if isinstance(each, Store):
            yield each.start
            yield each.start + each.value.width
        else:
            for inner in each.cases.values():
                yield from _edges(inner)


def as_body(terms: Terms, register: Term, stores: Stores, *, first: bool = True) -> Body:
    """A register's stores as statements.

    If these are its `first` stores, one that only holds the value can be left out.
    """
    stores = list(stores)
    arms: list[Arm] = []
    # Amaranth ends with the overrides for enable and reset. People write those first.
    while len(stores) > 1 and (override := _override(stores[-1], register.width)):
        stores.pop()
        condition, inner = override
        arms.append(Arm(condition, as_body(terms, register, inner, first=first)))
    body: Body = []
    for each in stores:
        untouched = first and not body
        if isinstance(each, Switch):
            cases = [
                Arm(condition, as_body(terms, register, inner, first=untouched))
                for condition, inner in each.arms()
            ]
            body += branch(terms, cases)
        else:
            target = terms.cut(register, each.start, each.value.width)
            only_holds = untouched and target is each.value
            if not only_holds:
                body.append(Assign(target, each.value))
    return branch(terms, [*arms, Arm(None, body)])


def _override(statement: Store | Switch, width: int) -> tuple[Term, Stores] | None:
    """The condition and the store of a lone `If` that replaces the whole value."""
    if isinstance(statement, Switch):
        match list(statement.arms()):
            case [(condition, [Store() as store])] if store.value.width == width:
                return condition, [store]
    return None


def branch(terms: Terms, cases: Iterable[tuple[Term | None, Body]]) -> Body:
    """An `if` with no empty arm, no constant condition, and no needless nesting."""
    arms: list[Arm] = []
    passed: list[Term] = []  # that each empty case so far does not hold
    for condition, body in cases:
        condition = condition or terms.const(1, 1)
        if not body:
            passed.append(terms.invert(condition))
            continue
        guard = terms.chain("&", [*passed, condition])
        if guard.value == 1:
            arms.append(Arm(None, body))
            break
        if guard.value != 0:
            arms.append(Arm(guard, body))
    if not arms:
        return []
    if arms[0].condition is None:
        return arms[0].body
    return [If([*arms[:-1], *_unnested(terms, arms[-1])])]


def _unnested(terms: Terms, last: Arm) -> list[Arm]:
    """What an `if`'s last arm can be written as, where it holds only another `if`."""
    if len(last.body) == 1 and isinstance(last.body[0], If):
        inner = last.body[0].arms
        if last.condition is None:
            return inner
        if len(inner) == 1 and inner[0].condition:
            return [Arm(terms.chain("&", [last.condition, inner[0].condition]), inner[0].body)]
    return [last]


def conditions_of(body: Body) -> tuple[Term | None, ...]:
    """The conditions of a body that is one `if`. Bodies that agree in them can be merged."""
    if len(body) == 1 and isinstance(body[0], If):
        return tuple(condition for condition, _ in body[0].arms)
    return ()


def merged(bodies: list[Body]) -> Body:
    """One body for several that assign different registers, each `if` written once."""
    groups: dict[tuple[Term | None, ...], list[Body]] = {}
    for body in bodies:
        groups.setdefault(conditions_of(body), []).append(body)
    result: Body = []
    for conditions, group in groups.items():
        statements = [statement for body in group for statement in body]
        if conditions and len(group) > 1:
            ifs = [each for each in statements if isinstance(each, If)]
            arms = [
                Arm(condition, merged([each.arms[index].body for each in ifs]))
                for index, condition in enumerate(conditions)
            ]
            statements = [If(arms)]
        result += statements
    return result


def terms_of(body: Body) -> Iterator[Term]:
    """Every term that a body reads."""
    for statement in body:
        if isinstance(statement, Assign):
            yield statement.value
            target, _ = statement.target.origin
            yield from target.operands[1:]  # the address, if it is a memory's word
        else:
            for condition, inner in statement.arms:
                if condition:
                    yield condition
                yield from terms_of(inner)
