"""Outside answers for the convolutional codes."""

import json

import numpy as np

from support import ROOT

KNOWN = json.loads((ROOT / "tests/data/convolutional.json").read_text())


def bits_of(text, count=None):
    return np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8))[:count]


VECTORS = [
    (x["code"], bits_of(x["message"], x["message_bits"]), bits_of(x["sent"], x["sent_bits"]))
    for x in KNOWN["vectors"]
]
