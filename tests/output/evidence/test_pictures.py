"""No picture of the datasheet may cost the design."""

import pytest

from support import quickly
from xorweave.common.errors import TooLargeError
from xorweave.output.evidence import datasheet, figures

ARGUMENTS = "cyclic:n=7,g=0xb", "--name", "c", "--cores", "encoder,stream_encoder,soft_decoder"


def raising(error):
    def fail(*arguments):
        raise error

    return fail


@pytest.mark.slow
@pytest.mark.parametrize(
    ("owner", "function", "what"),
    [
        (figures, "matrix_picture", "parity-check matrix"),
        (figures, "layout_picture", "layout"),
        (figures, "lfsr_picture", "shift register"),
        (figures, "network_picture", "network"),
        (figures, "curves_picture", "plot of error rates"),
        (datasheet, "_base_matrix", "base matrix"),
        (datasheet, "block_diagram", "block diagram of c_stream_encoder"),
        (datasheet, "timing_picture", "timing diagram of c_encoder"),
    ],
)
def test_a_picture_that_fails_is_left_out(owner, function, what, tmp_path, monkeypatch):
    monkeypatch.setattr(owner, function, raising(RecursionError("too deep")))
    said = quickly(tmp_path, *ARGUMENTS).stderr
    assert f"{what}, since drawing it failed (RecursionError: too deep)" in said
    assert "warning: " in said and "Traceback" not in said
    assert f"{what} is left out: drawing it failed" in (tmp_path / "datasheet.html").read_text()
    assert (tmp_path / "c_encoder.v").exists()


def test_a_picture_that_is_too_large_gets_a_line_and_no_warning(tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "matrix_picture", raising(TooLargeError()))
    assert "warning" not in quickly(tmp_path, *ARGUMENTS).stderr
    assert "matrix is left out: it is too large" in (tmp_path / "datasheet.html").read_text()
