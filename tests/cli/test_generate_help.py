"""The first five minutes: the help of `generate`, and what its first success prints."""

import re
import shlex

import pytest

from support import ROOT, quickly, run
from xorweave.design.cores import CORE_KINDS


def listed(*words):
    """The flags and the cores that the help lists."""
    text = run("generate", *words, "--help").stdout
    cores = re.search(r"\nCores[^\n]*:\n(.*?)\n\n", text, re.DOTALL)[1]
    return set(re.findall(r"^  (?:-\w, )?(--[\w-]+)", text, re.M)), re.findall(
        r"^  (\w+)", cores, re.M
    )


@pytest.mark.slow
def test_the_help_opens_with_examples_that_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "h.txt").write_bytes((ROOT / "docs/examples/hamming.txt").read_bytes())
    opening = run("generate", "--help").stdout.partition("Cores:")[0]
    examples = re.findall(r"^  xorweave (generate .*?)  ", opening, re.M)
    assert len(examples) == 6 and listed()[1] == list(CORE_KINDS)
    for example in examples:
        run(*shlex.split(example), "--effort", 0, "--no-verify")


@pytest.mark.parametrize(
    ("words", "cores", "shown", "hidden"),
    [
        ("CRC-32", "step crc append check register", "--width --stages --asic", "--correct --dual"),
        ("prbs7", "sequence sequence_check scrambler descrambler", "--additive", "--stages --lift"),
        (
            "dvb-rs",
            "encoder syndrome decoder memory stream_encoder stream_syndrome stream_decoder step",
            "--erasures --single-pass --shorten --non-systematic",
            "--llr-bits --additive --generator --firmware --msb-first-bytes",
        ),
        (
            f"{ROOT / 'docs/examples/hamming.txt'} --generator",
            "encoder syndrome decoder memory stream_encoder stream_syndrome soft_decoder",
            "--generator --llr-bits --firmware",
            "--single-pass --traceback --non-systematic",
        ),
    ],
    ids=["crc", "sequence", "polynomial", "matrix"],
)
def test_with_a_code_it_shows_only_what_applies(words, cores, shown, hidden):
    flags, kinds = listed(*words.split())
    assert kinds == cores.split()
    assert set(shown.split()) <= flags and flags.isdisjoint(hidden.split())


def test_the_help_for_no_code_says_so():
    result = run("generate", "dvb-rss", "--help")
    assert "Did you mean dvb-rs?" in result.stderr and "\nCores:" in result.stdout


def test_the_first_success_speaks_of_no_core_that_was_left_out(tmp_path):
    said = quickly(tmp_path, ROOT / "docs/examples/hamming.txt").stdout
    assert "Left out" not in said
    assert said.endswith(
        "can also ask for memory, stream_encoder, stream_syndrome, soft_decoder.\n"
    )
