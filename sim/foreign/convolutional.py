"""The convolutional codes that a module which fails may really be for."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product

from xorweave.algebra.bits import reflect
from xorweave.codes.convolutional import ConvolutionalCode
from xorweave.common.errors import InputError


def likely_variants(code: ConvolutionalCode) -> Iterator[tuple[str, ConvolutionalCode]]:
    """The other readings of a code on which sources differ, alone and together, simplest first."""
    count, generators = len(code.generators), tuple(code.generators)
    mirrored = tuple(reflect(each, code.constraint_length) for each in generators)
    taps = {
        generators: "",
        mirrored: "its taps are mirrored",
        generators[::-1]: "its generators come in the opposite order",
        mirrored[::-1]: "its generators are mirrored and in the opposite order",
    }
    inversions = {
        tuple(int(at == one) for at in range(count)): "other bits are inverted"
        for one in range(count + 1)
    }
    ends = {"tail": "its frames have a tail", "none": "its frames have no tail"}
    if code.end == "bite":
        ends = {}
    taps[generators] = inversions[tuple(code.invert)] = ends[code.end] = ""
    variants = []
    for (g, first), (invert, second), (end, third) in product(
        taps.items(), inversions.items(), ends.items()
    ):
        with suppress(InputError):  # the puncturing may make it catastrophic
            other = replace(code, generators=g, invert=invert, end=end)
            if reasons := [text for text in (first, second, third) if text]:
                variants.append(
                    (len(reasons), f"{', '.join(reasons)} (--code conv:{other})", other)
                )
    for _, text, other in sorted(variants, key=lambda each: each[0]):
        yield text, other
