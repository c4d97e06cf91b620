"""How large a block decoder will be, without searching for its XOR networks."""

from collections.abc import Sequence
from dataclasses import replace

from xorweave.algebra.bits import pack_rows, set_bits
from xorweave.algebra.field import Symbols
from xorweave.common.errors import TooLargeError
from xorweave.design.instance import Instance
from xorweave.networks.network import Network
from xorweave.networks.optimiser import least_depths, optimise

from ..logic.dataflow import Dataflow
from .decoder import Decoder

_LARGEST_DEFAULT_DECODER = 8000  # LUTs
_LEFT_BY_SHARING = 5  # about one inner gate in this many; most searches leave more


def require_handy_decoder(instance: Instance) -> None:
    """Raises if a block decoder is too large to make unasked."""
    luts = decoder_luts(instance)
    if luts > _LARGEST_DEFAULT_DECODER:
        raise TooLargeError(
            f"it would take about {luts:,} LUTs or more; "
            "lower --correct, or ask for it with --cores"
        )


def decoder_luts(instance: Instance) -> int:
    """Estimate a block decoder's LUTs, erring low. The effort has no bearing on it.

    Two-input gates count as the four-input LUTs that they would fill.
    """
    in_luts = {**instance.options, "lut": instance.options["lut"] or 4, "levels": None}
    sketch = _Sketch.of(replace(instance, options=in_luts))
    return min(sketch.luts, sketch.pipeline.luts) + sketch.inner_gates


class _Sketch(Decoder):
    """A decoder that is planned only to be measured, with no search for XOR networks.

    Each distinct sum is one gate, however wide. `inner_gates` is a guess at all the others.
    """

    inner_gates = 0

    def _begin(self) -> Dataflow:
        flow = super()._begin()
        flow.optimiser = self._network
        return flow

    def _network(self, rows: Symbols, *, lut: int, arrival: Sequence[int], **_: object) -> Network:
        masks = pack_rows(rows)
        depths = dict(zip(masks, least_depths(rows, [0] * len(arrival), lut), strict=True))
        sums = [mask for mask, depth in depths.items() if depth]
        unshared = optimise(rows, lut=lut, arrival=arrival, effort=0).lut_count - len(sums)
        # Very wide sums can share nearly everything, so they count for one gate a level.
        self.inner_gates += min(unshared // _LEFT_BY_SHARING, sum(depths.values()) - len(sums))
        signals = {1 << number: number for number in range(len(arrival))}
        signals |= {mask: number for number, mask in enumerate(sums, len(arrival))}
        gates = tuple(tuple(set_bits(mask)) for mask in sums)
        return Network(tuple(arrival), gates, tuple(map(signals.get, masks)))
