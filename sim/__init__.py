"""The golden reference, and the checks that hold circuits to it."""

from typing import TYPE_CHECKING

from xorweave.lazy import lazy_names

if TYPE_CHECKING:
    from xorweave.sim.reference import CrcReference, Reference

__all__ = ["CrcReference", "Reference"]

__getattr__ = lazy_names(__name__, {".reference": "CrcReference Reference"})
