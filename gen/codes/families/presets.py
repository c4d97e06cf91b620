"""The codes of real standards, with what each does on the wire."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...algebra.field import Symbols
from ...algebra.polynomial import Polynomial
from ...common.errors import InputError, suggestion
from ..constructions import extend
from ..cyclic import CyclicCode
from ..linear import LinearCode
from ..wire import MsbFirst
from .bch_rs import bch, reed_solomon
from .classic import fire


@dataclass(frozen=True)
class Preset:
    """A standard's code, and what the standard does to it on the wire.

    `build(**parameters)` gives the bare code. `mask` covers the end of the word, with the first bit
    sent as its top bit.

    Where the standard has several forms, `choices` maps each value of the key `choice_key` to
    the parameters, the mask or the title that it sets.
    """

    title: str
    source: str
    build: Callable[..., LinearCode]
    parameters: Mapping[str, Any]
    parity_bit: bool = False
    pad: int = 0
    order: tuple[int, ...] | None = None
    basis: tuple[int, ...] | None = None
    mask: int = 0
    msb_first: MsbFirst = False
    choice_key: str | None = None
    choices: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    default_choice: str | None = None

    def code(self, choice: str | None = None, *, bare: bool = False) -> LinearCode:
        """The code in the chosen form. With `bare`, without what is done on the wire."""
        name = self._choice_name(choice)
        title, parameters = self.title, dict(self.parameters)
        if name is not None:
            title += f", {self.choice_key} {name}"
            parameters.update(self.choices[name])
        mask = parameters.pop("mask", self.mask)
        title = parameters.pop("title", title)
        code = self.build(**parameters)
        if bare:
            return code.titled(f"{title} (bare)")
        if self.parity_bit:
            code = extend(code)
        return code.titled(title).with_wire(
            pad=self.pad,
            order=self.order,
            basis=self.basis,
            mask=_bits(f"{mask:0{code.length + self.pad}b}") if mask else None,
            msb_first=self.msb_first,
        )

    def _choice_name(self, typed: str | None) -> str | None:
        """The key of `choices` that is meant, in any letter case. None if there is one form."""
        if not self.choices:
            if typed:
                raise InputError(f"{self.title} has only one form, so it takes no {typed!r}")
            return None
        wanted = typed or self.default_choice or ""
        for name in self.choices:
            if name.lower() == wanted.lower():
                return name
        message = f"{self.title} needs {self.choice_key}= with one of {', '.join(self.choices)}"
        raise InputError(f"{message}; not {wanted}" if wanted else message)


def _bits(text: str) -> Symbols:
    return np.array([int(bit) for bit in text], np.uint8)


def _from_parity_rows(rows: str) -> LinearCode:
    """The code with H = [A, I], from the rows of A as runs of bits."""
    parity = np.array([_bits(row) for row in rows.split()])
    return LinearCode(parity_check=np.hstack([parity, np.eye(len(parity), dtype=np.uint8)]))


def _fire(burst: int, length: int, factor: int) -> LinearCode:
    return fire(burst, length=length, factor=Polynomial.from_number(factor))


def _pn_2112() -> int:
    """The sequence of 1 + x^39 + x^58, from its first 58 bits."""
    sequence = 0xFFFFFFFFFF55554 >> 2
    for _ in range(2112 - 58):
        sequence = sequence << 1 | (sequence >> 38 ^ sequence >> 57) & 1
    return sequence


def _rs_parameters(
    length: int, dimension: int, modulus: int, first_root: int = 0, step: int = 1
) -> dict[str, int]:
    sizes = {"length": length, "dimension": dimension}
    return {**sizes, "modulus": modulus, "first_root": first_root, "root_step": step}


def _bch_choices(*sizes: tuple[int, int]) -> dict[str, dict[str, int]]:
    """A preset's choices by length, from pairs of n and t."""
    return {str(length): {"length": length, "correct": correct} for length, correct in sizes}


def _ccsds_rs(basis_name: str, source: str, basis: tuple[int, ...] | None = None) -> Preset:
    """The CCSDS Reed-Solomon preset, whose choice E is the number of errors corrected.

    The roots lie evenly about 127.5, so g is symmetric.
    """
    choices: dict[str, dict[str, Any]] = {
        str(e): {
            **_rs_parameters(255, 255 - 2 * e, 0x187, first_root=128 - e, step=11),
            "title": f"CCSDS RS(255,{255 - 2 * e}), {basis_name} basis",
        }
        for e in (16, 8)
    }
    return Preset(
        choices["16"]["title"],
        source,
        reed_solomon,
        {},
        basis=basis,
        choice_key="e",
        choices=choices,
        default_choice="16",
    )


_HDMI_SOURCE = "HDMI data islands; as in hdl-util/hdmi"
_NAND_SOURCE = "Linux NAND layer, 512-byte sector; as in drivers/mtd/nand/raw/omap2.c"
_DVB_S2_SOURCE = "DVB-S2 outer code; as in OpenResearchInstitute/dvb_fpga and igorauad/gr-dvbs2rx"

PRESETS = {
    "pocsag": Preset(
        "POCSAG BCH(31,21) with even parity",
        "POCSAG paging; as in EliasOenal/multimon-ng",
        bch,
        {"length": 31, "correct": 2, "modulus": 0x25},
        parity_bit=True,
        msb_first=True,
    ),
    "qr-format": Preset(
        "QR format information BCH(15,5)",
        "ISO 18004 table C.1; as in zxing/zxing",
        bch,
        {"length": 15, "correct": 3, "modulus": 0x13},
        mask=0x5412,
        msb_first=True,
    ),
    "bluetooth-fec": Preset(
        "Bluetooth FEC 2/3 (15,10)",
        "Bluetooth baseband; as in greatscottgadgets/libbtbb",
        CyclicCode,
        {"length": 15, "polynomial": 0x35},
    ),
    "gsm-fire": Preset(
        "GSM xCCH Fire code (224,184)",
        "GSM control channels; as in osmocom/libosmocore",
        _fire,
        {"burst": 12, "length": 224, "factor": 0x20009},
        mask=(1 << 40) - 1,
    ),
    "rds": Preset(
        "RDS (26,16)",
        "Radio Data System; as in windytan/redsea",
        CyclicCode,
        {"length": 26, "polynomial": 0x5B9, "burst": 5},
        msb_first=True,
        choice_key="offset",
        choices={
            name: {"mask": word}
            for name, word in {"A": 0xFC, "B": 0x198, "C": 0x168, "C'": 0x350, "D": 0x1B4}.items()
        },
        default_choice="A",
    ),
    "10gbase-kr": Preset(
        "10GBASE-KR Fire code (2112,2080)",
        "IEEE 802.3 clause 74 and annex 74A; as in thomasrussellmurphy/stx_cookbook",
        _fire,
        {"burst": 11, "length": 2112, "factor": 0x805},
        mask=_pn_2112(),
    ),
    "ccsds-tc": Preset(
        "CCSDS telecommand BCH(63,56)",
        "CCSDS telecommand code block; as in yamcs/yamcs",
        CyclicCode,
        {"length": 63, "polynomial": 0xC5},
        pad=1,
        mask=0xFE,
        msb_first="bytes",
    ),
    "hdmi-header": Preset(
        "HDMI packet header BCH(32,24)",
        _HDMI_SOURCE,
        CyclicCode,
        {"length": 32, "polynomial": 0x1C1},
    ),
    "hdmi-subpacket": Preset(
        "HDMI subpacket BCH(64,56)", _HDMI_SOURCE, CyclicCode, {"length": 64, "polynomial": 0x1C1}
    ),
    "mipi-csi2": Preset(
        "MIPI CSI-2 packet header ECC (30,24)",
        "MIPI CSI-2; as in gatecat/CSI2Rx",
        _from_parity_rows,
        {
            "rows": "111011010011010010001111 110110101010101001001111 101101100101100100101110 "
            "011100011100011100011101 000011111100000011111011 000000000011111111110111"
        },
        pad=2,
    ),
    "teletext": Preset(
        "Teletext Hamming 8/4",
        "Teletext; as in zapping-vbi/zvbi",
        _from_parity_rows,
        {"rows": "1011 1101 1110 0111"},
        order=(4, 0, 5, 1, 6, 2, 7, 3),
        mask=0b10101000,
    ),
    "dvb-rs": Preset(
        "DVB RS(204,188)",
        "DVB-T and DVB-S outer code; mother code as in xdsopl/reedsolomon",
        reed_solomon,
        _rs_parameters(204, 188, 0x11D),
    ),
    "g709-rs": Preset(
        "ITU-T G.709 RS(255,239)",
        "ITU-T G.709 annex A, whose rows interleave 16 words",
        reed_solomon,
        _rs_parameters(255, 239, 0x11D),
    ),
    "ccsds-rs": _ccsds_rs(
        "dual",
        "CCSDS telemetry; basis as in quiet/libfec",
        basis=(0x7B, 0xAF, 0x99, 0xFA, 0x86, 0xEC, 0xEF, 0x8D),
    ),
    "ccsds-rs-conventional": _ccsds_rs("conventional", "CCSDS telemetry; as in quiet/libfec"),
    "ieee-rs528": Preset(
        "IEEE 802.3 RS(528,514)",
        "IEEE 802.3 clause 91; published generator coefficients",
        reed_solomon,
        _rs_parameters(528, 514, 0x409),
    ),
    "ieee-rs544": Preset(
        "IEEE 802.3 RS(544,514)",
        "IEEE 802.3 clause 91; published generator coefficients",
        reed_solomon,
        _rs_parameters(544, 514, 0x409),
    ),
    "qr-rs": Preset(
        "QR RS(26,16)",
        "ISO 18004 annex I, version 1-M; as in zxing/zxing",
        reed_solomon,
        _rs_parameters(26, 16, 0x11D),
    ),
    "nand-bch4": Preset(
        "NAND BCH, t = 4",
        _NAND_SOURCE,
        bch,
        {"dimension": 4096, "correct": 4, "modulus": 0x201B},
        pad=4,
        mask=0x2813CC3996AC7F,
        msb_first="bytes",
    ),
    "nand-bch8": Preset(
        "NAND BCH, t = 8",
        _NAND_SOURCE,
        bch,
        {"dimension": 4096, "correct": 8, "modulus": 0x201B},
        mask=0xEF512E09ED939AC29779E524B5,
        msb_first="bytes",
    ),
    "dvb-s2-bch": Preset(
        "DVB-S2 BCH, normal frame",
        _DVB_S2_SOURCE,
        bch,
        {"modulus": 0x1002D},
        msb_first="bytes",
        choice_key="n",
        choices=_bch_choices(
            *((length, 12) for length in (16200, 21600, 25920, 32400, 38880)),
            *((43200, 10), (48600, 12), (51840, 12), (54000, 10), (57600, 8), (58320, 8)),
        ),
    ),
    "dvb-s2-bch-short": Preset(
        "DVB-S2 BCH, short frame",
        _DVB_S2_SOURCE,
        bch,
        {"modulus": 0x402B},
        msb_first="bytes",
        choice_key="n",
        choices=_bch_choices(
            *((n, 12) for n in (3240, 5400, 6480, 7200, 9720, 10800, 11880, 12600, 13320, 14400))
        ),
    ),
}


def preset(name: str, choice: str | None = None, *, bare: bool = False) -> LinearCode:
    """A standard's code by name. With `bare`, without what the standard does on the wire."""
    if name.lower() not in PRESETS:
        raise InputError(f"there is no preset {name!r}.{suggestion(name, PRESETS)}")
    return PRESETS[name.lower()].code(choice, bare=bare)
