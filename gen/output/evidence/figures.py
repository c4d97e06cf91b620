"""The datasheet's pictures: matrix, layout, shift register, network and error rates."""

import base64
import struct
import zlib
from itertools import chain, groupby
from math import ceil, floor, log10

import numpy as np
from markupsafe import Markup

from xorweave.hdl.logic.pipeline import Pipeline

from ...algebra.field import Symbols
from ...algebra.polynomial import Polynomial
from ...codes.linear import LinearCode
from ...codes.sparse_code import SparseCode
from .svg import Canvas

WIDTH = 860
_MATRIX_HEIGHT = 400
_MOST_STAGES = 32
_MOST_GATES = 36
_LEAST_EXPONENT = -15


def matrix_picture(code: LinearCode) -> Markup:
    """H as an image, with a pixel for each entry.

    Zero is palest, and the field's other symbols go from light to dark.
    A large binary matrix gets a pixel for each block, darker where it has more ones. Any other is
    sampled, since an average of symbols would be one flat shade.
    """
    order = code.field.order
    row_step, column_step = ceil(code.syndrome_length / _MATRIX_HEIGHT), ceil(code.length / WIDTH)
    if order == 2:
        ones = _block_weights(code, row_step, column_step)
        grey = 244 - 214 * ones // max(1, ones.max())
    else:
        symbols = code.parity_check[::row_step, ::column_step].astype(np.int32)
        grey = np.where(symbols, 205 - 175 * symbols // (order - 1), 244)
    height, width = grey.shape
    scale = max(1, min(24, WIDTH // width, _MATRIX_HEIGHT // height))
    tag = Markup(
        '<img class="matrix" width="{}" height="{}" alt="The parity-check matrix" '
        'src="data:image/png;base64,{}">'
    )
    return tag.format(width * scale, height * scale, base64.b64encode(_png(grey)).decode())


def _block_weights(code: LinearCode, height: int, width: int) -> Symbols:
    """The number of ones in each block of this size in a binary H."""
    if isinstance(code, SparseCode):
        rows, columns = code.checks.ones
        ones = np.zeros((ceil(code.syndrome_length / height), ceil(code.length / width)), np.int32)
        np.add.at(ones, (rows // height, columns // width), 1)
        return ones
    ones = code.parity_check
    for axis, step in enumerate([height, width]):
        starts = np.arange(0, ones.shape[axis], step)
        ones = np.add.reduceat(ones, starts, axis=axis, dtype=np.int32)
    return ones


def _png(grey: Symbols) -> bytes:
    """A PNG file of these grey levels."""

    def chunk(kind: bytes, body: bytes) -> bytes:
        check = zlib.crc32(kind + body)
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", check)

    # Each row starts with a zero byte, which says that it is not filtered.
    rows = zlib.compress(np.pad(grey.astype(np.uint8), ((0, 0), (1, 0))).tobytes(), 9)
    # The width and height, 8 bits a pixel, and zeros for plain grey with no interlacing.
    header = struct.pack(">IIBBBBB", grey.shape[1], grey.shape[0], 8, 0, 0, 0, 0)
    chunks = chunk(b"IHDR", header) + chunk(b"IDAT", rows) + chunk(b"IEND", b"")
    return b"\x89PNG\r\n\x1a\n" + chunks


def layout_picture(code: LinearCode) -> Markup:
    """A bar that shows which positions of a word hold the message, checks and padding."""
    roles = np.array(["check" if code.systematic else "coded"] * code.length, object)
    if code.systematic:
        roles[list(code.message_positions)] = "message"
    kinds = np.append(roles, ["padding"] * code.wire.pad)[code.wire.positions(code.length)].tolist()
    canvas = Canvas(WIDTH, 48, "The layout of a word")
    scale, start = (WIDTH - 2) / len(kinds), 0
    for kind, run in groupby(kinds):
        size = len(list(run))
        canvas.box(1 + start * scale, 1, size * scale, 28, kind)
        if size * scale > 7 * len(f"{kind}: {size}"):
            canvas.text(1 + (start + size / 2) * scale, 15, f"{kind}: {size}")
        start += size
    canvas.text(1, 40, "position 0, sent first", "start")
    canvas.text(WIDTH - 1, 40, f"position {len(kinds) - 1}", "end")
    return canvas.markup()


def lfsr_picture(g: Polynomial) -> Markup | None:
    """The divider by g, one symbol a clock. None where it would not be legible."""
    if g.degree > _MOST_STAGES:
        return None
    taps, binary = g.coefficients[::-1], g.field.order == 2
    units = g.degree + 0.7 * sum(map(bool, taps[1:-1]))
    pitch = min(46, (WIDTH - 110) / units)
    end = 30 + units * pitch + 24
    canvas = Canvas(end + 50, 118, "The shift register that divides by g")
    canvas.line([(end, 70), (end, 14), (14, 14), (14, 70), (end + 44, 70)])
    x = 30.0
    for degree in range(g.degree):
        place = x + 0.25 * pitch if degree else 14
        if degree and taps[degree]:
            canvas.line([(place, 14), (place, 70)])
            canvas.adder(place, 70, min(7, pitch / 4))
            x += 0.7 * pitch
        if taps[degree] and not binary:
            canvas.box(place - 13, 28, 26, 16, "gate")
            canvas.text(place, 36, taps[degree])
        canvas.box(x, 58, pitch * 0.8, 24, "message")
        canvas.text(x + pitch * 0.4, 96, degree)
        x += pitch
    canvas.adder(end, 70)
    canvas.text(end + 46, 58, "data", "end")
    return canvas.markup()


def network_picture(pipeline: Pipeline) -> Markup | None:
    """The XOR network, with its inputs on top and a row for each level. None if not legible."""
    gates = [node for node in pipeline.nodes if node.action is not None]
    read = [bit for node in gates for bus in node.inputs for bit in bus]
    inputs = sorted(
        {(bit.node, bit.place) for bit in read if bit.node and not bit.node.level},
        key=lambda each: each[1],
    )
    single_bits = all(node.width == 1 for node in gates)
    if not (single_bits and 0 < len(gates) <= _MOST_GATES and len(inputs) <= 64):
        return None
    depths = {node: node.xor_depth if pipeline.xor_gates else node.level for node in gates}
    levels = sorted(set(depths.values()))
    rows = [inputs]
    for level in levels:
        rows.append([(node, 0) for node in gates if depths[node] == level])
    width = min(WIDTH, 70 * max(map(len, rows)))
    places = {
        item: ((index + 0.5) * width / len(row), 24 + 92 * level)
        for level, row in enumerate(rows)
        for index, item in enumerate(row)
    }
    canvas = Canvas(width, 92 * len(levels) + 56, "The encoder's XOR network")
    for node in gates:
        for bit in chain(*node.inputs):
            if bit.node:
                canvas.line([places[bit.node, bit.place], places[node, 0]], "faint")
    for node, place in inputs:
        label = place if len(inputs) <= 40 or place % 4 == 0 else ""
        x, _ = places[node, place]
        canvas.text(x, 12, label)
    for node in gates:
        x, y = places[node, 0]
        canvas.adder(x, y)
        if "term" not in node.name:
            canvas.text(x, y + 20, node.name)
    return canvas.markup()


def curves_picture(rates: Symbols, curves: dict[str, Symbols]) -> Markup:
    """A plot of each curve against the channel's error rates, with both axes logarithmic."""
    left, right, top, bottom = 58, 600, 10, 270
    low, high = floor(log10(rates[0])), ceil(log10(rates[-1]))
    canvas = Canvas(WIDTH, 312, "Error rates against the channel's")

    def point(x: float, y: float) -> tuple[float, float]:
        return left + (x - low) / (high - low) * (right - left), top + y / _LEAST_EXPONENT * (
            bottom - top
        )

    for x in range(low, high + 1):
        canvas.line([point(x, 0), point(x, _LEAST_EXPONENT)], "grid")
        canvas.text(point(x, 0)[0], bottom + 12, f"1e{x}" if x else 1)
    for y in range(0, _LEAST_EXPONENT - 1, -3):
        canvas.line([point(low, y), point(high, y)], "grid")
        canvas.text(left - 6, point(low, y)[1], f"1e{y}" if y else 1, "end")
    for index, (label, values) in enumerate(curves.items()):
        shown = [
            point(log10(p), log10(value))
            for p, value in zip(rates, values, strict=True)
            if value >= 10.0**_LEAST_EXPONENT
        ]
        canvas.line(shown, f"curve{index}")
        canvas.line([(right + 16, 30 + 22 * index), (right + 40, 30 + 22 * index)], f"curve{index}")
        canvas.text(right + 46, 30 + 22 * index, label, "start")
    canvas.text((left + right) / 2, bottom + 32, "probability that a symbol is wrong")
    return canvas.markup()
