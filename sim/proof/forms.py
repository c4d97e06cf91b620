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
    """A maker of variables and products. Each product is made once, so equal logic cancels.

    A product is known by its index in `factors`.
    """

    def __init__(self) -> None:
        self.variable_count = 0
        self.factors: list[tuple[Form, Form]] = []
        self._known: dict[frozenset[Form], Form] = {}

    def variables(self, count: int) -> list[Form]:
        """Makes so many new variables."""
        first = self.variable_count
        self.variable_count += count
        return [Form(linear=1 << index) for index in range(first, self.variable_count)]

    def product(self, a: Form, b: Form) -> Form:
        """The AND of two forms."""
        if a.is_constant:
            return b if a.constant else FALSE
        if b.is_constant:
            return a if b.constant else FALSE
        if (a ^ b).is_constant:
            return a if a == b else FALSE
        key = frozenset((a, b))
        if key not in self._known:
            simpler = self._of_two(a, b)
            self._known[key] = self._new(a, b) if simpler is None else simpler
        return self._known[key]

    def choice(self, select: Form, chosen: Form, otherwise: Form) -> Form:
        """A multiplexer: `chosen` where `select` is 1, and `otherwise` where it is 0."""
        return otherwise ^ self.product(select, chosen ^ otherwise)

    def _new(self, a: Form, b: Form) -> Form:
        self.factors.append((a, b))
        return Form(products=frozenset([len(self.factors) - 1]))

    def _of_two(self, a: Form, b: Form) -> Form | None:
        """The product, if both are functions of the same two forms.

        This finds XORs written with AND and OR.
        """
        if not a.products or not b.products:
            return None
        x, y = self.factors[max(a.products)]
        table_a, table_b = self._truth_table(a, x, y), self._truth_table(b, x, y)
        if table_a is None or table_b is None:
            return None
        truth = table_a & table_b
        at_zero, at_x, at_y, at_both = (truth >> point & 1 for point in range(4))
        normal_form = [
            (at_zero, TRUE),
            (at_zero ^ at_x, x),
            (at_zero ^ at_y, y),
            (at_zero ^ at_x ^ at_y ^ at_both, self.product(x, y)),
        ]
        total = FALSE
        for coefficient, monomial in normal_form:
            if coefficient:
                total ^= monomial
        return total

    def _truth_table(self, form: Form, x: Form, y: Form) -> int | None:
        """The form's truth table, if it depends on x and y alone. Bit 2y + x is its value."""

        def if_affine(part: Form) -> int | None:
            for base, truth in ((FALSE, 0), (x, 0b1010), (y, 0b1100), (x ^ y, 0b0110)):
                difference = part ^ base
                if difference.is_constant:
                    return truth ^ 0b1111 if difference.constant else truth
            return None

        own = form.products - x.products - y.products
        if not own:
            return if_affine(form)
        if len(own) > 1:
            return None
        first, second = map(if_affine, self.factors[min(own)])
        rest = if_affine(form ^ Form(products=own))
        if first is None or second is None or rest is None:
            return None
        return (first & second) ^ rest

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
        """The values of the forms at many points at once, one point in each bit.

        `value_of` gives a sum of variables, by its mask. `ones` has the bit of every point set.
        """
        products: dict[int, int] = {}

        def value(form: Form) -> int:
            total = ones if form.constant else 0
            if form.linear:
                total ^= value_of(form.linear)
            for product in form.products:
                total ^= products[product]
            return total

        for product in self.cone(forms):
            first, second = self.factors[product]
            products[product] = value(first) & value(second)
        return list(map(value, forms))
