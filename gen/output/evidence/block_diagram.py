"""A stream core's block diagram."""

import textwrap
from collections.abc import Sequence

from markupsafe import Markup

from xorweave.hdl.core.describe import count
from xorweave.hdl.parts.part import DiagramBox

from .figures import WIDTH
from .svg import Canvas

# All in pixels.
_PORT = 46  # room for a port's name
_GAP = 14  # room for an arrow
_WIDEST, _TOP, _HEIGHT = 120, 2, 56  # of a box on the path
_ROW = 30  # the height of a row beneath the path
_LETTER = 6.7  # a letter's width


def block_diagram(blocks: Sequence[DiagramBox]) -> Markup:
    """The data's path in a row, and beneath it a row for each box that stands beside the path."""
    path = [block for block in blocks if not block.between]
    beside = [block for block in blocks if block.between]
    pitch = min(_WIDEST + _GAP, (WIDTH - 2 * _PORT - _GAP) / len(path))
    width, middle, bottom = pitch - _GAP, _TOP + _HEIGHT / 2, _TOP + _HEIGHT
    end = _PORT + _GAP + pitch * len(path)
    canvas = Canvas(end + _PORT, bottom + _ROW * len(beside) + 12, "The block diagram")
    canvas.text(0, middle, "s_axis", "start")
    canvas.arrow([(end - _GAP, middle), (end, middle)])
    canvas.text(end + _PORT, middle, "m_axis", "end")
    centres = {}
    for index, block in enumerate(path):
        left = _PORT + _GAP + pitch * index
        centres[block.title] = left + width / 2
        canvas.arrow([(left - _GAP, middle), (left, middle)])
        canvas.box(left, _TOP, width, _HEIGHT, "message")
        lines = [*textwrap.wrap(_label(block), int(width / _LETTER)), count(block.latency, "clock")]
        for row, line in enumerate(lines):
            canvas.text(left + width / 2, middle + 13 * (row - (len(lines) - 1) / 2), line)
    for index, block in enumerate(beside):
        assert block.between
        # Each row's wires stand further out than those of the row above.
        inset, level = 8 * (len(beside) - 1 - index), bottom + _ROW * (index + 0.8)
        source, target = block.between
        start, stop = centres[source] - 30 + inset, centres[target] + 30 - inset
        canvas.arrow([(start, bottom), (start, level), (stop, level), (stop, bottom)])
        size = _LETTER * len(_label(block)) + 10
        left = min(start + 30, (start + stop - size) / 2)
        canvas.box(left, level - 10, size, 20, "check")
        canvas.text(left + size / 2, level, _label(block))
    return canvas.markup()


def _label(block: DiagramBox) -> str:
    return f"{block.title} x{block.copies}" if block.copies > 1 else block.title
