"""Amaranth's operators on words of literals, lowest bit first, in few levels."""

from collections.abc import Callable, Sequence
from functools import cache

from .graph import FALSE, TRUE, Graph

Bits = Sequence[int]

BITWISE = ("~", "&", "|", "^", "?")


def operate(graph: Graph, operator: str, operands: Sequence[Bits]) -> list[int]:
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
        case "==" | "!=":
            return [graph.any(operate(graph, "^", operands)) ^ (operator == "==")]
        case "+":
            return _sum(graph, first, last, FALSE)
        case "-":
            return _sum(graph, first, _inverse(last), TRUE)
        case "neg":
            return _sum(graph, [FALSE] * len(first), _inverse(first), TRUE)
        case "*":
            return _product(graph, first, last)
        case "<<":
            return shifted_down(graph, first[::-1], last, 1, FALSE)[::-1]
        case "u>>" | "s>>":
            return shifted_down(graph, first, last, 1, first[-1] if operator[0] == "s" else FALSE)
    if operator[1:] not in ("<", "<=", ">", ">="):
        raise AssertionError(f"no core is expected to use the operator {operator}")
    if operator[0] == "s":
        first, last = ([*each[:-1], each[-1] ^ 1] for each in operands)
    if operator[1] == "<":
        first, last = last, first
    equal_counts = int(operator.endswith("="))
    return [_carries(graph, first, _inverse(last), equal_counts)(len(first))]


def shifted_down(graph: Graph, bits: Bits, amount: Bits, stride: int, fill: int) -> list[int]:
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
    """The carry into each place, by halving the span that it may come from."""
    makes = operate(graph, "&", [first, second])
    passes = operate(graph, "|", [first, second])
    if makes:
        makes[0] = graph.choice(carry, passes[0], makes[0])

    @cache
    def out_of(low: int, high: int) -> int:
        top = next((at for at in reversed(range(low, high)) if makes[at] != FALSE), None)
        if top is None:
            return FALSE
        if top < high - 1 or top == low:
            made = makes[low] if top == low else out_of(low, top + 1)
            return graph.all([made, *passes[top + 1 : high]])
        middle = low + (1 << (high - low - 1).bit_length() - 1)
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
        rows = [*rows[2:], _sum(graph, rows[0], rows[1], FALSE)]
    return rows[0] if rows else [FALSE] * len(first)
