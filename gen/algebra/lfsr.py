"""What a shift register with feedback polynomial g does, as matrices."""

import numpy as np

from .bits import unpack_rows
from .field import Symbols
from .polynomial import Polynomial


def powers_of_x(g: Polynomial, lowest: int, count: int) -> Symbols:
    """Rows x^(lowest + count - 1), ..., x^lowest modulo g, each highest degree first.

    A word times this matrix is word(x) * x^lowest mod g. `lowest` may be negative.
    """
    field, g = g.field, g.monic()
    if not g.degree:
        return np.zeros((count, 0), field.dtype)
    if lowest >= 0:
        start = pow(Polynomial.monomial(1, field), lowest, g)
    else:
        scale = field.negate(field.inverse(g.coefficients[-1]))
        inverse_of_x = Polynomial(field.multiply(g.array()[:-1], scale), field)
        start = pow(inverse_of_x, -lowest, g)
    if field.order == 2:
        numbers, number = [], start.number
        for _ in range(count):
            numbers.append(number)
            number <<= 1
            if number >> g.degree:
                number ^= g.number
        return unpack_rows(numbers, g.degree)[::-1, ::-1]
    rows = np.empty((count, g.degree), field.dtype)
    row, feedback = start.array(g.degree), field.negate(g.array()[1:])
    for index in reversed(range(count)):
        rows[index] = row
        row = field.add(np.append(row[1:], 0), field.multiply(feedback, row[0]))
    return rows


def step_matrix(g: Polynomial, width: int, data_power: int) -> Symbols:
    """The matrix of one step of the register, which takes `width` symbols of data.

    [state, data] times this matrix is state * x^width + data * x^data_power mod g.
    """
    return np.concatenate([powers_of_x(g, width, g.degree), powers_of_x(g, data_power, width)])


def band_matrix(polynomial: Polynomial, rows: int) -> Symbols:
    """The matrix with the coefficients in each row, one place further right each time."""
    coefficients = polynomial.array()
    matrix = np.zeros((rows, rows + polynomial.degree), polynomial.field.dtype)
    for index in range(rows):
        matrix[index, index : index + len(coefficients)] = coefficients
    return matrix


def period(g: Polynomial, limit: int) -> int | None:
    """The least e with x^e = 1 modulo g, or None if it is above `limit`."""
    if g.degree < 1:
        return 1
    # Baby steps and giant steps.
    stride = int(limit**0.5) + 1
    exponents: dict[bytes, int] = {}
    for exponent, row in enumerate(powers_of_x(g, 0, stride)[::-1]):
        if exponents.setdefault(row.tobytes(), exponent) != exponent:
            return exponent
    giant = pow(Polynomial.monomial(1, g.field), stride, g)
    power = giant
    for reached in range(stride, limit + stride + 1, stride):
        back = exponents.get(power.array(g.degree).tobytes())
        if back is not None:
            return reached - back if reached - back <= limit else None
        power = power * giant % g
    return None
