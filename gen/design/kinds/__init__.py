"""The register of the kinds of code."""

from typing import Any

from ...common.errors import InputError
from .base import CodeKind
from .chain import ChainKind
from .convolutional import ConvolutionalKind
from .crc import CrcKind
from .linear import LinearKind
from .sequence import SequenceKind

_KINDS: list[CodeKind[Any]] = [
    LinearKind(),
    CrcKind(),
    SequenceKind(),
    ConvolutionalKind(),
    ChainKind(),
]
CODE_KINDS = {kind.name: kind for kind in _KINDS}


def kind_of(code: object) -> CodeKind[Any]:
    for kind in _KINDS:
        if isinstance(code, kind.type):
            return kind
    raise InputError(f"a code is needed, such as load_code gives; not a {type(code).__name__}")
