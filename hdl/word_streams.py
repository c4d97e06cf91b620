"""The stream cores that have a circuit for each sort of code."""

from typing import Any, Unpack

from xorweave.codes.any_code import Codes
from xorweave.codes.composite import is_polynomial
from xorweave.codes.convolutional import ConvolutionalCode
from xorweave.common.errors import TooLargeError
from xorweave.design.instance import Instance

from .convolutional.decoder import ViterbiDecoder
from .convolutional.encoder import ConvolutionalEncoder
from .core.component import Port
from .ldpc.buffered.encoder import BufferedEncoder, needs_buffer
from .ldpc.decoder import MinSumDecoder
from .ldpc.encoder import MatrixEncoder
from .ldpc.syndrome import MatrixSyndrome
from .parts.part import DiagramBox
from .parts.stream_core import StreamCore, WordStreamOptions
from .stream.encoder import PolynomialEncoder
from .stream.syndrome import PolynomialSyndrome


class _AnyMethod(StreamCore):
    """A core that stands for the circuit that suits its code, and adds no logic to that."""

    width: int
    message_beats: int
    word_beats: int

    def _method_for(self, instance: Instance) -> type[StreamCore]:
        raise NotImplementedError

    def _circuit_for(self, instance: Instance) -> StreamCore:
        return self._method_for(instance).of(instance)

    def _realise(self, instance: Instance) -> None:
        self._method = self._circuit_for(instance)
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


class StreamEncoder(_AnyMethod):
    """An encoder on AXI4-Stream.

    Messages come in on `i`, and codewords go out on `o`, at `width` symbols a beat. The input waits
    while parity is sent. `framing_error` pulses after a `last` that is out of place.

    For a long LDPC code it holds each message in RAM, and takes one every `period` clocks.

    A convolutional code's messages have any length, or if it is tail-biting up to `max_bits`.

    With `variable_length`, each word of a polynomial code is the code shortened to the length of
    its frame. It also takes `registered_ready`, `byte_lanes` and the keywords of every core: `lut`,
    `effort`, `max_depth`, `levels` and `msb_first`.
    """

    kind = "stream_encoder"

    def __init__(
        self,
        code: Codes,
        *,
        width: int | None = None,
        max_bits: int | None = None,
        **options: Unpack[WordStreamOptions],
    ) -> None:
        super().__init__(code, width=width, max_bits=max_bits, **options)

    def _method_for(self, instance: Instance) -> type[StreamCore]:
        if isinstance(instance.code, ConvolutionalCode):
            return ConvolutionalEncoder
        if is_polynomial(instance.code):
            return PolynomialEncoder
        buffers = instance.several or needs_buffer(instance.code)
        return BufferedEncoder if buffers else MatrixEncoder

    def _circuit_for(self, instance: Instance) -> StreamCore:
        try:
            return super()._circuit_for(instance)
        except TooLargeError:
            if self._method_for(instance) is not MatrixEncoder:
                raise
        return BufferedEncoder.of(instance)


class StreamSyndrome(_AnyMethod):
    """A syndrome calculator on AXI4-Stream.

    Words come in on `i`, at `width` symbols a beat. For each, one beat with its syndrome goes out
    on `o`. `framing_error` pulses after a `last` that is out of place.

    With `variable_length`, each word of a polynomial code is the code shortened to the length of
    its frame. It also takes `registered_ready`, `byte_lanes` and the keywords of every core: `lut`,
    `effort`, `max_depth`, `levels` and `msb_first`.
    """

    kind = "stream_syndrome"

    def __init__(
        self, code: Codes, *, width: int | None = None, **options: Unpack[WordStreamOptions]
    ) -> None:
        super().__init__(code, width=width, **options)

    def _method_for(self, instance: Instance) -> type[StreamCore]:
        return PolynomialSyndrome if is_polynomial(instance.code) else MatrixSyndrome


class SoftDecoder(_AnyMethod):
    """A decoder of soft values on AXI4-Stream: by layered min-sum, or by Viterbi's algorithm.

    Frames come in on `i`, at `width` soft values a beat, and messages go out on `o`. A value has
    `llr_bits` bits in two's complement, and is positive for a 0 bit, or with `positive_one` for a 1
    bit. `framing_error` pulses after a `last` that is out of place.

    For a linear code, `iterations` is the most that a word gets, and `parallel` the checks at a
    time. On the last beat the output's `user` is {iterations, failed in bit 0}. `latency` is that
    of a word which needs no iteration, and each iteration adds `iteration_clocks`. The words of a
    stream follow each other by `word_clocks` plus their iterations, if the ports keep up;
    `pace.clocks(iterations)` counts the ports too.

    For a convolutional code, `traceback` is the depth, and `max_bits` the longest tail-biting
    message. On the last beat `user` is {wrong signs in `count_bits` bits, failed in bit 0}.

    It also takes `registered_ready`, `byte_lanes` and the keywords of every core: `lut`, `effort`,
    `max_depth`, `levels` and `msb_first`.
    """

    kind = "soft_decoder"
    iteration_clocks: int
    word_clocks: int
    parallel: int

    def __init__(
        self,
        code: Codes,
        *,
        width: int | None = None,
        llr_bits: int | None = None,
        iterations: int | None = None,
        parallel: int | None = None,
        traceback: int | None = None,
        positive_one: bool = False,
        count_bits: int | None = None,
        max_bits: int | None = None,
        **options: Unpack[WordStreamOptions],
    ) -> None:
        super().__init__(
            code,
            width=width,
            llr_bits=llr_bits,
            iterations=iterations,
            parallel=parallel,
            traceback=traceback,
            positive_one=positive_one,
            count_bits=count_bits,
            max_bits=max_bits,
            **options,
        )

    def _method_for(self, instance: Instance) -> type[StreamCore]:
        return ViterbiDecoder if isinstance(instance.code, ConvolutionalCode) else MinSumDecoder
