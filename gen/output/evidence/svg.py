"""A small canvas for the datasheet's drawings. The page's style sheet gives them their look."""

from collections.abc import Iterable, Sequence

from markupsafe import Markup


class Canvas:
    """An SVG drawing. A shape's `style` is a class of the page's style sheet."""

    def __init__(self, width: float, height: float, description: str) -> None:
        self._open = Markup(
            '<svg viewBox="0 0 {:.0f} {:.0f}" width="{:.0f}" role="img" aria-label="{}">'
        ).format(width, height, width, description)
        self._parts: list[Markup] = []

    def line(self, points: Iterable[tuple[float, float]], style: str = "wire") -> None:
        listed = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
        self._parts.append(Markup('<polyline class="{}" points="{}"/>').format(style, listed))

    def arrow(self, points: Sequence[tuple[float, float]]) -> None:
        """A line with an arrowhead at its last point."""
        self.line(points)
        tip = complex(*points[-1])
        back = complex(*points[-2]) - tip
        barbs = [tip + back / abs(back) * complex(6, side) for side in (3, -3)]
        self.line((point.real, point.imag) for point in (barbs[0], tip, barbs[1]))

    def box(self, x: float, y: float, width: float, height: float, style: str) -> None:
        shape = Markup('<rect class="{}" x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}"/>')
        self._parts.append(shape.format(style, x, y, width, height))

    def text(self, x: float, y: float, text: object, anchor: str = "middle") -> None:
        shape = Markup('<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>')
        self._parts.append(shape.format(x, y + 4, anchor, text))

    def adder(self, x: float, y: float, radius: float = 7) -> None:
        """A circle with a cross in it."""
        shape = Markup('<circle class="gate" cx="{:.1f}" cy="{:.1f}" r="{}"/>')
        self._parts.append(shape.format(x, y, radius))
        self.line([(x - radius, y), (x + radius, y)])
        self.line([(x, y - radius), (x, y + radius)])

    def markup(self) -> Markup:
        return self._open + Markup("").join(self._parts) + Markup("</svg>")
