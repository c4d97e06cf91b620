"""The stream encoder and syndrome calculator of any linear code."""

from typing import Any, ClassVar, Unpack

from xorweave.codes.composite import is_polynomial
from xorweave.codes.linear import LinearCode
from xorweave.design.instance import Instance

from .core.component import Port
from .ldpc.encoder import MatrixEncoder
from .ldpc.syndrome import MatrixSyndrome
from .parts.part import DiagramBox
from .parts.stream_core import StreamCore, WordStreamOptions
from .stream.encoder import PolynomialEncoder
from .stream.syndrome import PolynomialSyndrome


class _EitherMethod(StreamCore):
    """A core that works by a shift register for a polynomial code, and else by the code's matrix.

    It stands for the circuit of the method that suits its code, and adds no logic to that.
    """

    _by_polynomial: ClassVar[type[StreamCore]]
    _by_matrix: ClassVar[type[StreamCore]]
    code: LinearCode
    width: int
    message_beats: int
    word_beats: int

    def __init__(
        self, code: LinearCode, *, width: int | None = None, **options: Unpack[WordStreamOptions]
    ) -> None:
        super().__init__(code, width=width, **options)

    def _realise(self, instance: Instance) -> None:
        method = self._by_polynomial if is_polynomial(instance.code) else self._by_matrix
        self._method = method.of(instance)
        self._add_ports(self._method.signature)
        # Its ports, latency, size and options are the very ones of that circuit.
        for name, value in vars(self._method).items():
            if not name.startswith("_"):
                setattr(self, name, value)

    def elaborate(self, platform: Any) -> Any:
        return self._method

    def ports(self) -> list[Port]:
        return self._method.ports()

    def blocks(self) -> list[DiagramBox]:
        return self._method.blocks()

    def datasheet(self) -> list[str]:
        return self._method.datasheet()


class StreamEncoder(_EitherMethod):
    """An encoder on AXI4-Stream.

    Messages come in on `i`, and codewords go out on `o`, at `width` symbols a beat. The input waits
    while parity is sent. `framing_error` pulses after a `last` that is out of place.

    With `variable_length`, each word of a polynomial code is the code shortened to the length of
    its frame. It also takes `registered_ready`, `byte_lanes` and the keywords of every core: `lut`,
    `effort`, `max_depth`, `levels` and `msb_first`.
    """

    kind = "stream_encoder"
    _by_polynomial, _by_matrix = PolynomialEncoder, MatrixEncoder


class StreamSyndrome(_EitherMethod):
    """A syndrome calculator on AXI4-Stream.

    Words come in on `i`, at `width` symbols a beat. For each, one beat with its syndrome goes out
    on `o`. `framing_error` pulses after a `last` that is out of place.

    With `variable_length`, each word of a polynomial code is the code shortened to the length of
    its frame. It also takes `registered_ready`, `byte_lanes` and the keywords of every core: `lut`,
    `effort`, `max_depth`, `levels` and `msb_first`.
    """

    kind = "stream_syndrome"
    _by_polynomial, _by_matrix = PolynomialSyndrome, MatrixSyndrome
