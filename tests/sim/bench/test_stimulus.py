"""What a bench says that it covered, counted again from the words that it sends."""

import re
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import spec_for
from xorweave import codes, load_code
from xorweave.sim.bench.common import columns
from xorweave.sim.bench.words.channel import Channel


def sent_errors(code, count, **options):
    """The channel's errors and erasures, had it sent only the zero message; and its claims."""
    spec = spec_for(load_code(code) if isinstance(code, str) else code, "decoder", options, 0)
    channel = Channel(spec, 0, decodes=True)
    channel.symbols = lambda *shape: np.zeros(shape, int)
    words, erased, covers = channel.received(count)
    zero = spec.reference.encode(np.zeros(spec.code.dimension, int))
    return spec.code.field.subtract(words, zero), erased, covers


@pytest.mark.parametrize(("name", "t"), [("dvb-rs", 8), ("bch:n=63,t=3", 3), ("secded:k=64", 1)])
def test_every_weight_and_every_position(name, t):
    errors, _, covers = sent_errors(name, 600)
    weights = (errors > 0).sum(1)
    assert f"every weight from 0 to {t + 3}" in covers and set(weights) >= set(range(t + 4))
    assert "correctable error at every position" in covers and errors[weights <= t].any(0).all()


def test_a_short_run_claims_less():
    errors, _, covers = sent_errors("dvb-rs", 6)
    weights = (errors > 0).sum(1)
    assert f"errors of {len(set(weights))} weights" in covers and "every" not in covers
    assert f"at {errors[weights <= 8].any(0).sum()} of 204 positions" in covers


@pytest.mark.parametrize(
    ("options", "claim", "span"),
    [
        ({}, "every correctable pattern", 15),
        ({"erasures": True}, "every pattern of up to 2 errors", 15),
        ({"burst": 2}, "every burst up to 2", 2),
    ],
)
def test_listed_patterns_are_all_there(options, claim, span):
    errors, erased, covers = sent_errors("bch:n=15,t=2", 1500, **options)
    sent = {tuple(np.flatnonzero(row)) for row in errors[~erased.any(1)]}
    pairs = {pair for pair in combinations(range(15), 2) if pair[1] - pair[0] < span}
    assert claim in covers and sent >= pairs | {(at,) for at in range(15)}
    assert ("every correctable" in covers) == ("correctable" in claim)


def test_every_mix_of_errors_and_erasures():
    errors, erased, covers = sent_errors("rs:n=31,k=23", 400, erasures=True)
    sent = set(zip(((errors > 0) & ~erased).sum(1), erased.sum(1), strict=True))
    mixes = {(v, lost) for v in range(9) for lost in range(1, 11) if 2 * v + lost <= 10}
    assert f"all {len(mixes)} mixes" in covers and sent >= mixes


def stalls(field, syndromes):
    """The steps at which Massey's algorithm meets a zero discrepancy with work still to do."""
    current, before, size, last, shift, zeros = [1], [1], 0, 1, 1, []
    for step in range(len(syndromes)):
        taps = np.array(current[: step + 1])
        gap = int(field.sum(field.multiply(taps, syndromes[step::-1][: len(taps)]), 0))
        zeros.append(not gap)
        if gap:
            scaled = field.multiply(np.array(before), field.multiply(gap, field.inverse(last)))
            change = np.pad(scaled, (shift, 40 - shift - len(scaled)))
            new = np.trim_zeros(
                field.subtract(np.pad(current, (0, 40 - len(current))), change), "b"
            )
            if 2 * size <= step:
                before, size, last, shift = current, step + 1 - size, gap, 0
            current = new.tolist()
        shift += 1
    return {step for step, zero in enumerate(zeros) if zero and not all(zeros[step:])}


@pytest.mark.parametrize(
    ("code", "steps"),
    [
        ("rs:n=40,k=32,m=12,first_root=3", set(range(7))),
        ("bch:n=4000,t=4", {0, 2, 4}),
        (codes.interleave(load_code("rs:n=30,k=24,m=10"), 2), set(range(5))),
    ],
    ids=["rs", "bch", "interleaved"],
)
def test_zero_discrepancies_in_fields_where_chance_gives_none(code, steps):
    errors, _, covers = sent_errors(code, 120)
    word = load_code(code) if isinstance(code, str) else code.base
    roots, depth = word.roots, errors.shape[1] // word.length
    powers = roots.field.exp(np.outer(np.arange(word.length)[::-1], roots.exponents))
    lanes = np.vstack([errors[:, lane::depth] for lane in range(depth)])
    found = [stalls(roots.field, row) for row in roots.field.matmul(lanes, powers)]
    assert set().union(*found) >= steps
    claimed = re.search(r"(\d+) with zero discrepancies at (\d+) of", covers)
    assert int(claimed[2]) == len(steps) and sum(bool(x & steps) for x in found) >= int(claimed[1])
    runs = any({step, step + 1, step + 2} <= each for each in found for step in steps)
    assert runs or word.field.order == 2


@given(st.lists(st.integers(1, 70), min_size=1, max_size=5), st.randoms())
def test_fields_pack_as_numbers_do(widths, chance):
    values = [chance.getrandbits(width) for width in widths]
    offsets = np.cumsum([0, *widths]).tolist()
    packed = np.zeros((1, columns.byte_count(offsets[-1])), np.uint8)
    for value, width, offset in zip(values, widths, offsets, strict=False):
        columns.set_field(packed, offset, columns.from_numbers([value], width))
    assert columns.number(packed) == sum(x << at for x, at in zip(values, offsets, strict=False))
    fields = [columns.field_of(packed, *place) for place in zip(offsets, widths, strict=False)]
    assert list(map(columns.number, fields)) == values
