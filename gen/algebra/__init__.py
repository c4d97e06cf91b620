"""Finite fields, and polynomials and matrices over them."""

from xorweave.algebra.factoring import conjugacy_classes, factor_unity, minimal_polynomial
from xorweave.algebra.field import Field
from xorweave.algebra.polynomial import Polynomial

__all__ = ["Field", "Polynomial", "conjugacy_classes", "factor_unity", "minimal_polynomial"]
