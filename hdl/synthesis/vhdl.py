"""Turns VHDL into Verilog by GHDL's synthesis, for the tools that read only Verilog.

GHDL prints some cells wrongly in Verilog, 2.0 most of all. Those are mended here, or refused.
Names, comments and assignments differ among its versions, so each pattern takes every known form.
"""

import re
import shutil
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from pathlib import Path

from xorweave.common.errors import InputError, MissingToolError
from xorweave.common.identifiers import KEYWORDS
from xorweave.common.tools import copy_sources, run_tool, scratch_folder

_TIMEOUT = 1800
STANDARDS = ("--std=08", "--std=93c")
LENIENT = ("-fsynopsys", "-fexplicit", "-frelaxed", "-C")
_NOT_RUN = (126, 127)  # the shell's statuses
_MISPRINTED = re.compile(r"std_logic_vector ?\(.*|// smod\b|<signal>|\S+ when \$signed.*")
_DECLARED = re.compile(r"^ *\(?(?:input|output|inout|wire|reg) +(?:\[\d+:0\] )?(\w+)", re.M)
_PLACES = re.compile(r'^ */\*.*\*/\n|\(\* src="[^"]*" \*\) | //\(module output\)', re.M)
_MODULE = re.compile(r"^(?:\(\*.*\*\) *)?module (\w+)", re.M)
_NAME = r"(?:\w+|\\\S+ )"  # of a net, perhaps escaped


class UnsynthesisableError(InputError):
    """GHDL's synthesis refused a design, or printed it wrongly."""


def is_vhdl(file_name: str) -> bool:
    return file_name.lower().endswith((".vhd", ".vhdl"))


def require_ghdl() -> None:
    if not shutil.which("ghdl"):
        raise MissingToolError("VHDL needs GHDL. On Debian or Ubuntu: apt-get install ghdl")


def require_bound(top: str, log: str) -> None:
    """Refuses a design with a component that has no entity, of which GHDL only warns."""
    if unbound := re.search(r'component "(\w+)" is not bound', log):
        raise InputError(f"{top} needs the entity {unbound[1]}, which is in none of the files")


def copy_vhdl(sources: Mapping[str, bytes], folder: Path) -> list[str]:
    """As `copy_sources`, for VHDL files whose suffixes may be in any case."""
    named = {f"{name}/{Path(name).stem}.vhd": text for name, text in sources.items()}
    return copy_sources(named, folder)


def synthesised_vhdl(
    sources: Mapping[str, bytes], top: str, generics: Mapping[str, str]
) -> tuple[bytes, str]:
    """The design in Verilog, and the top's name in it, which may differ in case.

    The files may be in any order.
    """
    require_ghdl()
    with scratch_folder() as folder:
        files = copy_vhdl(sources, folder)

        def netlist(standard: str, language: str) -> tuple[int, str]:
            # The netlist can be longer than the part of a log that is kept.
            command = ["sh", "-c", '"$@" > netlist', "sh", "ghdl", "--synth", standard, *LENIENT]
            command += ["--no-formal", f"--out={language}"]
            command += [f"-g{name}={value}" for name, value in generics.items()]
            return run_tool("ghdl", [*command, *files, "-e", top], folder, _TIMEOUT)

        logs = []
        for standard in STANDARDS:
            status, log = netlist(standard, "verilog")
            if not status:
                break
            if status in _NOT_RUN:
                raise MissingToolError(f"GHDL cannot be run:\n{ghdl_errors(log)}")
            logs.append(log)
        else:
            raise UnsynthesisableError(f"GHDL cannot synthesise {top}:\n{ghdl_errors(logs[0])}")
        require_bound(top, log)

        def in_vhdl() -> str:
            netlist(standard, "vhdl")
            return (folder / "netlist").read_text("latin-1")

        text = _with_defaults((folder / "netlist").read_text("latin-1"), in_vhdl)
    return sound_verilog(text, sources.values(), top)


def sound_verilog(netlist: str, sources: Iterable[bytes], top: str) -> tuple[bytes, str]:
    """What GHDL printed for the VHDL `sources`, mended, and the top's name in it."""
    text = _mended(_PLACES.sub("", netlist))
    if misprinted := _MISPRINTED.search(text):
        raise UnsynthesisableError(
            f"GHDL does not print a part of {top} as sound Verilog: {misprinted[0].strip('/ ')}"
        )
    modules = _MODULE.findall(text)
    if not modules:
        raise MissingToolError(f"GHDL printed no Verilog for {top}; 2.0 or later is needed")
    kept = _whether_kept(sources)

    def marked(module: re.Match[str]) -> str:
        # An entity's module may add its architecture and generics to the name: gate_Brtl_4.
        entities = [each for each in kept if f"{module[1].lower()}_".startswith(f"{each}_")]
        if entities and kept[max(entities, key=len)]:
            return f"(* keep_hierarchy *) {module[0]}"
        return module[0]

    name = next((each for each in modules if each.lower() == top.lower()), modules[-1])
    return _MODULE.sub(marked, text).encode("latin-1"), name


def _whether_kept(sources: Iterable[bytes]) -> dict[str, bool]:
    """For each entity, whether its architecture has keep_hierarchy, which GHDL does not print."""
    text = re.sub(r"--.*", "", b"\n".join(sources).decode("latin-1").lower())
    _, *parts = re.split(r"\barchitecture\s+\w+\s+of\s+(\w+)\s+is\b", text)
    mark = re.compile(r'keep_hierarchy\s+of\s+\w+\s*:\s*architecture\s+is\s+"?(?:yes|true)')
    bodies = zip(parts[::2], parts[1::2], strict=True)
    return {entity: bool(mark.search(body)) for entity, body in bodies}


def ghdl_errors(log: str) -> str:
    """The lines of GHDL's log that say why it failed."""
    lines = [line for line in log.splitlines() if re.match(r"\S+:", line)]
    errors = [line for line in lines if not re.search(r":(warning|note):", line)]
    return "\n".join(f"  {line[:300]}" for line in errors[:8] or log.splitlines()[-8:])


def _with_defaults(verilog: str, in_vhdl: Callable[[], str]) -> str:
    """The Verilog, with a default in each `case` that needs one.

    GHDL 2.0's Verilog lacks each `when others`. `in_vhdl` gives the same netlist in VHDL, which has
    them.
    """

    @cache
    def defaults() -> dict[str, str]:
        return dict(re.findall(r"select (\w+) <=\n(?:.*,\n)*? *(.*) when others;", in_vhdl()))

    def completed(case: re.Match[str]) -> str:
        whole, arms, target = case.group(0, 1, 2)
        if "default:" in whole or all(f" 2'b{at:02b}:" in whole for at in range(4)):
            return whole
        value = defaults().get(target, "")
        if filled := re.fullmatch(r"\((\d+) downto 0 => '(.)'\)", value):
            highest, digit = filled.groups()
            value = f'"{digit * (int(highest) + 1)}"'
        if not re.fullmatch(r"""\w+|'.'|"\w+\"""", value):
            raise UnsynthesisableError(
                f"GHDL's Verilog lacks the default of a case: {value or target}"
            )
        # Only in VHDL are the top's ports behind a wrapper.
        if value.startswith("wrap_") and not re.search(rf"\b{value}\b", verilog):
            value = value.removeprefix("wrap_")
        value = value.replace("'", '"')
        return f"{arms}      default: {target} <= {value};\n    endcase"

    return re.sub(r"(case \(.*\)\n(?: +\S+: (\w+) <?= .*\n)+) +endcase", completed, verilog)


def _mended(text: str) -> str:
    """GHDL's Verilog, with each misprint that we know corrected."""
    # Constants in VHDL's quotes.
    text = re.sub(r'"([01XZ]+)"', lambda bits: f"{len(bits[1])}'b{bits[1]}", text)
    # A signed shift that is printed as an unsigned one.
    text = re.sub(r"(= \$signed\(\S+\)) >> ", r"\1 >>> ", text)
    # An absolute value that is left in VHDL.
    text = re.sub(
        r"(\w+) <= std_logic_vector ?\(abs \$signed\((\S+)\)\);",
        r"assign \1 = $signed(\2) < 0 ? -\2 : \2;",
        text,
    )
    # A signed division or remainder that is printed as an unsigned one.
    text = re.sub(
        r"= ([\w']+) ([/%]) ([\w']+); // s(?:div|rem)\b", r"= $signed(\1) \2 $signed(\3);", text
    )
    modules = re.split(r"(?m)(?<=^endmodule\n)", text)
    return "".join(_escaped(_plain_signals(each)) for each in modules)


def _plain_signals(module: str) -> str:
    """The module, with each VHDL signal as a wire.

    As GHDL prints it, a signal's initial value races with its driver. That value belongs to the
    flip-flop, if there is one.
    """
    clocked = set(re.findall(r"edge .*\)\n(?: +if .*\n)? +(n\d+(?:_q)?) <= ", module))
    memory_outputs = set(re.findall(r"(\w+); // mem_rd", module))
    unstarted = clocked - memory_outputs - set(re.findall(r"initial\n +(\w+) <?= ", module))
    wires = set()

    def assigned(signal: re.Match[str]) -> str:
        name, driver, value = signal.groups()
        wires.add(name)
        if driver == name:  # it never changes
            return f"assign {name} = {value};"
        if driver in unstarted:
            unstarted.remove(driver)
            return f"assign {name} = {driver};\n  initial {driver} = {value};"
        return f"assign {name} = {driver};"

    pattern = rf"always @\*\n +({_NAME}) = (.*); // \(isignal\)\n +initial\n +{_NAME} <?= (.*);"
    module = re.sub(pattern, assigned, module)
    return re.sub(
        rf"(?m)^(  (?:\(\*.*\*\) )?)reg( (?:\[\d+:0\] )?({_NAME});)",
        lambda line: f"{line[1]}wire{line[2]}" if line[3] in wires else line[0],
        module,
    )


def _escaped(module: str) -> str:
    """The module, with each VHDL name that is a keyword of Verilog escaped.

    Where the word is meant as a keyword, it starts a line and is not assigned to.
    """
    for name in KEYWORDS & {*_DECLARED.findall(module), *re.findall(r"\.(\w+)\(", module)}:
        module = re.sub(
            rf"(?m)(^ *\(?{name}(?= +[\w\[@\\]|$)|\\\S+)|(?<![\w$']){name}\b",
            lambda word: word[1] or f"\\{word[0]} ",
            module,
        )
    return module
