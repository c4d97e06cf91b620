import re

import pytest
from equivalence import equivalence
from mutants import BY_SIGNAL, SUBJECTS, Mutant, edits_of, judged, verdicts

from support import require_abc, require_icarus
from xorweave import load_code
from xorweave.hdl import StreamDecoder, to_verilog

VARIABLE_DECODER, _, LEVELLED_APPEND, LEVELLED_DECODER = BY_SIGNAL


def verdict_on(subject, old, new):
    def plant(text):
        assert old in text
        return [Mutant(new, text.replace(old, new, 1))]

    ((_, verdict),) = judged(subject, plant)
    return verdict


@pytest.mark.slow
@pytest.mark.parametrize("subject", SUBJECTS, ids=lambda subject: f"{subject[0]}-{subject[1]}")
def test_a_seeded_sample_is_caught(subject):
    require_icarus()
    require_abc()
    count = 11 if subject in BY_SIGNAL else 4  # there, one fault of each kind
    # With seed 0, the folded decoder has a mutant that ABC takes five minutes to prove equivalent.
    seed = 1 if "parallel" in subject[2] else 0
    found = [verdict for _, verdict in verdicts(subject, count, seed)]
    assert "caught" in found and set(found) <= {"caught", "equivalent"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("enable", "verdict"), [("s_axis_tready", "equivalent"), ("1'b0", "differs")]
)
def test_a_change_in_when_a_memory_is_written_is_decided(enable, verdict):
    require_abc()
    text = to_verilog(StreamDecoder(load_code("cyclic:n=7,g=0xb"), width=2, effort=0), "dut")
    mutant, changes = re.subn(r"(?<=if \()[^;@]*(?=\) words_memory\[)", enable, text)
    assert changes == 1 and equivalence(text, mutant) == verdict


@pytest.mark.slow
@pytest.mark.parametrize(
    ("subject", "register", "value"),
    [
        (VARIABLE_DECODER, " o_valid", "o_valid"),  # shows a latency later
        (LEVELLED_DECODER, "solver_row_is_last", "solver_row_is_last"),  # spoils the next word
        (LEVELLED_DECODER, "out_stalled0", "out_stalled0"),  # is set only in a stall
        (LEVELLED_DECODER, "framing_error", "receiver_framing_error_next"),  # needs a beat offered
        (VARIABLE_DECODER, "receiver_overran", "receiver_overran"),  # is set in too long a frame
        (LEVELLED_APPEND, "loop_fresh_n", "loop_fresh_n"),  # spoils only an empty frame
    ],
)
def test_a_register_that_a_reset_misses_is_caught(subject, register, value):
    require_icarus()
    require_abc()
    assert verdict_on(subject, f"{register} <= 1'b0;", f"{register} <= {value};") == "caught"


@pytest.mark.slow
def test_a_load_that_is_never_read_is_proved_harmless():
    """The key equation loads its factor in a stall too, but reads it only after the last load."""
    require_icarus()
    require_abc()
    subject = "rs:n=7,k=3", "stream_decoder", {}
    assert verdict_on(subject, "(running & preparing)", "(preparing)") == "equivalent"


def test_faults_reach_a_part_that_is_printed_as_a_module_but_no_cell():
    text = to_verilog(StreamDecoder(load_code("rs:n=7,k=3"), effort=0), "dut")
    edits = edits_of(None, text)["change an operator"]
    modules = {re.findall(r"(?m)^module (\w+)", text[: match.start()])[-1] for match, _ in edits}
    assert modules == {"dut", "dut_solver"}
