"""The flags that change a code, such as --puncture 3,5."""

import logging
from collections.abc import Callable

import numpy as np

from .. import codes
from ..algebra.bits import unpack_rows
from ..algebra.field import Symbols
from ..codes.analysis.inversion import stuck_word_mask
from ..codes.analysis.soft_decoding import is_low_density
from ..codes.any_code import Code
from ..codes.linear import LinearCode
from ..codes.sparse_code import SparseCode
from ..codes.wire import STEPS
from ..common.errors import InputError
from ..design.kinds import kind_of
from .polynomials import parse_number
from .words import format_word, parse_positions, parse_word

_WITHOUT_VALUE: dict[str, Callable[[LinearCode], LinearCode]] = {
    "extend": codes.extend,
    "expurgate": codes.expurgate,
    "dual": codes.dual,
}

_log = logging.getLogger(__name__)


def modified(code: Code, flag: str, value: str, *, mirrored: bool = False) -> LinearCode:
    """The code as one flag changes it.

    `mirrored` says that ports will not have position 0 in their lowest bit.
    """
    if not isinstance(code, LinearCode):
        raise InputError(f"--{flag} does not apply to {kind_of(code).noun}")
    try:
        return _apply(code, flag, value, mirrored)
    except InputError as error:
        raise type(error)(f"--{flag}: {error}") from None


def _apply(code: LinearCode, flag: str, value: str, mirrored: bool) -> LinearCode:
    if flag in _WITHOUT_VALUE:
        return _WITHOUT_VALUE[flag](code)
    if flag == "checks":
        return code.with_checks(parse_positions(value, code.length))
    if flag == "puncture":
        return _punctured(code, parse_positions(value, code.length))
    if flag == "shorten":
        return _shortened(code, parse_positions(value, code.length))
    if flag == "interleave":
        return codes.interleave(code, parse_number(value, "the depth"))
    if flag == "invert":
        earlier = np.array(code.wire.mask or 0, int)
        return code.with_wire(mask=_mask(code, value, mirrored) ^ earlier)
    if flag == "fill":
        return codes.fill(code, parse_positions(value, code.length))
    if flag == "unsent":
        code.wire.require_without(["pad", "order", "basis", "mask"], code.title)
        return code.with_wire(unsent=[*code.wire.unsent, *_newly_unsent(code, value)])
    # The wire's steps have one order, so a flag that came out of it would mean something else.
    code.wire.require_without(STEPS[STEPS.index(flag) :], code.title, adding=flag)
    if flag == "pad":
        return code.with_wire(pad=parse_number(value, "the padding"))
    if flag == "order":
        return code.with_wire(order=parse_positions(value, code.wire_length))
    return code.with_wire(basis=[parse_number(part, "a symbol") for part in value.split(",")])


def _punctured(code: LinearCode, positions: list[int]) -> LinearCode:
    if isinstance(code, SparseCode) and code.is_beyond_dense:
        raise InputError(
            "it works out a new H, which would be dense. To keep this H and leave the positions "
            "off the wire, give --unsent instead"
        )
    punctured = codes.puncture(code, positions)
    if is_low_density(code):
        _log.warning(
            "--puncture works out a new H, which is dense, so soft decoding will be poor or too "
            "large. To keep this H and leave the positions off the wire, give --unsent instead."
        )
    return punctured


def _shortened(code: LinearCode, positions: list[int]) -> LinearCode:
    try:
        code.wire.require_without(STEPS, code.title)
    except InputError as error:
        raise InputError(f"{error}. Or give --fill in place of --shorten") from None
    return codes.shorten(code, positions)


def _newly_unsent(code: LinearCode, text: str) -> list[int]:
    """The listed positions of the codeword, less those that are off the wire already."""
    return [at for at in parse_positions(text, code.length) if code.wire.sends(at)]


def _mask(code: LinearCode, text: str, mirrored: bool) -> Symbols:
    """The word that the value of --invert stands for."""
    field, length = code.field, code.wire_length
    if text.lower() == "auto":
        return stuck_word_mask(code) ^ np.array(code.wire.mask or 0, np.uint8)
    if text.lower().startswith("0x") and "," not in text:
        number = parse_number(text, "the mask")
        if mirrored:
            raise InputError(
                "with mirrored ports a number could be read two ways; write the mask as a "
                "word, position 0 first"
            )
        if number >> (length * field.bits):
            raise InputError(f"{text} has more than the word's {length * field.bits} bits")
        bits = unpack_rows([number], length * field.bits).reshape(length, field.bits)
        mask = np.asarray(bits @ (1 << np.arange(field.bits)))
        _warn_if_meant_for_checks(code, number, mask)
        return mask
    symbols = field.array(np.array(parse_word(text, field)), "the mask")
    if len(symbols) == length:
        return symbols
    checks = code.wire.places(code.check_positions)
    if len(symbols) != len(checks):
        raise InputError(
            f"the mask has {len(symbols)} symbols; it needs {length} for the word or "
            f"{len(checks)} for the checks"
        )
    mask = np.zeros(length, field.dtype)
    mask[checks] = symbols
    return mask


def _warn_if_meant_for_checks(code: LinearCode, number: int, mask: Symbols) -> None:
    """Warns of a number that inverts part of the message, but would fit the checks.

    Standards give a mask as a number of the checks' width, with the first check on top.
    """
    bits = code.field.bits
    in_message = mask[code.wire.places(code.message_positions)]
    count = len(code.wire.places(code.check_positions))
    if number >> (count * bits) or not code.systematic or not in_message.any():
        return
    places = reversed(range(count))
    checks = [(number >> (place * bits)) & ((1 << bits) - 1) for place in places]
    _log.warning(
        "--invert %#x starts at position 0, so it inverts part of the message. To mask the "
        "checks, give a symbol for each: --invert %s",
        number,
        format_word(checks, code.field),
    )
