"""The LDPC codes of 5G, DVB-S2 and CCSDS telemetry, held to other encoders' words."""

import hashlib
import json
from functools import lru_cache
from pathlib import Path

import numpy as np
import pytest

from xorweave import codes, load_code
from xorweave.algebra.circulant_generator import whole_parity_part
from xorweave.common.errors import InputError
from xorweave.formats.matrices.export import export_matrix
from xorweave.formats.schema import Node
from xorweave.formats.stored import restore_code, store_code
from xorweave.sim import Reference

KNOWN = json.loads((Path(__file__).parents[1] / "data" / "ldpc_large.json").read_text())
QUICK = ("dvb-s2-ldpc:n=16200,rate=1/2", "nr-ldpc:bg=1,z=128,k=2657,n=3754")


def cases(entries):
    """The entries as parameters, of which the long codes are slow."""
    return [
        pytest.param(
            entry,
            id=entry["code"],
            marks=pytest.mark.slow if entry["n"] > 8200 and entry["code"] not in QUICK else (),
        )
        for entry in entries
    ]


@lru_cache(maxsize=1)
def loaded(name, bare=False):
    return load_code(name, bare=bare)


def message_of(entry):
    size = -(-entry["k"] // 8)
    content = bytes(index % 256 for index in range(size))
    if entry["message"] == "shake":
        content = hashlib.shake_128(b"xorweave").digest(size)
    return np.unpackbits(np.frombuffer(content, np.uint8))[: entry["k"]]


def as_hex(bits):
    return np.packbits(bits).tobytes().hex()


@pytest.mark.parametrize("entry", cases(KNOWN["words"]))
def test_words_of_other_encoders(entry):
    code = loaded(entry["code"], entry.get("bare", False))
    reference = Reference(code)
    word = reference.encode(message_of(entry))
    assert len(word) == entry["n"]
    assert hashlib.sha256(np.packbits(word).tobytes()).hexdigest() == entry["sha256"]
    if "parity_hex" in entry:
        assert as_hex(word[entry["k"] :]) == entry["parity_hex"]
    else:
        assert as_hex(word[-64:]) == entry["last_64_bits"]
    wrong = word.copy()
    wrong[0] ^= 1
    assert reference.syndrome([word, wrong]).any(1).tolist() == [False, True]


@pytest.mark.parametrize("entry", cases(KNOWN["shapes"]))
def test_shapes(entry):
    code = loaded(entry["code"])
    assert (code.message_length, code.wire_length) == (entry["k"], entry["n"])
    assert (code.circulants.size, code.checks.weight) == (entry["z"], entry["ones"])
    if "max_row_degree" in entry:
        assert max(map(len, code.checks.rows)) == entry["max_row_degree"]


@pytest.mark.parametrize("entry", cases(x for x in KNOWN["words"] if x["code"].startswith("ccsds")))
def test_the_generators_circulants_give_the_same_words(entry):
    code = loaded(entry["code"], entry.get("bare", False))
    message = np.pad(message_of(entry), (len(code.wire.fill), 0))
    size = code.circulants.size
    rows = code.first_parity_rows.reshape(len(message) // size, -1, size)
    # The sum of a circulant's chosen rows is a cyclic convolution.
    spectra = np.fft.fft(rows) * np.fft.fft(message.reshape(-1, 1, size))
    parity = np.rint(np.fft.ifft(spectra.sum(0)).real).astype(int).ravel() % 2
    word = np.concatenate([message, parity, [0] * code.wire.pad]).astype(np.uint8)
    sent = word[code.wire.positions(code.length)]
    assert hashlib.sha256(np.packbits(sent).tobytes()).hexdigest() == entry["sha256"]


def test_c2_is_a_subcode_of_its_checks():
    code = codes.ccsds_c2()
    assert (len(code.checks.rows), code.checks.rank(), code.dimension) == (1022, 1020, 7154)
    assert np.array_equal(whole_parity_part(code.first_parity_rows, 511), code.parity_part)
    for change in (
        lambda bare: codes.shorten(bare, [0]),
        lambda bare: bare.with_checks(range(1022)),
        lambda bare: codes.interleave(bare, 2),
        codes.extend,
    ):
        with pytest.raises(InputError, match="generator of its own"):
            change(code.bare())


def test_5g_takes_the_standards_lifting_sizes_and_no_others():
    sizes = {size for lifts in KNOWN["lift_sets"] for size in lifts}
    for size in range(-1, 400):
        if size not in sizes:
            with pytest.raises(InputError, match=f"not z={size}. Try z="):
                codes.nr_ldpc(2, size)
        elif size < 16:
            code = codes.nr_ldpc(2, size, length=16 * size)
            assert code.message_positions == tuple(range(10 * size))
            assert code.circulants.size == size


@pytest.mark.parametrize(("n", "rows"), [(72, 4), (88, 4), (89, 4), (97, 5), (104, 5), (400, 42)])
def test_5g_drops_the_rows_that_are_never_sent(n, rows):
    k = 64 if n == 72 else 80
    code = load_code(f"nr-ldpc:bg=2,z=8,k={k},n={n}")
    assert (len(code.circulants.layers), code.wire_length) == (rows, n)
    longest = Reference(load_code(f"nr-ldpc:bg=2,z=8,k={k}"))
    message = np.random.default_rng(n).integers(0, 2, k)
    assert np.array_equal(Reference(code).encode(message), longest.encode(message)[:n])


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("nr-ldpc:bg=3,z=8", "bg=1 or 2"),
        ("nr-ldpc:bg=1,z=100", "Try z=96 or z=104"),
        ("nr-ldpc:bg=1", "needs z="),
        ("nr-ldpc:bg=1,z=8,k=177", "176"),
        ("nr-ldpc:bg=1,z=8,n=529", "528 bits of the circular buffer"),
        ("nr-ldpc:bg=1,z=8,k=170,n=523", "522 bits of the circular buffer"),
        ("nr-ldpc:bg=1,z=8,n=175", "too few"),
        ("dvb-s2-ldpc:n=16200,rate=9/10", "or 8/9; not rate=9/10"),
        ("dvb-s2-ldpc:n=32400,rate=1/2", "64800 or 16200"),
        ("ccsds-ar4ja:k=1024,rate=3/4", "1/2, 2/3 or 4/5"),
        ("ccsds-c2:n=8160", "no key"),
    ],
)
def test_bad_keys(name, words):
    with pytest.raises(InputError, match=words):
        load_code(name)


def test_dvb_s2_from_a_plain_alist(tmp_path):
    code = load_code("dvb-s2-ldpc:n=16200,rate=8/9")
    (tmp_path / "h.alist").write_bytes(export_matrix(code, "alist"))
    again = load_code(tmp_path / "h.alist")
    assert again == code
    assert (again.circulants.size, again.circulants.missing) == (360, ((0, 16199),))


@pytest.mark.parametrize(
    "name",
    [
        "nr-ldpc:bg=2,z=2",
        "nr-ldpc:bg=1,z=64,k=1000,n=3000",
        "dvb-s2-ldpc:n=16200,rate=8/9",
        "ccsds-c2",
        "ccsds-ar4ja:k=1024,rate=1/2",
    ],
)
def test_a_manifest_holds_the_code_in_a_few_kilobytes(name):
    code = load_code(name)
    text = json.dumps(store_code(code))
    again = restore_code(Node(json.loads(text), "code"))
    assert len(text) < 20_000
    assert (again, again.circulants, again.title) == (code, code.circulants, code.title)
