"""xorweave explore."""

from typing import TYPE_CHECKING, Any

import click

from ...common.errors import InputError
from ...design.option import Effect
from ..terminal import console, options

if TYPE_CHECKING:
    from ...output.exploring.explore import Candidate

# Explore gives these to `generate` itself, so those of a manifest do not bind it.
_ALWAYS_CHOSEN = ("lut", "width", "parallel")


@click.command(cls=options.CodeCommand)
@click.argument("code", nargs=-1, required=True)
@click.option("--cores", required=True, metavar="CORE", help="The core to size.")
@click.option(
    "--gbps", required=True, type=float, metavar="R", help="Gigabits a second on the codeword side."
)
@click.option("--mhz", required=True, type=float, metavar="F", help="The clock rate.")
@click.option(
    "--family",
    type=click.Choice(["ice40", "ecp5", "xc7"]),
    default="ecp5",
    help="The FPGA family. Only ecp5 gets a clock rate; the others get a depth. [default: ecp5]",
)
@click.option("--measure", is_flag=True, help="Synthesise, place and route the best few.")
@click.option(
    "--placements", type=int, metavar="N", help="Measure the median of N placements. [default: 3]"
)
@options.as_json
@options.table_options(lambda option: option.effect is not Effect.PRINTING and option.name != "lut")
@options.code_options
def explore(
    code: tuple[str, ...],
    cores: str,
    gbps: float,
    mhz: float,
    family: str,
    measure: bool,
    placements: int | None,
    as_json: bool,
    **flags: Any,
) -> None:
    """Find the smallest design of a core that carries a line rate at a clock rate.

    \b
    xorweave explore g709-rs --cores stream_decoder --gbps 5 --mhz 150

    It chooses --width, --parallel, --stages, --levels and --lut-ram, unless you give them.
    """
    import shlex
    from dataclasses import asdict, replace

    from ...design.cores import CORE_KINDS
    from ...design.throughput import Throughput
    from ...output.exploring import explore as exploring
    from ...output.exploring.need import Need
    from ..terminal.loading import code_words, load_list

    typed = options.take_options(dict(flags))
    loaded = load_list(code, flags)
    if loaded.manifest and not loaded.manifest.design.is_plain:
        raise InputError("the cores of that design differ in their codes or options; name a code")
    names = cores.replace(",", " ").split()
    taken = {x for name in names if name in CORE_KINDS for x in CORE_KINDS[name].options}
    stored = {x: loaded.options[x] for x in loaded.options if x in taken - {*_ALWAYS_CHOSEN}}
    found = exploring.explore(
        loaded.codes,
        cores=names,
        gbps=gbps,
        mhz=mhz,
        family=family,
        measure=measure,
        placements=placements,
        source=loaded.source,
        **(stored | typed),
    )
    whole = [replace(each, flags=[*code_words(flags), *each.flags]) for each in found]
    if as_json:
        console.say_json([asdict(each) for each in whole])
        return
    console.say(f"{gbps:g} Gb/s at {mhz:g} MHz is {Throughput(Need(gbps, mhz, family).bits)}.", "")
    console.say(*console.table(_rows(found, {"cores", "lut", *stored, *typed})), "")
    console.say(*_verdict(found, family, mhz))
    console.say(f"  {shlex.join(['xorweave', 'generate', *code, *whole[0].flags, '-o', 'out'])}")


def _rows(found: list["Candidate"], fixed: set[str]) -> list[list[object]]:
    from ...design.option import as_flags
    from ...design.throughput import figure

    speed = "levels" if found[0].mhz is None else "MHz"
    rows: list[list[object]] = [
        ["flags", "LUTs", "block RAMs", "latency", "bits a clock", speed, "figures", "meets"]
    ]
    for each in found:
        chosen = {name: value for name, value in each.options.items() if name not in fixed}
        rows.append(
            [
                " ".join(as_flags(chosen)) or "none",
                f"{each.luts:,}",
                each.brams,
                f"{each.latency:,}",
                figure(each.bits_per_clock),
                each.levels if each.mhz is None else f"{each.mhz:.0f}",
                "measured" if each.measured else "estimated",
                "yes" if each.meets else "perhaps" if each.too_close else "no",
            ]
        )
    return rows


def _verdict(found: list["Candidate"], family: str, mhz: float) -> list[str]:
    best, lines = found[0], []
    if not any(each.measured for each in found):
        tools = "synthesises" if best.mhz is None else "places and routes"
        lines.append(f"LUTs, block RAMs and speed are estimates; --measure {tools} the best few.")
    if best.mhz is None:
        lines.append(
            f"We cannot place {family}, so {mhz:g} MHz was not checked. Fewer levels are faster."
        )
    else:
        lines.append("Clock rates are for an ECP5 85k of speed grade 8, with nothing else on it.")
    if best.meets:
        goal = "moves enough bits a clock" if best.mhz is None else "meets the need"
        return [*lines, f"The smallest design that {goal}:"]
    verb = "is sure to meet" if best.too_close else "meets"
    return [*lines, f"No design {verb} the need.", f"The limit: {best.limit}.", "The nearest:"]
