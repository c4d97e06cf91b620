"""Numbers and polynomials as people type them."""

import logging
import re

from ..algebra.field import GF2, Field
from ..algebra.polynomial import Polynomial
from ..codes.linear import MAX_LENGTH
from ..common.errors import InputError
from ..common.text import plain_characters, shown

_SUPERSCRIPTS = "\u2070\u00b9\u00b2\u00b3\u2074\u2075\u2076\u2077\u2078\u2079"
_NUMBER = re.compile(r"(?i)0x[\da-f_]+|0o[0-7_]+|0b[01_]+|\d[\d_]*", re.ASCII)
_TOKEN = r"\d+|alpha|\S"
_HEX_TOKEN = r"0x[\da-f]{1,4}|"  # only in large fields: in a small one, 0x2 is 0·x^2 from a PDF
_SPELLINGS = {"**": "^", "\u03b1": "alpha", "\\alpha": "alpha", "\u00b7": "*"}
_MAX_TEXT = 100_000
_MAX_NESTING = 8
_MAX_PRODUCT_WORK = 1 << 26

_Terms = dict[int, int]  # coefficients by degree

_log = logging.getLogger(__name__)


def parse_number(text: str, what: str) -> int:
    """A whole number in decimal, or with 0x, 0o or 0b. `what` names it in the error."""
    text = plain_characters(text).strip()
    try:
        if _NUMBER.fullmatch(text):
            return int(text, 10 if text.isdigit() else 0)
    except ValueError:
        pass
    raise InputError(f"{what} must be a whole number such as 12 or 0x1f, not {shown(text)}")


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text.strip()))


def parse_polynomial(text: str, field: Field = GF2) -> Polynomial:
    """The polynomial that a text describes.

    The text is an expression in one letter, a number that includes the top term, or a list of
    exponents.
    """
    if len(text) > _MAX_TEXT:
        raise InputError(f"a polynomial may have up to {_MAX_TEXT:,} characters")
    digits = str.maketrans(_SUPERSCRIPTS, "0123456789")
    text = re.sub(f"[{_SUPERSCRIPTS}]+", lambda power: f"^{power[0].translate(digits)} ", text)
    text = plain_characters(text).strip().strip("$")
    if is_number(text):
        return _from_number(text, field)
    if re.fullmatch(r"[\[({]?\s*\d+([\s,;]+\d+)+[\s,]*[\])}]?", text, re.ASCII):
        return _from_list(text, field)
    return _Parser(text, field).polynomial()


def _from_number(text: str, field: Field) -> Polynomial:
    number = parse_number(text, "the polynomial")
    if number.bit_length() > MAX_LENGTH + 1:
        raise InputError(f"the polynomial's degree is past the limit of {MAX_LENGTH:,}")
    if text.isdigit() and len(text) > 2:
        _refuse_ambiguous_base(text, number, field)
    if field.order == 2 and re.fullmatch(r"[1-7][0-7]+", text):  # textbook tables are in octal
        _log.warning("%s is read as decimal, %#x. If it is octal, write 0o%s.", text, number, text)
    return Polynomial.from_number(number, field)


def _refuse_ambiguous_base(digits: str, decimal: int, field: Field) -> None:
    """Refuses digits with no prefix that may well be octal, or a row of coefficients."""
    leading_zero, largest = digits[0] == "0", max(digits)
    if not leading_zero and int(largest) >= min(field.order, 8):
        return
    base = 8 if leading_zero and largest in "234567" else min(field.order, 10)
    if int(largest) < base < 10:
        other = int(digits, base)
        raise InputError(
            f"{shown(digits)} is ambiguous. In base {base} it is "
            f"{Polynomial.from_number(other, field)} (write {other:#x}); in decimal it is "
            f"{Polynomial.from_number(decimal, field)} (write {decimal:#x})"
        )


def _from_list(text: str, field: Field) -> Polynomial:
    """The polynomial of a list of exponents or coefficients, if it has only one reading."""
    values = [parse_number(each, "an exponent") for each in re.findall(r"\d+", text)]
    if max(values) > MAX_LENGTH:
        raise InputError(f"the polynomial's degree is past the limit of {MAX_LENGTH:,}")
    readings = {}
    if len(set(values)) == len(values):
        present = set(values)
        ones = [degree in present for degree in range(max(values), -1, -1)]
        readings["as exponents"] = Polynomial(ones, field)
    if max(values) < field.order and values[0] and values[-1]:
        readings["highest degree first"] = Polynomial(values, field)
        readings["constant term first"] = Polynomial(values[::-1], field)
    if not readings:
        raise InputError(f"the list {shown(text)} repeats an exponent")
    if len(set(readings.values())) > 1:
        choices = "; ".join(f"{how} it is {each}" for how, each in readings.items())
        raise InputError(f"the list {shown(text)} is ambiguous: {choices}. Write the one you mean")
    return readings.popitem()[1]


class _Parser:
    """A recursive-descent parser for sums of products of powers.

    `tokens` is a stack: the next token is last, and an empty one marks the end.
    """

    def __init__(self, text: str, field: Field) -> None:
        self.text, self.field = text, field
        text = re.sub(r"^[a-z]\w{0,9}\s*\([a-z]\)\s*=", "", text.lower())
        for typed, meant in _SPELLINGS.items():
            text = text.replace(typed, meant)
        text = re.sub(r"\^\s*[{(]\s*(\d+)\s*[})]", r"^\1 ", text).replace("\u2295", "+")
        token = _HEX_TOKEN + _TOKEN if field.order > 10 else _TOKEN
        self.tokens = [*re.findall(token, text, re.ASCII), ""][::-1]
        letters = {token for token in self.tokens if len(token) == 1 and token.isalpha()}
        if len(letters) > 1 and field.degree > 1:
            self.tokens = ["alpha" if token == "a" else token for token in self.tokens]
            letters.discard("a")
        if len(letters) > 1:
            raise self._error(f"it mixes the letters {' and '.join(sorted(letters)[:2])}")
        self.variable = letters.pop() if letters else "x"
        self.work = 0

    def polynomial(self) -> Polynomial:
        terms = self._sum(depth=0)
        if self.tokens[-1]:
            raise self._error(f"{shown(self.tokens[-1])} is out of place")
        degrees = range(max(terms, default=0), -1, -1)
        return Polynomial([terms.get(degree, 0) for degree in degrees], self.field)

    def _sum(self, depth: int) -> _Terms:
        if depth > _MAX_NESTING:
            raise self._error("its brackets nest too deeply")
        total: _Terms = {}
        single_terms = set()
        sign = self._take("+", "-") or "+"
        while sign:
            terms = self._product(depth)
            if len(terms) == 1:
                if (degree := min(terms)) in single_terms:
                    raise self._error(f"it has two terms of degree {degree}")
                single_terms.add(degree)
            for degree, value in terms.items():
                combine = self.field.add if sign == "+" else self.field.subtract
                total[degree] = int(combine(total.get(degree, 0), value))
            sign = self._take("+", "-")
        return {degree: value for degree, value in total.items() if value}

    def _product(self, depth: int) -> _Terms:
        terms = self._power(depth)
        while (star := self._take("*")) or self.tokens[-1] in ("(", self.variable, "alpha"):
            if not star and self.tokens[-1] == self.variable and any(terms):
                raise self._error(f"a + or * is missing before {self.variable}")
            terms = self._multiply(terms, self._power(depth))
        return terms

    def _atom(self, token: str, depth: int) -> _Terms:
        """The bracket, letter or number that starts with a token which has just been taken."""
        if token == "(":
            terms = self._sum(depth + 1)
            if not self._take(")"):
                raise self._error("a bracket is not closed")
            return terms
        if token == self.variable:
            return {1: 1}
        if token == "alpha" and self.field.order > 2:
            return {0: self.field.alpha}
        if not is_number(token):
            raise self._error(f"{shown(token)} is out of place" if token else "it ends too soon")
        coefficient = parse_number(token, "a coefficient")
        if coefficient >= self.field.order:
            raise self._error(f"{shown(token)} is no symbol of {self.field}")
        return {0: coefficient}

    def _power(self, depth: int) -> _Terms:
        token = self.tokens.pop() if self.tokens[-1] else ""
        base = self._atom(token, depth)
        # Copying from a PDF turns a superscript into x16.
        if not self._take("^") and not (token == self.variable and is_number(self.tokens[-1])):
            return base
        if not is_number(self.tokens[-1]):
            raise self._error("an exponent must be a whole number, 0 or more")
        exponent = parse_number(self.tokens.pop(), "an exponent")
        if exponent > MAX_LENGTH:
            raise self._error(f"an exponent is past the limit of {MAX_LENGTH:,}")
        if token == self.variable:
            return {exponent: 1}
        result = {0: 1}
        for bit in f"{exponent:b}":
            result = self._multiply(result, result)
            if bit == "1":
                result = self._multiply(result, base)
        return result

    def _multiply(self, first: _Terms, second: _Terms) -> _Terms:
        self.work += 300 * len(first) * len(second)
        degree = max(first, default=0) + max(second, default=0)
        if self.work > _MAX_PRODUCT_WORK or degree > MAX_LENGTH:
            raise self._error("it is too large to multiply out")
        product: _Terms = {}
        for i, a in first.items():
            for j, b in second.items():
                term = self.field.multiply(a, b)
                product[i + j] = int(self.field.add(product.get(i + j, 0), term))
        return {degree: value for degree, value in product.items() if value}

    def _take(self, *wanted: str) -> str:
        """Takes and gives the next token if it is one of these, and else gives an empty text."""
        return self.tokens.pop() if self.tokens[-1] in wanted else ""

    def _error(self, why: str) -> InputError:
        return InputError(f"cannot read the polynomial {shown(self.text)}: {why}")
