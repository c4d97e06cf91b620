"""The period of a shift-register sequence."""

from math import gcd, lcm

from ...algebra.bits import reflect, set_bits
from ...algebra.polynomial import Polynomial
from ..sequence import Lfsr

_RHO_STEPS = 1 << 20
_WITNESSES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41)
_ONE = Polynomial([1])
_X = Polynomial([1, 0])


def sequence_period(lfsr: Lfsr) -> int | None:
    """The period of the sequence from the register's own start.

    It is None if finding it needs factors of some 2^d - 1 that are too hard to find.
    """
    lfsr.require_running()
    # The sequence is the power series carry / g, and its period that of the lowest denominator.
    g = lfsr.polynomial
    past = Polynomial.from_number(reflect(lfsr.init, lfsr.degree))
    least = g // g.gcd(Polynomial.from_number((past * g).number >> lfsr.degree))
    degrees = _factor_degrees(least)
    # This is a multiple of the period, and is then divided by each prime for as long as it may be.
    period = lcm(*((1 << degree) - 1 for degree in degrees)) << least.degree.bit_length()
    primes = {2}
    # 2^e - 1 divides 2^d - 1 if e divides d, which splits the large numbers for nothing.
    for part in sorted({e for d in degrees for e in range(2, d + 1) if d % e == 0}):
        if not _add_prime_factors((1 << part) - 1, primes):
            return None
    for prime in primes:
        while period % prime == 0 and pow(_X, period // prime, least) == _ONE:
            period //= prime
    return period


def _factor_degrees(g: Polynomial) -> list[int]:
    """The degrees of the irreducible factors of g.

    x^(2^d) - x is the product of the irreducible polynomials whose degrees divide d.
    """
    degrees, power = [], _X
    for degree in range(1, g.degree + 1):
        power = power * power % g
        while (common := g.gcd(power - _X)).degree > 0:
            degrees.append(degree)
            g //= common
    return degrees


def _add_prime_factors(number: int, primes: set[int]) -> bool:
    """Adds the number's prime factors to `primes`, and tells whether all were found."""
    for prime in primes:
        while number % prime == 0:
            number //= prime
    if number == 1:
        return True
    if _is_prime(number):
        primes.add(number)
        return True
    factor = _some_factor(number)
    return bool(factor) and all(_add_prime_factors(x, primes) for x in (factor, number // factor))


def _is_prime(number: int) -> bool:
    """Miller and Rabin's test, for an odd number."""
    twos = next(set_bits(number - 1))  # how often 2 divides it

    def passes(witness: int) -> bool:
        powers = [pow(witness, number - 1 >> shift, number) for shift in range(twos, 0, -1)]
        return powers[0] == 1 or number - 1 in powers

    return number in _WITNESSES or all(map(passes, _WITNESSES))


def _some_factor(number: int) -> int:
    """A proper factor, by Pollard's rho method; or 0 if that takes too long."""
    slow = fast = offset = 2
    for _ in range(_RHO_STEPS):
        slow = (slow * slow + offset) % number
        fast = ((fast * fast + offset) ** 2 + offset) % number
        if (factor := gcd(slow - fast, number)) == number:
            offset += 1
        elif factor > 1:
            return factor
    return 0
