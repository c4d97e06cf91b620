"""Terms as VHDL expressions. One bit is a std_logic, and more are a std_logic_vector."""

from itertools import groupby
from string import Template

from .layout import Layout, Names
from .lines import GLUE, Lines, Text, chain
from .netlist import Memory, Named, NamedWire
from .terms import ARITHMETIC, BITWISE, COMPARISONS, SHIFTS, Term

_WORDS = {"&": "and", "|": "or", "^": "xor", "==": "=", "!=": "/="}
_WIDEST_LITERAL = 256
_WIDEST_BINARY = 40
_MOST_LISTED_BITS = 8

# VHDL-93 has no conditional expression and no reduction. These are declared in each architecture
# that uses them, so that files can share a library. Each $name is made unique there.
_HELPERS = {
    "slv": "subtype $slv is std_logic_vector;",
    "choose_bit": """\
function $choose_bit($test : boolean; $chosen, $other : std_logic) return std_logic is
begin
  if $test then return $chosen; else return $other; end if;
end function;""",
    "choose": """\
function $choose($test : boolean; $chosen, $other : std_logic_vector) return std_logic_vector is
begin
  if $test then return $chosen; else return $other; end if;
end function;""",
    "to_logic": """\
function $to_logic($test : boolean) return std_logic is
begin
  if $test then return '1'; else return '0'; end if;
end function;""",
    "parity": """\
function $parity($bits : std_logic_vector) return std_logic is
  variable $odd : std_logic := '0';
begin
  for $place in $bits'range loop $odd := $odd xor $bits($place); end loop;
  return $odd;
end function;""",
    "to_index": """\
-- In simulation, an index that is unknown or past the end is 0, and does not stop the run.
function $to_index($bits : std_logic_vector; $size : natural) return natural is
begin
  -- pragma translate_off
  if is_x($bits) or to_integer(unsigned($bits)) >= $size then return 0; end if;
  -- pragma translate_on
  return to_integer(unsigned($bits));
end function;""",
}


class VhdlTerms:
    """Spells the terms of one architecture, and notes which helpers they need."""

    def __init__(self, layout: Layout, namer: Names) -> None:
        self.layout, self._namer = layout, namer
        self._used: dict[str, str] = {}

    def helpers(self) -> list[Lines]:
        """The declarations that the expressions so far need."""
        templates = [Template(text) for name, text in _HELPERS.items() if name in self._used]
        return [
            each.substitute(
                {name: self._helper(name) for name in each.get_identifiers()}
            ).splitlines()
            for each in templates
        ]

    def _helper(self, name: str) -> str:
        """A helper's name in this architecture. Asking for it has the helper declared."""
        if name not in self._used:
            self._used[name] = self._namer.fresh(name)
        return self._used[name]

    def _call(self, helper: str, *arguments: str) -> Text:
        return Text(f"{self._helper(helper)}({', '.join(arguments)})")

    def _shown(self, term: Term) -> Term:
        """The wire that holds a term, or else the term itself."""
        return self.layout.held.get(term, term)

    def text(self, term: Term) -> Text:
        return self._inline(self._shown(term))

    def target(self, term: Term) -> str:
        """The left side of an assignment."""
        whole, start = term.origin
        return self._inline(whole).text + selection(whole.width, start, term.width)

    def definition(self, wire: NamedWire) -> str:
        """The right side of a concurrent assignment, where `when` is allowed."""
        term = wire.driver
        assert isinstance(term, Term)
        if self._shown(term) is not wire:
            term = self._shown(term)
        arms = ""
        while term.operator == "?":
            condition, chosen, otherwise = term.operands
            arms += f"{self.text(chosen).text} when {self.condition(condition).text} else "
            term = self._shown(otherwise)
        if not arms and term.operator in (*COMPARISONS, "r&", "r|"):
            return f"'1' when {self._test(term).text} else '0'"
        return arms + self._inline(term).text

    def condition(self, term: Term) -> Text:
        """One bit as a boolean."""
        return self._test(self._shown(term))

    def _test(self, term: Term) -> Text:
        """One bit as a boolean, written out even if a wire holds it."""
        operator, operands = term.operator, term.operands
        if operator == "const":
            return Text("true" if term.number else "false")
        if operator in BITWISE:
            return chain(_WORDS[operator], [self._clause(operand) for operand in operands])
        if operator == "~":
            inner = self._shown(operands[0])
            if inner.operator in ("wire", "slice"):
                return chain("=", [self._inline(inner), Text("'0'")])
            return Text(f"not ({self._test(inner).text})", "unary")
        if operator == "r&":
            width = operands[0].width
            return chain("=", [self._typed(operands[0]), constant((1 << width) - 1, width)])
        if operator == "r|":
            return chain("/=", [self._typed(operands[0]), constant(0, operands[0].width)])
        if operator in ("==", "!="):
            return chain(_WORDS[operator], [self._typed(operands[0]), self.text(operands[1])])
        if operator in COMPARISONS:
            kind = "signed" if operator.startswith("s") else "unsigned"
            return chain(operator[1:], self._numbers(operands, kind))
        return chain("=", [self._inline(term), Text("'1'")])

    def _clause(self, term: Term) -> Text:
        """A condition as an operand of `and` or `or`, where a relation needs no brackets."""
        text = self.condition(term)
        return text if text.operator in ("and", "or", "xor") else Text(text.text)

    def _inline(self, term: Term) -> Text:
        """A term written out, even if a wire holds it."""
        if isinstance(term, Named):
            return Text(self.layout.names[term])
        operator, operands = term.operator, term.operands
        if operator == "const":
            return constant(term.number, term.width)
        if operator == "table":
            return constant(operands[0].number, term.width)
        if operator == "unknown":
            return Text("(others => 'X')" if term.width > 1 else "'X'")
        if operator == "slice":
            place = selection(operands[0].width, term.number, term.width)
            return Text(self.text(operands[0]).text + place)
        if operator == "cat":
            return self._concatenation(term)
        if operator in ("read", "bit"):
            table = operands[0]
            size = len(table.words) if isinstance(table, Memory) else table.width
            return Text(f"{self.text(table).text}({self._index(operands[1], size)})")
        if operator == "~":
            return Text(f"not {self.text(operands[0]).within('unary')}", "unary")
        if operator in BITWISE:
            return chain(_WORDS[operator], [self.text(operand) for operand in operands])
        if operator == "?":
            values = [self.text(operand).text for operand in operands[1:]]
            helper = "choose" if term.width > 1 else "choose_bit"
            return self._call(helper, self.condition(operands[0]).text, *values)
        if operator == "r^":
            return self._parity(operands[0])
        if operator in (*COMPARISONS, "r&", "r|"):
            return self._call("to_logic", self._test(term).text)
        return self._call("slv", self._arithmetic(term).text)

    def _concatenation(self, term: Term) -> Text:
        pieces = []
        for part, run in groupby(term.operands[::-1]):
            text, times = self.text(part), len(list(run))
            if part.width == 1 and times > 2:
                pieces.append(Text(f"({times - 1} downto 0 => {text.text})"))
            else:
                pieces += [text] * times
        return pieces[0] if len(pieces) == 1 else chain("&", pieces)

    def _parity(self, term: Term) -> Text:
        whole, start = self._shown(term).origin
        if self._shown(whole).operator != "wire" or term.width > _MOST_LISTED_BITS:
            return self._call("parity", self.text(term).text)
        name = self.text(whole).text
        return chain("xor", [Text(f"{name}({start + place})") for place in range(term.width)])

    def _typed(self, term: Term) -> Text:
        """A term with its type stated, for places where the context does not give it."""
        text, shown = self.text(term), self._shown(term)
        if shown.operator in ("const", "cat", "~", *BITWISE) and (
            term.width > 1 or not shown.operands
        ):
            kind = self._helper("slv") if term.width > 1 else "std_logic"
            return Text(f"{kind}'({text.text})")
        return text

    def _vector(self, term: Term) -> str:
        """A term as a std_logic_vector, even if it has one bit."""
        if term.width > 1:
            return self._typed(term).text
        return f"{self._helper('slv')}'(0 => {self.text(term).text})"

    def _index(self, term: Term, size: int) -> str:
        """A term as an integer index into something of this `size`."""
        if term.value is not None:
            return str(term.value if term.value < size else 0)
        bits = self.text(term).text if term.width > 1 else self._vector(term)
        return self._call("to_index", bits, str(size)).text

    def number(self, term: Term, kind: str = "unsigned") -> Text:
        """A term as a number of this `kind`: unsigned or signed."""
        shown = self._shown(term)
        if kind == "unsigned" and shown.operator in ("neg", "<<", "u>>", *ARITHMETIC):
            return self._arithmetic(shown)
        if kind == "unsigned" and len(shown.parts) == 2 and shown.parts[1].value == 0:
            return Text(f"resize({self.number(shown.parts[0]).text}, {term.width})")
        return Text(f"{kind}({self._vector(term)})")

    def _numbers(self, operands: tuple[Term, ...], kind: str = "unsigned") -> list[Text]:
        """Two operands as numbers. A small constant on the right is written as an integer."""
        left, right = operands
        if kind == "unsigned" and right.value is not None and right.value < 1 << 31:
            return [self.number(left), Text(str(right.value))]
        return [self.number(left, kind), self.number(right, kind)]

    def _arithmetic(self, term: Term) -> Text:
        operator, operands = term.operator, term.operands
        if operator == "neg":
            return chain("-", [Text("0"), self.number(operands[0])])
        if operator in SHIFTS:
            source = self.number(operands[0], "signed" if operator == "s>>" else "unsigned")
            amount = self._index(operands[1], 1 << operands[1].width)
            return Text(f"shift_{'left' if operator == '<<' else 'right'}({source.text}, {amount})")
        result = chain(operator, self._numbers(operands))
        return Text(f"resize({result.text}, {term.width})") if operator == "*" else result


def selection(total: int, start: int, width: int) -> str:
    """What follows a name to select `width` of its `total` bits."""
    if width == total:
        return ""
    return f"({start})" if width == 1 else f"({start + width - 1}{GLUE}downto{GLUE}{start})"


def constant(value: int, width: int) -> Text:
    if width == 1:
        return Text(f"'{value}'")
    if width < 8 or (width < _WIDEST_BINARY and width % 4):
        return Text(f'"{value:0{width}b}"')
    if width > 32 and not value:
        return Text(f"({width - 1} downto 0 => '0')")
    odd = width % 4  # the top bits, which fill no hexadecimal digit
    digits = f"{value % (1 << (width - odd)):0{width // 4}x}"
    step = _WIDEST_LITERAL // 4
    pieces = [Text(f'"{value >> (width - odd):0{odd}b}"')] if odd else []
    pieces += [Text(f'x"{digits[start : start + step]}"') for start in range(0, len(digits), step)]
    return pieces[0] if len(pieces) == 1 else chain("&", pieces)
