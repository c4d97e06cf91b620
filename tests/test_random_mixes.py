"""Random mixes of code, core and options: each passes its check, or is refused for a true reason.

The options are those of the `generate` command itself, so a new one joins in by being declared.
A refusal is true if doing as it says cures it: the least --levels that it names is taken, or a
flag that it names is dropped. One that names no flag must hold for the bare code and core.
"""

import random
import re
import shlex
import shutil
from functools import cache

import click
import pytest
from click.testing import CliRunner

from support import ROOT, require_ghdl, require_icarus
from xorweave.cli.main import cli
from xorweave.design.cores import CORE_KINDS
from xorweave.design.modifiers import MODIFIERS

BLOCK = ["encoder", "syndrome", "decoder", "memory"]
STREAM = ["stream_encoder", "stream_syndrome", "stream_decoder", "stream_decoder"]
POLYNOMIAL = [*BLOCK, *STREAM, *STREAM, "step"]
MATRIX = [*BLOCK, "stream_encoder", "stream_syndrome", "soft_decoder"]
CRC = ["step", "crc", "append", "check", "register"]
SEQUENCE = ["sequence", "sequence_check", "scrambler", "descrambler"]
CONVOLUTIONAL = ["stream_encoder", "soft_decoder"]
BASE_MATRIX = "0 1 2 0 -1\n2 -1 1 0 0\n"
CHAIN_FILE = """frame = 3
stages = ["CRC-8", "block:rows=4,columns=8", "marker:eb90", "conv:g=5/7,end=none"]
"""
CHAIN = ["transmitter", "receiver"]
CODES = {
    "cyclic:n=7,g=0xb": POLYNOMIAL,
    "cyclic:n=12,g=0x13": POLYNOMIAL,
    "bch:n=15,t=2": POLYNOMIAL,
    "fire:b=2": POLYNOMIAL,
    "rs:n=7,k=3": POLYNOMIAL,
    "rs:n=10,k=8,m=4,first_root=0": POLYNOMIAL,
    "rs:n=6,k=4,q=7": POLYNOMIAL,
    "rds": POLYNOMIAL,
    "secded:k=8": MATRIX,
    "hamming:m=2,q=3": MATRIX,
    "base.txt --lift 3": [*MATRIX, "soft_decoder", "soft_decoder"],
    "nr-ldpc:bg=2,z=2,k=13,n=28": ["stream_encoder", "soft_decoder"],
    "CRC-5/USB": CRC,
    "CRC-8/SMBUS": CRC,
    "CRC-16/X-25": CRC,
    "prbs7": SEQUENCE,
    "prbs15": SEQUENCE,
    "link.toml": CHAIN,
    "conv:g=5/7,keep=1101": CONVOLUTIONAL,
    "conv:g=7/5/3,end=bite": CONVOLUTIONAL,
}
LISTS = {
    "rs:n=7,k=3 rs:n=6,k=4 rs:n=7,k=5": STREAM,
    "bch:n=15,t=2 bch:n=15,t=1": STREAM,
    "conv:g=5/7,invert=01 conv:g=5/7,keep=1101 conv:g=5/7,keep=110110": CONVOLUTIONAL,
    "conv:g=7/5/3,end=bite conv:g=7/5/3,end=bite,keep=110": CONVOLUTIONAL,
    "'base.txt --lift 3' 'base.txt --lift 4' 'base.txt --lift 6'": [
        "stream_encoder",
        "soft_decoder",
    ],
}
# A list added to LISTS would change what its seeds draw. One added here only gets a new seed.
MORE_LISTS = {
    "cyclic:n=7,g=0xb cyclic:n=12,g=0x13 fire:b=2": ["stream_encoder", "stream_syndrome"],
    "short.toml long.toml short.toml": ["transmitter"],
}

# How the run is made and how a file is read, which do not change the circuit.
NOT_DRAWN = {
    *("output", "cores", "sim", "no_verify", "force", "as_json", "generator", "parity_block"),
    *("index_lists", "first_index", "field", "field_poly", "lift", "columns"),
    "address_table",
}
# A number that is not here is drawn from 1 to 4.
VALUES = {
    "name": ["link", "synthesis_ecc"],
    "width": [1, 2, 3, 4, 5, 8, 16],
    "levels": [2, 3, 4, 6, 9, 14],
    "effort": [0, 0.05],
    "max_depth": [4, 8],
    "correct": [0, 1, 2],
    "memory_depth": [2, 5, 16],
    "count_bits": [3, 8],
    "llr_bits": [1, 3, 4, 6],
    "max_bits": [5, 24],
    "parallel": [1, 1, 2, 3],
    "ports": ["clk=clock", "rst=reset", "m_axis_tdata=out_data", "data=payload"],
    "modules": ["{core}=my_core"],
    "puncture": ["0", "6"],
    "shorten": ["0", "0,1"],
    "fill": ["0", "0,1", "0,1", "1"],
    "unsent": ["0", "6"],
    "interleave": [2, 2, 3],
    "checks": ["0,1,2", "0,1,2,3", "1,2,3,4"],
    "pad": [1, 3],
    "order": ["6,5,4,3,2,1,0"],
    "basis": ["3,7,5"],
    "invert": ["auto", "0x1"],
}
# The words of a refusal that names no flag, and the flags that may be to blame.
CAUSES = {
    "needs a polynomial code": "--puncture --dual --extend --shorten --interleave --checks",
    "need the unsent positions": "--unsent",
    "does not stand first": "--dual --puncture --shorten --expurgate --checks",
    "is reordered": "--order --pad",
    "a binary code or a polynomial code": "--puncture --dual --shorten --expurgate",
    "interleaved words are decoded": "--interleave",
    "checks do not all come last": "--checks",
    "an extended code": "--extend",
    "bits are not in order": "--dual --puncture --shorten --expurgate",
    "majority logic cannot": "--decoder",
    "error patterns; the limit": "--complete --incomplete --dual --interleave --erasures",
    "consecutive roots define it": "--extend --dual --expurgate --erasures",
    "does not stand unchanged": "--puncture --non-systematic --dual --fill",
}
NO_SUCH_CORE = "cannot make the \\w+ core"
OFTEN = {
    "memory_depth": 0.9,
    "width": 0.7,
    "levels": 0.3,
    "asic": 0.25,
    "no_initial_values": 0.3,
    "interleave": 0.2,
}
OF_CORES = {name for kind in CORE_KINDS.values() for name in kind.options}
OPTIONS = [
    option
    for option in cli.commands["generate"].params
    if isinstance(option, click.Option) and option.name not in NOT_DRAWN
]


@pytest.fixture(autouse=True)
def in_a_folder_with_the_base_matrix(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "base.txt").write_text(BASE_MATRIX)
    (tmp_path / "link.toml").write_text(CHAIN_FILE)
    for name in ("short.toml", "long.toml"):
        shutil.copy(ROOT / "tests/data/chains" / name, tmp_path)


def values_of(option):
    if option.is_flag:
        return [None]
    if isinstance(option.type, click.Choice):
        return list(option.type.choices)
    if option.name in VALUES:
        return VALUES[option.name]
    assert option.type in (click.INT, click.FLOAT), f"give VALUES for {option.opts[0]}"
    return [1, 2, 3, 4]


def share_of(option, core):
    """How often to draw an option. One that only other cores or codes take is drawn seldom."""
    if option.name in MODIFIERS and core in CRC[1:] + SEQUENCE + CHAIN:
        return 0.005
    if option.name in OF_CORES and option.name not in CORE_KINDS[core].options:
        return 0.01
    return OFTEN.get(option.name, 0.15 if option.name in OF_CORES else 0.06)


def draw(seed):
    """A code, a core, and a list of flags with their values."""
    chance = random.Random(seed)
    codes = LISTS_BY_SEED.get(seed, CODES)
    code = chance.choice(list(codes))
    core = chance.choice(codes[code] if chance.random() < 0.97 else list(CORE_KINDS))
    flags = []
    for option in OPTIONS:
        chance.seed(f"{seed} {option.name}")  # so that a new option leaves the others as they were
        for _ in range(2 if option.multiple else 1):
            if chance.random() >= share_of(option, core):
                break
            value = chance.choice(values_of(option))
            flags.append((option.opts[0], None if value is None else str(value).format(core=core)))
    return code, core, flags


def generate(code, core, flags):
    """The reason for a refusal, or None; and the whole story, for a failure's message."""
    words = ["generate", *shlex.split(code), "--cores", core, "-o", "out", "--force"]
    if "--effort" not in dict(flags):
        words += ["--effort", "0.02"]
    words += [word for flag in flags for word in flag if word is not None]
    result = CliRunner().invoke(cli, words, catch_exceptions=False)
    story = f"xorweave {shlex.join(words)}\n{result.output}"
    assert result.exit_code in (0, 2), story
    if result.exit_code == 0:
        assert "--no-verify" in words or re.search(
            r": passed \(\w+, on the (Verilog|VHDL)\)", result.stdout
        ), story
        return None, story
    return result.stderr.rpartition("error: ")[2], story


def cures(reason, flags):
    """The lists of flags that should get past a refusal, if it is true."""
    if least := re.search(r"least that can be met is --levels (\d+)", reason):
        return [[(x, least[1] if x == "--levels" else value) for x, value in flags]]
    blamed = set(re.findall(r"--[a-z-]+", reason))
    for words, causes in CAUSES.items():
        if words in reason:
            blamed.update(causes.split())
    given = [flag for flag, _ in flags if flag in blamed]
    singly = [[each for each in flags if each[0] != flag] for flag in reversed(given)]
    return [*singly, [each for each in flags if each[0] not in blamed]]


def settle(code, core, flags):
    """Follows each refusal until the mix passes, or the bare code has no such core."""
    reason, story = generate(code, core, flags)
    while reason:
        attempts = (cure for cure in cures(reason, flags) if cure != flags)
        outcomes = ((cure, *generate(code, core, cure)) for cure in attempts)
        cured = next((each for each in outcomes if each[1] != reason), None)
        if cured is None:
            assert re.search(NO_SUCH_CORE, reason), story
            assert generate(code, core, [])[0], f"refused, though the bare code is not:\n{story}"
            return
        if "least that can be met" in reason:
            assert "cannot be met" not in (cured[1] or ""), story + cured[2]
        flags, reason, story = cured


# The seeds that draw from LISTS meet only its soft decoders' lists, so the others have a seed each.
_UNMET = [{code: x} for code, x in (LISTS | MORE_LISTS).items() if "soft_decoder" not in x]
LISTS_BY_SEED = dict.fromkeys(range(240, 245), LISTS) | dict(enumerate(_UNMET, 245))
SEEDS = [*range(160), *LISTS_BY_SEED]
QUICK = [0, 2, 9, 11, 13]


@pytest.mark.parametrize(
    "seed",
    [pytest.param(x, marks=[] if x in QUICK else [pytest.mark.slow]) for x in SEEDS],
)
def test_a_mix_passes_or_is_refused_for_a_true_reason(seed):
    require_icarus()
    code, core, flags = draw(seed)
    if ("--language", "vhdl") in flags:
        require_ghdl()
    settle(code, core, flags)


@cache
def many_mixes():
    return sorted(map(draw, range(2500)), key=lambda mix: len(mix[2]))


@pytest.mark.slow
@pytest.mark.parametrize("option", OPTIONS, ids=lambda option: option.name)
def test_each_option_is_taken_in_some_mix(option):
    """Otherwise an option that is always refused, by its name, would pass for truly refused."""
    alone = (
        (code, core, [flag, ("--no-verify", None)])
        for code, core, flags in many_mixes()
        for flag in flags
        if flag[0] == option.opts[0]
    )
    assert any(generate(*mix)[0] is None for mix in alone)


def test_every_option_and_core_is_drawn():
    mixes = [draw(seed) for seed in SEEDS]
    assert {core for _, core, _ in mixes} == set(CORE_KINDS)
    drawn = {flag for _, _, flags in mixes for flag, _ in flags}
    assert drawn == {option.opts[0] for option in OPTIONS}
