"""A timing diagram, drawn from a short simulation of the core."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from xorweave.hdl.core.component import Core
from xorweave.sim.bench.block.stimulus import block_bench
from xorweave.sim.bench.common.columns import Table, from_flags, number, rows_of
from xorweave.sim.bench.common.protocol import Bench
from xorweave.sim.bench.common.stream import Phase
from xorweave.sim.bench.common.vectors import VectorBench
from xorweave.sim.bench.plan import CLOCKWISE, frame_maker, make_bench, stream_bench
from xorweave.sim.checking.subjects import spec_of
from xorweave.sim.simulators.model import Model
from xorweave.sim.simulators.rig import RigLayout

from ...common.errors import TooLargeError
from ...common.tools import scratch_folder
from .figures import WIDTH
from .svg import Canvas

Sample = Mapping[str, int]

_SEED = 1
_LABELS, _ROW = 110, 24  # in pixels: the least room for the names, and a row's height
_MOST_COLUMNS = 26
_MOST_WORK = 4_000_000  # clocks times gates: a few seconds of the model
_MOST_GATES = 60_000  # even a few clocks of the model take about 0.2 ms and 3 kB for each


class _Column(NamedTuple):
    """One clock of the diagram, with the value of each port."""

    clock: int
    sample: Sample


class TimingDiagram(NamedTuple):
    """A timing diagram. One that is `cut_short` ends before the words are through."""

    picture: Markup
    cut_short: bool


def timing_picture(core: Core, names: Mapping[str, str]) -> TimingDiagram:
    """The core's timing diagram. It is the same whichever simulators a machine has."""
    spec = spec_of(core)
    streams = spec.streams
    if not streams and (sketch := CLOCKWISE[spec.kind].sketch):
        vectors = sketch(spec).vectors
        table, clocks, most = vectors.given | vectors.expected, len(vectors), len(vectors)
    else:
        bench, most = _short_bench(core)
        table, clocks = _play(core, bench, most)
    ports = {port.name: len(port.value) for port in core.ports()}
    first = 1 if streams else 0
    samples: list[Sample] = [
        {port: number(table[port][clock]) for port in ports} for clock in range(first, clocks)
    ]
    handshakes = [port for port in ports if port.endswith(("valid", "ready", "last", "locked"))]
    picture = _draw(ports, names, _columns(samples, handshakes), clocked=core.clocked)
    return TimingDiagram(picture, cut_short=streams and clocks >= most)


def _play(core: Core, bench: Bench, most: int) -> tuple[Table, int]:
    """Each port's values, and for how many clocks. Only a clocked core needs its model run."""
    if isinstance(bench, VectorBench) and not core.clocked:
        return bench.vectors.given | bench.vectors.expected, min(most, len(bench.vectors))
    if core.gates > _MOST_GATES:
        raise TooLargeError(f"a model of {core.gates:,} gates takes too long to run for a picture")
    script = replace(bench.script, most=most)
    with scratch_folder() as folder:
        trace = Model(core, RigLayout(bench.inputs, bench.outputs), folder).play(script)
    table = rows_of(script.rows, trace.row) | {"m_axis_tready": from_flags(trace.ready)}
    return table | trace.outputs, len(trace)


def _short_bench(core: Core) -> tuple[Bench, int]:
    """A bench that is short enough to draw, and the most clocks to run it for."""
    spec = spec_of(core)
    if not spec.streams and not spec.is_block:
        return make_bench(spec, _SEED, 12, quick=True), 12 + getattr(core, "clocks_to_lock", 0)
    if not spec.streams:
        bench = block_bench(spec, _SEED, 24, all_units=False)
        # One vector for each state of the flags, and some more.
        count, expected = len(bench.vectors), bench.vectors.expected
        flags = [
            expected[port][:, 0] for port in ("corrected", "uncorrectable") if port in expected
        ]
        by_flags = {tuple(each[row] for each in flags): row for row in range(count)}
        telling = bench.vectors.take(np.array([*by_flags.values(), *range(count)[-6:]]))
        most = min(core.latency + 6, _MOST_COLUMNS)
        return replace(bench, vectors=telling, disturbed=False), most
    maker = frame_maker(spec, _SEED)
    two_frames, _ = maker.good(2)
    frames = two_frames[: 2 if maker.beats < 6 else 1]
    whole = stream_bench(spec, [Phase(frames, smooth=True)], _SEED)
    clocks = len(whole.script.control) + len(frames.after)
    return whole, 2 * clocks if clocks * (core.gates + 400) <= _MOST_WORK else 16


def _columns(trace: list[Sample], handshakes: list[str]) -> list[_Column | None]:
    """The clocks to draw.

    Long stretches in which no handshake changes shrink to their ends, with None between.
    """

    def state(column: _Column) -> list[int]:
        sample = column.sample
        return [
            sample[port] and sample.get(port.replace("last", "valid"), 1) for port in handshakes
        ]

    whole = [_Column(clock, sample) for clock, sample in enumerate(trace)]
    if len(whole) <= _MOST_COLUMNS:
        return list(whole)
    columns: list[_Column | None] = []
    for _, group in groupby(whole, state):
        run = list(group)
        columns += run if len(run) < 5 else [*run[:2], None, run[-1]]
    return columns[:_MOST_COLUMNS]


def _draw(
    ports: dict[str, int],
    names: Mapping[str, str],
    columns: list[_Column | None],
    *,
    clocked: bool,
) -> Markup:
    labels = max(_LABELS, 16 + 7 * max(map(len, names.values())))
    pitch = min(110, (WIDTH - labels) / len(columns))
    rows = ["clock", "clk", *ports] if clocked else ["vector", *ports]
    canvas = Canvas(labels + pitch * len(columns) + 2, _ROW * len(rows) + 2, "Timing diagram")
    for row, name in enumerate(rows):
        top, bottom = _ROW * row + 5, _ROW * row + 20
        canvas.text(labels - 8, top + 7, names.get(name, name), "end")
        level = None
        for index, column in enumerate(columns):
            left, right = labels + index * pitch, labels + (index + 1) * pitch
            middle = (left + right) / 2
            if column is None or row == 0:
                canvas.text(middle, top + 7, "\u2026" if column is None else column.clock)
                level = None
            elif name == "clk":
                canvas.line(
                    [(left, bottom), (left, top), (middle, top), (middle, bottom), (right, bottom)]
                )
            elif not _meaningful(name, column.sample):
                canvas.box(left, top, pitch, 15, "padding")
                level = None
            elif ports[name] == 1:
                y = top if column.sample[name] else bottom
                canvas.line(
                    [(left, y if level is None else level), (left, y), (right, y)], "signal"
                )
                level = y
            else:
                canvas.box(left, top, pitch, 15, "message")
                canvas.text(middle, top + 7, _hex_to_fit(column.sample[name], ports[name], pitch))
    return canvas.markup()


def _hex_to_fit(value: int, bits: int, pitch: float) -> str:
    """The value in hex, less the highest digits if a column has no room for them."""
    digits, room = (bits + 3) // 4, max(2, int(pitch / 7.2))
    text = f"{value:0{digits}x}"
    return text if len(text) <= room else "\u2026" + text[1 - room :]


def _meaningful(port: str, sample: Sample) -> bool:
    """Whether the port's valid flag, if it has one, is high."""
    if "axis" in port:
        return port.endswith(("valid", "ready")) or bool(sample[f"{port[:6]}_tvalid"])
    if port.startswith(("req_", "rsp_")) or port == "inject":
        valid = "rsp_valid" if port.startswith("rsp_") else "req_valid"
        return port.endswith(("valid", "ready")) or bool(sample[valid])
    is_result = "out_valid" in sample and list(sample).index(port) > list(sample).index("out_valid")
    return not is_result or bool(sample["out_valid"])
