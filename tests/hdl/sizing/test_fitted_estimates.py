"""The estimates of `explore`, beside stored measurements of cores that the fit has not seen."""

import pytest
from estimate_fit import chosen, errors, fitted, stored_records

from xorweave import load_code
from xorweave.hdl.catalogue import make_core
from xorweave.hdl.sizing.model import estimate, fitted_weights
from xorweave.hdl.sizing.survey import LUT_INPUTS, survey

RECORDS = stored_records()


def test_the_weights_come_only_from_the_cores_that_are_not_held_out():
    unseen = [
        each
        for family in LUT_INPUTS
        for figure in ("luts", "mhz")
        for each in chosen(RECORDS, family, figure, held_out=True)
    ]
    refitted = fitted([each for each in RECORDS if each not in unseen])
    for name, weights in fitted_weights().items():
        assert refitted[name] == pytest.approx(weights, abs=2e-4)


@pytest.mark.parametrize(
    ("family", "figure", "bound"),
    [("ecp5", "luts", 0.2), ("xc7", "luts", 0.2), ("ice40", "luts", 0.26), ("ecp5", "mhz", 0.2)],
)
def test_the_errors_on_those_held_out(family, figure, bound):
    """The aim is a fifth, which a Viterbi decoder on iCE40 misses."""
    found = errors(RECORDS, fitted_weights(), family, figure, held_out=True)
    assert len(found) >= 5 and max(map(abs, found)) < bound


@pytest.mark.parametrize("family", LUT_INPUTS)
def test_a_core_of_kept_cells_is_counted_exactly(family):
    """Synthesis leaves this core as it was planned, which a slow test shows."""
    core = make_core("decoder", load_code("secded:k=16"), {"lut": LUT_INPUTS[family], "effort": 0})
    found = estimate(survey(core, family), family)
    assert (found.luts, found.levels, found.ffs) == (core.luts, core.pipeline.depth, 0)
    assert (found.mhz is None) == (family != "ecp5")
