"""The register of circuits: one for each kind of core."""

from collections.abc import Callable, Mapping
from typing import Any

from xorweave.codes.any_code import Codes
from xorweave.design.cores import core_kind
from xorweave.design.instance import Instance

from .block.decoder import Decoder
from .block.encoder import Encoder
from .block.sizing import require_handy_decoder
from .block.step import Step
from .block.syndrome import Syndrome
from .chain.cores import Receiver, Transmitter
from .core.component import Core
from .crc.append import CrcAppend
from .crc.check import CrcCheck
from .crc.compute import CrcCompute
from .crc.register import CrcRegister
from .memory.core import ProtectedMemory
from .sequence.check import SequenceCheck
from .sequence.generator import SequenceGenerator
from .sequence.scrambler import Descrambler, Scrambler
from .stream.decoder.core import StreamDecoder
from .word_streams import SoftDecoder, StreamEncoder, StreamSyndrome

CORES: dict[str, type[Core]] = {
    core.kind: core
    for core in (
        Encoder,
        Syndrome,
        Decoder,
        ProtectedMemory,
        StreamEncoder,
        StreamSyndrome,
        StreamDecoder,
        SoftDecoder,
        Step,
        CrcCompute,
        CrcAppend,
        CrcCheck,
        CrcRegister,
        SequenceGenerator,
        SequenceCheck,
        Scrambler,
        Descrambler,
        Transmitter,
        Receiver,
    )
}

# For a core that may be too large to make unasked, a quick test that raises if it is.
SIZE_GUARDS: dict[str, Callable[[Instance], None]] = {Decoder.kind: require_handy_decoder}


def circuit_of(instance: Instance) -> Core:
    return CORES[instance.kind.name].of(instance)


def make_core(kind: str, code: Codes, options: Mapping[str, Any]) -> Core:
    """The core of this name, with those of the options that it takes."""
    return circuit_of(Instance.of(core_kind(kind), code, options))
