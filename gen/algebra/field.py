"""The finite fields GF(p) and GF(p^m), up to 2^16 elements."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.errors import InputError, require_range

Symbols = NDArray[Any]

MAX_ORDER = 1 << 16
_CHUNK = 1 << 20  # elements in a temporary array


class Field:
    """The finite field GF(order). Arithmetic works element by element on integers and arrays.

    A symbol is the integer whose base-p digits are its polynomial's coefficients. `modulus` is
    the field polynomial written the same way, top term included. It defaults to the smallest
    primitive one, such as 0x11D for GF(256).
    """

    __slots__ = ("_tables", "characteristic", "degree", "dtype", "modulus", "order")

    def __init__(self, order: int, modulus: int | None = None) -> None:
        require_range("the field size", order, 2, MAX_ORDER)
        primes = prime_factors(order)
        if len(primes) > 1:
            raise InputError(f"no field has {order} elements: the size must be a power of a prime")
        self.order = int(order)
        self.characteristic = prime = primes[0]
        self.degree = next(m for m in range(1, 17) if prime**m == order)
        self.dtype = np.dtype(np.uint8 if order <= 256 else np.uint16)
        if self.degree == 1 and modulus not in (None, prime):
            raise InputError(f"GF({order}) is a prime field, so it takes no polynomial")
        self.modulus = _default_modulus(prime, self.degree) if modulus is None else int(modulus)
        if not order <= self.modulus < 2 * order:
            raise InputError(
                f"the polynomial of GF({order}) must be monic of degree {self.degree}, top term "
                f"included, as in {_default_modulus(prime, self.degree):#x}; "
                f"{self.modulus:#x} is not"
            )
        self._tables = _tables(prime, self.degree, self.modulus)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Field) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash((self.order, self.modulus))

    def __reduce__(self) -> tuple[type["Field"], tuple[int, int]]:
        return Field, (self.order, self.modulus)

    def __repr__(self) -> str:
        if self.degree == 1:
            return f"Field({self.order})"
        return f"Field({self.order}, {self.modulus:#x})"

    def __str__(self) -> str:
        return f"GF({self.order})"

    @property
    def bits(self) -> int:
        """The bits that a symbol takes on a port."""
        return (self.order - 1).bit_length()

    @property
    def alpha(self) -> int:
        """The smallest primitive element. With a primitive polynomial this is x."""
        return int(self.exp(1))

    def array(self, values: ArrayLike, what: str) -> Symbols:
        """`values` as an array of symbols. `what` names them in the error if they are not."""
        if isinstance(values, str | bytes):
            raise InputError(f"{what} must be a list or array of integers, not text")
        try:
            given = np.asarray(values)
        except ValueError:
            raise InputError(f"the rows of {what} differ in length") from None
        if given.dtype.kind not in "biuf":
            raise InputError(f"{what} must hold integers from 0 to {self.order - 1}")
        if given.size and not self._holds(given):
            wrong = ~((given >= 0) & (given < self.order) & (given == np.floor(given)))
            place = np.argwhere(np.atleast_1d(wrong))[0].tolist()
            raise InputError(
                f"{what} holds {given[wrong][0]} at index {place}, "
                f"but symbols of {self} are 0 to {self.order - 1}"
            )
        return given.astype(self.dtype, copy=False)

    def _holds(self, values: Symbols) -> bool:
        """Whether all the values are symbols of this field."""
        if values.dtype == np.int64:  # as unsigned, one pass finds the negative ones too
            return bool(values.view(np.uint64).max() < self.order)
        whole = values.dtype.kind != "f" or (values == np.floor(values)).all()
        return bool(whole and values.min() >= 0 and values.max() < self.order)

    def digits(self, symbols: ArrayLike) -> Symbols:
        """Each symbol's coefficients along a new last axis, constant term first."""
        places = self.characteristic ** np.arange(self.degree)
        return np.asarray(symbols, np.int64)[..., None] // places % self.characteristic

    def from_digits(self, digits: Symbols) -> Symbols:
        """The symbols that have these coefficients, each taken modulo p."""
        places = self.characteristic ** np.arange(self.degree)
        return self._symbols(digits % self.characteristic @ places)

    def add(self, a: ArrayLike, b: ArrayLike) -> Symbols:
        if self.characteristic == 2:
            return self._symbols(np.bitwise_xor(a, b))
        if self.order <= 256:
            return np.asarray(self._tables.sums.take(_pair_index(a, b)))
        if self.degree == 1:
            return self._symbols(np.add(a, b, dtype=np.int32) % self.order)
        return self.from_digits(self.digits(a) + self.digits(b))

    def negate(self, a: ArrayLike) -> Symbols:
        if self.characteristic == 2:
            return self._symbols(a)
        return self.multiply(a, self.characteristic - 1)

    def subtract(self, a: ArrayLike, b: ArrayLike) -> Symbols:
        return self.add(a, self.negate(b))

    def multiply(self, a: ArrayLike, b: ArrayLike) -> Symbols:
        if self.order == 2:
            return self._symbols(np.bitwise_and(a, b))
        if self.order <= 256:
            return np.asarray(self._tables.products.take(_pair_index(a, b)))
        return np.asarray(self._tables.powers.take(self.log(a) + self.log(b)))

    def inverse(self, a: ArrayLike) -> Symbols:
        """1/a, and 0 where a is 0."""
        return self._symbols(np.where(np.equal(a, 0), 0, self.exp(-self.log(a))))

    def exp(self, exponent: ArrayLike) -> Symbols:
        """alpha^exponent."""
        return np.asarray(self._tables.powers.take(np.mod(exponent, self.order - 1)))

    def log(self, a: ArrayLike) -> NDArray[np.int32]:
        """The power of alpha that equals `a`. For 0 it is a marker, 2(q - 1)."""
        return np.asarray(self._tables.logs.take(np.asarray(a)))

    def sum(self, symbols: Symbols, axis: int) -> Symbols:
        if self.characteristic == 2:
            return self._symbols(np.bitwise_xor.reduce(symbols, axis))
        return self.from_digits(self.digits(symbols).sum(axis % symbols.ndim))

    def matmul(self, a: Symbols, b: Symbols) -> Symbols:
        """The product of two matrices."""
        if self.degree == 1:
            return self._prime_matmul(a, b)
        if len(a) >= self.order:  # a long batch pays for a table of each row's multiples
            return self._tabled_matmul(a, b)
        product = np.zeros((len(a), b.shape[1]), self.dtype)
        step = max(1, _CHUNK // max(1, product.size))
        for start in range(0, len(b), step):
            terms = self.multiply(a[:, start : start + step, None], b[start : start + step])
            product = self.add(product, self.sum(terms, 1))
        return product

    def _tabled_matmul(self, a: Symbols, b: Symbols) -> Symbols:
        product = np.zeros((len(a), b.shape[1]), self.dtype)
        step = max(1, _CHUNK // max(1, self.order * b.shape[1]))
        for start in range(0, len(b), step):
            columns = np.ascontiguousarray(a.T[start : start + step])
            tables = self._multiples(b[start : start + step])
            for column, multiples in zip(columns, tables, strict=True):
                product = self.add(product, multiples.take(column, axis=0))
        return product

    def _multiples(self, rows: Symbols) -> Symbols:
        """A table of every multiple of each row.

        `[i, s]` is s times row i. Adding up a symbol's digits is quicker than multiplying.
        """
        table = np.zeros((len(rows), self.order, rows.shape[1]), self.dtype)
        for place in (self.characteristic**digit for digit in range(self.degree)):
            for done in range(place, place * self.characteristic, place):
                top = self.multiply(rows, done)[:, None].repeat(place, 1)
                table[:, done : done + place] = self.add(table[:, :place], top)
        return table

    def _prime_matmul(self, a: Symbols, b: Symbols) -> Symbols:
        # Floats reach BLAS, and are exact while the sums stay below their mantissa.
        small = len(b) * (self.order - 1) ** 2 < 1 << 24
        real, whole = ("float32", "int32") if small else ("float64", "int64")
        product = np.empty((len(a), b.shape[1]), self.dtype)
        right = b.astype(real)
        step = max(256, _CHUNK // 16 // max(1, *b.shape))
        for start in range(0, len(a), step):
            sums = (a[start : start + step].astype(real) @ right).astype(whole)
            product[start : start + step] = sums & 1 if self.order == 2 else sums % self.order
        return product

    def _symbols(self, values: ArrayLike) -> Symbols:
        return np.asarray(values).astype(self.dtype, copy=False)


def as_field(field: "Field | int") -> Field:
    """The field itself, or the default field of that size."""
    return field if isinstance(field, Field) else Field(field)


def prime_factors(number: int) -> list[int]:
    """The distinct primes that divide a small number."""
    primes, trial = [], 2
    while trial * trial <= number:
        if number % trial == 0:
            primes.append(trial)
            while number % trial == 0:
                number //= trial
        trial += 1
    return [*primes, int(number)] if number > 1 else primes


class _Residues:
    """The ring of polynomials modulo `modulus`, which may or may not be a field.

    Each element is held as the matrix that multiplies a row of digits by it.
    """

    def __init__(self, prime: int, degree: int, modulus: int) -> None:
        self.prime, self.degree, self.order = prime, degree, prime**degree
        self.one = np.eye(degree, dtype=np.int64)
        self.x = np.eye(degree, k=1, dtype=np.int64)
        self.x[-1] = [-(modulus // prime**i) % prime for i in range(degree)]

    def element(self, symbol: int) -> Symbols:
        terms = (
            symbol // self.prime**i % self.prime * self.power(self.x, i) for i in range(self.degree)
        )
        return np.asarray(sum(terms) % self.prime)

    def power(self, base: Symbols, exponent: int) -> Symbols:
        result = self.one
        for bit in f"{exponent:b}":
            result = result @ result % self.prime
            if bit == "1":
                result = result @ base % self.prime
        return result

    def power_is_one(self, element: Symbols, exponent: int) -> bool:
        return np.array_equal(self.power(element, exponent), self.one)

    def is_primitive(self, element: Symbols) -> bool:
        units = self.order - 1
        return self.power_is_one(element, units) and not any(
            self.power_is_one(element, units // prime) for prime in prime_factors(units)
        )

    def is_field(self) -> bool:
        """Whether the modulus is irreducible, by Rabin's test."""
        subfields = (self.prime ** (self.degree // prime) for prime in prime_factors(self.degree))
        return np.array_equal(self.power(self.x, self.order), self.x) and all(
            self.power_is_one((self.power(self.x, size) - self.x) % self.prime, self.order - 1)
            for size in subfields
        )


@cache
def _default_modulus(prime: int, degree: int) -> int:
    """The smallest primitive polynomial of this degree over GF(prime)."""
    if degree == 1:
        return prime
    for modulus in range(prime**degree + 1, 2 * prime**degree):
        residues = _Residues(prime, degree, modulus)
        if residues.is_primitive(residues.x):
            return modulus
    raise AssertionError("every field has a primitive polynomial")


class _Tables(NamedTuple):
    """The look-up tables of a field's arithmetic.

    `powers` runs through the powers of alpha twice, so a sum of two logs needs no reduction. The
    log of 0 points past them, to a run of zeros. Only a field of up to 256 elements has `sums` and
    `products`.
    """

    powers: Symbols
    logs: NDArray[np.int32]
    sums: Symbols
    products: Symbols


def _pair_index(a: ArrayLike, b: ArrayLike) -> Symbols:
    """The place of each pair of symbols in the flattened `sums` or `products`."""
    return np.asarray(np.asarray(a, np.uint16) << 8 | np.asarray(b, np.uint8))


@cache
def _tables(prime: int, degree: int, modulus: int) -> _Tables:
    residues = _Residues(prime, degree, modulus)
    if not residues.is_field():
        raise InputError(f"{modulus:#x} has factors over GF({prime}), so it defines no field")
    units = residues.order - 1
    cycle = _powers_of_alpha(residues)
    logs = np.full(residues.order, 2 * units, np.int32)
    logs[cycle] = np.arange(units)
    is_small = residues.order <= 256
    powers = np.concatenate([cycle, cycle, np.zeros(2 * units + 1, np.int64)])
    powers = powers.astype(np.uint8 if is_small else np.uint16)

    symbols = np.arange(residues.order if is_small else 0)
    sums, products = np.zeros((2, len(symbols), 256), np.uint8)
    for place in (prime**digit for digit in range(degree)):
        digit_sums = (symbols[:, None] // place + symbols // place) % prime
        sums[:, symbols] += (digit_sums * place).astype(np.uint8)
    products[:, symbols] = powers[logs[symbols, None] + logs[symbols]]
    return _Tables(powers, logs, sums, products)


def _powers_of_alpha(residues: _Residues) -> Symbols:
    """The symbols alpha^0 to alpha^(q - 2). Each round doubles the list."""
    prime, units = residues.prime, residues.order - 1
    elements = map(residues.element, range(1, residues.order))
    step = next(filter(residues.is_primitive, elements))
    digits = residues.one[:1]
    while len(digits) < units:
        digits = np.concatenate([digits, digits @ step % prime])
        step = step @ step % prime
    return np.asarray(digits[:units] @ prime ** np.arange(residues.degree))


GF2 = Field(2)
