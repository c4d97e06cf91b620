"""The register of what the commands do for each kind of code."""

from typing import Any

from ...codes.any_code import Code
from ...design.kinds import kind_of
from .base import Handler
from .chain import ChainHandler
from .convolutional import ConvolutionalHandler
from .crc import CrcHandler
from .linear import LinearHandler
from .sequence import SequenceHandler

HANDLERS: dict[str, Handler[Any]] = {
    "linear": LinearHandler(),
    "crc": CrcHandler(),
    "sequence": SequenceHandler(),
    "convolutional": ConvolutionalHandler(),
    "chain": ChainHandler(),
}


def handler_of(code: Code) -> Handler[Any]:
    return HANDLERS[kind_of(code).name]
