"""The cores by name, and which options each takes."""

import inspect
from collections.abc import Mapping
from typing import Any

from xorweave.codes.crc import Code
from xorweave.errors import InputError, suggestion
from xorweave.hdl.block.decoder import Decoder
from xorweave.hdl.block.encoder import Encoder
from xorweave.hdl.block.step import Step
from xorweave.hdl.block.syndrome import Syndrome
from xorweave.hdl.core import Core, CoreOptions
from xorweave.hdl.crc.append import CrcAppend
from xorweave.hdl.crc.check import CrcCheck
from xorweave.hdl.crc.compute import CrcCompute
from xorweave.hdl.stream.decoder import StreamDecoder
from xorweave.hdl.stream.encoder import StreamEncoder
from xorweave.hdl.stream.syndrome import StreamSyndrome

CORES: dict[str, type[Core]] = {
    core.kind: core
    for core in (
        Encoder,
        Syndrome,
        Decoder,
        StreamEncoder,
        StreamSyndrome,
        StreamDecoder,
        Step,
        CrcCompute,
        CrcAppend,
        CrcCheck,
    )
}


def require_core(kind: str) -> None:
    if kind not in CORES:
        raise InputError(
            f"there is no core {kind!r}; there are {', '.join(CORES)}.{suggestion(kind, CORES)}"
        )


def options_of(kind: str) -> set[str]:
    require_core(kind)
    parameters = inspect.signature(CORES[kind].__init__).parameters.values()
    return {each.name for each in parameters if each.kind == each.KEYWORD_ONLY} | set(
        CoreOptions.__annotations__
    )


def make_core(kind: str, code: Code, options: Mapping[str, Any]) -> Core:
    """The core, with those of the options that it takes."""
    taken = {name: options[name] for name in options_of(kind) if name in options}
    make: Any = CORES[kind]
    core: Core = make(code, **taken)
    return core
