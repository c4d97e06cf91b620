"""The type of a code of any kind."""

from .chain import Chain
from .convolutional import ConvolutionalCode
from .crc import Crc
from .linear import LinearCode
from .sequence import Lfsr

Code = LinearCode | Crc | Lfsr | ConvolutionalCode | Chain
