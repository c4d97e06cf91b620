"""A parity-check matrix or a generator polynomial in, Verilog or VHDL out, with its evidence."""

from typing import TYPE_CHECKING

from .common.errors import XorweaveError
from .common.lazy import lazy_names

if TYPE_CHECKING:
    from .algebra import Field, Polynomial
    from .codes.chain import Chain
    from .codes.convolutional import ConvolutionalCode
    from .codes.crc import Crc
    from .codes.cyclic import CyclicCode
    from .codes.linear import LinearCode
    from .codes.sequence import Lfsr
    from .formats.names import load_code, load_codes
    from .output.exploring.explore import explore
    from .output.folder import generate

__version__ = "0.1.0"
__all__ = [
    "Chain",
    "ConvolutionalCode",
    "Crc",
    "CyclicCode",
    "Field",
    "Lfsr",
    "LinearCode",
    "Polynomial",
    "XorweaveError",
    "explore",
    "generate",
    "load_code",
    "load_codes",
]

__getattr__ = lazy_names(
    __name__,
    {
        ".algebra": "Field Polynomial",
        ".output.exploring.explore": "explore",
        ".output.folder": "generate",
        ".codes.convolutional": "ConvolutionalCode",
        ".codes.chain": "Chain",
        ".codes.crc": "Crc",
        ".codes.cyclic": "CyclicCode",
        ".codes.linear": "LinearCode",
        ".codes.sequence": "Lfsr",
        ".formats.names": "load_code load_codes",
    },
)
