"""The circuits, as Amaranth components, and their Verilog and VHDL."""

from .block.decoder import Decoder
from .block.encoder import Encoder
from .block.step import Step
from .block.syndrome import Syndrome
from .chain.cores import Receiver, Transmitter
from .crc.append import CrcAppend
from .crc.check import CrcCheck
from .crc.compute import CrcCompute
from .crc.register import CrcRegister
from .joining import join
from .memory.core import ProtectedMemory
from .printing.emit import to_verilog, to_vhdl
from .sequence.check import SequenceCheck
from .sequence.generator import SequenceGenerator
from .sequence.scrambler import Descrambler, Scrambler
from .stream.decoder.core import StreamDecoder
from .word_streams import SoftDecoder, StreamEncoder, StreamSyndrome

__all__ = [
    "CrcAppend",
    "CrcCheck",
    "CrcCompute",
    "CrcRegister",
    "Decoder",
    "Descrambler",
    "Encoder",
    "ProtectedMemory",
    "Receiver",
    "Scrambler",
    "SequenceCheck",
    "SequenceGenerator",
    "SoftDecoder",
    "Step",
    "StreamDecoder",
    "StreamEncoder",
    "StreamSyndrome",
    "Syndrome",
    "Transmitter",
    "join",
    "to_verilog",
    "to_vhdl",
]
