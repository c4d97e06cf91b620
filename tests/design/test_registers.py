"""The tables of the design, and the registers and signatures that must agree with them."""

import inspect
import subprocess
import sys
import typing
from dataclasses import fields

import options_page
import pytest

from xorweave import hdl, load_code
from xorweave.cli.kinds import HANDLERS
from xorweave.codes.analysis.decoding import METHODS, DecodingOptions
from xorweave.design.cores import CORE_KINDS, Interface
from xorweave.design.fit import FIT_OPTIONS, Fit
from xorweave.design.kinds import CODE_KINDS, kind_of
from xorweave.design.option import Section, Trait
from xorweave.design.options import OPTIONS
from xorweave.formats.stored import STORAGE
from xorweave.hdl.catalogue import CORES
from xorweave.output.evidence.datasheet import CODE_SHEETS
from xorweave.sim.bench.block.answers import BLOCKS, STEPS
from xorweave.sim.bench.plan import CLOCKWISE, FRAMED
from xorweave.sim.foreign.kinds import FOREIGN_KINDS
from xorweave.sim.foreign.suspects import SUSPECTS
from xorweave.sim.proof.blocks import prove_block
from xorweave.sim.proof.expectations import EXPECTATIONS
from xorweave.sim.proof.prover import PROOFS
from xorweave.sim.proof.streams import prove_stream


def cores_in(register):
    """Its kinds of core. An entry for one kind of code must name a pair that exists."""
    pairs = [key for key in register if isinstance(key, tuple)]
    assert all(code in CORE_KINDS[core].code_kinds for core, code in pairs)
    return [key for key in register if key not in pairs]


def test_every_kind_of_core_has_a_circuit_and_a_bench():
    framed = {name for name, kind in CORE_KINDS.items() if kind.interface is Interface.FRAMES}
    assert list(CORES) == list(CORE_KINDS) == cores_in(FOREIGN_KINDS)
    assert (set(cores_in(FRAMED)), set(CLOCKWISE)) == (framed, CORE_KINDS.keys() - framed)
    assert {core.__name__ for core in CORES.values()} <= set(hdl.__all__)


def test_every_kind_of_core_has_a_proof_and_the_model_that_it_needs():
    blocks = {name for name, kind in CORE_KINDS.items() if kind.interface is Interface.BLOCK}
    assert set(PROOFS) == set(CORE_KINDS)
    assert {name for name in PROOFS if PROOFS[name] is prove_block} == set(BLOCKS) == blocks
    assert {name for name in PROOFS if PROOFS[name] is prove_stream} == set(cores_in(EXPECTATIONS))
    assert set(STEPS) == set(CORE_KINDS["step"].code_kinds)


def test_every_kind_of_code_is_in_each_register():
    assert set(STORAGE) == set(CODE_SHEETS) == set(SUSPECTS) == set(HANDLERS) == set(CODE_KINDS)
    assert {name for kind in CORE_KINDS.values() for name in kind.code_kinds} == set(CODE_KINDS)


@pytest.mark.parametrize("name", ["golay:n=23", "ccsds-ldpc:n=128", "CRC-8", "prbs7", "gsm-conv"])
def test_a_code_s_usual_cores_take_it(name):
    kind = kind_of(code := load_code(name))
    assert all(kind.name in CORE_KINDS[core].code_kinds for core in kind.usual_cores(code))


def test_every_option_is_taken_by_something_that_exists():
    takers = {taker for option in OPTIONS.values() for taker in option.taken_by}
    assert takers <= {*Trait, *CORE_KINDS}
    taken = {name for kind in CORE_KINDS.values() for name in kind.options}
    assert taken | set(FIT_OPTIONS) == set(OPTIONS)
    assert [each.name for each in fields(Fit)] == FIT_OPTIONS
    assert Fit() == Fit.of({})


def test_the_reference_decodes_by_the_same_options():
    decoding = {name for name, option in OPTIONS.items() if option.section is Section.DECODING}
    assert decoding >= set(DecodingOptions.__annotations__)
    assert tuple(OPTIONS["decoder"].choices) == METHODS


@pytest.mark.parametrize("kind", CORES)
def test_a_core_s_signature_shows_its_options(kind):
    assert type(CORES[kind]) is type
    code, *named, rest = inspect.signature(CORES[kind]).parameters.values()
    (shared,) = typing.get_args(rest.annotation)
    assert code.name == "code"
    assert {each.name for each in named} | set(shared.__annotations__) == set(
        CORE_KINDS[kind].options
    )
    assert all(each.default in (None, OPTIONS[each.name].default) for each in named)


@pytest.mark.parametrize("name", ["golay:n=23", "secded:k=8"])
@pytest.mark.parametrize("core", [hdl.StreamEncoder, hdl.StreamSyndrome])
def test_a_constructor_gives_its_own_class(core, name):
    class Mine(core):
        pass

    for wanted in (core, Mine):
        made = wanted(load_code(name), width=2, effort=0)
        assert type(made) is wanted and made.signature.is_compliant(made) and made.width == 2


def test_the_manual_s_page_is_made_from_the_tables():
    assert options_page.PAGE.read_text() == options_page.page(), "run tests/options_page.py"


def test_encoding_needs_no_amaranth():
    script = (
        "import sys; from xorweave.cli.main import cli;"
        "cli(['encode', 'hamming:m=3', '1010'], standalone_mode=False);"
        "sys.exit('amaranth' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


def test_the_help_needs_nothing_heavy():
    script = (
        "import sys; from xorweave.cli.main import cli;"
        "cli(['generate', '--help'], standalone_mode=False);"
        "sys.exit('numpy' in sys.modules or 'amaranth' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0
