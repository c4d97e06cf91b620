"""A flag that cannot follow what a preset or a manifest does on the wire says why."""

import pytest

from support import quickly, run
from xorweave import load_code
from xorweave.codes.families.presets import PRESETS
from xorweave.common.errors import InputError
from xorweave.formats.modifiers import modified

NOUNS = {"pad": "padding", "order": "a new order", "basis": "another basis", "mask": "a mask"}
CONSTRUCTIONS = ["extend", "expurgate", "dual", "puncture", "shorten"]
IN_THE_WAY = dict.fromkeys([*CONSTRUCTIONS, "pad"], "pad order basis mask") | {
    "order": "order basis mask",
    "basis": "basis mask",
    "checks": "order mask",
    "interleave": "pad order",
}
VALUES = {"pad": "2", "interleave": "2"}


@pytest.mark.parametrize(
    "name",
    [name for name, x in PRESETS.items() if not x.choices or x.default_choice],
)
def test_every_flag_on_every_preset(name):
    code = load_code(name)
    assert not load_code(name, bare=True).wire.changes_words
    for flag, steps in IN_THE_WAY.items():
        if nouns := [NOUNS[step] for step in steps.split() if getattr(code.wire, step)]:
            with pytest.raises(InputError, match=f"^--{flag}: .*--bare") as refusal:
                modified(code, flag, VALUES.get(flag, "0"))
            assert f"{code.title} already has {' and '.join(nouns)} on" in str(refusal.value)


@pytest.mark.parametrize("flags", ["--pad 2", "--extend", "--non-systematic", "--checks 0-9"])
def test_the_advice_works_on_a_preset_and_on_its_manifest(flags, tmp_path):
    quickly(tmp_path, "rds", "--cores", "encoder")
    for name in ("rds", tmp_path):
        said = run("info", name, *flags.split(), status=2).stderr
        assert "already has a mask" in said and "--bare" in said and "--order" not in said
        run("info", name, "--bare", *flags.split())


@pytest.mark.parametrize(
    ("flags", "advice"),
    [
        ("--invert 001 --pad 1", "put any --invert after this flag"),
        ("--pad 1 --pad 1", "give --pad at most once"),
        ("--pad 1 --interleave 2", "put any --pad after this flag"),
    ],
)
def test_flags_out_of_turn(flags, advice):
    assert advice in run("info", "hamming:m=3", *flags.split(), status=2).stderr


def test_a_preset_s_mask_is_named_as_the_obstacle(tmp_path):
    said = run("generate", "rds", "--pad", 2, "-o", tmp_path, status=2).stderr
    assert "already has a mask" in said and "Give --bare" in said


def test_a_preset_s_mask_can_be_given_again():
    padded = modified(load_code("rds", bare=True), "pad", "2")
    assert modified(padded, "invert", "0011111100").wire.mask == (*load_code("rds").wire.mask, 0, 0)
