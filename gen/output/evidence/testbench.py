"""Self-checking testbenches in plain Verilog or VHDL, with vectors from the reference."""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from xorweave.sim.bench.common.columns import Table, from_flags, to_bits
from xorweave.sim.bench.common.spec import Spec
from xorweave.sim.bench.plan import frame_maker, longest_wait, port_widths, vector_bench
from xorweave.sim.checking.subjects import Subject

from ...algebra.bits import pack_rows
from ...design.design import Design
from . import render
from .project import project_files

_SEED = 0
_MOST_VECTORS = 2000
_MOST_BITS = 1 << 20


def testbench_files(design: Design, subjects: Sequence[Subject]) -> dict[str, bytes]:
    """The testbenches and their vectors, and the files that list the design for each tool."""
    fit, files, listings_of = design.fit, {}, {}
    for subject in subjects:
        module, spec = subject.module, subject.spec
        inputs, outputs = port_widths(spec)
        clock = {"clk": 1} if spec.clocked else {}
        ports = clock | inputs | outputs
        values, listings = _stream(spec) if spec.streams else _vectors(spec)
        template = "stream_tb.v" if spec.streams else "block_tb.v"
        files[f"tb/{module}_tb{fit.suffix}"] = render(
            "tb.vhd" if fit.language == "vhdl" else template,
            module=module,
            sources=" ".join(subject.design.sources),
            ports=ports,
            names=fit.port_names(subject.name, ports),
            reset_low=fit.reset_low,
            clocked=spec.clocked,
            stream=spec.streams,
            **values,
        )
        own = {f"tb/{module}_{part}.hex": content for part, content in listings.items()}
        files |= own
        listings_of[module] = list(own)
    sources = [file for subject in subjects for file in subject.design.sources]
    return files | project_files(design, sources, listings_of)


def _vectors(spec: Spec) -> tuple[dict[str, Any], dict[str, bytes]]:
    """The template's values and the listing for a core that is checked clock by clock."""
    inputs, outputs = port_widths(spec)
    bits = sum((inputs | outputs).values())
    count = max(32, min(_MOST_VECTORS, _MOST_BITS // bits))
    clocks = vector_bench(spec, _SEED, count, quick=bits >= 2048).by_clock
    fields, table = dict(inputs), dict(clocks.given)
    for port, width in outputs.items():
        fields |= {f"check_{port}": 1, f"expected_{port}": width}
        table[f"check_{port}"] = from_flags(clocks.care.get(port, np.ones(len(clocks))))
        table[f"expected_{port}"] = clocks.expected[port]
    values = {"inputs": inputs, "outputs": outputs, "count": len(clocks), "fields": fields}
    return values | {"places": _places(fields)}, {"vectors": _listing(fields, table)}


def _stream(spec: Spec) -> tuple[dict[str, Any], dict[str, bytes]]:
    """The template's values and the listings for a core that is checked frame by frame."""
    maker = frame_maker(spec, _SEED)
    beats = min(_MOST_VECTORS, _MOST_BITS // spec.width // 8)
    frames, _ = maker.good(max(3, beats // maker.beats))
    # A testbench holds framing_error to be low.
    frames = frames[np.flatnonzero(~frames.misframed[np.cumsum(frames.beat_counts) - 1])]
    inputs = dict(maker.inputs)
    if "s_axis_tlast" in frames.beats:
        inputs["s_axis_tlast"] = 1
    outputs = {port: width for port, width in maker.outputs.items() if port.startswith("m_axis")}
    outputs["m_axis_tlast"] = 1
    fields, sent = {"any_data": 1, **outputs}, len(frames.misframed)
    values = {
        "inputs": inputs,
        "outputs": outputs,
        "sent": sent,
        "due": len(frames.after),
        "patience": 4 * longest_wait(spec) + 4 * sent + 200,
        "in_places": _places(inputs),
        "places": _places(fields),
    }
    expected = {"any_data": from_flags(frames.any_data), **frames.outputs}
    return values, {"in": _listing(inputs, frames.beats), "out": _listing(fields, expected)}


def _places(fields: Mapping[str, int]) -> dict[str, range]:
    """The bits that each field has in a line of a listing. The first field is highest."""
    names = list(fields)[::-1]
    ends = accumulate(fields[name] for name in names)
    return {name: range(end - fields[name], end) for name, end in zip(names, ends, strict=True)}


def _listing(fields: Mapping[str, int], table: Table) -> bytes:
    """A file of hex lines, one for each row of the table.

    Each line starts with a 1, so that a testbench can tell a missing file from zeros.
    """
    bits = np.hstack([to_bits(table[name], fields[name]) for name in _places(fields)])
    values = pack_rows(np.pad(bits, ((0, 0), (0, 1)), constant_values=1))
    lines = [f"// {{1'b1, {', '.join(fields)}}}", *(f"{value:x}" for value in values)]
    return "\n".join([*lines, ""]).encode()
