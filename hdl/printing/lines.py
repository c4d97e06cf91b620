"""Lines of either language: indented, wrapped, and grouped into paragraphs."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from xorweave.common.identifiers import comment_text

LINE_WIDTH = 100
GLUE = "\0"  # stands for a space at which a line must not be broken

Lines = list[str]


class Text(NamedTuple):
    """The text of an expression.

    `operator` is its outermost one, and is empty for a name or a bracketed expression.
    """

    text: str
    operator: str = ""

    def within(self, operator: str) -> str:
        """The text as an operand of `operator`, or of any "unary" one, in brackets if need be."""
        loose = self.operator not in ("", "unary") or self.operator == operator == "unary"
        associative = self.operator == operator and operator in ("&", "|", "^", "and", "or", "xor")
        return f"({self.text})" if loose and not associative else self.text


class PortLine(NamedTuple):
    """One port in a module's port list."""

    name: str
    is_input: bool
    width: int
    comment: str = ""


def chain(operator: str, operands: Sequence[Text]) -> Text:
    """The operands joined by an operator, which groups from the left.

    A tree of XOR gates keeps its brackets, since its shape sets its depth.
    """
    first, *others = operands
    context = "tree" if operator in ("^", "xor") else operator
    parts = [first.within(operator), *(each.within(context) for each in others)]
    return Text(f" {operator} ".join(parts), operator)


def indented(lines: Iterable[str]) -> Lines:
    return [f"  {line}" if line else line for line in lines]


def spaced(paragraphs: Iterable[Lines]) -> Lines:
    """The paragraphs, with an empty line between each two. Empty ones are left out."""
    lines: Lines = []
    for paragraph in paragraphs:
        if lines and paragraph:
            lines.append("")
        lines += paragraph
    return lines


def by_stem(named_lines: Iterable[tuple[str, Lines]]) -> Iterator[Lines]:
    """The lines in paragraphs. A run of names such as sum_0, sum_1, sum_2 gets one of its own."""

    def stem(named: tuple[str, Lines]) -> str:
        name, _ = named
        return re.split(r"_?\d", name)[0]

    runs = [[line for _, lines in run for line in lines] for _, run in groupby(named_lines, stem)]
    for are_long, group in groupby(runs, lambda run: len(run) > 2):
        if are_long:
            yield from group
        else:
            yield [line for run in group for line in run]


def comment(mark: str, paragraphs: Sequence[str], width: int = LINE_WIDTH) -> Lines:
    """The paragraphs as comment lines, each of which starts with `mark`.

    A paragraph that starts with a space is a table's row or a command, and is not wrapped.
    """
    lines: Lines = []
    for index, paragraph in enumerate(map(comment_text, paragraphs)):
        if paragraph.startswith(" "):
            lines.append(paragraph)
        else:
            if index > 0:
                lines.append("")
            lines += textwrap.wrap(paragraph, width - 3, break_on_hyphens=False)
    return [f"{mark} {line}".rstrip() for line in lines]


def heading(mark: str, title: str, purpose: str = "") -> Lines:
    rule = f"{mark} ==== {comment_text(title)} ".ljust(LINE_WIDTH - 2, "=")
    return [rule, *comment(mark, [purpose], LINE_WIDTH - 2)]


def remarked(mark: str, line: str, remark: str) -> str:
    """The line, with the remark as a comment at its end."""
    return f"{line}  {mark} {comment_text(remark)}" if remark else line.rstrip()


def finished(mark: str, lines: Iterable[str]) -> str:
    """The text of a file, with its long lines wrapped."""
    pieces = (piece for line in lines for piece in _wrapped(mark, line))
    return "".join(f"{piece}\n" for piece in pieces).replace(GLUE, " ")


def _wrapped(mark: str, line: str) -> Lines:
    """One line as several that fit. A remark at its end moves above it."""
    if len(line) <= LINE_WIDTH or line.lstrip().startswith(mark):
        return [line]
    margin = line[: len(line) - len(line.lstrip())]
    code, marked, remark = line.partition(f"  {mark} ")
    if marked:
        above = comment(mark, [remark], LINE_WIDTH - len(margin))
        return [*(margin + each for each in above), *_wrapped(mark, code.rstrip())]
    return textwrap.wrap(
        line,
        LINE_WIDTH,
        subsequent_indent=margin + "    ",
        break_long_words=False,
        break_on_hyphens=False,
    )
