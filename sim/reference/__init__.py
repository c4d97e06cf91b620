"""The golden software codec. It takes the textbook route, and shares nothing with the circuits."""

from xorweave.sim.reference.codec import Decoded, Reference
from xorweave.sim.reference.crc import CrcReference

__all__ = ["CrcReference", "Decoded", "Reference"]
