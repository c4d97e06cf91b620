"""The bench of a core for several codes: what it sends, and that it catches false promises."""

from dataclasses import replace
from itertools import pairwise, permutations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import mismatch_in
from xorweave import load_codes
from xorweave.hdl import StreamEncoder, to_verilog
from xorweave.hdl.synthesis.yosys import Sources
from xorweave.sim.bench.common.frames import starts
from xorweave.sim.bench.common.several import every_pair
from xorweave.sim.bench.plan import make_bench
from xorweave.sim.checking.subjects import spec_of

CODES = load_codes("conv:g=5/7", "conv:g=5/7,keep=1101", "conv:g=5/7,keep=110110")


@pytest.fixture(scope="module")
def encoder():
    core = StreamEncoder(CODES, effort=0)
    return spec_of(core), to_verilog(core, "dut")


def verdict(spec, text):
    return mismatch_in(Sources({"dut.v": text.encode()}, "dut"), make_bench(spec, 0, 400))


def tids_of(phase):
    return phase.frames.beats["s_axis_tid"][starts(phase.frames.beat_counts), 0].tolist()


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(2, 24))
def test_the_tour_has_each_ordered_pair_once(codes):
    assert sorted(pairwise(every_pair(codes))) == list(permutations(range(codes), 2))


@pytest.mark.parametrize(
    ("count", "quick", "pairs"), [(3, True, 6), (6, False, 30), (19, False, 19)]
)
def test_the_shortest_bench_sends_every_code_and_says_which_pairs(count, quick, pairs):
    core = StreamEncoder([CODES[tid % 3] for tid in range(count)], effort=0)
    bench = make_bench(spec_of(core), 0, 1, quick=quick)
    timed = [tids_of(phase) for phase in bench.phases if phase.smooth and not phase.cut]
    assert [set(tids) for tids in timed[:count]] == [{tid} for tid in range(count)]
    assert len({pair for tids in timed[count:] for pair in pairwise(tids)}) == pairs
    assert ("every ordered pair" in bench.covers) == (pairs == count * (count - 1))
    assert max(tid for phase in bench.phases for tid in tids_of(phase)) >= count


def test_a_wrong_latency_of_one_code_is_caught(encoder):
    spec, text = encoder
    assert verdict(spec, text) is None
    *others, last = spec.timings
    wrong = replace(spec, timings=(*others, last._replace(latency=last.latency + 1)))
    assert "the latency is 2" in verdict(wrong, text)


def test_a_change_that_costs_a_clock_more_than_stated_is_caught(encoder):
    spec, text = encoder
    wrong = replace(spec, timings=tuple(each._replace(change=-1) for each in spec.timings))
    assert "took more clocks than stated" in verdict(wrong, text)


def test_words_are_judged_by_their_own_code(encoder):
    spec, text = encoder
    swapped = replace(spec.instance, codes=(CODES[0], CODES[2], CODES[1]))
    assert verdict(replace(spec, instance=swapped), text)
