"""The columns of --address-bits, against the reference decoder and against brute force."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from xorweave import LinearCode, codes, load_code
from xorweave.algebra.bits import pack_rows, unpack_rows
from xorweave.codes.analysis.addresses import address_columns
from xorweave.common.errors import InputError
from xorweave.sim import Reference


def misread(code, bits, slips):
    """The reference's status for a codeword that is read these distances from its address."""
    reference = Reference(code)
    word = reference.encode(np.ones(code.message_length, int))
    return reference.decode(word ^ address_columns(code, bits).offsets(slips)).status


@pytest.mark.parametrize(
    ("code", "always"),
    [
        ("secded:k=32", 6),
        ("secded:k=64", 7),
        ("bch:k=64,t=2", 7),
        ("rs:n=18,k=16,m=8", 8),
        ("golay:n=24", 6),
        ("fire:b=3", 5),
        ("teletext", 3),
        ("ccsds-tc", 6),
        (load_code("rs:n=7,k=3").with_wire(basis=[3, 7, 5], mask=range(7)), 6),
        (load_code("secded:k=8").with_wire(fill=[1, 2]), 4),
        (load_code("bch:n=15,t=2", systematic=False), 4),
        (codes.extend(load_code("bch:k=16,t=2")), 5),
        (codes.interleave(load_code("secded:k=4"), 2), 6),
    ],
)
def test_every_wrong_address_is_flagged_or_passes_as_promised(code, always):
    code, bits = load_code(code) if isinstance(code, str) else code, always + 2
    slips = list(range(1, 1 << bits))
    statuses = dict(zip(slips, misread(code, bits, slips), strict=True))
    passed = [slip for slip in slips if statuses[slip] == "clean"]
    assert "corrected" not in statuses.values()
    assert len(passed) == 3 and min(passed) >= 1 << always
    assert address_columns(code, bits)[1:] == (always, min(map(int.bit_count, passed)))
    assert address_columns(code, always).distance is None


def test_a_dram_code_flags_any_wrong_address_of_16_bits():
    slips = np.random.default_rng(0).integers(1, 1 << 16, 300).tolist()
    assert set(misread(load_code("rs:n=36,k=32,m=8"), 16, slips)) == {"uncorrectable"}


def widest_by_brute_force(taken, checks):
    """The dimension of the largest space of syndromes that has none of those taken."""
    spaces, dimension = {frozenset([0])}, -1
    while spaces:
        dimension += 1
        grown = (x | {y ^ new for y in x} for x in spaces for new in set(range(1 << checks)) - x)
        spaces = {space for space in grown if not space & taken}
    return dimension


@given(st.sets(st.integers(3, 31).filter(lambda column: column.bit_count() > 1), min_size=2))
def test_no_other_columns_flag_more(data_columns):
    columns = [*sorted(data_columns), 1, 2, 4, 8, 16]
    assume(any(a ^ b in columns for a, b in combinations(columns, 2)))  # so it corrects just one
    code = LinearCode(parity_check=unpack_rows(columns, 5).T)
    if widest := widest_by_brute_force(set(columns), 5):
        assert address_columns(code, 5).rank == widest
        assert "corrected" not in misread(code, 5, list(range(32)))


def test_a_code_with_many_checks_and_no_roots_still_gets_columns():
    code = LinearCode(parity_check=load_code("rs:n=7,k=4,m=7").parity_check, field=128)
    assert address_columns(code, 16).rank >= 11
    assert set(misread(code, 11, list(range(1, 1 << 11)))) == {"uncorrectable"}


@pytest.mark.parametrize(
    ("name", "checks"),
    [
        ("secded:k=64", [0x03, 0x06, 0x0C, 0x18, 0x30, 0x60, 0xC0, 0x81, 0x11, 0x44, 0xAA, 0x22]),
        ("golay:n=24", [0xC03, 0x506, 0xC0C, 0xA88, 0xF0, 0xCC0, 0x3B1, 0x509, 0x382]),
        (
            "bch:k=32,t=3",
            [0x18201, 0x34502, 0x2CE04, 0xA618, 0x30230, 0xDC20, 0x4740, 0x3E880, 0xDECF],
        ),
    ],
)
def test_the_columns_never_change(name, checks):
    """Memories hold words that were written with these."""
    code = load_code(name)
    for bits in (3, len(checks)):
        assert pack_rows(address_columns(code, bits).words[:, code.dimension :]) == checks[:bits]


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        (load_code("hamming:m=3"), "none to spare"),
        (load_code("golay:n=12"), r"GF\(2\^m\)"),
        (load_code("secded:k=8").with_wire(unsent=[0]), "--unsent"),
        (load_code("rm:r=1,m=5"), "patterns of errors"),
    ],
)
def test_a_code_that_cannot_take_an_address_says_why(code, reason):
    with pytest.raises(InputError, match=reason):
        address_columns(code, 4)
