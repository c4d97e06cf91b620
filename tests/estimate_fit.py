"""Fits the weights of the estimates to stored measurements, and finds their errors."""

import json
from pathlib import Path

import numpy as np

from xorweave.hdl.sizing import survey as surveys
from xorweave.hdl.sizing.families import LUT_INPUTS
from xorweave.hdl.sizing.model import PLACED_FAMILY, delay_terms, estimate

RECORDS = Path(__file__).parent / "data/estimates.json"

# Where the fit starts, and what it keeps to for a term that the measurements say little about.
USUAL_LUTS = {"logic": 1, "carries": 1, "choices": 0.6, "tables": 1, "delay_lines": 1}
USUAL_NS = {
    "flip_flop": 2,
    "block_ram": 5.4,
    "levels": 0.4,
    "fan_out": 0.05,
    "shared": 0.3,
    "carries": 0.04,
    "spread": 0.3,
    "drawn": 0.3,
}
_PULL = 0.1  # to double a weight costs as much as this relative error in one core


def stored_records():
    records = json.loads(RECORDS.read_text())
    for each in records:
        paths = {x: each["survey"][x] for x in ("logic_path", "ram_path")}
        paths = {name: path and surveys.Path(*path) for name, path in paths.items()}
        each["survey"] = surveys.Survey(**each["survey"] | paths)
    return records


def chosen(records, family, figure, *, held_out):
    return [
        each
        for each in records
        if each["family"] == family and figure in each["measured"] and each["held_out"] == held_out
    ]


def errors(records, weights, family, figure, *, held_out):
    return [
        getattr(estimate(each["survey"], family, weights), figure) / each["measured"][figure] - 1
        for each in chosen(records, family, figure, held_out=held_out)
    ]


def fitted(records):
    weights = {}
    for family in LUT_INPUTS:
        seen = chosen(records, family, "luts", held_out=False)
        luts = np.array([each["measured"]["luts"] for each in seen])
        wanted = luts - [each["survey"].certain for each in seen]
        terms = [each["survey"].open for each in seen]
        weights[family] = least_squares(terms, wanted, luts, {x: USUAL_LUTS[x] for x in terms[0]})
    return weights | {"ns": fitted_delays(chosen(records, PLACED_FAMILY, "mhz", held_out=False))}


def fitted_delays(seen):
    """Which of a core's paths is the slowest depends on the weights, so the fit is repeated."""
    periods, weights = np.array([1000 / each["measured"]["mhz"] for each in seen]), USUAL_NS

    def delay(terms):
        return sum(weights[name] * value for name, value in terms.items())

    for _ in range(10):
        slowest = [max(delay_terms(each["survey"]), key=delay) for each in seen]
        weights = least_squares(slowest, periods, periods, USUAL_NS)
    return weights


def least_squares(terms, wanted, scales, usual):
    """The weights with the least squared errors, each as a share of its scale."""
    matrix = np.array([[each.get(name, 0) for name in usual] for each in terms]) / scales[:, None]
    rows = np.vstack([matrix, np.diag(_PULL / np.array(list(usual.values())))])
    weights, *_ = np.linalg.lstsq(rows, [*(wanted / scales), *[_PULL] * len(usual)], rcond=None)
    return dict(zip(usual, weights.round(4).tolist(), strict=True))
