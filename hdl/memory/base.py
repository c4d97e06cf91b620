"""What a protected memory's controller works on: the ports, the encoder and the decoder."""

from typing import NamedTuple

from amaranth import Signal
from amaranth.lib.wiring import In, Out

from xorweave.codes.linear import LinearCode

from ..block.decoder import Decoder
from ..block.encoder import Encoder
from ..core.component import Core, Port
from ..parts.counters import index_bits

_MEANINGS = {
    "req_valid": "a request is taken on a clock with req_ready high too",
    "req_ready": "low while zeroing, and during a partial write",
    "req_write": "high to write, low to read",
    "req_address": "counts words",
    "req_data": "the message to write",
    "req_mask": "high for each byte of req_data to write",
    "rsp_valid": "high once for each read, in order",
    "rsp_data": "the message that was read",
    "rsp_corrected": "errors were found and taken off",
    "rsp_uncorrectable": "errors were found and left",
    "inject": "XORed into the word that this write stores; tie it low",
    "erased": "high for each position that this clock's read must not trust",
    "scrub": "while high, idle clocks walk the memory and repair it",
    "clear": "zeroes the counts and error_address",
    "corrected_count": "stops at all ones",
    "uncorrectable_count": "stops at all ones",
    "error_address": "where the last error of either kind was found",
}


class Ranks(NamedTuple):
    """The ranks of registers at each place on the path, besides the command and the RAM's own."""

    encoder: int
    before_ram: int
    after_ram: int
    decoder: int
    after_decoder: int


class MemoryBase(Core):
    """The ports of a memory of `depth` words, and the parts that lie on their way through it."""

    depth: int
    ranks: Ranks
    encoder: Encoder
    decoder: Decoder
    code: LinearCode
    req_valid: Signal
    req_ready: Signal
    req_write: Signal
    req_address: Signal
    req_data: Signal
    req_mask: Signal
    rsp_valid: Signal
    rsp_data: Signal
    rsp_corrected: Signal
    rsp_uncorrectable: Signal
    inject: Signal
    erased: Signal
    scrub: Signal
    clear: Signal
    corrected_count: Signal
    uncorrectable_count: Signal
    error_address: Signal

    def _declare_ports(self, count_bits: int) -> None:
        address, data = index_bits(self.depth), len(self.encoder.data)
        erased = {"erased": In(len(self.decoder.erased))} if self.instance.decoding.erasures else {}
        self._add_ports(
            {
                "req_valid": In(1),
                "req_ready": Out(1),
                "req_write": In(1),
                "req_address": In(address),
                "req_data": In(data),
                "req_mask": In(-(-data // 8)),
                "rsp_valid": Out(1),
                "rsp_data": Out(data),
                "rsp_corrected": Out(1),
                "rsp_uncorrectable": Out(1),
                "inject": In(len(self.encoder.codeword)),
                **erased,
                "scrub": In(1),
                "clear": In(1),
                "corrected_count": Out(count_bits),
                "uncorrectable_count": Out(count_bits),
                "error_address": Out(address),
            }
        )

    def ports(self) -> list[Port]:
        return self._plain_ports(_MEANINGS)
