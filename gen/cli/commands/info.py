"""xorweave info."""

import re
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import click

from ...common.errors import InputError
from ..terminal import console, options

if TYPE_CHECKING:
    from ...codes.linear import LinearCode
    from ..terminal.loading import Loaded

_FORMATS = "text csv json alist mtx hex matlab python latex npy mat chain"


@click.command(cls=options.CodeCommand)
@click.argument("code", nargs=-1, required=True)
@click.option("--weights", is_flag=True, help="The weight enumerator.")
@click.option("--cosets", is_flag=True, help="The coset weights and the covering radius.")
@click.option("--bursts", is_flag=True, help="The longest bursts detected and corrected.")
@click.option("--matrices", is_flag=True, help="G and H, and for a cyclic code the band matrices.")
@click.option("--standard-forms", is_flag=True, help="[I|A] and [P|I], with their permutations.")
@click.option("--table", is_flag=True, help="The syndrome table.")
@click.option("--standard-array", is_flag=True, help="The standard array.")
@click.option(
    "--orthogonal",
    type=int,
    metavar="POSITION",
    help="Checks that are orthogonal on a position. --checks with one position means this too.",
)
@click.option(
    "--equivalent", metavar="CODE", help="Whether this other code is equivalent, and how."
)
@click.option(
    "--frame", type=int, metavar="BYTES", help="For a CRC: the distance at this length of data."
)
@click.option(
    "--effort", type=float, default=1, metavar="N", help="Scale the search for the distance."
)
@click.option(
    "--export",
    type=click.Choice(_FORMATS.split()),
    help="Write the matrix, or a chain's file, and nothing else.",
)
@click.option(
    "--matrix",
    type=click.Choice(["H", "G"], case_sensitive=False),
    default="H",
    help="Which matrix to export.",
)
@click.option("-o", "--output", metavar="FILE", help="Export to this file.")
@click.option("--force", is_flag=True, help="Replace that file if it exists.")
@options.ascending
@options.as_json
@options.decoding_options
@options.code_options
def info(
    code: tuple[str, ...],
    export: str | None,
    matrix: str,
    output: str | None,
    force: bool,
    as_json: bool,
    **flags: Any,
) -> None:
    """Describe and analyse a code. For a list of codes, show the tid of each."""
    from ...codes.linear import LinearCode
    from ...formats.names import codes_in
    from ..kinds import handler_of
    from ..terminal.facts import Questions
    from ..terminal.loading import load_list

    renamed = _take_one_check_as_orthogonal(flags)
    asked = Questions(**{name: flags.pop(name) for name in Questions._fields})
    loaded = load_list(code, flags)
    if loaded.manifest:
        codes_in(loaded.manifest)
    if len(loaded.codes) > 1:
        analyses = any(asked._replace(effort=0)) or asked.orthogonal is not None
        if export or output or analyses or (loaded.options and not loaded.manifest):
            raise InputError("of a list, info shows only the tids; name one code to analyse it")
        _say_list(loaded, as_json)
        return
    if renamed and isinstance(loaded.code, LinearCode) and loaded.code.redundancy == 1:
        console.warn(
            f"--checks {asked.orthogonal} is taken as --orthogonal. To put the check in "
            f"that position, write --checks {asked.orthogonal}-{asked.orthogonal}"
        )
    if export:
        if asked.ascending:
            raise InputError(
                "a file has position 0 in column 0, so --ascending does not apply to --export"
            )
        _export(loaded, export, generator=matrix.upper() == "G", output=output, force=force)
        return
    if output:
        raise InputError("-o needs --export")
    facts = handler_of(loaded.code).describe(loaded.code, loaded, asked)
    if as_json:
        console.say_json(facts.data)
    else:
        console.say(*console.table(facts.rows), *facts.blocks)


def _say_list(loaded: "Loaded", as_json: bool) -> None:
    from ...design.kinds import kind_of

    if not as_json:
        console.say(*loaded.listing())
        return
    entries = []
    for tid, (code, name) in enumerate(zip_longest(loaded.codes, loaded.names)):
        message, word = kind_of(code).sizes(code) or (None, None)
        summary = kind_of(code).summary(code)
        entries.append(
            {"tid": tid, "name": name, "code": summary, "message": message, "word": word}
        )
    console.say_json(entries)


def _export(
    loaded: "Loaded", form: str, *, generator: bool, output: str | None, force: bool
) -> None:
    from ...codes.chain import Chain
    from ...formats.chain_file import chain_text
    from ...output.writing import write_file

    if isinstance(loaded.code, Chain) != (form == "chain"):
        raise InputError("--export chain is for a chain, and the other forms are for a matrix")
    if isinstance(loaded.code, Chain):
        content = chain_text(loaded.code).encode()
    else:
        content = _matrix_file(loaded.linear("--export"), form, generator=generator)
    if output:
        write_file(output, content, replace=force)
    else:
        click.echo(content, nl=False)


def _matrix_file(code: "LinearCode", form: str, *, generator: bool) -> bytes:
    from ...formats.matrices.export import export_matrix

    content = export_matrix(code, form, generator=generator)
    if code.checks_moved and not generator:
        console.warn("H does not hold the chosen checks; --matrix G does")
    if code.wire.changes_words:
        console.warn("the matrix does not hold what this code does on the wire")
    return content


def _take_one_check_as_orthogonal(flags: dict[str, Any]) -> bool:
    """Turns a --checks with one position into --orthogonal, and says whether there was one."""
    lone = [modifier for modifier in flags["modifiers"] if _is_one_check(*modifier)]
    if not lone:
        return False
    if flags["orthogonal"] is not None:
        raise InputError("--checks with one position is --orthogonal; give only one of them")
    flags["modifiers"] = [modifier for modifier in flags["modifiers"] if modifier not in lone]
    _, position = lone[-1]
    flags["orthogonal"] = int(position)
    return True


def _is_one_check(flag: str, value: str) -> bool:
    return flag == "checks" and bool(re.fullmatch(r"\s*[-+]?\d{1,9}\s*", value))
