"""The type of a code of any kind."""

from .crc import Crc
from .linear import LinearCode
from .sequence import Lfsr

Code = LinearCode | Crc | Lfsr
