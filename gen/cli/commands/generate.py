"""xorweave generate."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...common.errors import InputError
from ..terminal import console, options
from .checks import SIMULATORS
from .generate_help import GenerateCommand

if TYPE_CHECKING:
    from ...output.folder import Generated


@click.command(cls=GenerateCommand)
@click.argument("code", nargs=-1, required=True)
@click.option("-o", "--output", required=True, metavar="DIR", help="The folder to write.")
@click.option("--name", metavar="NAME", help="Files and modules are named NAME_CORE.")
@options.cores
@click.option("--firmware", is_flag=True, help="Also write an encoder and decoder in C.")
@click.option(
    "--sim",
    type=click.Choice(SIMULATORS),
    default="auto",
    help="What runs the check before writing. [default: auto, the quickest at hand]",
)
@click.option("--no-verify", is_flag=True, help="Skip that check.")
@click.option(
    "--force", is_flag=True, help="Replace generated files that were edited, or another design's."
)
@options.as_json
@options.table_options(lambda option: True)
@options.code_options
def generate(
    code: tuple[str, ...],
    output: str,
    name: str | None,
    cores: list[str] | None,
    firmware: bool,
    sim: str,
    no_verify: bool,
    force: bool,
    as_json: bool,
    **flags: Any,
) -> None:
    """Write a code's circuits as Verilog or VHDL, checked against the reference.

    \b
    xorweave generate secded:k=64 --stages 2 -o ecc              ECC for a 64-bit memory
    xorweave generate CRC-32/ISO-HDLC --width 64 -o fcs          Ethernet's FCS
    xorweave generate dvb-rs --cores stream_decoder -o dvb       a Reed-Solomon decoder
    xorweave generate h.txt --language vhdl -o mine              your own parity-check matrix
    xorweave generate wifi-conv:rate=all -o wifi                 one core for several codes
    xorweave generate dvb-rs --help                              only what applies to that code

    CODE is a matrix file, a family such as secded:k=64, a CRC, a preset, or an earlier
    manifest.json. `xorweave list` shows the names. Several CODEs, or a key's value all, give cores
    that choose a code for each word by s_axis_tid.
    """
    from dataclasses import asdict

    from ...output import folder
    from ...output.again import inherited_options
    from ..terminal.loading import load_list

    loaded = load_list(code, flags)
    if len(loaded.codes) > 1:
        console.note("\n".join(loaded.listing()))
    earlier, chosen = loaded.manifest, loaded.options
    how: dict[str, Any] = {
        "firmware": firmware or bool(earlier and earlier.firmware),
        "sim": None if no_verify else sim,
        "force": force,
    }
    if earlier and not earlier.design.is_plain:
        if loaded.changed or name or cores:
            raise InputError(
                f"the cores of {earlier.name} have codes, options or names of their own, "
                "so flags cannot change that design"
            )
        made = folder.write_design(earlier.design, output, **how)
    else:
        if earlier and cores:
            chosen = inherited_options(earlier, cores, chosen)
        if earlier:
            name, cores = name or earlier.name, cores or list(earlier.cores)
        made = folder.generate(
            loaded.codes,
            output,
            name=name or None,
            cores=cores,
            source=loaded.source,
            **how,
            **chosen,
        )
    if as_json:
        console.say_json({**asdict(made), "files": [str(path) for path in made.files]})
    else:
        _say_outcome(made, output, checked=not no_verify, levels=chosen.get("levels"))


def _say_outcome(made: "Generated", output: str, *, checked: bool, levels: int | None) -> None:
    console.say(*map(str, made.checks))
    if not checked:
        console.say("Nothing was checked.")
    _say_figures(made, levels)
    for core in made.failed:
        console.say(f"Left out {core}: {made.left_out[core]}.")
    sources = [
        path.name
        for path in made.files
        if path.parent == Path(output) and path.suffix in (".v", ".vhd")
    ]
    console.say(f"Wrote {', '.join(sources)} to {output}, with datasheet.html and testbenches.")
    if made.further:
        console.say(f"--cores can also ask for {', '.join(made.further)}.")


def _say_figures(made: "Generated", levels: int | None) -> None:
    from xorweave.hdl.core.describe import count

    def listed(figures: dict[str, int]) -> str:
        return ", ".join(f"{module} {figure:,}" for module, figure in figures.items())

    by_family: dict[str, list[str]] = {}
    for module, estimates in made.estimates.items():
        for family, size in estimates.items():
            rams = f" with {count(size.brams, 'block RAM')}" if size.brams else ""
            by_family.setdefault(family, []).append(f"{module} {size.luts:,}{rams}")
    for family, figures in by_family.items():
        console.say(f"LUTs, estimated: {', '.join(figures)}, for {family}.")
    if made.gates:
        console.say(f"Two-input gates: {listed(made.gates)}.")
    if levels:
        console.say(f"Latency in clocks, at --levels {levels}: {listed(made.latencies)}.")
    if made.xor_gates:
        sizes = ", ".join(
            f"{module} {count:,} at depth {made.xor_depth[module]}"
            for module, count in made.xor_gates.items()
        )
        console.say(f"Two-input gates in the XOR networks: {sizes}.")
