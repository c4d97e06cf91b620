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

_SMALL_DESIGN = 256  # LUTs
# How far an estimated clock rate may stand above the placed one: on a path from a flip-flop, and on
# one from a block RAM, much of whose delay is the RAM's own and does not vary.
_MARGINS = 0.2, 0.12


class Estimate(NamedTuple):
    """A core's figures on one family. `mhz` is None for a family that we cannot place.

    `safe_mhz` is a rate that placement seldom falls below, and `ram_bound` says that a path from a
    block RAM sets that.
    """

    luts: int
    ffs: int
    brams: int
    levels: int
    mhz: float | None
    safe_mhz: float | None
    ram_bound: bool


@cache
def fitted_weights() -> Weights:
    weights: Weights = json.loads((resources.files(__package__) / "weights.json").read_text())
    return weights


def estimate(survey: Survey, family: str, weights: Weights | None = None) -> Estimate:
    weights = weights or fitted_weights()
    luts = survey.certain + round(_weighed(survey.open, weights[family]))
    mhz, safe_mhz, ram_bound = None, None, False
    if family == PLACED_FAMILY:
        rates = [1000 / _weighed(terms, weights["ns"]) for terms in delay_terms(survey)]
        safe = [rate / (1 + margin) for rate, margin in zip(rates, _MARGINS, strict=False)]
        mhz, safe_mhz, ram_bound = round(min(rates), 1), round(min(safe), 1), min(safe) < safe[0]
    return Estimate(luts, survey.ffs, survey.brams, survey.levels, mhz, safe_mhz, ram_bound)


def delay_terms(survey: Survey) -> list[dict[str, float]]:
    """What the delay is summed from: on the path from a flip-flop, then on any from a block RAM."""

    def along(path: Path) -> dict[str, float]:
        # Wires are longer where a cell cannot be near all its readers.
        wires = {"fan_out": path.fan_out, "shared": path.kept * survey.sharing}
        return {"levels": path.levels, "carries": path.carries, **wires}

    spread = log2(1 + (survey.certain + sum(survey.open.values())) / _SMALL_DESIGN)
    found = [{"flip_flop": 1, "spread": spread, **along(survey.logic_path)}]
    if path := survey.ram_path:
        # The RAM stands in a fixed column, which draws the logic behind it apart.
        found.append({"block_ram": 1, "drawn": path.levels, **along(path)})
    return found


def _weighed(terms: Mapping[str, float], weights: Mapping[str, float]) -> float:
    return sum(weights[name] * value for name, value in terms.items())
