"""xorweave verify, check and extract."""

import json
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from ...design.option import Section
from ..terminal import console, options

if TYPE_CHECKING:
    from xorweave.sim.checking.results import Result

SIMULATORS = ["auto", "amaranth", "icarus", "verilator", "cocotb", "ghdl"]


_run_options = options.stacked(
    options.seed,
    click.option("--clocks", type=int, metavar="N", help="About how long to run each core."),
    click.option("--vcd", metavar="FILE", help="Write the waveform."),
    click.option(
        "--prove",
        is_flag=True,
        help="Prove block cores, CRC registers, stream handshakes and linear stream data paths.",
    ),
    click.option(
        "--timeout",
        type=click.FloatRange(0, 1e6, min_open=True),
        metavar="SECONDS",
        help="Stop each run of a simulator, Yosys or GHDL after this long.",
    ),
    options.as_json,
)


_design_options = options.stacked(
    click.argument("files", nargs=-1, required=True, metavar="FILE..."),
    click.option("--top", required=True, metavar="MODULE", help="The module or entity."),
    click.option(
        "--port",
        "ports",
        multiple=True,
        metavar="OURS=THEIRS",
        help="Map a port. THEIRS may be a list A,B[3:0], lowest bits first; or ~A, A|B, A&B.",
    ),
    click.option(
        "--param",
        "parameters",
        multiple=True,
        metavar="NAME=VALUE",
        help="Set a parameter or generic, to a number such as 8'h07 or to a string.",
    ),
    click.option(
        "-D", "--define", "defines", multiple=True, metavar="NAME[=VALUE]", help="Define a macro."
    ),
    click.option(
        "--tie", "ties", multiple=True, metavar="PORT=VALUE", help="Hold an input at a value."
    ),
    click.option(
        "-I",
        "--include",
        "includes",
        multiple=True,
        metavar="DIR",
        help="A folder of include files.",
    ),
)


def _design_arguments(flags: dict[str, Any]) -> dict[str, Any]:
    """Takes out the flags that describe the user's module, and gives them as keywords."""
    arguments = {name: flags.pop(name) for name in ("files", "top", "includes")}
    for name, flag in (("ports", "--port"), ("parameters", "--param"), ("ties", "--tie")):
        arguments[name] = options.pairs(flags.pop(name), flag)
    macros = (text.partition("=") for text in flags.pop("defines"))
    arguments["defines"] = {name: value if equals else 1 for name, equals, value in macros}
    return arguments


def _report(run: Callable[..., "list[Result]"], as_json: bool, arguments: dict[str, Any]) -> None:
    """Runs a check, prints its results, and exits with 1 if it failed."""
    from dataclasses import asdict
    from pathlib import Path

    from xorweave.sim.checking.results import FailedError

    from ...output.writing import require_replaceable

    if vcd := arguments.pop("vcd"):
        require_replaceable(vcd, b"$timescale", "a waveform")
        vcd = Path(vcd).resolve() if Path(vcd).is_symlink() else Path(vcd)
    try:
        results, status = run(vcd=vcd, **arguments), 0
    except FailedError as failure:
        results, status = failure.results, 1
    if as_json:
        console.say_json([asdict(result) for result in results])
    else:
        console.say(*map(str, results))
    click.get_current_context().exit(status)


@click.command()
@click.argument("folder", metavar="DIR")
@click.option(
    "--sim",
    type=click.Choice(SIMULATORS),
    help="Amaranth runs only the model; the others run the files. [default: auto]",
)
@click.option(
    "--netlist",
    type=click.Choice(["ice40", "ecp5", "xc7"]),
    help="Simulate the netlist that synthesis makes.",
)
@options.cores
@_run_options
def verify(folder: str, as_json: bool, **arguments: Any) -> None:
    """Check a generated folder against the reference, bit for bit."""
    from xorweave.sim.checking import verification

    from ...design.kinds import kind_of
    from ...formats.manifest import read_manifest

    codes = read_manifest(folder).design.codes
    for code in codes:
        for line in kind_of(code).fingerprint(code):
            console.note(f"{kind_of(code).summary(code)}: {line}" if codes[1:] else line)
    _report(partial(verification.verify, folder), as_json, arguments)


@click.command(cls=options.CodeCommand)
@_design_options
@click.option("--code", required=True, metavar="CODE", help="The code that it should implement.")
@click.option("--core", required=True, metavar="CORE", help="Which of our cores it should equal.")
@click.option("--clock", metavar="PORT", help="The clock. [default: clk]")
@click.option("--reset", metavar="PORT", help="The reset. [default: rst]")
@click.option("--reset-low", is_flag=True, help="The reset is active low.")
@click.option(
    "--latency",
    type=int,
    metavar="N",
    help="Clocks from input to output. [default: 0; unchecked if there is m_axis_tvalid]",
)
@options.table_options(lambda option: option.name == "promise_only")
@click.option(
    "--sim",
    type=click.Choice([name for name in SIMULATORS if name != "amaranth"]),
    help="[default: auto]",
)
@_run_options
# --lut-ram changes nothing here, but a script may pass `check` the flags that it gives `generate`.
@options.table_options(lambda option: option.section is Section.PORTS or option.name == "lut_ram")
@options.decoding_options
@options.soft_options
@options.code_options
def check(code: str, as_json: bool, **flags: Any) -> None:
    """Run our benches on your own Verilog, SystemVerilog or VHDL module.

    If it fails, the usual mistakes are tried, and the one that explains its output is named.
    """
    from xorweave.sim.foreign.check import check as check_module

    from ..terminal.loading import load

    own = "core clock reset reset_low latency sim seed clocks vcd prove timeout"
    arguments = _design_arguments(flags) | {name: flags.pop(name) for name in own.split()}
    arguments["promise_only"] = bool(flags.pop("promise_only"))  # None if it was not given
    loaded = load(code, flags)
    _report(partial(check_module, code=loaded.code, options=loaded.options), as_json, arguments)


@click.command()
@_design_options
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    help="Write the matrix here. FILE.json keeps an inversion too.",
)
@click.option("--force", is_flag=True, help="Replace that file if it exists.")
@options.as_json
def extract(output: str | None, force: bool, as_json: bool, **flags: Any) -> None:
    """Recover the matrix, and any inversion, from a combinational encoder.

    With several inputs or outputs, name them with --port data=... and --port codeword=...
    For the H of a decoder, name --port received=... and --port syndrome=...
    """
    from xorweave.sim.foreign.extraction import recover
    from xorweave.sim.foreign.user_design import read_design

    from ...codes.analysis.distance import minimum_distance
    from ...formats.matrices.export import export_code, format_of
    from ...output.writing import write_file

    arguments = _design_arguments(flags)
    ports, ties = arguments.pop("ports"), arguments.pop("ties")
    code, encodes, step = recover(read_design(**arguments), ports, ties)
    distance = minimum_distance(code)
    console.note(
        f"The module {'encodes' if encodes else 'checks'} a [{code.length},{code.dimension}] code "
        f"of distance {distance}. Bit i of a port is position i."
    )
    if step:
        console.note(str(step))
    form = format_of(output or "")
    mask = sum(bit << place for place, bit in enumerate(code.wire.mask or ()))
    needed = []
    if code.given_generator is not None:
        needed.append("--generator")
    if mask:
        needed.append(f"--invert {mask:#x}")
    if needed:
        advice = "For a bit-compatible core, give this matrix to `xorweave generate` with"
        if form == "json":
            advice = "The file includes"
        console.note(f"{advice} {' '.join(needed)}")
    if output:
        write_file(output, export_code(code, form), replace=force)
    if as_json:
        sizes = {"n": code.length, "k": code.dimension, "d": distance.exact}
        matrix = json.loads(export_code(code, "json"))
        console.say_json({**sizes, "invert": None, **matrix, "crc_step": step and step.facts()})
    elif not output:
        console.say(export_code(code.bare(), "text").decode().rstrip("\n"))
