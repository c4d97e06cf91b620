"""The test patterns and scramblers of real standards."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from ...algebra.bits import reflect
from ...common.errors import InputError
from ..register_forms import DELAYS, FIBONACCI, GALOIS, Register
from ..sequence import Lfsr
from ..wire import MsbFirst


class Variants(NamedTuple):
    """A key that picks one of a preset's registers. With no `default`, it must be given."""

    key: str
    registers: Mapping[int, Register]
    default: int | None = None

    @property
    def listed(self) -> str:
        first, *between, last = self.registers
        return f"{first} to {last}" if between else f"{first} or {last}"


@dataclass(frozen=True)
class SequencePreset:
    """A named sequence, with the standard that it comes from and the way it is used there."""

    title: str
    source: str
    register: Register | Variants
    inverted: bool = False
    additive: bool = False
    msb_first: MsbFirst = False

    @property
    def variants(self) -> Variants | None:
        return self.register if isinstance(self.register, Variants) else None

    def code(self, choice: int | None = None, init: int | None = None) -> Lfsr:
        """`choice` is the value of the variants' key, and `init` replaces the standard's seed."""
        register, title = self.register, self.title
        if isinstance(register, Variants):
            key, registers, default = register
            if init is not None and len({each.g for each in registers.values()}) == 1:
                if choice is not None:
                    raise InputError(f"{key}= picks the seed, so it cannot be combined with init=")
                register = registers[min(registers)]
            else:
                choice = default if choice is None else choice
                if choice is None:
                    raise InputError(f"{title} needs {key}=, which is {register.listed}")
                if choice not in registers:
                    raise InputError(f"{key} must be {register.listed}, not {choice}")
                register, title = registers[choice], f"{title} ({key} {choice})"
        if init is not None:
            register = register._replace(init=init)
        return replace(
            Lfsr.of(register),
            title=title,
            inverted=self.inverted,
            additive=self.additive,
            msb_first=self.msb_first,
        )


def _register(form: str, *exponents: int, init: int | None = None) -> Register:
    """g has these terms and 1. The seed is all ones unless `init` is given."""
    g = sum(1 << exponent for exponent in exponents) | 1
    return Register(form, g, (1 << max(exponents)) - 1 if init is None else init)


_O150 = "ITU-T O.150"
_PCIE3_SEEDS = (0x1DBFBC, 0x0607BB, 0x1EC760, 0x18C0DB, 0x010F12, 0x19CFC9, 0x0277CE, 0x1BB807)
_PCIE3_LANES = {
    lane: _register(GALOIS, 23, 21, 16, 8, 5, 2, init=_PCIE3_SEEDS[lane % 8]) for lane in range(32)
}
# Stage 0 holds a one, and stages 1 to 6 the channel's index, from its top bit.
_BLE_CHANNELS = {
    channel: _register(GALOIS, 7, 4, init=reflect(channel, 6) << 1 | 1) for channel in range(40)
}
_CCSDS_PERIODS = {
    255: _register(FIBONACCI, 8, 7, 5, 3),
    131071: _register(FIBONACCI, 17, 14, init=0b11000111000111000),
}

SEQUENCES = {
    "prbs7": SequencePreset("PRBS7", "common use; not in ITU-T O.150", _register(DELAYS, 7, 6)),
    # The standard has this pattern begin with its nine ones, which follow from this start.
    "prbs9": SequencePreset("PRBS9", _O150, _register(DELAYS, 9, 5, init=0xF0)),
    "prbs11": SequencePreset("PRBS11", _O150, _register(DELAYS, 11, 9)),
    "prbs15": SequencePreset("PRBS15", _O150, _register(DELAYS, 15, 14), inverted=True),
    "prbs23": SequencePreset("PRBS23", _O150, _register(DELAYS, 23, 18), inverted=True),
    "prbs31": SequencePreset("PRBS31", _O150, _register(DELAYS, 31, 28), inverted=True),
    "64b66b": SequencePreset("64b/66b", "IEEE 802.3 clause 49", _register(DELAYS, 58, 39)),
    "usb3": SequencePreset(
        "USB 3",
        "USB 3 at 5 Gb/s; PCI Express 1 and 2",
        _register(GALOIS, 16, 5, 4, 3),
        additive=True,
    ),
    "pcie3": SequencePreset(
        "PCI Express 3", "PCI Express at 8 GT/s", Variants("lane", _PCIE3_LANES, 0), additive=True
    ),
    "sata": SequencePreset("SATA", "Serial ATA", _register(GALOIS, 16, 15, 13, 4), additive=True),
    "pn9": SequencePreset(
        "PN9", "the whitening of TI's CC1101 radio", _register(FIBONACCI, 9, 5), additive=True
    ),
    "ble": SequencePreset(
        "Bluetooth LE",
        "Bluetooth LE's whitening",
        Variants("channel", _BLE_CHANNELS),
        additive=True,
    ),
    "ccsds-randomiser": SequencePreset(
        "CCSDS randomiser",
        "CCSDS 131.0-B",
        Variants("period", _CCSDS_PERIODS, 255),
        additive=True,
        msb_first="bytes",
    ),
    "dvb-scrambler": SequencePreset(
        "DVB",
        "DVB's energy dispersal",
        # The standard prints stage 1 first.
        _register(DELAYS, 15, 14, init=reflect(0b100101010000000, 15)),
        additive=True,
        msb_first="bytes",
    ),
    "wifi-scrambler": SequencePreset(
        "IEEE 802.11", "IEEE 802.11 OFDM", _register(DELAYS, 7, 4), additive=True
    ),
    "jesd204b": SequencePreset(
        "JESD204B", "JEDEC JESD204B", _register(DELAYS, 15, 14, init=0x7F80), msb_first="bytes"
    ),
    # The standard writes 1 + x^6 + x^7 in delays, but sends the seed first.
    "sonet": SequencePreset(
        "SONET", "SONET and SDH", _register(FIBONACCI, 7, 1), additive=True, msb_first="bytes"
    ),
}


@cache
def every_preset() -> Mapping[str, Lfsr]:
    """Each sequence that a preset stands for with its own seed, by its CODE."""
    named: dict[str, Lfsr] = {}
    for name, preset in SEQUENCES.items():
        if variants := preset.variants:
            named |= {f"{name}:{variants.key}={x}": preset.code(x) for x in variants.registers}
        else:
            named[name] = preset.code()
    return named


def preset_name(lfsr: Lfsr) -> str | None:
    """The CODE of the first preset that sends this very sequence, if one does."""
    return next((name for name, each in every_preset().items() if each == lfsr), None)


def presets_reseeded(lfsr: Lfsr) -> list[str]:
    """The CODEs that give this sequence as a preset with another seed."""
    names = []
    for name, preset in SEQUENCES.items():
        usual = preset.code(init=0)
        if (usual.g, usual.inverted) == (lfsr.g, lfsr.inverted):
            names.append(f"{name}:init={lfsr.register.in_form(usual.shown_as).init:#x}")
    return names
