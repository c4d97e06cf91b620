"""What a core is meant to do, as far as a bench must know. Nothing here looks inside a circuit."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self, cast

import numpy as np

from xorweave.algebra.bits import pack_rows, unpack_rows
from xorweave.algebra.field import Symbols
from xorweave.codes.any_code import Code
from xorweave.codes.convolutional import ConvolutionalCode
from xorweave.codes.crc import Crc
from xorweave.codes.linear import LinearCode
from xorweave.codes.sequence import Lfsr
from xorweave.codes.wire import MsbFirst
from xorweave.design.cores import Interface, core_kind
from xorweave.design.instance import Instance
from xorweave.design.kinds import kind_of
from xorweave.design.options import OPTIONS, keywords_in
from xorweave.design.pace import Pace, Timing
from xorweave.design.soft_decoding import SoftOptions

from ...reference import Reference
from .columns import Column, from_bits


@dataclass(frozen=True)
class Spec:
    """An instance, as a bench sees it. A `latency` of None is not checked.

    A `foreign` module is someone else's, and is spared the odd frames that only ours promise to
    take. It may lack the `absent` ports. With `promise_only`, a decoder is held only to the
    errors that the code guarantees: any decoder can be, and one made with that option always is.
    One that `takes_first` has the input s_axis_first. One with
    an `output_width` gives so many symbols a beat, though it takes `width`. A decoder that
    iterates has a `pace`, and an encoder that holds whole words a `period`. A core for several
    codes has `timings`, one for each.
    """

    instance: Instance
    latency: int | None
    reset_style: str = "sync"
    absent: frozenset[str] = field(default_factory=frozenset)
    promise_only: bool = False
    foreign: bool = False
    takes_first: bool = False
    output_width: int | None = None
    pace: Pace | None = None
    period: int | None = None
    timings: tuple[Timing, ...] = ()

    def __post_init__(self) -> None:
        if self.instance.options.get("promise_only"):
            object.__setattr__(self, "promise_only", True)

    @property
    def kind(self) -> str:
        return self.instance.kind.name

    @property
    def code(self) -> Code:
        return cast(Code, self.instance.code)

    @cached_property
    def options(self) -> Mapping[str, Any]:
        """The core's options that change its behaviour. A bench has no use for the others."""
        return self.instance.behaviour

    @property
    def unmodelled(self) -> str | None:
        """The flag of an option that is set, and of which the proofs have no model."""
        for name, value in self.options.items():
            if OPTIONS[name].is_set(value) and not OPTIONS[name].in_proofs:
                return OPTIONS[name].flag
        return None

    def as_kind(self, kind: str, **options: Any) -> Self:
        """The same code and options, but for another kind of core and with these changed."""
        instance = Instance.of(core_kind(kind), self.code, {**self.options, **options})
        return replace(self, instance=instance)

    @property
    def members(self) -> list[Self]:
        """A spec for each of its codes."""
        return [self.alone(tid) for tid in range(len(self.timings))] or [self]

    def alone(self, tid: int) -> Self:
        """What a core for several codes is meant to do with a stream of just one."""
        latency, period, pace, _ = self.timings[tid]
        instance = self.instance.members[tid]
        return replace(
            self, instance=instance, latency=latency, period=period, pace=pace, timings=()
        )

    def with_code(self, code: Code) -> Self:
        return replace(self, instance=replace(self.instance, codes=(code,)))

    @property
    def linear(self) -> LinearCode:
        assert isinstance(self.code, LinearCode)
        return self.code

    @property
    def crc(self) -> Crc:
        assert isinstance(self.code, Crc)
        return self.code

    @property
    def lfsr(self) -> Lfsr:
        assert isinstance(self.code, Lfsr)
        return self.code

    @property
    def convolutional(self) -> ConvolutionalCode:
        assert isinstance(self.code, ConvolutionalCode)
        return self.code

    @property
    def is_block(self) -> bool:
        return self.instance.kind.interface is Interface.BLOCK

    @property
    def streams(self) -> bool:
        """Whether frames go in and come out. Any other core is judged clock by clock."""
        return self.instance.kind.interface is Interface.FRAMES

    @property
    def sees_frames(self) -> bool:
        """Whether a stream core is told where one frame ends and the next starts."""
        return self.takes_first or "s_axis_tlast" not in self.absent

    @property
    def clocked(self) -> bool:
        return not self.is_block or bool(self.latency)

    @property
    def reset(self) -> str | None:
        """When a reset acts, "sync" or "async". A foreign module's may be either."""
        return None if self.foreign else self.reset_style.removesuffix("-low")

    def data_bits(self, used: int) -> int:
        """The width of a tdata port."""
        return used + -used % 8 if self.options.get("byte_lanes") else used

    @property
    def width(self) -> int:
        """Symbols a beat. A core that takes whole words has the usual width of its code."""
        return int(self.options.get("width", kind_of(self.code).default_width))

    @property
    def word_bits(self) -> int:
        """About the size of a word, a frame or a vector."""
        return max(kind_of(code).word_bits(code, self.width) for code in self.instance.codes)

    @property
    def msb_first(self) -> MsbFirst:
        return cast(MsbFirst, self.options["msb_first"])

    @property
    def variable_length(self) -> bool:
        return bool(self.options.get("variable_length"))

    @cached_property
    def reference(self) -> Reference:
        promise = self.instance.decoding.options() if self.instance.decodes else {}
        soft = keywords_in(SoftOptions, self.options)
        if self.kind == "soft_decoder":
            soft["parallel"] = self.instance.parallel
        return Reference(
            self.linear,
            variable_length=self.variable_length,
            **soft,
            **promise,
        )

    def present(self, ports: Mapping[str, int]) -> dict[str, int]:
        """Those of the ports that the module has."""
        return {port: width for port, width in ports.items() if port not in self.absent}

    def column(self, words: Symbols, bits: int | None = None) -> Column:
        """Each word as a row of a port's column."""
        return from_bits(port_bits(words, bits or self.linear.field.bits, self.msb_first))

    def pack(self, words: Symbols, bits: int | None = None) -> list[int]:
        """Each word as the value of a port."""
        return pack_words(words, bits or self.linear.field.bits, self.msb_first)

    def unpack(self, values: list[int], length: int, bits: int | None = None) -> Symbols:
        """The symbols in these values of a port. A pattern that is no symbol is read modulo q."""
        order = 1 << bits if bits else self.linear.field.order
        return unpack_words(values, length, bits or self.linear.field.bits, self.msb_first) % order


def port_slots(length: int, msb_first: MsbFirst) -> Symbols:
    """For each position, its place on a port, counted from the lowest bits."""
    positions = np.arange(length)
    if msb_first == "bytes":
        byte = positions - positions % 8
        return np.asarray(np.minimum(byte + 8, length) - 1 - positions % 8)
    return length - 1 - positions if msb_first else positions


def port_bits(words: Symbols, bits: int, msb_first: MsbFirst) -> Symbols:
    """Each row as the bits of a port, lowest first."""
    count, length = words.shape
    placed = words[:, port_slots(length, msb_first)]  # the mirroring is its own inverse
    port = np.empty((count, length, bits), np.uint8)
    for bit in range(bits):
        port[:, :, bit] = placed.astype(np.uint16, copy=False) >> bit & 1
    return port.reshape(count, length * bits)


def pack_words(words: Symbols, bits: int, msb_first: MsbFirst) -> list[int]:
    """Each row as the value of a port."""
    return pack_rows(port_bits(words, bits, msb_first))


def unpack_words(values: list[int], length: int, bits: int, msb_first: MsbFirst) -> Symbols:
    port = unpack_rows(values, length * bits).reshape(len(values), length, bits)
    return np.asarray(
        port[:, port_slots(length, msb_first)] @ (1 << np.arange(bits, dtype=np.int32))
    )
