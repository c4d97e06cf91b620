"""A link's coding layer as a list of stages."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

from ..common.errors import InputError, require_range
from .stages import ConvolutionalStage, Dispersal, Marker, Stage, Words, size_text

MOST_STAGES = 16
MOST_FRAME_BYTES = 1 << 16
_MOST_LINE_BITS = 1 << 21


@dataclass(frozen=True, kw_only=True)
class Chain:
    """Stages that each frame of `frame` bytes goes through on its way to the line, in that order.

    A `frame` of 0 is settled by the first stage that takes one length. `lines` has the line of
    each stage, if they come from a file.
    """

    stages: Sequence[Stage]
    frame: int = 0
    title: str = field(default="chain", compare=False)
    lines: Sequence[int] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "stages", tuple(self.stages))
        require_range("the number of stages", len(self.stages), 1, MOST_STAGES)
        object.__setattr__(self, "frame", self.frame or self._settled_frame())
        require_range("frame", self.frame, 1, MOST_FRAME_BYTES)
        for kind in (Marker, Dispersal):
            for index in self.places_of(kind)[1:]:
                with self.blaming(index):
                    raise InputError(f"a chain has room for one {kind.name}")
        for index, words in enumerate(self.words):
            with self.blaming(index):
                self._require_whole_frames(index, words)

    @cached_property
    def words(self) -> list[Words]:
        """How each stage cuts a frame."""
        words, bits = [], 8 * self.frame
        for index, stage in enumerate(self.stages):
            with self.blaming(index):
                words.append(stage.words(bits))
                bits = words[-1].count * words[-1].sent
                require_range("the bits of its frame", bits, 1, _MOST_LINE_BITS)
        return words

    @cached_property
    def sizes(self) -> list[int]:
        """A frame's bits ahead of each stage, and last those of the first frame on the line."""
        return [8 * self.frame, *(each.count * each.sent for each in self.words)]

    def line_bits(self, frames: int) -> int:
        """The bits that so many frames take on the line."""
        last = self.stages[-1]
        if isinstance(last, ConvolutionalStage) and last.runs_on:
            return last.code.sent_in(frames * self.sizes[-2])
        return frames * self.sizes[-1]

    @cached_property
    def line_lengths(self) -> list[int]:
        """The bits of each frame on the line, until they repeat. Only puncturing varies them."""
        last = self.stages[-1]
        period = len(last.code.pattern) if isinstance(last, ConvolutionalStage) else 1
        lengths = [self.line_bits(at + 1) - self.line_bits(at) for at in range(period)]
        return lengths if len(set(lengths)) > 1 else lengths[:1]

    @property
    def rate(self) -> Fraction:
        return Fraction(8 * self.frame * len(self.line_lengths), sum(self.line_lengths))

    @cached_property
    def found_at(self) -> int | None:
        """How many stages a frame has been through where a receiver finds it, if it has to.

        That is behind the marker. DVB's sync bytes are sought ahead of the stages that run on.
        """
        if markers := self.places_of(Marker):
            return markers[0] + 1
        if self.places_of(Dispersal):
            return max(at for at, stage in enumerate(self.stages, 1) if not stage.runs_on)
        return None

    @property
    def is_marked(self) -> bool:
        """Whether the line itself shows where frames start."""
        return self.found_at is not None

    def is_endless(self, index: int) -> bool:
        """Whether a receiver undoes this stage before it has found the frames."""
        return self.found_at is not None and index >= self.found_at

    def places_of(self, kind: type[Stage]) -> list[int]:
        return [index for index, stage in enumerate(self.stages) if isinstance(stage, kind)]

    def wants_soft(self, count: int) -> bool:
        """Whether a receiver has a use for soft values of what the first `count` stages send."""
        others = (stage for stage in reversed(self.stages[:count]) if not stage.passes_soft)
        return any(stage.decodes_soft for stage in [*others][:1])

    def is_checked_after(self, index: int) -> bool:
        """Whether a receiver checks a frame again once it has undone this stage."""
        return any(stage.checks for stage in self.stages[:index])

    def require_receivable(self) -> None:
        """Raises unless a receiver can find the frames."""
        if self.found_at is None:
            return
        for index in range(self.found_at, len(self.stages)):
            if not self.stages[index].runs_on:
                with self.blaming(index):
                    raise InputError(
                        "a receiver must know where frames start to undo it, and it hides the "
                        "marker. Only a stage that runs on may follow that: a convolutional code "
                        "with end=none, or a self-synchronising scrambler"
                    )
        if not self.places_of(Marker):
            for index in range(self.places_of(Dispersal)[0] + 1, self.found_at):
                if not self.stages[index].keeps_first_byte:
                    with self.blaming(index):
                        raise InputError("it hides the sync bytes, so the chain needs a marker")

    def label(self, index: int) -> str:
        stage = self.stages[index]
        return f"stage {index + 1}, {stage.text or stage.title}"

    @contextmanager
    def blaming(self, index: int) -> Iterator[None]:
        """Names this stage in any InputError that the block raises, which keeps its type."""
        try:
            yield
        except InputError as error:
            line = f"line {self.lines[index]}: " if self.lines else ""
            raise type(error)(f"{line}{self.label(index)}: {error}") from None

    def _settled_frame(self) -> int:
        added = 0
        for index, stage in enumerate(self.stages):
            if stage.usual_bits:
                if (bits := stage.usual_bits - added) > 0 and bits % 8 == 0:
                    return bits // 8
                with self.blaming(index):
                    raise InputError(
                        f"one message of {size_text(stage.usual_bits)} leaves no frame of whole "
                        "bytes. Give frame = BYTES, for a whole number of messages"
                    )
            if stage.added_bits is None:
                break
            added += stage.added_bits
        raise InputError("no stage settles the length of a frame, so give frame = BYTES")

    def _require_whole_frames(self, index: int, words: Words) -> None:
        stage = self.stages[index]
        if not (isinstance(stage, ConvolutionalStage) and stage.splits_its_mask(words.taken)):
            return
        if index + 1 < len(self.stages) or not self.is_endless(index):
            raise InputError(
                f"its puncturing repeats every {len(stage.code.pattern)} bits, and a frame has "
                f"{words.taken:,}, so frames would differ in length. Only the last stage may do "
                "that, behind a marker"
            )
