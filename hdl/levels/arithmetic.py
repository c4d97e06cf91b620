"""Builds each operator from gates, in few levels. Words are of literals, lowest bit first."""

from collections.abc import Callable, Sequence
from functools import cache

from .graph import FALSE, TRUE, Graph

Bits = Sequence[int]

BITWISE = ("~", "&", "|", "^", "?")


def operate(graph: Graph, operator: str, operands: Sequence[Bits]) -> list[int]:
    """The result of an operator, spelled as in an `Operation`."""
    first, last = operands[0], operands[-1]
    match operator:
        case "~":
            return _inverse(first)
        case "&" | "|" | "^":
            return list(map(_combiner(graph, operator), zip(first, last, strict=True)))
        case "r&" | "r|" | "r^":
            return [_combiner(graph, operator[-1])(first)]
        case "?":
            pairs = zip(operands[1], last, strict=True)
            return [graph.choice(first[0], *pair) for pair in pairs]
        case "!=":
            return [graph.any(operate(graph, "^", operands))]
        case "==":
            return _inverse(operate(graph, "!=", operands))
        case "+":
            return _sum(graph, first, last, carry=FALSE)
        case "-":
            return _sum(graph, first, _inverse(last), carry=TRUE)
        case "neg":
            return _sum(graph, [FALSE] * len(first), _inverse(first), carry=TRUE)
        case "*":
            return _product(graph, first, last)
        case "<<":
            return shifted_down(graph, first[::-1], last)[::-1]
        case "u>>":
            return shifted_down(graph, first, last)
        case "s>>":
            return shifted_down(graph, first, last, fill=first[-1])
        case "u<" | "u<=" | "u>" | "u>=" | "s<" | "s<=" | "s>" | "s>=":
            return [_comparison(graph, operator, first, last)]
    raise AssertionError(f"no core is expected to use the operator {operator}")


def _comparison(graph: Graph, operator: str, left: Bits, right: Bits) -> int:
    """One word is greater than another if adding the other's inverse to it carries out."""
    if operator.startswith("s"):  # with their sign bits inverted, they compare as unsigned
        left, right = ([*word[:-1], word[-1] ^ 1] for word in (left, right))
    if "<" in operator:
        left, right = right, left
    carry = TRUE if operator.endswith("=") else FALSE
    return _carries(graph, left, _inverse(right), carry)(len(left))


def shifted_down(
    graph: Graph, bits: Bits, amount: Bits, *, stride: int = 1, fill: int = FALSE
) -> list[int]:
    """The bits, moved down by `amount` times `stride` places. `fill` comes in at the top."""
    result = list(bits)
    for power, flag in enumerate(amount):
        moved = (result[stride << power :] + [fill] * len(result))[: len(result)]
        result = operate(graph, "?", [[flag], moved, result])
    return result


def _combiner(graph: Graph, operator: str) -> Callable[[Bits], int]:
    return {"&": graph.all, "|": graph.any, "^": graph.parity}[operator]


def _inverse(bits: Bits) -> list[int]:
    return [bit ^ 1 for bit in bits]


def _sum(graph: Graph, first: Bits, second: Bits, carry: int) -> list[int]:
    if sum(bit == TRUE for bit in second) > sum(bit == FALSE for bit in second):
        # Counting down is counting up in the inverse, where the carries are plain ANDs.
        return _inverse(_sum(graph, _inverse(first), _inverse(second), carry ^ 1))
    into = _carries(graph, first, second, carry)
    pairs = enumerate(zip(first, second, strict=True))
    return [graph.parity([*pair, into(place)]) for place, pair in pairs]


def _carries(graph: Graph, first: Bits, second: Bits, carry: int) -> Callable[[int], int]:
    """A function that gives the carry into each place of a sum.

    It halves the span of places that the carry may come from.
    """
    makes = operate(graph, "&", [first, second])
    passes = operate(graph, "|", [first, second])
    if makes:
        makes[0] = graph.choice(carry, passes[0], makes[0])

    @cache
    def out_of(low: int, high: int) -> int:
        """The carry that places `low` to `high` - 1 make, with none coming in."""
        top = next((at for at in reversed(range(low, high)) if makes[at] != FALSE), None)
        if top is None:
            return FALSE
        if top < high - 1 or top == low:
            made = makes[low] if top == low else out_of(low, top + 1)
            return graph.all([made, *passes[top + 1 : high]])
        middle = low + (1 << ((high - low - 1).bit_length() - 1))
        passed = graph.all([out_of(low, middle), *passes[middle:high]])
        return graph.any([out_of(middle, high), passed])

    return lambda place: out_of(0, place) if place else carry


def _product(graph: Graph, first: Bits, second: Bits) -> list[int]:
    rows = [
        [FALSE] * place + [graph.all([flag, bit]) for bit in first[: len(first) - place]]
        for place, flag in enumerate(second)
        if flag != FALSE
    ]
    while len(rows) > 1:
        rows = [*rows[2:], _sum(graph, rows[0], rows[1], carry=FALSE)]
    return rows[0] if rows else [FALSE] * len(first)
