"""Expressions, ready to be spelled in either language.

Every operand has exactly the width of its result, comparisons and amounts of shift apart, so no
language's rules for extending widths ever come into play.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import and_, or_, xor

BITWISE = ("&", "|", "^")
ARITHMETIC = ("+", "-", "*")
REDUCTIONS = ("r&", "r|", "r^")
SHIFTS = ("<<", "u>>", "s>>")
COMPARISONS = ("==", "!=", "u<", "u<=", "u>", "u>=", "s<", "s<=", "s>", "s>=")

_DEEPEST_CUT = 60  # cutting a term recurses into its operands
_WIDEST_AMOUNT = 24  # VHDL shifts by an integer
_MOST_LISTED_BITS = 5
_FOLDS = {"&": and_, "|": or_, "^": xor}
_ONE_BIT_FORMS = {"+": "^", "-": "^", "*": "&"}


@dataclass(eq=False, repr=False)
class Term:
    """An expression: an operator and its operands. `depth` counts the operators beneath it.

    The operator is in one of the groups above, or is one of these.
    "const" has the value `number`, and "slice" starts at bit `number` of its operand. "cat" has
    its lowest part first. "?" has a condition, the value if it holds, and the value if not.
    "read" has a memory and an address, and "bit" a "table" of one constant and an index. "~" and
    "neg" are unary. A "wire", a "memory" and "unknown", which is all X, have no operands.
    """

    operator: str
    width: int
    operands: tuple["Term", ...] = ()
    number: int = 0
    depth: int = 0

    @property
    def value(self) -> int | None:
        """The value of a constant, or else None."""
        return self.number if self.operator == "const" else None

    @property
    def parts(self) -> tuple["Term", ...]:
        """The parts of a concatenation, lowest first. Any other term is its own only part."""
        return self.operands if self.operator == "cat" else (self,)

    @property
    def origin(self) -> tuple["Term", int]:
        """The term that this is cut from, and where."""
        return (self.operands[0], self.number) if self.operator == "slice" else (self, 0)


class Terms:
    """Makes terms, simplified. Equal ones are one object, so sharing shows."""

    def __init__(self) -> None:
        self._made: dict[object, Term] = {}
        self._cuts: dict[tuple[Term, int, int], Term] = {}

    def make(self, operator: str, width: int, *operands: Term, number: int = 0) -> Term:
        """A term exactly as it is given, not simplified."""
        if not width and operator != "const":
            return self.const(0, 0)
        key = operator, width, operands, number
        if key not in self._made:
            depth = 1 + max((operand.depth for operand in operands), default=-1)
            self._made[key] = Term(operator, width, operands, number, depth)
        return self._made[key]

    def const(self, value: int, width: int) -> Term:
        return self.make("const", width, number=value % (1 << width))

    def cat(self, terms: Iterable[Term]) -> Term:
        """The concatenation of the terms, lowest first."""
        parts: list[Term] = []
        for part in (part for term in terms for part in term.parts if part.width):
            if parts and (joined := self._joined(parts[-1], part)):
                parts[-1] = joined
            else:
                parts.append(part)
        if len(parts) == 1:
            return parts[0]
        return self.make("cat", sum(part.width for part in parts), *parts)

    def _joined(self, low: Term, high: Term) -> Term | None:
        """Two neighbours as one term, if they are constants or adjoining slices."""
        width = low.width + high.width
        if low.operator == high.operator == "const":
            return self.const(low.number | high.number << low.width, width)
        source, start = low.origin
        if high.origin == (source, start + low.width):
            return self.cut(source, start, width)
        return None

    def extend(self, term: Term, width: int, *, signed: bool = False) -> Term:
        """The term, made at least `width` bits wide."""
        missing = max(0, width - term.width)
        if signed and term.width:
            return self.cat([term, *[self.cut(term, term.width - 1, 1)] * missing])
        return self.cat([term, self.const(0, missing)])

    def cut(self, term: Term, start: int, width: int) -> Term:
        """`width` bits of a term, from bit `start` up."""
        if width == term.width:
            return term
        key = term, start, width
        if key not in self._cuts:
            narrowed = self._narrowed(term, start, width) if width else None
            self._cuts[key] = narrowed or self.make("slice", width, term, number=start)
        return self._cuts[key]

    def _narrowed(self, term: Term, start: int, width: int) -> Term | None:
        """The same bits from narrower operands, if the operator allows it."""
        operator, operands = term.operator, term.operands
        if operator == "const":
            return self.const(term.number >> start, width)
        if operator == "slice":
            return self.cut(operands[0], term.number + start, width)
        if term.depth > _DEEPEST_CUT:
            return None
        if operator == "cat":
            pieces = []
            for part in operands:
                low, high = max(0, start), min(part.width, start + width)
                if low < high:
                    pieces.append(self.cut(part, low, high - low))
                start -= part.width
            return self.cat(pieces)
        if operator == "?":
            condition, *values = operands
            return self.choice(condition, *(self.cut(value, start, width) for value in values))
        # Carries only go up, so the low bits of a sum need only the low bits of its operands.
        if operator in ("~", *BITWISE) or (operator in ("neg", *ARITHMETIC) and not start):
            return self.apply(operator, *(self.cut(each, start, width) for each in operands))
        if operator == "<<" and not start:
            return self.apply(operator, self.cut(operands[0], 0, width), operands[1])
        return None

    def apply(self, operator: str, *operands: Term) -> Term:
        first = operands[0]
        if operator == "~":
            return self.invert(first)
        if operator in BITWISE:
            return self.chain(operator, operands, first.width)
        if operator in REDUCTIONS:
            return self._reduction(operator, first)
        if operator in COMPARISONS:
            return self._comparison(operator, *operands)
        if operator in SHIFTS:
            return self._shift(operator, *operands)
        if first.width == 1:
            return first if operator == "neg" else self.chain(_ONE_BIT_FORMS[operator], operands)
        return self.make(operator, first.width, *operands)

    def invert(self, term: Term) -> Term:
        if term.operator == "const":
            return self.const(~term.number, term.width)
        if term.operator in ("==", "!="):
            return self.make("!=" if term.operator == "==" else "==", 1, *term.operands)
        if term.operator == "~":
            return term.operands[0]
        return self.make("~", term.width, term)

    def chain(self, operator: str, operands: Sequence[Term], width: int = 1) -> Term:
        """Any number of operands joined by a bitwise operator, with their constants folded."""
        neutral = self.const(-1 if operator == "&" else 0, width)
        values = [operand.number for operand in operands if operand.operator == "const"]
        constant = self.const(reduce(_FOLDS[operator], values, neutral.number), width)
        needed = [operand for operand in operands if operand.operator != "const"]
        is_opposite = constant is self.invert(neutral)
        if not needed or (is_opposite and operator != "^"):
            return constant
        if constant is not neutral and not is_opposite:
            needed.append(constant)
        result = needed[0] if len(needed) == 1 else self.make(operator, width, *needed)
        return self.invert(result) if is_opposite else result

    def choice(self, condition: Term, chosen: Term, otherwise: Term) -> Term:
        if condition.value is not None or chosen is otherwise:
            return chosen if condition.value else otherwise
        if chosen.operator == "?":
            inner_condition, inner_chosen, inner_otherwise = chosen.operands
            if inner_otherwise is otherwise:
                condition, chosen = self.chain("&", [condition, inner_condition]), inner_chosen
        if chosen.width == 1 and otherwise.value == 0:
            return self.chain("&", [condition, chosen])
        return self.make("?", chosen.width, condition, chosen, otherwise)

    def select(self, source: Term, offset: Term, width: int, *, signed: bool) -> Term:
        """`width` bits from a place that varies."""
        indexed = 0 < offset.width <= _WIDEST_AMOUNT and source.width == 1 << offset.width
        if source.operator == "const" and width == 1 and indexed:
            return self.make("bit", 1, self.make("table", source.width, source), offset)
        extended = self.extend(source, width, signed=signed)
        return self.cut(self._shift("s>>" if signed else "u>>", extended, offset), 0, width)

    def _reduction(self, operator: str, term: Term) -> Term:
        if term.operator == "const":
            ones = term.number.bit_count()
            results = {"r&": ones == term.width, "r|": ones > 0, "r^": ones % 2}
            return self.const(results[operator], 1)
        if term.operator != "cat":
            return term if term.width == 1 else self.make(operator, 1, term)
        bits = []
        for part in term.operands:
            if part.operator in ("wire", "slice") and part.width <= _MOST_LISTED_BITS:
                bits += [self.cut(part, index, 1) for index in range(part.width)]
            else:
                bits.append(self._reduction(operator, part))
        return self.chain(operator[1], bits)

    def _comparison(self, operator: str, left: Term, right: Term) -> Term:
        if not left.width:
            return self.const(operator in ("==", "u<=", "u>=", "s<=", "s>="), 1)
        if operator in ("==", "!=") and right.value is not None:
            if left.value is not None:
                return self.const((left is right) == (operator == "=="), 1)
            if left.width == 1:
                return left if right.value == (operator == "==") else self.invert(left)
        return self.make(operator, 1, left, right)

    def _shift(self, operator: str, term: Term, amount: Term) -> Term:
        if amount.value == 0 or not term.width or (operator == "s>>" and term.width == 1):
            return term
        if term.width == 1:
            return self.chain("&", [term, self.invert(self._reduction("r|", amount))])
        if amount.width <= _WIDEST_AMOUNT:
            return self.make(operator, term.width, term, amount)
        too_far = self.cut(amount, _WIDEST_AMOUNT, amount.width - _WIDEST_AMOUNT)
        fill = self.cut(term, term.width - 1, 1) if operator == "s>>" else self.const(0, 1)
        return self.choice(
            self._reduction("r|", too_far),
            self.cat([fill] * term.width),
            self._shift(operator, term, self.cut(amount, 0, _WIDEST_AMOUNT)),
        )
