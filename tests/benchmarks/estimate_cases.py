"""The cores on which the estimates of `explore` are fitted and tested, beside those of hardware.py.

Each is a code, a core and its options. A fitted one also names what is measured of it.
"""

LARGE = [
    ("ccsds-conv", "soft_decoder", {}, "mhz xc7"),
    ("wifi-ldpc:n=648,rate=5/6", "stream_encoder", {"width": 27}, "mhz xc7"),
    ("nr-ldpc:bg=1,z=384,n=9216", "stream_encoder", {"width": 8}, "mhz xc7"),
    ("dvb-conv:rate=7/8", "stream_encoder", {"width": 8}, "xc7"),
]
# These, and those held out, have --effort 0 and one placement.
SMALL = [
    ("rs:n=63,k=55", "stream_decoder", {"width": 2}, "ecp5 mhz"),
    ("bch:n=255,t=4", "stream_decoder", {"width": 8, "levels": 3}, "ecp5 mhz"),
    ("CRC-32", "crc", {"width": 32}, "ecp5 mhz"),
    ("rs:n=255,k=239", "stream_encoder", {"width": 4}, "ecp5 mhz"),
    ("rs:n=255,k=247", "stream_decoder", {"width": 2, "levels": 4}, "ecp5 mhz"),
    ("conv:g=23/35", "soft_decoder", {}, "ecp5"),
    ("bch:n=127,t=3", "stream_decoder", {"width": 16}, "ecp5 mhz"),
    ("CRC-16/XMODEM", "append", {"width": 64, "levels": 2}, "ecp5 mhz"),
    ("ccsds-ldpc:n=128", "soft_decoder", {"width": 4, "parallel": 4}, "ecp5 mhz"),
    ("bch:n=1023,t=4", "stream_encoder", {"width": 32}, "ecp5 mhz"),
    ("rs:n=63,k=57", "stream_decoder", {"levels": 3, "lut_ram": True}, "ecp5 mhz"),
    ("CRC-32C", "check", {"width": 64}, "ecp5"),
    ("prbs31", "sequence_check", {"width": 32}, "ecp5 mhz"),
    ("wifi-ldpc:n=648,rate=1/2", "stream_encoder", {"width": 27}, "ecp5"),
    ("gsm-fire", "stream_decoder", {"width": 8}, "ecp5"),
    ("rs:n=31,k=27", "stream_decoder", {"width": 4, "levels": 3}, "ecp5 mhz"),
    ("dvb-conv:rate=3/4", "stream_encoder", {"width": 16}, "ecp5"),
    ("rs:n=255,k=251", "stream_decoder", {"width": 3}, "ecp5"),
    ("usb3", "scrambler", {"width": 32}, "ecp5"),
    ("conv:g=7/5", "soft_decoder", {"llr_bits": 3}, "ecp5 mhz"),
    ("secded:k=128", "decoder", {}, "ecp5 mhz"),
    ("rs:n=15,k=11", "stream_decoder", {"width": 2, "erasures": True}, "ecp5"),
    ("bch:n=127,t=2", "stream_decoder", {"width": 8, "lut_ram": True}, "ecp5"),
    ("rs:n=127,k=121", "stream_decoder", {"variable_length": True}, "ecp5"),
]
# Whoever changes the model to suit one of these must move it to SMALL, and hold out a new one.
HELD_OUT = [
    ("bch:n=255,t=3", "stream_decoder", {"width": 4}),
    ("CRC-16/T10-DIF", "crc", {"width": 64, "stages": 2}),
    ("rs:n=127,k=123", "stream_decoder", {"width": 2}),
    ("conv:g=15/17", "soft_decoder", {}),
    ("rs:n=127,k=119", "stream_encoder", {"width": 3, "levels": 3}),
]
