"""The Ethernet FCS for a 10 Gb/s, 64-bit stream: one core to add it, and one to check and strip it.

The same from a shell:
    xorweave generate CRC-32/ISO-HDLC --width 64 --stages 4 --cores append,check --name fcs -o fcs
"""

import zlib

from xorweave import generate, load_code
from xorweave.sim import CrcReference

crc = load_code("CRC-32/ISO-HDLC")

# The reference is what the cores are checked against, so first check it against what you trust.
frame = bytes.fromhex("ffffffffffff 020000000001 0806") + bytes(46)
assert CrcReference(crc).compute(frame) == zlib.crc32(frame)

made = generate(crc, "fcs", name="fcs", cores=["append", "check"], width=64, stages=4)
for result in made.checks:
    print(result)
