"""The circuits, as Amaranth components, and their Verilog."""

from xorweave.hdl.block.decoder import Decoder
from xorweave.hdl.block.encoder import Encoder
from xorweave.hdl.block.step import Step
from xorweave.hdl.block.syndrome import Syndrome
from xorweave.hdl.crc.append import CrcAppend
from xorweave.hdl.crc.check import CrcCheck
from xorweave.hdl.crc.compute import CrcCompute
from xorweave.hdl.stream.decoder import StreamDecoder
from xorweave.hdl.stream.encoder import StreamEncoder
from xorweave.hdl.stream.syndrome import StreamSyndrome
from xorweave.hdl.verilog.emit import to_verilog

__all__ = [
    "CrcAppend",
    "CrcCheck",
    "CrcCompute",
    "Decoder",
    "Encoder",
    "Step",
    "StreamDecoder",
    "StreamEncoder",
    "StreamSyndrome",
    "Syndrome",
    "to_verilog",
]
