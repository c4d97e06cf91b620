"""What a proof reports."""

from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Literal, NamedTuple

from .terms import Bits, TermAlgebra

_CLOCKS_SHOWN = 12

Status = Literal["proved", "failed", "not proved", "out of scope"]
Verdict = tuple[Status, str]


class Finding(NamedTuple):
    """What a proof showed, if it found no fault.

    `left_out` is what the claim does not cover, and `unread` the outputs that it ignores.
    """

    status: Status
    claim: str
    left_out: Sequence[str] = ()
    unread: Sequence[str] = ()


def listed(names: Sequence[str]) -> str:
    """The names as "a, b and c"."""
    if len(names) < 2:
        return "".join(names)
    return f"{', '.join(names[:-1])} and {names[-1]}"


def counterexample(
    algebra: TermAlgebra,
    point: int,
    history: Sequence[Mapping[str, Bits]],
    *,
    port: str,
    why: str,
    expected: Bits,
    actual: Bits,
) -> str:
    """The text of a failing run: the last clocks' inputs, and the wrong output.

    `point` is the mask of the variables that are 1 in that run.
    """
    shown = history[-_CLOCKS_SHOWN:]
    ports = [*(bits for given in shown for bits in given.values()), expected, actual]
    ones = point | 1  # place 0 is the constant
    values = iter(algebra.evaluate(sum(ports, ()), lambda place: ones >> place & 1))

    def text(bits: Bits) -> str:
        value = sum(bit << place for place, bit in enumerate(islice(values, len(bits))))
        return str(value) if len(bits) == 1 else f"{len(bits)}'h{value:x}"

    lines = [f"a counterexample, on port {port} at clock {len(history) - 1}: {why}"]
    for clock, given in enumerate(shown, len(history) - len(shown)):
        inputs = ", ".join(f"{name} = {text(bits)}" for name, bits in given.items())
        lines.append(f"  clock {clock:<3} {inputs}")
    lines += [f"  expected  {text(expected)}", f"  actual    {text(actual)}"]
    return "\n".join(lines)
