"""The commands on a code whose H is too large to hold in full."""

import base64
import json
import re
import zlib

import numpy as np
import pytest
import scipy.io

from support import run
from xorweave import LinearCode, load_code
from xorweave.codes.sparse_code import SparseCode
from xorweave.design.cores import CORE_KINDS
from xorweave.design.kinds import kind_of
from xorweave.output.evidence.figures import matrix_picture
from xorweave.output.selection import default_name

DVB = "dvb-s2-ldpc:n=16200,rate=1/2"


def test_info():
    facts = json.loads(run("info", DVB, "--json", "--unsent", "0-359").stdout)
    assert (facts["k"], facts["lift"], facts["wire_length"]) == (7200, 360, 15840)
    assert facts["message_positions"] == list(range(7200))
    assert facts["self_orthogonal"] is False


def test_hard_decoding_corrects_one_error_and_flags_two():
    message = "110" * 2400
    word = run("encode", DVB, message).stdout.strip()
    said = run("decode", DVB, "--json", "0" + word[1:], "00" + word[2:], status=1).stdout
    assert re.findall(r'"status": "(\w+)"', said) == ["corrected", "uncorrectable"]
    assert message in run("decode", DVB, "0" + word[1:]).stdout


@pytest.mark.parametrize("form", ["mtx", "mat"])
def test_scipy_reads_the_export(form, tmp_path):
    path = tmp_path / f"h.{form}"
    run("info", DVB, "--export", form, "-o", path)
    matrix = (scipy.io.mmread(path) if form == "mtx" else scipy.io.loadmat(path)["H"]).tocsr()
    assert (matrix.shape, matrix.nnz) == ((9000, 16200), 48599)
    # The table's first line starts 20, 712, 2386, and q is 25.
    assert all(matrix[address + 25, 1] == 1 for address in (20, 712, 2386))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--export", "csv"], "alist, mtx, mat list only its ones"),
        (["--puncture", "1"], "give --unsent instead"),
        (["--dual"], "needs H in full"),
    ],
)
def test_what_needs_a_dense_matrix_is_refused(flags, words):
    assert words in run("info", DVB, *flags, status=2).stderr


@pytest.mark.parametrize(
    ("code", "name"),
    [
        (DVB, "dvb_s2_ldpc_16200_7200"),
        ("nr-ldpc:bg=2,z=11,k=64,n=128", "nr_ldpc_128_64"),
        ("ccsds-ar4ja:k=1024,rate=4/5", "ccsds_ar4ja_1280_1024"),
        ("ccsds-c2", "ccsds_c2"),
    ],
)
def test_a_design_is_named_by_what_is_sent(code, name):
    assert default_name(load_code(code), [code]) == name


@pytest.mark.parametrize("name", ["nr-ldpc:bg=2,z=2", "ccsds-c2"])
def test_the_usual_cores_are_an_encoder_and_a_soft_decoder(name):
    code = load_code(name)
    usual = [
        core for core in kind_of(code).usual_cores(code) if not CORE_KINDS[core].waits(code, {})
    ]
    assert usual == ["stream_encoder", "soft_decoder"]


def test_the_datasheets_picture_of_the_ones():
    checks = load_code("wifi-ldpc:n=1296,rate=1/2").checks
    picture = matrix_picture(SparseCode(checks))
    assert picture == matrix_picture(LinearCode(parity_check=checks.dense()))
    png = base64.b64decode(re.search(r"base64,([^\"]+)", picture)[1])
    pixels = np.frombuffer(zlib.decompress(png[41:-16]), np.uint8).reshape(324, 649)[:, 1:]
    assert np.array_equal(pixels < 244, checks.dense().reshape(324, 2, 648, 2).any((1, 3)))
