"""Codes named as `family:key=value,...`."""

import logging
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

from .. import codes
from ..algebra.bits import reflect
from ..algebra.field import GF2, Field
from ..algebra.polynomial import Polynomial
from ..codes.any_code import Code
from ..codes.convolutional import CONSTRAINT_LENGTHS, ENDS, ConvolutionalCode
from ..codes.crc import MAX_WIDTH, Crc, from_koopman
from ..codes.cyclic import CyclicCode
from ..codes.families import large_ldpc, ldpc
from ..codes.families.crc_catalogue import (
    check_normal_form,
    check_top_term,
    listed_polys,
    recognise,
)
from ..codes.register_forms import FORMS, Register
from ..codes.sequence import Lfsr
from ..common.errors import InputError, require_range, suggestion
from ..common.text import shown
from .first_output import lfsr_that_starts
from .polynomials import is_number, parse_number, parse_polynomial

_log = logging.getLogger(__name__)


class Keys:
    """The `key=value` pairs of one name. `field` is what --field said, if anything."""

    def __init__(self, family: str, text: str, known: list[str], field: Field | None) -> None:
        self.family = family
        self._field = field
        self.values: dict[str, str] = {}
        # A value may hold commas, as a list of exponents does.
        pairs = re.split(r",(?=\s*[A-Za-z_][\w-]*\s*=)", text) if text.strip() else []
        for pair in pairs:
            key, equals, value = (part.strip() for part in pair.partition("="))
            key = key.lower().replace("-", "_")
            if key not in known:
                raise InputError(
                    f"{family} has no key {shown(key)}; it takes {', '.join(known) or 'none'}."
                    + suggestion(key, known)
                )
            if not equals or key in self.values:
                raise InputError(f"{family} needs {key}= once, with a value")
            self.values[key] = value.rstrip(",")

    def text(self, key: str) -> str:
        """The value of a key that must be given."""
        if key not in self.values:
            example = FAMILIES[self.family].example
            raise InputError(f"{self.family} needs {key}=, as in {example}")
        return self.values[key]

    def number(self, key: str, default: int | None = None) -> int:
        """A key's value as a number. With no default, the key must be given."""
        if default is not None and key not in self.values:
            return default
        return parse_number(self.text(key), key)

    def optional(self, key: str) -> int | None:
        """A key's value as a number, or None if it is not given."""
        return self.number(key) if key in self.values else None

    def seed(self) -> int | None:
        """The value of `init`, if it is given. Standards print a seed in binary, with no prefix."""
        text = self.values.get("init", "")
        if re.fullmatch(r"[01]{3,}+", text) and int(text, 2) > 1:
            _log.warning("init=%s is read as decimal. If it is binary, write 0b%s.", text, text)
        return self.optional("init")

    def choice(self, key: str, *choices: str) -> str:
        """A key's value, which must be one of `choices`. The first is the default."""
        value = self.values.get(key, choices[0]).lower()
        if value not in choices:
            raise InputError(f"{key} must be {' or '.join(choices)}, not {shown(value)}")
        return value

    def bits(self, key: str) -> tuple[int, ...]:
        """A key's value as a run of bits, which is empty if the key is not given."""
        if key in self.values and not re.fullmatch(r"[01]+", self.values[key]):
            raise InputError(f"{key} must be a run of 0s and 1s, not {shown(self.values[key])}")
        return tuple(map(int, self.values.get(key, "")))

    def flag(self, key: str, default: bool = False) -> bool:
        if key not in self.values:
            return default
        return self.choice(key, "false", "true", "0", "1", "no", "yes") in ("true", "1", "yes")

    def one_of(self, *keys: str) -> str:
        """Which of these keys is given. Exactly one must be."""
        given = [key for key in keys if key in self.values]
        if len(given) != 1:
            raise InputError(f"{self.family} needs exactly one of {'=, '.join(keys)}=")
        return given[0]

    def modulus(self) -> int | None:
        """The field polynomial that poly= or --field gives, if either does."""
        if "poly" in self.values:
            return parse_polynomial(self.values["poly"]).number
        return self._field.modulus if self._field and self._field.degree > 1 else None

    def names_field(self) -> bool:
        """Whether q=, or a --field that m= could not say, gives the field's size."""
        return "q" in self.values or bool(self._field and self._field.characteristic > 2)

    def field(self) -> Field:
        """The field that q=, poly= and --field give, by default GF(2)."""
        if "q" not in self.values and "poly" not in self.values:
            return self._field or GF2
        order = self.number("q", self._field.order if self._field else None)
        return parse_field(order, self.values.get("poly"))


def parse_field(order: int, polynomial: str | None) -> Field:
    """The field of this size, with its polynomial as typed or else the default one."""
    field = Field(order)
    if polynomial is None:
        return field
    return Field(order, parse_polynomial(polynomial, Field(field.characteristic)).number)


def _cyclic(keys: Keys) -> Code:
    key = keys.one_of("g", "h")
    polynomial = parse_polynomial(keys.text(key), keys.field())
    if key == "h":
        return CyclicCode.from_parity_polynomial(keys.number("n"), polynomial)
    if polynomial.field == GF2 and is_number(keys.text(key)):
        check_top_term(polynomial.number)
    return CyclicCode(keys.number("n"), polynomial)


def _golay(keys: Keys) -> Code:
    length = keys.number("n")
    if "g" not in keys.values:
        return codes.golay(length)
    return codes.golay(length, parse_polynomial(keys.text("g"), codes.golay(length).field))


def _hamming(keys: Keys) -> Code:
    counting = keys.choice("order", "systematic", "counting") == "counting"
    return codes.hamming(keys.number("m"), keys.field(), counting=counting)


def _secded(keys: Keys) -> Code:
    if keys.choice("layout", "hsiao", "hamming", "classic") == "hsiao":
        return codes.secded(keys.number("k"))
    return codes.classic_secded(keys.number("k"))


def _parity(keys: Keys) -> Code:
    if "b" in keys.values:
        return codes.interleaved_parity(keys.number("k"), keys.number("b"), keys.field())
    return codes.single_parity(keys.number("k"), keys.field())


def _fire(keys: Keys) -> Code:
    factor = parse_polynomial(keys.text("p")) if "p" in keys.values else None
    return codes.fire(
        keys.number("b"), length=keys.optional("n"), factor=factor, cycle=keys.optional("c")
    )


def _bch(keys: Keys) -> Code:
    return codes.bch(
        length=keys.optional("n"),
        dimension=keys.optional("k"),
        correct=keys.optional("t"),
        degree=keys.optional("m"),
        modulus=keys.modulus(),
        first_root=keys.number("first_root", 1),
        root_step=keys.number("root_step", 1),
    )


def _reed_solomon(keys: Keys) -> Code:
    length = keys.number("n")
    by_dimension = keys.one_of("k", "t") == "k"
    dimension = keys.number("k") if by_dimension else length - 2 * keys.number("t")
    return codes.reed_solomon(
        length,
        dimension,
        field=keys.field() if keys.names_field() else None,
        degree=keys.optional("m"),
        modulus=None if keys.names_field() else keys.modulus(),
        first_root=keys.number("first_root", 1),
        root_step=keys.number("root_step", 1),
    )


def _nr_ldpc(keys: Keys) -> Code:
    return codes.nr_ldpc(
        keys.number("bg"),
        keys.number("z"),
        message_length=keys.optional("k"),
        length=keys.optional("n"),
    )


def _crc(keys: Keys) -> Code:
    form = keys.one_of("poly", "reflected", "koopman", "g")
    poly, width = _normal_form(keys, form)
    if keys.number("width", width) != width:
        raise InputError(
            f"{form}= gives a polynomial of degree {width}, but width={keys.text('width')}"
        )
    refin = keys.flag("refin")
    return recognise(
        Crc(
            width=width,
            poly=poly,
            init=keys.number("init", 0),
            refin=refin,
            refout=keys.flag("refout", refin),
            xorout=keys.number("xorout", 0),
        )
    )


def _normal_form(keys: Keys, form: str) -> tuple[int, int]:
    """A CRC's polynomial without its top term, and its width, from the key `form`."""
    if form == "g" or (form == "poly" and not is_number(keys.text(form))):
        whole = _whole_polynomial(keys, form)
        return whole.number ^ (1 << whole.degree), whole.degree
    poly = keys.number(form)
    # Only the normal form can start with zeros, which hide its width.
    width = keys.number("width") if form == "poly" else poly.bit_length()
    require_range("width", width, 1, MAX_WIDTH)
    if form == "reflected":
        return reflect(poly, width), width
    if form == "koopman":
        return from_koopman(poly, width), width
    _refuse_hex_without_prefix(keys.text(form), width)
    check_normal_form(poly, width)
    return poly, width


def _whole_polynomial(keys: Keys, key: str) -> Polynomial:
    """A CRC's polynomial from a key that gives it with its top term."""
    whole = parse_polynomial(keys.text(key))
    if whole.number % 2 == 0:
        raise InputError(f"{key} = {whole} has no constant term, which a CRC needs")
    if is_number(keys.text(key)) and "width" not in keys.values:
        check_top_term(whole.number)
    return whole


def _refuse_hex_without_prefix(text: str, width: int) -> None:
    known = listed_polys(width)
    if text.isascii() and text.isdigit() and int(text) not in known and int(text, 16) in known:
        raise InputError(
            f"poly={text} is ambiguous: write 0x{text} for the usual polynomial, or "
            f"{int(text):#x} if it is decimal"
        )


def _lfsr(keys: Keys) -> Code:
    if "starts" in keys.values:
        return _lfsr_that_starts(keys)
    if "g" not in keys.values:
        raise InputError("lfsr needs g= or starts=, as in lfsr:g=x^7+x^4+1")
    g = parse_polynomial(keys.text("g"))
    if (init := keys.seed()) is None:
        init = (1 << max(0, g.degree)) - 1
    return replace(
        Lfsr.of(Register(keys.choice("form", *FORMS), g.number, init)),
        inverted=keys.flag("inverted"),
        unsaid=frozenset({"form", "init"} - keys.values.keys()),
    )


def _lfsr_that_starts(keys: Keys) -> Code:
    if "init" in keys.values:
        raise InputError("starts= settles the seed, so it cannot be combined with init=")
    g = parse_polynomial(keys.text("g")).number if "g" in keys.values else None
    form = keys.choice("form", *FORMS) if "form" in keys.values else None
    inverted = keys.flag("inverted") if "inverted" in keys.values else None
    return lfsr_that_starts(keys.text("starts"), g, form, inverted)


def _convolutional(keys: Keys) -> Code:
    if (length := keys.optional("k")) is not None:
        require_range("the constraint length k", length, *CONSTRAINT_LENGTHS)
    return ConvolutionalCode(
        generators=[parse_octal(each) for each in re.split(r"\s*[/,]\s*", keys.text("g"))],
        constraint_length=length or 0,
        invert=keys.bits("invert"),
        keep=keys.bits("keep") or (1,),
        end=keys.choice("end", *ENDS),
    )


def parse_octal(text: str) -> int:
    """A convolutional code's generator."""
    if not re.fullmatch(r"(?:0o)?[0-7]{1,9}", text):
        reason = "has an 8 or a 9" if re.fullmatch(r"[0-9]{1,9}", text) else "is no such number"
        raise InputError(f"generators are in octal, as in g=171/133, but {shown(text)} {reason}")
    return int(text, 8)


class Family(NamedTuple):
    """A family of codes: an example, its keys with spaces between, a summary, and its builder.

    `values` lists those of each key that has only a few.
    """

    example: str
    keys: str
    summary: str
    build: Callable[[Keys], Code]
    values: Mapping[str, Iterable[object]] = {}


_ROOT_KEYS = "n k t m poly first_root root_step"

FAMILIES = {
    "cyclic": Family(
        "cyclic:n=15,g=x^4+x+1",
        "n g h q poly",
        "any generator polynomial g, or parity polynomial h",
        _cyclic,
    ),
    "hamming": Family(
        "hamming:m=3", "m q poly order", "Hamming; order=counting for numbered columns", _hamming
    ),
    "secded": Family(
        "secded:k=64", "k layout", "Hsiao; layout=hamming for the classic layout", _secded
    ),
    "golay": Family(
        "golay:n=24", "n g", "binary (23, 24) and ternary (11, 12)", _golay, {"n": (11, 12, 23, 24)}
    ),
    "rm": Family(
        "rm:r=1,m=5",
        "r m",
        "Reed-Muller",
        lambda keys: codes.reed_muller(keys.number("r"), keys.number("m")),
    ),
    "repetition": Family(
        "repetition:n=5",
        "n q poly",
        "one symbol n times",
        lambda keys: codes.repetition(keys.number("n"), keys.field()),
    ),
    "parity": Family(
        "parity:k=8", "k b q poly", "single parity; b=B interleaves B checks", _parity
    ),
    "simplex": Family(
        "simplex:m=3",
        "m q poly",
        "dual of Hamming",
        lambda keys: codes.simplex(keys.number("m"), keys.field()),
    ),
    "biorthogonal": Family(
        "biorthogonal:m=3",
        "m",
        "dual of extended Hamming",
        lambda keys: codes.biorthogonal(keys.number("m")),
    ),
    "fire": Family("fire:b=4", "b n p c", "corrects bursts up to b", _fire),
    "bch": Family("bch:n=255,t=8", _ROOT_KEYS, "binary BCH; any two of n, k and t", _bch),
    "rs": Family(
        "rs:n=204,k=188,first_root=0",
        f"{_ROOT_KEYS} q",
        "Reed-Solomon; q=Q for any field",
        _reed_solomon,
    ),
    "wifi-ldpc": Family(
        "wifi-ldpc:n=648,rate=5/6",
        "n rate",
        "IEEE 802.11n LDPC; n=648, 1296 or 1944; rate=1/2, 2/3, 3/4 or 5/6",
        lambda keys: codes.wifi_ldpc(keys.number("n"), keys.text("rate")),
        {"n": [n for n, _ in ldpc.WIFI], "rate": [rate for _, rate in ldpc.WIFI]},
    ),
    "ccsds-ldpc": Family(
        "ccsds-ldpc:n=128",
        "n",
        "CCSDS telecommand LDPC; n=128, 256 or 512",
        lambda keys: codes.ccsds_ldpc(keys.number("n")),
        {"n": ldpc.CCSDS},
    ),
    "conv": Family(
        "conv:g=171/133",
        "g k invert keep end",
        "any convolutional code; g in octal; end=tail, bite or none",
        _convolutional,
    ),
    "nr-ldpc": Family(
        "nr-ldpc:bg=2,z=32",
        "bg z k n",
        "5G NR LDPC; bg=1 or 2; z up to 384; k message bits and n sent, by default the most",
        _nr_ldpc,
        {"bg": (1, 2), "z": large_ldpc.NR_SETS},
    ),
    "dvb-s2-ldpc": Family(
        "dvb-s2-ldpc:n=16200,rate=3/4",
        "n rate",
        "DVB-S2 LDPC; n=64800 or 16200; rate=1/4 to 9/10",
        lambda keys: codes.dvb_s2_ldpc(keys.number("n"), keys.text("rate")),
        {"n": large_ldpc.DVB_S2_LENGTHS, "rate": large_ldpc.DVB_S2_RATES},
    ),
    "ccsds-c2": Family(
        "ccsds-c2",
        "",
        "CCSDS telemetry LDPC (8160,7136); --bare for (8176,7154)",
        lambda keys: codes.ccsds_c2(),
    ),
    "ccsds-ar4ja": Family(
        "ccsds-ar4ja:k=1024,rate=1/2",
        "k rate",
        "CCSDS telemetry LDPC; k=1024, 4096 or 16384; rate=1/2, 2/3 or 4/5",
        lambda keys: codes.ccsds_ar4ja(keys.number("k"), keys.text("rate")),
        {"k": large_ldpc.AR4JA_DIMENSIONS, "rate": large_ldpc.AR4JA_MESSAGE_BLOCKS},
    ),
    "crc": Family(
        "crc:width=16,poly=0x1021",
        "width poly reflected koopman g init refin refout xorout",
        "any CRC",
        _crc,
    ),
    "lfsr": Family(
        "lfsr:g=x^7+x^4+1",
        "g init form starts inverted",
        "any sequence or scrambler; form=delays, galois or fibonacci",
        _lfsr,
    ),
}


def family_code(name: str, text: str, field: Field | None) -> Code:
    """The code that `name:text` stands for."""
    family = FAMILIES[name]
    return family.build(Keys(name, text, family.keys.split(), field))
