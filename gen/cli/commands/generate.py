"""xorweave generate."""

from pathlib import Path
from typing import Any

import click

from ..terminal import console, options
from .checks import SIMULATORS, pairs


@click.command(cls=options.CodeCommand)
@click.argument("code")
@click.option("-o", "--output", required=True, metavar="DIR", help="The folder to write.")
@click.option("--name", metavar="NAME", help="Files and modules are named NAME_CORE.")
@options.cores
@click.option("--stages", type=int, metavar="S", help="Pipeline registers in block and CRC cores.")
@click.option(
    "--levels",
    type=int,
    metavar="L",
    help="Pipeline so that no path is over L LUTs, or with no LUTs L two-input gates.",
)
@click.option(
    "--lut",
    type=click.Choice(["4", "6", "none"]),
    help="Shape the logic for LUTs of this size. [default: 6]",
)
@click.option(
    "--effort", type=float, metavar="N", help="Scale the search for shared terms. [default: 1]"
)
@click.option("--max-depth", type=int, metavar="D", help="Allow this many levels, to save area.")
@click.option("--language", type=click.Choice(["verilog", "vhdl"]), help="[default: verilog]")
@click.option(
    "--reset-style",
    type=click.Choice(["sync", "sync-low", "async", "async-low"]),
    help="The low styles name the port rst_n. [default: sync]",
)
@click.option(
    "--no-initial-values",
    is_flag=True,
    default=None,
    help="Give no register or RAM an initial value.",
)
@click.option(
    "--asic",
    is_flag=True,
    default=None,
    help="No initial values, LUTs or FPGA attributes; each RAM is a module for a macro.",
)
@click.option(
    "--port",
    "ports",
    multiple=True,
    metavar="OURS=THEIRS",
    help="Rename a port; CORE.OURS renames it in one core only.",
)
@click.option(
    "--module", "modules", multiple=True, metavar="CORE=NAME", help="Name a module and its file."
)
@click.option(
    "--registered-ready",
    is_flag=True,
    default=None,
    help="Let s_axis_tready depend on registers only.",
)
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
@options.port_options
@options.decoding_options
@options.soft_options
@options.code_options
def generate(
    code: str,
    output: str,
    name: str | None,
    cores: list[str] | None,
    lut: str | None,
    firmware: bool,
    sim: str,
    no_verify: bool,
    force: bool,
    as_json: bool,
    **flags: Any,
) -> None:
    """Write a code's circuits as Verilog or VHDL, checked against the reference.

    CODE is a matrix file, a family such as secded:k=64, a CRC, a preset, or an earlier
    manifest.json. `xorweave list` shows the names.
    """
    from dataclasses import asdict

    from ...output import design
    from ...output.selection import inherited_options
    from ..terminal.loading import load

    names = {key: pairs(flags.pop(key), f"--{key[:-1]}") for key in ("ports", "modules")}
    loaded = load(code, flags)
    earlier = loaded.manifest
    chosen: dict[str, Any] = dict(loaded.options)
    if flags["asic"] and earlier:  # the flag overrides the manifest's LUTs
        chosen |= {"lut": None, "lut_ram": bool(flags["lut_ram"])}
    if lut in ("4", "6") and not flags["asic"]:  # and LUTs override its --asic
        chosen.pop("asic", None)
    if lut:
        chosen["lut"] = None if lut == "none" else int(lut)
    if earlier and cores:
        chosen = inherited_options(earlier, cores, chosen)
    chosen |= {key: chosen.get(key, {}) | given for key, given in names.items() if given}
    made = design.generate(
        loaded.code,
        output,
        name=name or (earlier.name if earlier else None),
        cores=cores or (list(earlier.cores) if earlier else None),
        firmware=firmware or bool(earlier and earlier.firmware),
        sim=None if no_verify else sim,
        force=force,
        source=loaded.source,
        **chosen,
    )
    if as_json:
        console.say_json({**asdict(made), "files": [str(path) for path in made.files]})
        return
    console.say(*map(str, made.checks))
    if no_verify:
        console.say("Nothing was checked.")
    if made.luts:
        sizes = ", ".join(f"{module} {count:,}" for module, count in made.luts.items())
        console.say(f"LUTs, estimated: {sizes}.")
    if made.gates:
        sizes = ", ".join(f"{module} {count:,}" for module, count in made.gates.items())
        console.say(f"Two-input gates: {sizes}.")
    if chosen.get("levels"):
        clocks = ", ".join(f"{module} {count:,}" for module, count in made.latencies.items())
        console.say(f"Latency in clocks, at --levels {chosen['levels']}: {clocks}.")
    if made.xor_gates:
        sizes = ", ".join(
            f"{module} {count:,} at depth {made.xor_depth[module]}"
            for module, count in made.xor_gates.items()
        )
        console.say(f"Two-input gates in the XOR networks: {sizes}.")
    for core, reason in made.left_out.items():
        console.say(f"Left out {core}: {reason}.")
    cores_written = [
        path.name
        for path in made.files
        if path.parent == Path(output) and path.suffix in (".v", ".vhd")
    ]
    console.say(
        f"Wrote {', '.join(cores_written)} to {output}, with datasheet.html and testbenches."
    )
