"""The stages of a chain, and the size of a frame on each side of them.

A frame is a run of bits in the order of sending. A symbol or a byte in it has its top bit first.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from ..common.errors import InputError, require_range
from .composite import is_polynomial
from .convolutional import ConvolutionalCode
from .crc import Crc
from .linear import LinearCode
from .sequence import Lfsr

MARKER_BITS = 8, 128
_MOST_BRANCHES = 256
_MOST_STORED_BITS = 1 << 24


@dataclass(frozen=True)
class Words:
    """How a stage cuts a frame: into `count` words, which it takes and sends with so many bits."""

    count: int
    taken: int
    sent: int


@dataclass(frozen=True, kw_only=True)
class Stage(ABC):
    """One step of a chain. `text` is how a chain file names it.

    `name` is for its module. One that `passes_soft` only moves or inverts bits, so a receiver can
    undo it on soft values.
    """

    text: str = field(default="", compare=False)
    name: ClassVar[str]
    passes_soft: ClassVar[bool] = False

    @property
    @abstractmethod
    def title(self) -> str: ...

    @property
    def usual_bits(self) -> int | None:
        """The length of the frames that it takes, if it can settle that for a chain."""
        return None

    @property
    def added_bits(self) -> int | None:
        """By how much it lengthens a frame, if that is the same for every frame."""
        return 0

    @property
    def runs_on(self) -> bool:
        """Whether it treats its frames as one endless stream."""
        return False

    @property
    def decodes_soft(self) -> bool:
        return False

    @property
    def checks(self) -> bool:
        """Whether a receiver can find a frame bad here."""
        return False

    @property
    def keeps_first_byte(self) -> bool:
        return False

    def words(self, bits: int) -> Words:
        """What it makes of a frame of this length. Raises if it cannot take one."""
        return Words(1, bits, bits + (self.added_bits or 0))


@dataclass(frozen=True, kw_only=True)
class CodeStage(Stage):
    """A stage that is a code. `options` are for its cores and its reference."""

    code: Any
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return str(self.code.title)


@dataclass(frozen=True, kw_only=True)
class WordStage(CodeStage):
    """A linear code. A frame is one of its messages, or several in a row."""

    code: LinearCode
    name = "code"

    def __post_init__(self) -> None:
        if self.code.field.characteristic != 2:
            raise InputError(f"a line carries bits, so it needs GF(2^m), not {self.code.field}")

    @property
    def usual_bits(self) -> int:
        return self.code.message_length * self.code.field.bits

    @property
    def added_bits(self) -> None:
        return None

    @property
    def decodes_soft(self) -> bool:
        return self.code.field.order == 2 and not is_polynomial(self.code)

    @property
    def checks(self) -> bool:
        return True

    @property
    def keeps_first_byte(self) -> bool:
        code, symbols = self.code, -(-8 // self.code.field.bits)
        places = code.wire.places(code.unfilled_positions[:symbols])
        is_masked = any((code.wire.mask or ())[:symbols])
        return code.systematic and places == list(range(symbols)) and not is_masked

    def words(self, bits: int) -> Words:
        count, left = divmod(bits, self.usual_bits)
        if left:
            raise InputError(
                f"it takes messages of {size_text(self.usual_bits)}, and a frame of "
                f"{size_text(bits)} is no whole number of those. Change frame, or shorten the "
                "code with --fill"
            )
        return Words(count, self.usual_bits, self.code.wire_length * self.code.field.bits)


@dataclass(frozen=True, kw_only=True)
class CrcStage(CodeStage):
    """A CRC, which follows the frame."""

    code: Crc
    name = "crc"

    def __post_init__(self) -> None:
        if self.code.refin != self.code.refout:
            raise InputError("its refin differs from its refout, so it has no place in a frame")

    @property
    def added_bits(self) -> int:
        return self.code.width

    @property
    def checks(self) -> bool:
        return True

    @property
    def keeps_first_byte(self) -> bool:
        return True

    def unit(self, bits: int) -> int:
        """The bits that enter its register together: a byte, if frame and CRC are whole bytes."""
        return 1 if bits % 8 or self.code.width % 8 else 8

    def words(self, bits: int) -> Words:
        if self.code.refin and self.unit(bits) == 1:
            raise InputError("it is reflected, so it and its frame must be whole bytes")
        return super().words(bits)


@dataclass(frozen=True, kw_only=True)
class ScramblingStage(CodeStage):
    """A sequence. An additive one starts again with each frame, and any other runs on."""

    code: Lfsr
    name = "scrambler"

    def __post_init__(self) -> None:
        if self.is_additive:
            self.code.require_running()

    @property
    def is_additive(self) -> bool:
        return bool(self.options.get("additive", self.code.additive))

    @property
    def title(self) -> str:
        return f"{self.code.title}, {'additive' if self.is_additive else 'self-synchronising'}"

    @property
    def passes_soft(self) -> bool:  # type: ignore[override]
        return self.is_additive

    @property
    def runs_on(self) -> bool:
        return not self.is_additive


@dataclass(frozen=True, kw_only=True)
class ConvolutionalStage(CodeStage):
    """A convolutional code. With `end=none` it runs on from frame to frame."""

    code: ConvolutionalCode
    name = "convolutional"

    @property
    def added_bits(self) -> None:
        return None

    @property
    def runs_on(self) -> bool:
        return self.code.end == "none"

    @property
    def decodes_soft(self) -> bool:
        return True

    def words(self, bits: int) -> Words:
        sent = self.code.frame_length(bits)
        if not self.runs_on and self.code.message_length(sent) != bits:
            raise InputError("a frame's last step would send nothing, so its length would be lost")
        return Words(1, bits, sent)

    def splits_its_mask(self, bits: int) -> bool:
        """Whether frames of this length start at different places in the puncturing."""
        return self.runs_on and bits % len(self.code.pattern) > 0


@dataclass(frozen=True, kw_only=True)
class Marker(Stage):
    """`length` bits that go ahead of each frame: those of `pattern`, the highest first."""

    pattern: int
    length: int
    name = "marker"
    passes_soft = True

    def __post_init__(self) -> None:
        require_range("a marker's length in bits", self.length, *MARKER_BITS)
        require_range("the marker", self.pattern, 0, (1 << self.length) - 1)
        bits = f"{self.pattern:0{self.length}b}"
        if any(bits[period:] == bits[:-period] for period in range(1, self.length // 4 + 1)):
            raise InputError("it only repeats a few bits, so it cannot show where a frame starts")

    @property
    def title(self) -> str:
        if self.length % 4:
            return f"marker {self.pattern:0{self.length}b}"
        return f"marker {self.pattern:0{self.length // 4}x}"

    @property
    def added_bits(self) -> int:
        return self.length


@dataclass(frozen=True, kw_only=True)
class Forney(Stage):
    """A convolutional interleaver of cells of `bits` bits, which starts full of zeros.

    The cells go to the `branches` in turn, and branch j delays its own by j * `step` turns.
    """

    branches: int
    step: int
    bits: int = 8
    name = "interleaver"
    passes_soft = True

    def __post_init__(self) -> None:
        require_range("branches", self.branches, 2, _MOST_BRANCHES)
        require_range("step", self.step, 1, 1 << 16)
        require_range("bits", self.bits, 1, 64)
        require_range("the bits that it stores", self.delay * self.bits // 2, 1, _MOST_STORED_BITS)

    @property
    def title(self) -> str:
        return f"Forney interleaver, {self.branches} branches, step {self.step}"

    @property
    def delay(self) -> int:
        """The cells by which it and its deinterleaver together delay a stream."""
        return self.branches * (self.branches - 1) * self.step

    @property
    def keeps_first_byte(self) -> bool:
        return self.bits >= 8

    def frames_held(self, bits: int) -> int:
        """That delay in frames of this length, rounded up."""
        return -(-self.delay * self.bits // bits)

    def words(self, bits: int) -> Words:
        if bits % (turn := self.branches * self.bits):
            raise InputError(
                f"each frame must start on the first branch, so it must be a multiple of "
                f"{size_text(turn)}, but it has {size_text(bits)}"
            )
        return super().words(bits)


@dataclass(frozen=True, kw_only=True)
class BlockInterleaver(Stage):
    """Cells are written into a block row by row, and sent column by column.

    A cell has `bits` bits. If that is None, a block is a frame, and its cells are bits or bytes.
    """

    rows: int
    columns: int
    bits: int | None = None
    name = "interleaver"
    passes_soft = True

    def __post_init__(self) -> None:
        require_range("rows", self.rows, 2, 1 << 20)
        require_range("columns", self.columns, 2, 1 << 20)
        if self.bits is not None:
            require_range("bits", self.bits, 1, 64)

    @property
    def title(self) -> str:
        return f"block interleaver, {self.rows} rows by {self.columns} columns"

    def cell_bits(self, bits: int) -> int:
        """The size of a cell, for a frame of this length."""
        return self.bits or bits // (self.rows * self.columns)

    def words(self, bits: int) -> Words:
        cells = self.rows * self.columns
        if self.bits is None and bits not in (cells, 8 * cells):
            raise InputError(
                f"its {cells:,} cells are neither the bits nor the bytes of a frame of "
                f"{size_text(bits)}. For other cells, or several blocks a frame, give bits="
            )
        block = cells * self.cell_bits(bits)
        if bits % block:
            raise InputError(
                f"a frame of {size_text(bits)} is no whole number of blocks of {size_text(block)}"
            )
        return Words(bits // block, block, block)


@dataclass(frozen=True, kw_only=True)
class Dispersal(Stage):
    """DVB's energy dispersal of MPEG packets.

    The first sync byte of each group of packets is inverted, and the sequence starts on the byte
    after it. It runs on over the other sync bytes, but leaves them as they are.
    """

    name = "dispersal"
    SYNC: ClassVar[int] = 0x47
    GROUP: ClassVar[int] = 8
    PACKET_BITS: ClassVar[int] = 8 * 188
    # So many bad packets in a row may hide a slip of whole packets, which moves the groups.
    TOO_MANY_BAD: ClassVar[int] = 4
    SEQUENCE: ClassVar[Lfsr] = Lfsr(g=0xC001, init=0b000000010101001)

    @property
    def title(self) -> str:
        return "DVB energy dispersal"

    @property
    def usual_bits(self) -> int:
        return self.PACKET_BITS

    def words(self, bits: int) -> Words:
        if bits != self.PACKET_BITS:
            raise InputError(f"it takes packets of 188 bytes, not of {size_text(bits)}")
        return super().words(bits)


CODE_STAGES: dict[type, type[CodeStage]] = {
    LinearCode: WordStage,
    Crc: CrcStage,
    Lfsr: ScramblingStage,
    ConvolutionalCode: ConvolutionalStage,
}


def code_stage(code: object, options: Mapping[str, Any], text: str = "") -> CodeStage:
    for kind, stage in CODE_STAGES.items():
        if isinstance(code, kind):
            return stage(code=code, options=options, text=text)
    raise InputError("a whole chain cannot be one stage; list its stages instead")


def size_text(bits: int) -> str:
    """A size, in bytes if it is whole bytes."""
    count, unit = (bits, "bit") if bits % 8 else (bits // 8, "byte")
    return f"1 {unit}" if count == 1 else f"{count:,} {unit}s"
