"""Small operations on Amaranth's values, memories and elaboratables that it keeps private."""

from collections.abc import Callable, Sequence
from typing import Any

from amaranth import Elaboratable, Signal, Value


def mark_used(elaboratable: Elaboratable) -> None:
    """Keep Amaranth from warning that this was created but never elaborated."""
    elaboratable._MustUse__silence = True


def parts_of(value: Value) -> Sequence[Value]:
    """The parts of a concatenation, lowest first. Any other value is its own only part."""
    return getattr(value, "parts", [value])


def serial_of(signal: Signal) -> int:
    """A number that is this signal's alone, and is higher for each signal that is made later."""
    return int(signal.duid)


def next_serial() -> int:
    """A number above that of every signal so far."""
    return serial_of(Signal())


def repeat_write_enables(elaborated_memory: Any, count_for: Callable[[int], int]) -> None:
    """Repeat the enable of each write port `count_for(width)` times.

    `elaborated_memory` is what `Memory.elaborate` returned.
    """
    for port in elaborated_memory._write_ports:
        port._en = port._en.replicate(count_for(len(port._data)))
