"""Plants one fault at a time in generated Verilog, and sees whether the default check finds it."""

import random
import re
import sys
from dataclasses import replace
from typing import NamedTuple

from equivalence import equivalence

from xorweave import load_codes
from xorweave.hdl import to_verilog
from xorweave.hdl.catalogue import make_core
from xorweave.sim.bench.plan import make_bench
from xorweave.sim.checking.budget import BEFORE_WRITING, Run, plan_run
from xorweave.sim.checking.runs import SimOptions, simulate, simulation_of, simulators_for
from xorweave.sim.checking.subjects import Subject, spec_of
from xorweave.sim.simulators.rig import rig_for

# These also get the faults of `_signal_edits`. Under `levels` there is no expression to edit.
BY_SIGNAL = [
    ("rs:n=7,k=5", "stream_decoder", {"width": 2, "variable_length": True}),
    ("secded:k=16", "decoder", {"levels": 1, "lut": 4}),
    ("CRC-16/X-25", "append", {"width": 24, "levels": 2, "lut": 4}),
    ("rs:n=7,k=5", "stream_decoder", {"levels": 2, "lut": 4}),
]
# A list of codes has spaces between.
_RATES = "conv:g=5/7,invert=01 conv:g=5/7,keep=1101 conv:g=5/7,keep=110110"
_LIFTS = "nr-ldpc:bg=2,z=2,k=13,n=28 nr-ldpc:bg=2,z=3,k=30,n=40 nr-ldpc:bg=2,z=4,k=9,n=21"
SUBJECTS = [
    ("secded:k=32", "encoder", {"stages": 1}),
    ("bch:n=31,t=2", "syndrome", {}),
    ("secded:k=32", "decoder", {"stages": 2}),
    ("rs:n=7,k=3", "decoder", {}),
    ("rs:n=12,k=8", "decoder", {"decoder": "algebraic"}),
    ("rs:n=6,k=2", "decoder", {"erasures": True, "errors_out": True}),
    ("secded:k=16", "decoder", {"address_bits": 6, "codeword_out": True}),
    ("secded:k=10", "memory", {"memory_depth": 4, "address_bits": 2, "count_bits": 3, "stages": 1}),
    ("CRC-16/KERMIT", "step", {"width": 16}),
    ("cyclic:n=31,g=0x769", "stream_encoder", {"width": 4}),
    ("cyclic:n=31,g=0x769", "stream_syndrome", {"width": 4}),
    ("fire:b=3", "stream_decoder", {"width": 4}),
    ("rs:n=7,k=3", "stream_decoder", {}),
    ("rs:n=15,k=11", "stream_decoder", {"compact": True}),
    ("rs:n=15,k=11", "stream_encoder", {"width": 2, "variable_length": True}),
    ("rs:n=15,k=11", "stream_syndrome", {"width": 2, "variable_length": True}),
    ("rs:n=15,k=11 rs:n=9,k=7,m=4 rs:n=12,k=6,m=4", "stream_encoder", {"width": 3}),
    ("bch:n=15,t=1 bch:n=13,t=2,m=4", "stream_syndrome", {"width": 4}),
    ("rs:n=7,k=3 rs:n=7,k=5 rs:n=4,k=2,m=3", "stream_decoder", {}),
    ("secded:k=8", "stream_encoder", {"width": 3}),
    ("secded:k=8", "stream_syndrome", {"width": 3}),
    ("nr-ldpc:bg=2,z=2,k=13,n=28", "stream_encoder", {"width": 3}),
    ("CRC-16/KERMIT", "crc", {"width": 32, "stages": 1}),
    ("CRC-16/X-25", "append", {"width": 24}),
    ("CRC-32/AIXM", "check", {"width": 24}),
    ("CRC-16/X-25", "register", {"width": 16}),
    ("prbs15", "sequence", {"width": 12}),
    ("prbs9", "sequence_check", {"width": 8, "count_bits": 6}),
    ("64b66b", "scrambler", {"width": 64}),
    ("prbs7", "scrambler", {"width": 8, "additive": True}),
    ("prbs15", "descrambler", {"width": 8}),
    ("hamming:m=3", "soft_decoder", {"llr_bits": 3, "iterations": 2}),
    ("ccsds-ldpc:n=128", "soft_decoder", {"width": 4, "iterations": 3, "parallel": 8}),
    ("conv:g=5/7,keep=1101", "stream_encoder", {"width": 4}),
    ("conv:g=5/7,keep=1101,end=none", "soft_decoder", {"llr_bits": 2, "count_bits": 3}),
    (_LIFTS, "stream_encoder", {"width": 3}),
    (_RATES, "stream_encoder", {"width": 3}),
    (_RATES, "soft_decoder", {"llr_bits": 2, "count_bits": 3, "traceback": 6}),
    *BY_SIGNAL,
]
_HANDSHAKE = (
    r"~?\b\w*(?:valid|ready|last|taken|advance|step|active|ends|pending|spilling|parity)\w*\b(?!\[)"
)
_LENGTHS = r"(?:trimmer|bounds)_\w+|\w+_(?:filling|overran|bad|closes|dropped|live|present|tkeep)"
_OPENINGS = 150, 3000  # clocks


class Mutant(NamedTuple):
    change: str
    text: str


def _finder(text):
    """Gives a function that finds a pattern in the bodies of the modules, cells aside."""
    unread = r"(?s)(?:\A|\nendmodule).*?(?:\n\);|\Z)|//[^\n]*|/\*.*?\*/"
    text = re.sub(unread, lambda each: " " * len(each[0]), text)

    def found(pattern, low=0, high=sys.maxsize):
        return re.compile(pattern).finditer(text, low, high)

    return found


def _edits(text):
    """For each kind of fault, where it can go and what to put there."""
    widths = {
        name: int(top) + 1
        for top, names in re.findall(r"(?:wire|reg) +\[(\d+):0\] +([\w, ]+)", text)
        for name in re.findall(r"\w+", names)
    }
    found = _finder(text)
    pins = [
        x
        for cell in found(r"xn?or\w* \w+ \(\.i\([^)]*\)")
        for x in found(r"(\w+)\[(\d+)\]", *cell.span())
        if x[1] in widths
    ]
    reads = [
        x
        for value in found(r"(?:assign \w+ =|<=|\.i\()[^;]*")
        for x in found(r"\w+\[\d+\]", *value.span())
    ]
    terms = [*found(rf" [&|] {_HANDSHAKE}"), *found(rf"(?<=[ (]){_HANDSHAKE} [&|] ")]
    limits = found(r"(?<=== )(\d+)'([dh])(\w+)")
    values = [value.span() for value in found(r"(?:<= | = |if \()[^;]*")]
    operators = [x for value in values for x in found(r" [&|^+-] ", *value)]
    swapped = {" & ": " | ", " | ": " & ", " ^ ": " | ", " + ": " - ", " - ": " + "}
    return {
        "change an operator": [(x, swapped[x[0]]) for x in operators],
        "drop an inversion": [(x, "") for value in values for x in found(r"[~!](?!=)", *value)],
        "swap an XOR input": [(x, f"{x[1]}[{(int(x[2]) + 1) % widths[x[1]]}]") for x in pins],
        "stick a bit": [(x, f"1'b{value}") for x in reads for value in (0, 1)],
        "drop a handshake term": [(x, "") for x in terms],
        "shift a limit": [
            (x, f"{x[1]}'d{(int(x[3], 10 if x[2] == 'd' else 16) + by) % 2 ** int(x[1])}")
            for x in limits
            for by in (1, -1)
        ],
    }


def _signal_edits(text):
    """Faults in whole signals: cells' inputs, enables, clears and chains of registers.

    The stall's copies, the awake chain and the logic of lengths are small parts of a core, so each
    is a kind of its own, which gives it an equal share.
    """
    found = _finder(text)

    def declared(start):
        lists = re.findall(rf"{start} +([\w,\s]+?)(?:;|, *(?://.*)?\n(?= *(?:in|out)put))", text)
        return {name for names in lists for name in re.findall(r"\w+", names)}

    def reads(pattern):
        return [x for span in found(pattern) for x in found(r"\b\w+(?:\[\d+\])?", *span.span(1))]

    def stuck(matches):
        return [(x, f"1'b{value}") for x in matches for value in (0, 1)]

    def named(pattern):
        return [x for x in bits if re.fullmatch(pattern, x[0].partition("[")[0])]

    def early(matches):
        return [(x, before[x[0]]) for x in matches if x[0] in before]

    scalars, registers = declared("(?:wire|reg)"), declared(r"reg(?: +\[\d+:0\])?")
    pins, conditions = reads(r"\.i\(([^)]*)"), reads(r"if \(([^;@]*?)\)\s+(?:begin|\w)")
    every = pins + conditions + reads(r"(?:assign \w+ =|<=)([^;]*)")
    bits = [x for x in every if x[0] in scalars or "[" in x[0]]
    # To read a register's input early could close a loop, unless that is a register too.
    before = {x[1]: x[2] for x in found(r"(\w+) <= (\w+);") if x[2] in registers}
    awake = named(r"awake_s\d+")
    return {
        "stick a cell's input": stuck(x for x in pins if x[0] in scalars),
        "stick an enable or a clear": stuck(x for x in conditions if x[0] in scalars),
        "miss a clear": [(x, f"{x[1]} <= {x[1]};") for x in found(r"(\w+) <= \d+'\w+;")],
        "skip a register": early(every),
        "miss a stall": [(x, "1'b0") for x in named(r"out_stalled\d+")],
        "wake early": [*early(awake), *((x, "1'b1") for x in awake)],
        "stick a signal of lengths": stuck(named(_LENGTHS)) if "trimmer" in text else [],
    }


def edits_of(subject, text):
    return _edits(text) | (_signal_edits(text) if subject in BY_SIGNAL else {})


def mutants_of(text, queues, count, seed):
    """The kinds of fault in `queues` take turns."""
    chance = random.Random(seed)
    chosen = [
        (chance.random() + rank, kind, edit)
        for kind, edits in queues.items()
        for rank, edit in enumerate(chance.sample(edits, len(edits)))
    ]
    for _, kind, (match, new) in sorted(chosen, key=lambda each: each[0])[:count]:
        line = text[text.rfind("\n", 0, match.start()) : text.find("\n", match.end())].strip()
        yield Mutant(
            f"{kind}: {match[0]!r} to {new!r} in {line!r}",
            text[: match.start()] + new + text[match.end() :],
        )


def verdicts(subject, count, seed):
    return judged(subject, lambda text: mutants_of(text, edits_of(subject, text), count, seed))


def judged(subject, plant):
    """For each mutant that `plant` makes of the text: its change, and "caught" or ABC's verdict."""
    name, kind, options = subject
    core = make_core(kind, load_codes(*name.split()), {"effort": 0.1, **options})
    text = to_verilog(core, "dut")
    sound = Subject("dut", spec_of(core), text.encode())
    run = plan_run(sound.spec, len(text), simulators_for("auto"), BEFORE_WRITING)
    bench = make_bench(sound.spec, 0, run.clocks, quick=run.quick)
    assert not _fails_early(sound, bench)
    for mutant in plant(text):
        faulty = replace(sound, source=mutant.text.encode())
        caught = _fails_early(faulty, bench)
        caught = caught or not simulate([faulty], SimOptions(), BEFORE_WRITING)[0].ok
        yield mutant.change, "caught" if caught else equivalence(text, mutant.text)


def _fails_early(subject, bench):
    """Most mutants fail in the opening clocks of the check's own script, which saves a C++ build.

    An X does not count here, since Verilator might not see it.
    """
    rig = rig_for(subject.design, bench)
    with simulation_of(rig, Run("icarus", 0), SimOptions()) as simulation:
        for most in _OPENINGS:
            script = bench.script
            rows = {port: column[: most + 1] for port, column in script.rows.items()}
            opening = replace(script, rows=rows, control=script.control[: most + 1], most=most)
            trace = simulation.play(opening)
            mismatch = bench.first_mismatch(trace)
            if mismatch and mismatch.clock < len(trace) - 1:
                unknown = trace.unknown.get(mismatch.port)
                return unknown is None or not unknown[mismatch.clock].any()
    return False
