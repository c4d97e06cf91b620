"""The golden software codec. It takes the textbook route, and shares nothing with the circuits."""

from .chain.link import ChainReference, Frame
from .codec import Decoded, Reference, SoftDecoded
from .convolutional import ConvolutionalReference, ViterbiDecoded
from .crc import CrcReference
from .sequence import SequenceReference
from .soft_scaling import ScaledValues, scale_soft_values

__all__ = [
    "ChainReference",
    "ConvolutionalReference",
    "CrcReference",
    "Decoded",
    "Frame",
    "Reference",
    "ScaledValues",
    "SequenceReference",
    "SoftDecoded",
    "ViterbiDecoded",
    "scale_soft_values",
]
