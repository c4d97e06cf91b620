"""The usual reasons why a sound word or frame fails: it was made under another convention."""

from collections.abc import Callable
from dataclasses import replace

from xorweave.algebra.bits import reflect
from xorweave.algebra.field import Symbols
from xorweave.algebra.polynomial import Polynomial
from xorweave.codes.crc import Crc
from xorweave.codes.cyclic import CyclicCode
from xorweave.codes.families.crc_catalogue import catalogue
from xorweave.codes.linear import LinearCode

# With fewer check bits, an ordinary error would too often fit one of the guesses by chance.
_LEAST_CHECK_BITS = 8
_LEAST_BITS_FOR_CATALOGUE = 12


def word_mistakes(
    code: LinearCode, word: Symbols, is_clean: Callable[[Symbols], bool]
) -> list[str]:
    """A sentence for each other convention under which this word would be clean."""
    checks = code.redundancy - len(code.wire.unsent)
    if checks * code.field.bits < _LEAST_CHECK_BITS or is_clean(word):
        return []
    found = []
    if is_clean(word[::-1]):
        found.append("it is clean when read backwards; position 0 is written first")
    if code.field.characteristic == 2 and code.systematic:
        inverted = word.copy()
        inverted[code.wire.places(code.check_positions)] ^= code.field.order - 1
        if is_clean(inverted):
            found.append("it is clean with every check bit inverted; see --invert")
    if isinstance(code, CyclicCode) and not code.wire.changes_words:
        found += [f"it is clean with first_root={first}" for first in _first_roots(code, word)]
    return found


def _first_roots(code: CyclicCode, word: Symbols) -> list[int]:
    """Those of the usual first roots, 0 and 1, with which the word is a codeword."""
    roots = code.stated_roots
    if roots is None or roots.count < 2:
        return []
    received = Polynomial(word, roots.field)
    runs = {first: replace(roots, start=first * roots.step).exponents for first in (0, 1)}
    return [
        first for first, run in runs.items() if not received.evaluate(roots.field.exp(run)).any()
    ]


def crc_order_mistakes(crc: Crc, received: int, computed: int) -> list[str]:
    """A sentence, if the CRC received is the right one with its bytes or bits reversed."""
    if crc.width < _LEAST_CHECK_BITS:
        return []
    size, odd_bits = divmod(crc.width, 8)
    if not odd_bits and received.to_bytes(size, "little") == computed.to_bytes(size, "big"):
        return ["it is clean with the CRC's bytes in the other order"]
    if reflect(received, crc.width) == computed:
        return ["it is clean with the CRC's bits in the other order"]
    return []


def crc_place_mistakes(crc: Crc, frame: bytes, compute: Callable[[bytes], int]) -> list[str]:
    """A sentence for each other place in the frame's last bytes that holds the right CRC.

    A CRC that is no whole number of bytes may stand in bytes of its own, with bits to spare.
    """
    size = -(-crc.width // 8)
    computed = compute(frame[:-size])
    tail = int.from_bytes(frame[-size:], "little" if crc.refin else "big")
    spare = 8 * size - crc.width
    places = {"low": tail % (1 << crc.width), "high": tail >> spare}
    return [
        f"it is clean if the CRC is the {place} {crc.width} bits of bytes of its own; give "
        "--bits, without the bits that fill them"
        for place, received in places.items()
        if received == computed
    ]


def similar_crcs(crc: Crc, unit: int) -> dict[str, Crc]:
    """The CRCs that are easily taken for this one, by the names under which to ask for them."""
    similar: dict[Crc, str] = {}
    if unit > 1 and crc.width >= _LEAST_CHECK_BITS:
        mirrored = replace(crc, refin=not crc.refin, refout=not crc.refout)
        similar[mirrored] = f"crc:{mirrored}, which has the other bit order"
    if crc.width >= _LEAST_BITS_FOR_CATALOGUE:
        similar |= {each: each.title for each in catalogue().values() if each.width == crc.width}
    return {name: other for other, name in similar.items()}
