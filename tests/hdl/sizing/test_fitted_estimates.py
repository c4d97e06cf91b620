"""The estimates by family, beside stored measurements of cores that the fit has not seen."""

import pytest
from estimate_fit import chosen, errors, fitted, stored_records

from xorweave import load_code
from xorweave.hdl.catalogue import make_core
from xorweave.hdl.internals.primitives import MemoryArray
from xorweave.hdl.sizing.families import LUT_INPUTS, table_luts
from xorweave.hdl.sizing.model import estimate, fitted_weights
from xorweave.hdl.sizing.survey import survey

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
    ("family", "figure"), [*((family, "luts") for family in LUT_INPUTS), ("ecp5", "mhz")]
)
def test_those_held_out_are_within_a_fifth(family, figure):
    found = errors(RECORDS, fitted_weights(), family, figure, held_out=True)
    assert len(found) >= 10 and max(map(abs, found)) < 0.2


def test_every_count_of_block_rams_is_right():
    counted = [each for each in RECORDS if "brams" in each["measured"]]
    assert [x["code"] for x in counted if x["survey"].brams != x["measured"]["brams"]] == []


def test_placement_seldom_falls_below_the_safe_rate():
    placed = [each for each in RECORDS if "mhz" in each["measured"]]
    slow = [x for x in placed if x["measured"]["mhz"] < estimate(x["survey"], "ecp5").safe_mhz]
    assert len(slow) <= len(placed) / 20


@pytest.mark.parametrize(
    ("code", "family"),
    [("CRC-16/T10-DIF", "ice40"), ("conv:g=15/17", "ice40"), ("ccsds-ldpc:n=128", "xc7")],
)
def test_a_core_planned_today_is_near_what_was_measured(code, family):
    """They have masks that become flip-flops' clears, carry chains, and a table in block RAM."""
    (record,) = (each for each in RECORDS if (each["code"], each["family"]) == (code, family))
    options = {**record["options"], "lut": LUT_INPUTS[family]}
    found = survey(make_core(record["core"], load_code(code), options), family)
    assert found.brams == record["measured"]["brams"]
    # Kept cells are left out, as a better search for networks would change their number.
    open_luts = record["measured"]["luts"] - record["survey"].certain
    assert estimate(found, family).luts - found.certain == pytest.approx(open_luts, rel=0.2, abs=10)


def test_banks_that_are_never_read_do_not_count():
    """Its memories would fill 8 block RAMs, but the checks are never read, and Yosys keeps 6."""
    core = make_core("stream_decoder", load_code("nand-bch8"), {"width": 8, "lut": 4, "effort": 0})
    assert survey(core, "ice40").brams == 6


def test_a_register_on_an_input_is_no_constant():
    """Three or more registers in a row become a shift LUT, for each of the 7 message bits."""
    core = make_core("decoder", load_code("bch:n=15,t=2"), {"stages": 5, "effort": 0})
    assert survey(core, "xc7").open["delay_lines"] >= 7


def test_registers_that_are_kept_become_no_shift_luts():
    """Yosys makes three of this core, and none from its relays or its solver."""
    core = make_core(
        "stream_decoder", load_code("rs:n=33,k=31,m=6"), {"compact": True, "effort": 0}
    )
    assert survey(core, "xc7").open["delay_lines"] == 3


def test_a_table_in_logic_counts_its_like_parts_once():
    """Both columns are the parity of eight bits: a tree with two parts at each depth."""
    words = tuple(3 * (address.bit_count() & 1) for address in range(256))
    table = MemoryArray(
        0, None, "parity", anonymous=False, width=2, depth=256, init=words, attributes={}
    )
    assert table_luts(table, 4) == 1 + 2 + 2 + 2 + 2


def test_a_sum_that_is_written_three_times_counts_once():
    """Each sum modulo 11 is. Yosys makes 195 LUTs of this core."""
    code = load_code("cyclic:n=10,g=x^2+5x+8,q=11")
    core = make_core("encoder", code, {"stages": 1, "effort": 0.03})
    assert estimate(survey(core, "xc7"), "xc7").luts == pytest.approx(195, rel=0.2)


@pytest.mark.parametrize("family", LUT_INPUTS)
def test_a_core_of_kept_cells_is_counted_exactly(family):
    """Synthesis leaves this core as it was planned, which a slow test shows."""
    core = make_core("decoder", load_code("secded:k=16"), {"lut": LUT_INPUTS[family], "effort": 0})
    found = estimate(survey(core, family), family)
    assert (found.luts, found.levels, found.ffs) == (core.luts, core.pipeline.depth, 0)
    assert (found.mhz is None) == (family != "ecp5")
