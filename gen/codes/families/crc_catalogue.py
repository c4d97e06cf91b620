"""The CRCs of the CRC catalogue, by name."""

import logging
import re
from dataclasses import replace
from functools import cache

from ..crc import Crc, form_hint, no_constant_term, other_readings

# Names in common use that Amaranth's copy of the catalogue cannot spell or lacks.
_ALIASES = {
    "CRC-7/MMC": "CRC-7",
    "CRC-8/MAXIM-DOW": "DOW-CRC",
    "CRC-8/SMBUS": "CRC-8",
    "CRC-8/TECH-3250": "CRC-8/EBU",
    "CRC-10/ATM": "CRC-10",
    "CRC-11/FLEXRAY": "CRC-11",
    "CRC-12/DECT": "X-CRC-12 CRC-12-X",
    "CRC-15/CAN": "CRC-15",
    "CRC-16/ARC": "ARC CRC-16 CRC-16/LHA CRC-IBM",
    "CRC-16/DECT-R": "R-CRC-16",
    "CRC-16/DECT-X": "X-CRC-16",
    "CRC-16/IBM-SDLC": "CRC-B X-25",
    "CRC-16/ISO-IEC-14443-3-A": "CRC-A",
    "CRC-16/KERMIT": "CRC-CCITT KERMIT",
    "CRC-16/MODBUS": "MODBUS",
    "CRC-16/XMODEM": "XMODEM ZMODEM",
    "CRC-24/OPENPGP": "CRC-24",
    "CRC-32/AIXM": "CRC-32Q",
    "CRC-32/BASE91-D": "CRC-32D",
    "CRC-32/BZIP2": "B-CRC-32",
    "CRC-32/CKSUM": "CKSUM",
    "CRC-32/ISCSI": "CRC-32C",
    "CRC-32/ISO-HDLC": "CRC-32 PKZIP ETHERNET",
    "CRC-32/JAMCRC": "JAMCRC",
    "CRC-32/XFER": "XFER",
    "CRC-64/ECMA-182": "CRC-64",
    "CRC-64/XZ": "CRC-64/GO-ECMA",
}

_log = logging.getLogger(__name__)


@cache
def catalogue() -> dict[str, Crc]:
    """The CRCs under every name and alias. A CRC's `title` is its main name."""
    from amaranth.lib.crc import Algorithm, catalog  # type: ignore[import-untyped, unused-ignore]

    by_algorithm: dict[int, Crc] = {}
    names = {}
    for identifier, algorithm in vars(catalog).items():
        if isinstance(algorithm, Algorithm):
            name = identifier.replace("_", "/", 1).replace("_", "-").replace("CRC", "CRC-", 1)
            crc = Crc(
                width=algorithm.crc_width,
                poly=algorithm.polynomial,
                init=algorithm.initial_crc,
                refin=algorithm.reflect_input,
                refout=algorithm.reflect_output,
                xorout=algorithm.xor_output,
                title=name,
            )
            names[name] = by_algorithm.setdefault(id(algorithm), crc)
    names.pop("CRC-8/ETU", None)  # Amaranth's misspelling of CRC-8/EBU
    names.pop("CRC-64/ECMA", None)  # Go's name for CRC-64/XZ, easily taken for CRC-64/ECMA-182
    # This one joined the catalogue after Amaranth took its copy.
    nvme = replace(names["CRC-64/XZ"], poly=0xAD93D23594C93659, title="CRC-64/NVME")
    names.setdefault(nvme.title, nvme)
    for name, aliases in _ALIASES.items():
        names.update(dict.fromkeys(aliases.split(), names[name]))
    return names


def find_crc(name: str) -> Crc | None:
    """The CRC of this name, if there is one. Letter case and punctuation do not matter."""
    wanted = _without_punctuation(name)
    return next(
        (crc for known, crc in catalogue().items() if _without_punctuation(known) == wanted), None
    )


def _without_punctuation(name: str) -> str:
    return re.sub(r"[-_/. ]", "", name).upper()


def recognise(crc: Crc) -> Crc:
    """The CRC under its catalogue name, if it has one."""
    return next((each for each in catalogue().values() if each == crc), crc)


def listed_polys(width: int) -> set[int]:
    """The polynomials, in normal form, of the catalogue's CRCs of this width."""
    return {each.poly for each in catalogue().values() if each.width == width}


def check_normal_form(poly: int, width: int) -> None:
    """Warns of a number that is a listed polynomial in another form, or refuses it if it must."""
    listed = listed_polys(width)
    readings = other_readings(poly, width).items()
    likely = {form: normal for form, normal in readings if normal in listed}
    if likely and poly % 2 == 0:
        raise no_constant_term(poly, likely)
    if likely and poly not in listed:
        _log.warning("poly=%#x is taken in normal form. %s", poly, form_hint(poly, likely))


def check_top_term(number: int) -> None:
    """Warns of a whole polynomial, such as 0x1021, that is a listed one less its top term.

    Short ones are spared, since most of them are generators in their own right.
    """
    degree = number.bit_length() - 1
    if degree < 12 or number ^ 1 << degree in listed_polys(degree):
        return
    if meant := next((each for each in catalogue().values() if each.poly == number), None):
        _log.warning(
            "g=%#x includes its top term, so it has degree %d. For the polynomial of %s write "
            "g=%#x.",
            number,
            degree,
            meant.title,
            meant.polynomial.number,
        )
