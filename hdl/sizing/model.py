"""From a core's structure to its size and speed, by a few fitted weights.

tests/benchmarks/estimates.py fits the weights, and writes them to weights.json.
"""

import json
from collections.abc import Mapping
from functools import cache
from importlib import resources
from math import log2
from typing import NamedTuple

from .survey import Path, Survey

PLACED_FAMILY = "ecp5"
Weights = Mapping[str, Mapping[str, float]]  # of each term: for each family's LUTs, and for "ns"

_SMALL_DESIGN = 256  # LUTs and flip-flops


class Estimate(NamedTuple):
    """A core's figures on one family. `mhz` is None for a family that we cannot place.

    `ram_bound` says that the slowest path starts at a block RAM.
    """

    luts: int
    ffs: int
    brams: int
    levels: int
    mhz: float | None
    ram_bound: bool


@cache
def fitted_weights() -> Weights:
    weights: Weights = json.loads((resources.files(__package__) / "weights.json").read_text())
    return weights


def estimate(survey: Survey, family: str, weights: Weights | None = None) -> Estimate:
    weights = weights or fitted_weights()
    luts = survey.certain + round(_weighed(survey.open, weights[family]))
    mhz, ram_bound = None, False
    if family == PLACED_FAMILY:
        delays = [_weighed(terms, weights["ns"]) for terms in delay_terms(survey)]
        mhz, ram_bound = round(1000 / max(delays), 1), max(delays) > delays[0]
    return Estimate(luts, survey.ffs, survey.brams, survey.levels, mhz, ram_bound)


def delay_terms(survey: Survey) -> list[dict[str, float]]:
    """What the delay is summed from: on the path from a flip-flop, then on any from a block RAM."""
    size = survey.certain + sum(survey.open.values()) + survey.ffs

    def along(path: Path) -> dict[str, float]:
        # Wires are longer in a larger design, and where a cell cannot be near all its readers.
        wires = {"spread": log2(1 + size / _SMALL_DESIGN), "shared": path.kept * survey.sharing}
        return {"levels": path.levels, "carries": path.carries, **wires}

    found = [{"flip_flop": 1, **along(survey.logic_path)}]
    if path := survey.ram_path:
        # The RAM stands in a fixed column, which draws the logic behind it apart.
        found.append({"block_ram": 1, "drawn": path.levels, **along(path)})
    return found


def _weighed(terms: Mapping[str, float], weights: Mapping[str, float]) -> float:
    return sum(weights[name] * value for name, value in terms.items())
