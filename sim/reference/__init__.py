"""The golden software codec. It takes the textbook route, and shares nothing with the circuits."""

from .codec import Decoded, Reference, SoftDecoded
from .crc import CrcReference
from .sequence import SequenceReference
from .soft_scaling import ScaledValues, scale_soft_values

__all__ = [
    "CrcReference",
    "Decoded",
    "Reference",
    "ScaledValues",
    "SequenceReference",
    "SoftDecoded",
    "scale_soft_values",
]
