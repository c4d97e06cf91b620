"""Writes docs/options.md from the tables of options and cores. Run it after changing either."""

from pathlib import Path

from xorweave.design.cores import CORE_KINDS
from xorweave.design.kinds import CODE_KINDS
from xorweave.design.option import Effect, Section
from xorweave.design.options import OPTIONS

PAGE = Path(__file__).parents[1] / "docs/options.md"
OPENING = """\
# Options

These options say what `generate` makes of a code. Each is a flag of the command, a keyword of
`xorweave.generate`, and a key of the manifest. The components of the cores in the last column take
the keyword too. `to_verilog` and `to_vhdl` take those under "Fitting your project", all but
`language` and `modules`. An option that none of a design's cores takes is an error.

`xorweave generate CODE --help` lists only the options that apply to one code. The flags that read a
matrix are under [Inputs](inputs.md), and those that change a code under [Codes](codes.md).
"""
MORE = {
    Section.PORTS: "[Cores](cores.md) and [Sequences](sequences.md) say more.",
    Section.DECODING: "[Analysis](analysis.md) says what each rule corrects.",
    Section.SOFT_DECODING: "[LDPC codes](ldpc.md#the-soft-decoder) and\n"
    "[Convolutional codes](convolutional.md#the-viterbi-decoder) have the arithmetic.",
    Section.LOGIC: "[Pipelining](levels.md) and [the optimiser](optimiser.md) say more.",
    Section.FIT: "[Fitting a design](fitting.md) and [ASICs](asic.md) say more.",
}


def code(texts):
    return ", ".join(f"`{text}`" for text in texts)


def row(option):
    flags = code(option.flag_for_each_choice or [f"{option.flag} {option.metavar}".strip()])
    if option.choices:
        values = code(map(repr, option.choices.values())).replace("'", '"')
    elif option.limits:
        values = "{:,} to {:,}".format(*option.limits)
    else:
        values = {bool: "on or off", dict: "ours to yours", int: "a count"}[option.type]
    takers = [name for name, kind in CORE_KINDS.items() if option.name in kind.options]
    if option.effect is Effect.PRINTING or len(takers) == len(CORE_KINDS):
        cores = "all"
    elif len(takers) > len(CORE_KINDS) // 2:
        cores = f"all but {code(name for name in CORE_KINDS if name not in takers)}"
    else:
        cores = code(takers)
    if option.code_kinds:
        cores += f", for {' or '.join(CODE_KINDS[name].noun for name in option.code_kinds)}"
        if "memory" in takers and "linear" not in option.code_kinds:
            cores = "`memory`; " + cores.replace("`memory`, ", "")
    default = option.usual or option.default or ("off" if option.type is bool else "none")
    return f"| {flags} | `{option.name}` | {option.help} | {values} | {default} | {cores} |"


def page():
    lines = [OPENING]
    for section in Section:
        lines += [f"## {section.value}\n", MORE[section] + "\n"]
        lines += ["| flag | keyword | effect | values | default | cores |", "| --- " * 6 + "|"]
        lines += [row(option) for option in OPTIONS.values() if option.section is section]
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page())
