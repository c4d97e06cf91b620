"""A parity-check matrix or a generator polynomial in, verified Verilog out."""

from typing import TYPE_CHECKING

from xorweave.errors import XorweaveError
from xorweave.lazy import lazy_names

if TYPE_CHECKING:
    from xorweave.algebra import Field, Polynomial
    from xorweave.cli.folder import generate
    from xorweave.codes.crc import Crc
    from xorweave.codes.cyclic import CyclicCode
    from xorweave.codes.linear import LinearCode
    from xorweave.formats.names import load_code

__version__ = "0.1.0"
__all__ = [
    "Crc",
    "CyclicCode",
    "Field",
    "LinearCode",
    "Polynomial",
    "XorweaveError",
    "generate",
    "load_code",
]

__getattr__ = lazy_names(
    __name__,
    {
        ".algebra": "Field Polynomial",
        ".cli.folder": "generate",
        ".codes.crc": "Crc",
        ".codes.cyclic": "CyclicCode",
        ".codes.linear": "LinearCode",
        ".formats.names": "load_code",
    },
)
