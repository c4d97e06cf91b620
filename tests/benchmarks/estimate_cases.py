"""The cores on which the estimates are fitted and tested.

Each is a code, a core, its options, and what is measured of it.
"""

from typing import NamedTuple

import hardware

SIZES = "ice40 ecp5 xc7"
EVERY = f"{SIZES} mhz"

LARGE = [
    ("ccsds-conv", "soft_decoder", {}, "mhz xc7"),
    ("wifi-ldpc:n=648,rate=5/6", "stream_encoder", {"width": 27}, "mhz xc7"),
    ("nr-ldpc:bg=1,z=384,n=9216", "stream_encoder", {"width": 8}, "mhz xc7"),
    ("dvb-conv:rate=7/8", "stream_encoder", {"width": 8}, "xc7"),
]
# These, and those below, have one placement.
MEDIUM = [
    ("dvb-rs", "stream_encoder", {"width": 4}, EVERY),
    ("ccsds-tm", "transmitter", {"width": 2}, EVERY),
    ("wifi-conv:rate=all", "stream_encoder", {"width": 4}, EVERY),
    ("dvb-s2-ldpc:n=64800,rate=5/6", "stream_encoder", {"width": 8}, "xc7"),
]
# These have --effort 0.
SMALL = [
    ("rs:n=63,k=55", "stream_decoder", {"width": 2}, EVERY),
    ("bch:n=255,t=4", "stream_decoder", {"width": 8, "levels": 3}, EVERY),
    ("CRC-32", "crc", {"width": 32}, EVERY),
    ("rs:n=255,k=239", "stream_encoder", {"width": 4}, "ecp5 mhz"),
    ("rs:n=255,k=247", "stream_decoder", {"width": 2, "levels": 4}, "ecp5 mhz"),
    ("conv:g=23/35", "soft_decoder", {}, SIZES),
    ("bch:n=127,t=3", "stream_decoder", {"width": 16}, EVERY),
    ("CRC-16/XMODEM", "append", {"width": 64, "levels": 2}, "ecp5 mhz"),
    ("ccsds-ldpc:n=128", "soft_decoder", {"width": 4, "parallel": 4}, EVERY),
    ("bch:n=1023,t=4", "stream_encoder", {"width": 32}, "ecp5 mhz"),
    ("rs:n=63,k=57", "stream_decoder", {"levels": 3, "lut_ram": True}, "ecp5 mhz"),
    ("CRC-32C", "check", {"width": 64}, "ecp5"),
    ("prbs31", "sequence_check", {"width": 32}, EVERY),
    ("wifi-ldpc:n=648,rate=1/2", "stream_encoder", {"width": 27}, SIZES),
    ("gsm-fire", "stream_decoder", {"width": 8}, SIZES),
    ("rs:n=31,k=27", "stream_decoder", {"width": 4, "levels": 3}, "ecp5 mhz"),
    ("dvb-conv:rate=3/4", "stream_encoder", {"width": 16}, SIZES),
    ("rs:n=255,k=251", "stream_decoder", {"width": 3}, SIZES),
    ("usb3", "scrambler", {"width": 32}, "ecp5"),
    ("conv:g=7/5", "soft_decoder", {"llr_bits": 3}, EVERY),
    ("secded:k=128", "decoder", {}, "ecp5 mhz"),
    ("rs:n=15,k=11", "stream_decoder", {"width": 2, "erasures": True}, SIZES),
    ("bch:n=127,t=2", "stream_decoder", {"width": 8, "lut_ram": True}, "ecp5"),
    ("rs:n=127,k=121", "stream_decoder", {"variable_length": True}, SIZES),
    ("bch:n=255,t=3", "stream_decoder", {"width": 4}, EVERY),
    ("CRC-16/T10-DIF", "crc", {"width": 64, "stages": 2}, EVERY),
    ("rs:n=127,k=123", "stream_decoder", {"width": 2}, EVERY),
    ("conv:g=15/17", "soft_decoder", {}, EVERY),
    ("rs:n=127,k=119", "stream_encoder", {"width": 3, "levels": 3}, EVERY),
]
# Whoever changes the model to suit one of these must move it to MEDIUM, and hold out a new one.
HELD_OUT = [
    ("g709-rs", "stream_decoder", {"width": 5}, EVERY),
    ("rs:n=200,k=188,m=8", "stream_decoder", {"width": 2}, EVERY),
    ("bch:n=2047,t=5", "stream_decoder", {"width": 16, "levels": 4}, EVERY),
    ("rs:n=544,k=514,m=10", "stream_encoder", {"width": 4}, EVERY),
    ("bch:n=8191,t=12", "stream_encoder", {"width": 16}, EVERY),
    ("CRC-64/XZ", "crc", {"width": 128, "stages": 4}, EVERY),
    ("bch:k=32,t=2", "decoder", {"stages": 2}, EVERY),
    ("wifi-ldpc:n=1296,rate=3/4", "soft_decoder", {"width": 2, "parallel": 6}, EVERY),
    ("rs:n=63,k=51 rs:n=63,k=59", "stream_decoder", {}, EVERY),
    ("dvb-s:rate=3/4", "transmitter", {"width": 2}, EVERY),
    ("conv:g=53/75", "soft_decoder", {}, EVERY),
    ("bch:n=1023,t=8", "stream_decoder", {"width": 4}, SIZES),
    ("wifi-ldpc:n=1296,rate=2/3", "stream_encoder", {"width": 18}, SIZES),
    ("dvb-s:rate=1/2", "receiver", {}, SIZES),
]


class Case(NamedTuple):
    code: str
    core: str
    options: dict
    flows: str
    placements: int = 1
    held_out: bool = False

    def __str__(self):
        return f"{self.core} of {hardware.command(self.code, self.options).strip('`')}"


CASES = [
    *(Case(*core, "ice40 xc7 mhz", 3) for core in [*hardware.CORES, *hardware.MEMORIES]),
    *(Case(*link[2:], "ecp5 mhz", 3) for link in hardware.LINKS),
    *(Case(*each, 3) for each in LARGE),
    *(Case(code, core, {**options, "effort": 0}, flows) for code, core, options, flows in SMALL),
    *(Case(*each) for each in MEDIUM),
    *(Case(*each, held_out=True) for each in HELD_OUT),
]
