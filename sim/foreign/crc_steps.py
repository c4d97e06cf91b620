"""Recognises a matrix as one step of a CRC."""

from itertools import product
from typing import NamedTuple

import numpy as np

from xorweave.algebra.bits import pack_rows, reflect
from xorweave.algebra.field import Symbols
from xorweave.codes.crc import MAX_WIDTH, Crc
from xorweave.design.cores import CORE_KINDS
from xorweave.design.instance import Instance

from ..bench.block.answers import answers, split_ports
from ..bench.common.spec import Spec


class CrcStep(NamedTuple):
    """A step of a CRC that a matrix was found to be.

    `crc` has no init or xorout, of which a step knows nothing.
    """

    crc: Crc
    data_bits: int
    msb_first: bool
    state_first: bool

    def facts(self) -> dict[str, int | str]:
        crc = self.crc
        return {
            "width": crc.width,
            "poly": f"0x{crc.hex(crc.poly)}",
            "shifts": "right" if crc.refin else "left",
            "data_bits": self.data_bits,
            "msb_first": self.msb_first,
            "state_first": self.state_first,
        }

    def __str__(self) -> str:
        crc = self.crc
        way = "right, lowest bit first" if crc.refin else "left, highest bit first"
        order = "state, then the data" if self.state_first else "data, then the state"
        flag = " --msb-first" if self.msb_first else ""
        return (
            f"It is a step of the CRC with polynomial 0x{crc.hex(crc.poly)} ({crc.polynomial}), "
            f"shifting {way}. Its inputs are the {order}. Our core for it: crc:{crc} "
            f"--cores step --width {self.data_bits}{flag}"
        )


def crc_step_in(rows: Symbols) -> CrcStep | None:
    """The CRC step that this matrix is, if it is one.

    `rows` has the next state for each input bit, with the state before the data or after it.
    """
    width = rows.shape[1]
    data_bits = len(rows) - width
    if data_bits < 1 or not 1 < width <= MAX_WIDTH:
        return None
    ports = {"state": width, "data": data_bits}
    units = split_ports(ports, [1 << place for place in range(len(rows))])
    for state_first, refin, msb_first in product((True, False), (False, True), (False, True)):
        images = pack_rows(rows if state_first else np.roll(rows, width, axis=0))
        # The bit that enters last leaves the polynomial itself.
        unit = 8 if data_bits % 8 == 0 else data_bits
        last_unit = 0 if msb_first else data_bits - unit
        last_bit = unit - 1 if refin else 0
        last = images[width + last_unit + last_bit]
        poly = reflect(last, width) if refin else last
        if poly % 2:
            crc = Crc(width=width, poly=poly, refin=refin, refout=refin)
            options = {"width": data_bits, "msb_first": msb_first}
            spec = Spec(Instance.of(CORE_KINDS["step"], crc, options), latency=0)
            if answers(spec, units)["next_state"] == images:
                return CrcStep(crc, data_bits, msb_first, state_first)
    return None
