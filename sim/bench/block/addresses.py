"""What an address does to a block core's words."""

import random

from xorweave.codes.analysis.addresses import address_columns

from ..common.spec import Spec

_WRONG_SHARE = 0.25


def address_port(spec: Spec) -> dict[str, int]:
    """The port's width, by its name, if the core has it."""
    bits = spec.options.get("address_bits")
    return {"address": bits} if bits else {}


def addressed(spec: Spec, words: list[int], addresses: list[int] | None) -> list[int]:
    """Each word XOR the columns of its address. Doing so twice gives the word back."""
    if addresses is None:
        return words
    offsets = address_columns(spec.linear, spec.options["address_bits"]).offsets(addresses)
    return [word ^ offset for word, offset in zip(words, spec.pack(offsets), strict=True)]


def scattered(
    spec: Spec, words: list[int], may_slip: list[bool], chance: random.Random
) -> tuple[list[int], list[int]]:
    """The words as they are stored at random addresses; and those, of which some are wrong."""
    bits = spec.options["address_bits"]
    right = [chance.getrandbits(bits) for _ in words]
    slips = [chance.choice([1 << chance.randrange(bits), chance.getrandbits(bits)]) for _ in words]
    given = [
        address ^ slip if chance.random() < _WRONG_SHARE and may else address
        for address, slip, may in zip(right, slips, may_slip, strict=True)
    ]
    return addressed(spec, words, right), given
