"""The figures of each code of a core, as the header, the datasheet and the manifest give them."""

from collections.abc import Sequence
from typing import NamedTuple

from .instance import Instance
from .kinds import kind_of
from .pace import Timing


class CodeRow(NamedTuple):
    """One code of a list. `message` and `word` are in symbols, and None if frames have any length.

    `clocks` is the most from word to word at full rate. `iteration` is what each iteration adds to
    the latency, and `change` the most that is lost if the next word has another code.
    """

    tid: int
    message: int | None
    word: int | None
    rate: float
    latency: int
    iteration: int | None
    clocks: int | None
    change: int
    code: str


def code_rows(instance: Instance, timings: Sequence[Timing]) -> list[CodeRow]:
    rows, options = [], instance.options
    for tid, (code, timing) in enumerate(zip(instance.codes, timings, strict=True)):
        kind = kind_of(code)
        message, word = kind.sizes(code) or (None, None)
        clocks = timing.period or (word and -(-word // options["width"]))
        if timing.pace:
            clocks = timing.pace.clocks(options["iterations"])
        rows.append(
            CodeRow(
                tid=tid,
                message=message,
                word=word,
                rate=round(message / word if message and word else float(code.rate), 4),  # type: ignore[union-attr]
                latency=timing.latency,
                iteration=timing.pace.iteration_clocks if timing.pace else None,
                clocks=clocks,
                change=timing.change,
                code=kind.summary(code),
            )
        )
    return rows


def as_text(rows: Sequence[CodeRow]) -> list[list[str]]:
    """The rows under their headings, without the columns that these codes do not have."""
    names = [name for name in CodeRow._fields if getattr(rows[0], name) is not None]
    return [names, *([_cell(getattr(row, name)) for name in names] for row in rows)]


def _cell(value: float | str) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.3f}" if isinstance(value, float) else f"{value:,}"
