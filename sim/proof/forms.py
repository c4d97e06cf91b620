"""Signals as sums of variables and of products."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from xorweave.algebra.bits import set_bits


class Form(NamedTuple):
    """The XOR of a constant, the variables in the mask `linear`, and some products."""

    constant: int = 0
    linear: int = 0
    products: frozenset[int] = frozenset()

    def __xor__(self, other: "Form") -> "Form":
        return Form(
            self.constant ^ other.constant,
            self.linear ^ other.linear,
            self.products ^ other.products,
        )

    @property
    def is_constant(self) -> bool:
        return not self.linear and not self.products


FALSE, TRUE = Form(0), Form(1)


def affine(
    offset: int, columns: Sequence[int], variables: Sequence[Form], width: int
) -> list[Form]:
    """The bits of `offset`, plus `columns[i]` where variable i is set."""
    forms = [Form(offset >> place & 1) for place in range(width)]
    for column, variable in zip(columns, variables, strict=True):
        for place in set_bits(column):
            forms[place] ^= variable
    return forms


class Algebra:
    """Makes variables and products. The same product is made only once, so equal logic cancels."""

    def __init__(self) -> None:
        self.variable_count = 0
        self.factors: list[tuple[Form, Form]] = []
        self._known: dict[frozenset[Form], Form] = {}

    def variables(self, count: int) -> list[Form]:
        self.variable_count += count
        return [
            Form(0, 1 << index) for index in range(self.variable_count - count, self.variable_count)
        ]

    def product(self, a: Form, b: Form) -> Form:
        if a.is_constant or b.is_constant:
            fixed, other = (a, b) if a.is_constant else (b, a)
            return other if fixed.constant else FALSE
        if (a ^ b).is_constant:
            return a if a == b else FALSE
        key = frozenset((a, b))
        if key not in self._known:
            simpler = self._of_two(a, b)
            self._known[key] = self._new(a, b) if simpler is None else simpler
        return self._known[key]

    def choice(self, select: Form, chosen: Form, otherwise: Form) -> Form:
        return otherwise ^ self.product(select, chosen ^ otherwise)

    def _new(self, a: Form, b: Form) -> Form:
        self.factors.append((a, b))
        return Form(0, 0, frozenset([len(self.factors) - 1]))

    def _of_two(self, a: Form, b: Form) -> Form | None:
        """The product, if both are functions of the same two forms.

        This finds XORs written with AND and OR.
        """
        if not a.products or not b.products:
            return None
        x, y = self.factors[max(a.products)]
        tables = [self._table(form, x, y) for form in (a, b)]
        if tables[0] is None or tables[1] is None:
            return None
        truth = tables[0] & tables[1]
        at = [truth >> point & 1 for point in range(4)]
        terms = [
            (at[0], TRUE),
            (at[0] ^ at[1], x),
            (at[0] ^ at[2], y),
            (sum(at) % 2, self.product(x, y)),
        ]
        total = FALSE
        for present, term in terms:
            total ^= term if present else FALSE
        return total

    def _table(self, form: Form, x: Form, y: Form) -> int | None:
        """Bit 2y + x of the result is the form's value, if it depends on x and y alone."""

        def linear(rest: Form) -> int | None:
            for base, truth in ((FALSE, 0), (x, 0b1010), (y, 0b1100), (x ^ y, 0b0110)):
                if (rest ^ base).is_constant:
                    return truth ^ 0b1111 * (rest ^ base).constant
            return None

        own = form.products - x.products - y.products
        if len(own) != 1:
            return None if own else linear(form)
        first, second = map(linear, self.factors[min(own)])
        rest = linear(form ^ Form(0, 0, own))
        return None if first is None or second is None or rest is None else first & second ^ rest

    def cone(self, forms: Iterable[Form]) -> list[int]:
        """The products that these forms depend on, each after its own factors."""
        needed = {product for form in forms for product in form.products}
        for product in range(max(needed, default=-1), -1, -1):
            if product in needed:
                needed.update(*(factor.products for factor in self.factors[product]))
        return sorted(needed)

    def without(self, forms: Sequence[Form], variables: int) -> list[Form]:
        """The forms with the variables in this mask set to zero."""
        products: dict[int, Form] = {}

        def settled(form: Form) -> Form:
            total = Form(form.constant, form.linear & ~variables)
            for product in form.products:
                total ^= products[product]
            return total

        for product in self.cone(forms):
            products[product] = self.product(*map(settled, self.factors[product]))
        return list(map(settled, forms))

    def evaluate(
        self, forms: Sequence[Form], value_of: Callable[[int], int], ones: int
    ) -> list[int]:
        """For many points at once, one in each bit.

        `value_of` gives a sum of variables, by its mask.
        """
        products: dict[int, int] = {}

        def value(form: Form) -> int:
            total = ones * form.constant ^ (value_of(form.linear) if form.linear else 0)
            for product in form.products:
                total ^= products[product]
            return total

        for product in self.cone(forms):
            first, second = self.factors[product]
            products[product] = value(first) & value(second)
        return list(map(value, forms))
