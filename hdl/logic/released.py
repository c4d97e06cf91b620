"""Pipelines whose stages add to a latency that has been released, and so must not change.

The stages follow from the level at which each sum of a network ends, and that is up to the search.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from xorweave.algebra.bits import pack_rows, set_bits
from xorweave.algebra.field import Symbols
from xorweave.networks.network import Network
from xorweave.networks.optimiser import least_depths, optimise
from xorweave.networks.request import Request

from .dataflow import Bus, Dataflow, Optimiser, Shape
from .pipeline import Pipeline


def released_pipeline(shape: Shape, describe: Callable[[Dataflow], Mapping[str, Bus]]) -> Pipeline:
    """The graph that `describe` draws, in as many stages as the first release gave it.

    `describe` gives the outputs, and may be called several times.
    """

    def planned(optimiser: Optimiser, stages: int | None = None) -> Pipeline:
        flow = Dataflow(shape, pipelined=True, optimiser=optimiser)
        return Pipeline(flow, describe(flow), stages)

    if shape.levels:
        return planned(optimise, stages=0)  # it is cut later, together with the rest of the core
    if not shape.lut or not shape.effort:
        return planned(optimise)  # each sum then ends as early as it can
    fewest, most = (planned(partial(_sketch, late=late)).stages for late in (False, True))
    if fewest == most:
        return planned(optimise, fewest)
    released = planned(_as_released)
    return min(
        planned(optimise, released.stages), released, key=lambda each: (each.period, each.luts)
    )


def _sketch(rows: Symbols, *, lut: int, arrival: Sequence[int], late: bool, **_: object) -> Network:
    """A stand-in for the optimiser, whose network means nothing but for its levels.

    Each sum ends as early as a search may end it, or if `late` as late.
    """
    levels = least_depths(rows, arrival, lut)
    masks = pack_rows(rows)
    gates: list[tuple[int, ...]] = []
    signals: dict[int, int | None] = {}
    for mask, level in dict(zip(masks, levels, strict=True)).items():
        inputs = tuple(set_bits(mask))
        if len(inputs) < 2:
            signals[mask] = inputs[0] if inputs else None
            continue
        start = max(arrival[each] for each in inputs)
        end = max(levels) if late else level
        for _level in range(start, end):
            gates.append(inputs)
            inputs = (len(arrival) + len(gates) - 1,)
        signals[mask] = inputs[0]
    return Network(tuple(arrival), tuple(gates), tuple(signals[mask] for mask in masks))


def _as_released(
    rows: Symbols, *, lut: int, arrival: Sequence[int], effort: float, **_: object
) -> Network:
    """The network that the first release's search finds."""
    from xorweave.networks.released import released_network

    depth = max(least_depths(rows, arrival, lut), default=0)
    limits = (depth,) * len(rows)
    request = Request(tuple(pack_rows(rows)), tuple(arrival), limits, lut, float(effort))
    network = released_network(request)
    if not request.is_met_by(network):
        raise AssertionError("the released search's network does not match its matrix and depth")
    return network
