"""Decides whether two versions of a module can ever be told apart at their ports."""

import re
import subprocess
from contextlib import suppress
from functools import lru_cache
from itertools import tee

from speculation import speculated

from xorweave.common.tools import scratch_folder
from xorweave.hdl.synthesis.yosys import Sources, run_yosys, yosys_netlist

_FLATTEN = "setattr -mod -unset keep_hierarchy; setattr -unset keep_hierarchy; proc; flatten"
_TO_AIGER = (
    "hierarchy -check -top miter; proc; flatten; memory -nordff; async2sync; techmap; "
    "setundef -undriven -zero -init; dffunmap; aigmap; opt_clean"
)
_PDR = "scorr; dc2; scorr; pdr"
# BDDs suit control logic alone.
_REACH = "scorr; dc2; scorr; &get; &reachy", "scorr; dc2; scorr; reach -B 1000000 -F 10000"
_FIRST_TRY = 0.1  # of the time, so that a search that does not suit holds up no other
_WRITE = re.compile(r"if \(([^;@]*)\)\s+(\w+_memory)\[([^;]*?)\]\s+<=")
_CELL = re.compile(r"(\w+) u_\w+\s+\(\.i\(([^)]*)\),\s+\.o\((\w+)\)\);")
_VERDICTS = {"snl_UNSAT": "equivalent", "snl_SAT": "differs"}


def equivalence(original, mutant, top="dut", seconds=120):
    """Gives "equivalent", which is proved for runs of any length; "differs"; or "undecided".

    Both texts define `top`, with our port names. They start from their initial values, and what
    has none, or is undefined, is zero. Payloads count only while they are valid. The inputs,
    resets among them, are free, except that tkeep has no holes, from lane 0 up, on a last beat.
    `seconds` limits each of ABC's searches.
    """
    with scratch_folder() as folder:
        rounds = tee(_searches(original, mutant, top, folder))
        for searches, limit in zip(rounds, (_FIRST_TRY * seconds, seconds), strict=True):
            for search, exact in searches:
                verdict = ask_abc(search, folder, limit)
                if verdict == "equivalent" or (verdict and exact):
                    return verdict
    return "undecided"


def _searches(original, mutant, top, folder):
    """ABC's commands, and whether each is exact. If not, only its proof counts, not its failure."""
    if watched := _with_read_monitor(*_with_both_enables(original, mutant), top):
        miter = _monitor_miter(_ports(watched, top))
        _write_miter({"original": watched}, miter, top, folder, "monitor")
        for method in (*_REACH, _PDR):
            yield f"read_aiger monitor.aig; {method}", False
    miter = _miter(_ports(original, top))
    _write_miter({"original": original, "mutant": mutant}, miter, top, folder, "miter")
    (folder / "guess.blif").write_text(speculated((folder / "miter.aag").read_text()))
    yield f"read_blif guess.blif; strash; orpos; {_PDR}", False
    for method in (_PDR, "dprove"):
        yield f"read_aiger miter.aig; {method}", True


def _write_miter(sides, miter, top, folder, name):
    script = [
        *(
            f"design -reset; read_verilog -sv {side}.v; hierarchy -check -top {top}; {_FLATTEN}; "
            f"design -save {side}"
            for side in sides
        ),
        "design -reset",
        *(f"design -copy-from {side} -as {side} {top}" for side in sides),
        f"read_verilog {name}.v; {_TO_AIGER}",
        f"write_aiger -zinit {name}.aig; write_aiger -zinit -ascii -symbols {name}.aag",
    ]
    for side, text in sides.items():
        (folder / f"{side}.v").write_text(text)
    run_yosys(Sources({f"{name}.v": miter.encode()}, top), "; ".join(script), folder)


def _with_both_enables(original, mutant):
    """If the fault is in a cell that only enables a write, moves it to the write's condition.

    Both texts then have the sound cell, and the faulty one beside it.
    """
    cells = zip(_CELL.finditer(original), _CELL.finditer(mutant), strict=False)
    ours, theirs = next(((a, b) for a, b in cells if a[0] != b[0]), (None, None))
    if not ours or original.replace(ours[0], theirs[0]) != mutant:
        return original, mutant
    cell, pins, enable = theirs.groups()
    writes = [each[0] for each in _WRITE.finditer(original) if each[1] == enable]
    # It is declared, driven and read, each once.
    if len(writes) != 1 or len(re.findall(rf"\b{enable}\b", original)) != 3:
        return original, mutant
    beside = f"{ours[0]} wire faulty; {cell} u_faulty (.i({pins}), .o(faulty));"
    both = original.replace(ours[0], beside)
    return both, both.replace(writes[0], writes[0].replace(f"({enable})", "(faulty)"))


def _with_read_monitor(original, mutant, top):
    """For a mutant that differs only in when it writes a memory, which defeats a plain miter.

    The two agree until one reads a word that only one of them last wrote. The monitor flags such a
    read, at an address of the prover's choice, and needs none of the data: what any memory gives
    is the prover's choice too.
    """
    first, _, others = original.partition("\nendmodule")
    writes = zip(_WRITE.finditer(first), _WRITE.finditer(mutant), strict=False)
    ours, theirs = next(((a, b) for a, b in writes if a[0] != b[0]), (None, None))
    if not ours or original[: ours.start(1)] + theirs[1] + original[ours.end(1) :] != mutant:
        return None
    enable, memory, address = ours.groups()
    reads = re.findall(rf"if \(([^;@]*)\)\s+\w+\s+<=\s+{memory}\[([^;]*)\];", original)
    if len(reads) != 1 or original.count(f"{memory}[") != 2:
        return None
    ((read, read_address),) = reads
    top_bit = int(re.search(rf"{memory}\s+\[0:(\d+)\]", original)[1]).bit_length() - 1
    monitor = f"""
      reg chosen = 0, stale = 0;
      reg [{top_bit}:0] held = 0;
      wire [{top_bit}:0] watched = chosen ? held : choice;
      wire hit = {address} == watched, ours = {enable}, theirs = {theirs[1]};
      always @(posedge clk) begin
        {{chosen, held}} <= {{1'b1, watched}};
        if (hit && (ours || theirs)) stale <= ours != theirs;
      end
      assign misread = ({read}) && {read_address} == watched && (stale || hit && ours != theirs);
    endmodule"""
    added = ["input wire [15:0] choice", "output wire misread"]

    def any_word(read):
        bits = re.search(rf"reg\s+(\[\d+:0\])?\s*{read[1]}\b", original)[1] or ""
        added.append(f"input wire {bits} word_at_{read.start()}")
        return f"<= word_at_{read.start()};"

    text = re.sub(r"<=\s+(\w+_memory)\[[^;]*\];", any_word, first) + monitor + others
    head = f"module {top} ("
    return text.replace(head, f"{head}{', '.join(added)},", 1)


def _monitor_miter(ports):
    inputs = {name: width for name, (way, width) in ports.items() if way == "input"}
    declared = ", ".join(f"input [{width - 1}:0] {name}" for name, width in inputs.items())
    pins = ", ".join(f".{name}({name})" for name in inputs)
    instance = f"original watched({pins}, .misread(differs));"
    return f"module miter({declared}, output differs); {instance} endmodule"


def ask_abc(search, folder, seconds):
    status = folder / "status"
    status.write_text("nothing")
    commands = f"{search}; write_status status"
    with suppress(subprocess.TimeoutExpired):
        command = ["berkeley-abc", "-c", commands]
        subprocess.run(command, cwd=folder, capture_output=True, check=True, timeout=seconds)
    return _VERDICTS.get(status.read_text().partition(" ")[0])


@lru_cache(maxsize=4)
def _ports(text, top):
    with scratch_folder() as folder:
        design = Sources({"original.v": text.encode()}, top)
        ports = yosys_netlist(design, f"hierarchy -top {top}; proc", folder)["ports"]
    return {name: (port["direction"], len(port["bits"])) for name, port in ports.items()}


def _miter(ports):
    inputs = {name: width for name, (way, width) in ports.items() if way == "input"}
    outputs = {name: width for name, (way, width) in ports.items() if way == "output"}
    declared = [f"input [{width - 1}:0] {name}" for name, width in inputs.items()]
    lines = [f"module miter({', '.join(declared)}, output differs);"]
    driven = {name: name for name in inputs}
    if lanes := inputs.get("s_axis_tkeep"):
        unbroken = ", ".join(f"&s_axis_tkeep[{lane}:0]" for lane in reversed(range(lanes)))
        driven["s_axis_tkeep"] = f"s_axis_tlast ? {{{unbroken}}} : s_axis_tkeep"
    for side in ("original", "mutant"):
        lines += [f"wire [{width - 1}:0] {side}_{name};" for name, width in outputs.items()]
        nets = driven | {name: f"{side}_{name}" for name in outputs}
        pins = ", ".join(f".{name}({net})" for name, net in nets.items())
        lines.append(f"{side} the_{side}({pins});")

    def counts(name):
        valid = "m_axis_tvalid" if name.startswith("m_axis") else "out_valid"
        valid = "rsp_valid" if name == "rsp_data" else valid
        return f"original_{valid}" if valid in outputs and name != valid else "1"

    checks = [f"{counts(name)} && original_{name} != mutant_{name}" for name in outputs]
    return "\n".join([*lines, f"assign differs = {' || '.join(checks)};", "endmodule"])
