"""The protected memory."""

import logging
from collections.abc import Mapping
from typing import Any, Unpack

from amaranth import Module

from xorweave.codes.linear import LinearCode
from xorweave.design.cores import CORE_KINDS
from xorweave.design.instance import Instance

from ..block.decoder import Decoder
from ..block.encoder import Encoder
from ..core import describe
from ..core.component import DecoderOptions
from ..core.estimate import counter_luts
from ..levels.depth import MappedCircuit
from ..parts.counters import index_bits
from ..parts.part import section
from .base import MemoryBase, Ranks
from .controller import controller

_CONTROL_LUTS = 24

_log = logging.getLogger(__name__)


class ProtectedMemory(MemoryBase):
    """A RAM of `memory_depth` protected words, with byte writes, a scrubber and error counts.

    It zeroes itself after a reset. It then takes a read or a whole write on every clock, on the
    ports `req_*`, and answers each read on `rsp_*` after `latency` clocks. `datasheet()` has the
    rules of those ports and of the others.

    `address_bits` folds the address into each word's checks. `count_bits` is the width of the
    counts, and each of the `stages` adds a clock of latency. It also takes the keywords of
    `Decoder` that say what is corrected, `promise_only`, and those of every core: `lut`, `effort`,
    `max_depth`, `levels` and `msb_first`.
    """

    kind = "memory"
    clocked = True
    _mapped: MappedCircuit | None = None

    def __init__(
        self,
        code: LinearCode,
        *,
        memory_depth: int | None = None,
        address_bits: int | None = None,
        count_bits: int | None = None,
        stages: int = 0,
        promise_only: bool = False,
        **options: Unpack[DecoderOptions],
    ) -> None:
        super().__init__(
            code,
            memory_depth=memory_depth,
            address_bits=address_bits,
            count_bits=count_bits,
            stages=stages,
            promise_only=promise_only,
            **options,
        )

    def _design(self, options: Mapping[str, Any]) -> None:
        self.depth = options["memory_depth"]
        self.decoding = self.instance.decoding
        self._make_codec(options)
        self.latency = 2 + sum(self.ranks)
        self._declare_ports(options["count_bits"])
        if self.max_levels:
            self._mapped = self._map_to_levels()
        else:
            self._allow(self._controller_luts(), self._longest_path())
            self.gates += self.luts
        self._include([self.encoder, self.decoder])
        if 0 < (folded := options["address_bits"] or 0) < len(self.req_address):
            _log.warning(
                "--address-bits %d checks only the lowest %d of the memory's %d address bits",
                folded,
                folded,
                len(self.req_address),
            )

    def _make_codec(self, options: Mapping[str, Any]) -> None:
        """Makes the encoder and the decoder, and settles the ranks around them."""
        ranks = _ranks_for(options["stages"])
        shared = dict(options)
        if shared["address_bits"]:
            shared["address_bits"] = min(shared["address_bits"], index_bits(self.depth))

        def instance(kind: str, stages: int) -> Instance:
            return Instance.of(CORE_KINDS[kind], self.code, shared | {"stages": stages})

        self.decoder = Decoder.of(instance("decoder", ranks.decoder))
        self.encoder = Encoder.of(instance("encoder", ranks.encoder))
        if self.max_levels:  # each is held to the depth by itself, between registers
            ranks = Ranks(self.encoder.latency, 1, 1, self.decoder.latency, 1)
        self.ranks = ranks

    def _map_to_levels(self) -> MappedCircuit:
        """The controller in cells. What it gives the encoder and decoder are outputs of its own."""
        inputs, outputs = self.port_values("input"), self.port_values("output")
        unused = {"en", "in_valid", "out_valid", "syndrome"}
        for part in (self.encoder, self.decoder):
            for port in (port for port in part.ports() if port.name not in unused):
                side = outputs if port.direction == "input" else inputs
                side[f"{part.kind}_{port.name}"] = port.value
        return self.hold_to_levels(controller(self), inputs, outputs)

    def _controller_luts(self) -> int:
        data, address, count = len(self.req_data), len(self.req_address), len(self.corrected_count)
        luts = _CONTROL_LUTS + len(self.inject) + len(self.req_mask) + 2 * address
        luts += counter_luts(self.depth, self.shape) + 2 * counter_luts(1 << count, self.shape)
        return luts + (2 * data if self.shape.fan_in == 4 else data)

    def _longest_path(self) -> int:
        """The levels of the controller, or of a stage that it shares with the codec."""
        into_ram = self.encoder.pipeline.stage_depths()[-1] + 1 - self.ranks.before_ram
        after = 0 if self.ranks.after_decoder else self.decoder.pipeline.stage_depths()[-1]
        return max(3, into_ram, after + 2)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules += self._mapped.circuit() if self._mapped else controller(self)
        for part, purpose in (
            (self.encoder, "Encodes the word of each write."),
            (self.decoder, "Corrects the word of each read."),
        ):
            section(m, part.kind, purpose).submodules += part
            if part.clocked:
                m.d.comb += part.port_values("input")["en"].eq(1)
        return m

    def warnings(self) -> list[str]:
        return self.decoder.warnings()

    def datasheet(self) -> list[str]:
        clocks, last = describe.count(self.latency, "clock"), self.depth - 1
        requests = (
            "Requests: it takes a read or a whole write on every clock, and a read sees every "
            "write taken before it. Bit i of req_mask is for bits 8i to 8i + 7 of req_data. Unless "
            "all its bits are high, a write is partial: the old word is read and corrected first, "
            f"with req_ready low for {clocks}. If that word is uncorrectable, the write is dropped "
            "and uncorrectable_count rises. Should the word later read as sound, it has its old "
            "bytes."
        )
        if self.depth < 1 << len(self.req_address):
            requests += (
                f" An address above {last} is never written, and reads as uncorrectable, with "
                "undefined data."
            )
        return [
            f"memory of {self.depth:,} words for the {describe.summary(self.code)}",
            *describe.code_facts(self.code),
            describe.bit_order(self.code, self.msb_first),
            self.decoder.decoding_note("rsp_uncorrectable"),
            *self.decoder.address_note(),
            f"Reset: req_ready stays low for {describe.count(self.depth, 'clock')} after a reset, "
            "while a message of zeros is written to every word.",
            requests,
            "Scrubbing: on a clock with req_ready and scrub high and req_valid low, it reads the "
            "next word, unless it is still busy with the last. If that word needs correcting, it "
            "is written back on a later idle clock, whatever scrub then is, unless a request has "
            "written it meanwhile. An uncorrectable word is never rewritten.",
            "Counts: every word that is read counts, for a request, a partial write or the "
            f"scrubber, and shows {self.latency + 1} clocks later. clear overrides an error that "
            "would be counted on the same clock.",
            f"Latency: {clocks} from a read to its answer. rsp_data means nothing while rsp_valid "
            "is low. The RAM is never read and written on one clock, and both its ports have the "
            "same address.",
            *self._depth_note(),
        ]


def _ranks_for(stages: int) -> Ranks:
    """Shares out the stages, each where the longest path then usually is."""
    encoder = max(0, stages // 4 - 1)
    outer = [int(stages >= least) for least in (4, 2, 1)]
    before_ram, after_ram, after_decoder = outer
    return Ranks(encoder, before_ram, after_ram, stages - encoder - sum(outer), after_decoder)
