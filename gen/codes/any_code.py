"""The type of a code of any kind."""

from collections.abc import Sequence

from .chain import Chain
from .convolutional import ConvolutionalCode
from .crc import Crc
from .linear import LinearCode
from .sequence import Lfsr

Code = LinearCode | Crc | Lfsr | ConvolutionalCode | Chain
Codes = Code | Sequence[Code]  # one, or the list that a core chooses from by tid


def as_list(codes: Codes) -> tuple[Code, ...]:
    return tuple(codes) if isinstance(codes, Sequence) and not isinstance(codes, str) else (codes,)
