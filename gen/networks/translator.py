"""Translates a kernel, a class written in a small subset of Python, to WebAssembly text.

Every value is a 64-bit integer, and every attribute is one or an array of them. A kernel means
the same here as in Python so long as only sets of bits and masked products pass 63 bits, and
nothing negative is divided. Calls are written out in place, so there is no recursion.
"""

import ast
import inspect
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from itertools import count
from typing import Any, NamedTuple

_ARITHMETIC: dict[type, str] = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.FloorDiv: "div_s",
    ast.Mod: "rem_s",
    ast.BitAnd: "and",
    ast.BitOr: "or",
    ast.BitXor: "xor",
    ast.LShift: "shl",
    ast.RShift: "shr_s",
}
_COMPARISONS: dict[type, str] = {
    ast.Eq: "eq",
    ast.NotEq: "ne",
    ast.Lt: "lt_s",
    ast.LtE: "le_s",
    ast.Gt: "gt_s",
    ast.GtE: "ge_s",
}


def translate(kernel: type) -> tuple[str, list[str]]:
    """The text of a module that exports the kernel's `run`, and the attributes that it uses.

    Attribute i is word i of the imported memory: a number, or an array's address in bytes.
    """
    module = _Module(kernel)
    body = module.call("run", ["(local.get $argument)"])
    # Attributes are held in variables meanwhile, since those can stay in registers.
    places = [(f"(i32.const {8 * i})", name) for i, name in enumerate(module.attributes.values())]
    loads = " ".join(f"(local.set {name} (i64.load {place}))" for place, name in places)
    stores = " ".join(f"(i64.store {place} (local.get {name}))" for place, name in places)
    variables = " ".join(f"(local {name} i64)" for name in module.variables)
    text = f"""(module (import "" "memory" (memory 0))
        (func (export "run") (param $argument i64) (result i64)
            {variables} {loads} {body} {stores}))"""
    return text, list(module.attributes)


@cache
def _parsed(method: Any) -> ast.FunctionDef:
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(method))).body
    assert isinstance(definition, ast.FunctionDef)
    return definition


class _Module:
    """The variables and labels of the one WebAssembly function that a kernel becomes."""

    def __init__(self, kernel: type) -> None:
        self.kernel = kernel
        self.attributes: dict[str, str] = {}
        self.variables: list[str] = []
        self._labels = count()

    def variable(self) -> str:
        """The name of a new variable."""
        self.variables.append(f"$v{len(self.variables)}")
        return self.variables[-1]

    def label(self) -> str:
        return f"$b{next(self._labels)}"

    def attribute(self, name: str) -> str:
        """The variable that holds an attribute of the kernel."""
        if name not in self.attributes:
            self.attributes[name] = self.variable()
        return self.attributes[name]

    def call(self, name: str, arguments: list[str]) -> str:
        """A block that holds the whole body of a method, and gives what that returns."""
        method = getattr(self.kernel, name)
        definition = _parsed(method)
        call = _Call(self, method.__globals__, self.label())
        parameters = zip(definition.args.args[1:], arguments, strict=True)
        passing = " ".join(f"(local.set {call.local(p.arg)} {value})" for p, value in parameters)
        body = call.block(definition.body)
        return f"(block {call.end} (result i64) {passing} {body} (i64.const 0))"


class _Loop(NamedTuple):
    """The labels that `break` and `continue` go to."""

    leave: str
    skip: str


@dataclass
class _Call:
    """The translator of one call of a method. Its methods give WebAssembly text.

    `end` is the label that `return` goes to, and `names` maps local names to variables.
    """

    module: _Module
    constants: dict[str, Any]
    end: str
    names: dict[str, str] = field(default_factory=dict)
    loops: list[_Loop] = field(default_factory=list)

    def local(self, name: str) -> str:
        if name not in self.names:
            self.names[name] = self.module.variable()
        return self.names[name]

    def block(self, statements: Iterable[ast.stmt]) -> str:
        return "\n".join(map(self.statement, statements))

    def statement(self, node: ast.stmt) -> str:
        match node:
            case ast.Expr(ast.Constant(str())):
                return ""
            case ast.Expr(value):
                return f"(drop {self.value(value)})"
            case ast.Assign(targets, value):
                return self.assign(targets, self.value(value))
            case ast.AugAssign(target, operator, value):
                return self.assign([target], self.value(ast.BinOp(target, operator, value)))
            case ast.If(test, body, otherwise):
                branches = f"(then {self.block(body)}) (else {self.block(otherwise)})"
                return f"(if {self.truth(test)} {branches})"
            case ast.While(test, body, []):
                return self.loop(self.truth(test), opening="", body=body)
            case ast.For(ast.Name(name), ast.Call(ast.Name("range"), [*start, stop]), body, []):
                return self.counted_loop(self.local(name), start, stop, body)
            case ast.For(ast.Name(name), ast.Call(ast.Name("set_bits"), [word]), body, []):
                return self.bit_loop(self.local(name), word, body)
            case ast.Break():
                return f"(br {self.loops[-1].leave})"
            case ast.Continue():
                return f"(br {self.loops[-1].skip})"
            case ast.Return(value):
                return f"(br {self.end} {self.value(value or ast.Constant(0))})"
        raise _unsupported(node)

    def loop(self, test: str, opening: str, body: list[ast.stmt]) -> str:
        """A loop that runs `opening` and then the body, for as long as `test` holds."""
        leave, again, skip = (self.module.label() for _ in range(3))
        self.loops.append(_Loop(leave, skip))
        inside = f"{opening} (block {skip} {self.block(body)}) (br_if {again} {test})"
        self.loops.pop()
        return f"(block {leave} (br_if {leave} (i32.eqz {test})) (loop {again} {inside}))"

    def counted_loop(
        self, name: str, start: list[ast.expr], stop: ast.expr, body: list[ast.stmt]
    ) -> str:
        (first,) = start or [ast.Constant(0)]
        at, end = self.module.variable(), self.module.variable()
        setting = f"(local.set {at} {self.value(first)}) (local.set {end} {self.value(stop)})"
        opening = f"""(local.set {name} (local.get {at}))
            (local.set {at} (i64.add (local.get {at}) (i64.const 1)))"""
        return setting + self.loop(f"(i64.lt_s (local.get {at}) (local.get {end}))", opening, body)

    def bit_loop(self, name: str, word: ast.expr, body: list[ast.stmt]) -> str:
        left = self.module.variable()
        bits = f"(local.get {left})"
        opening = f"""(local.set {name} (i64.ctz {bits}))
            (local.set {left} (i64.and {bits} (i64.sub {bits} (i64.const 1))))"""
        setting = f"(local.set {left} {self.value(word)})"
        return setting + self.loop(f"(i64.ne {bits} (i64.const 0))", opening, body)

    def assign(self, targets: list[ast.expr], value: str) -> str:
        held = self.module.variable()
        stores = (self.store(target, f"(local.get {held})") for target in targets)
        return f"(local.set {held} {value}) {' '.join(stores)}"

    def store(self, target: ast.expr, value: str) -> str:
        match target:
            case ast.Name(name):
                return f"(local.set {self.local(name)} {value})"
            case ast.Attribute(ast.Name("self"), name):
                return f"(local.set {self.module.attribute(name)} {value})"
            case ast.Subscript(array, index):
                return f"(i64.store {self.address(array, index)} {value})"
        raise _unsupported(target)

    def address(self, array: ast.expr, index: ast.expr) -> str:
        offset = f"(i32.shl (i32.wrap_i64 {self.value(index)}) (i32.const 3))"
        return f"(i32.add (i32.wrap_i64 {self.value(array)}) {offset})"

    def value(self, node: ast.expr) -> str:
        """An expression as a 64-bit integer."""
        match node:
            case ast.Constant(int(number)):
                return f"(i64.const {number:d})"
            case ast.Name(name) if name in self.names:
                return f"(local.get {self.names[name]})"
            case ast.Name(name):
                return f"(i64.const {self.constants[name]:d})"
            case ast.Attribute(ast.Name("self"), name):
                return f"(local.get {self.module.attribute(name)})"
            case ast.Subscript(array, index):
                return f"(i64.load {self.address(array, index)})"
            case ast.BinOp(left, operator, right) if type(operator) in _ARITHMETIC:
                return f"(i64.{_ARITHMETIC[type(operator)]} {self.value(left)} {self.value(right)})"
            case ast.UnaryOp(ast.USub(), operand):
                return f"(i64.sub (i64.const 0) {self.value(operand)})"
            case ast.UnaryOp(ast.Invert(), operand):
                return f"(i64.xor (i64.const -1) {self.value(operand)})"
            case ast.Compare() | ast.UnaryOp(ast.Not()):
                return f"(i64.extend_i32_u {self.truth(node)})"
            case ast.IfExp(test, chosen, otherwise):
                branches = f"(then {self.value(chosen)}) (else {self.value(otherwise)})"
                return f"(if (result i64) {self.truth(test)} {branches})"
            case ast.Call(ast.Name("min" | "max" as which), [first, second], []):
                return self.extreme("lt_s" if which == "min" else "gt_s", first, second)
            case ast.Call(ast.Attribute(ast.Name("self"), name), arguments, []):
                return self.module.call(name, [self.value(each) for each in arguments])
            case ast.Call(ast.Attribute(word, "bit_count"), [], []):
                return f"(i64.popcnt {self.value(word)})"
        raise _unsupported(node)

    def extreme(self, comparison: str, first: ast.expr, second: ast.expr) -> str:
        """The `min` or `max` of two values: the first if the comparison holds, else the second."""
        a, b = self.module.variable(), self.module.variable()
        both = f"(local.tee {a} {self.value(first)}) (local.tee {b} {self.value(second)})"
        return f"(select {both} (i64.{comparison} (local.get {a}) (local.get {b})))"

    def truth(self, node: ast.expr) -> str:
        """An expression as a condition, which WebAssembly takes as a 32-bit integer."""
        match node:
            case ast.Compare(left, [operator], [right]) if type(operator) in _COMPARISONS:
                comparison = _COMPARISONS[type(operator)]
                return f"(i64.{comparison} {self.value(left)} {self.value(right)})"
            case ast.Compare(left, [ast.In()], [ast.Tuple([_, _, *_] as choices)]):
                tests = [ast.Compare(left, [ast.Eq()], [choice]) for choice in choices]
                return self.truth(ast.BoolOp(ast.Or(), [*tests]))
            case ast.Compare(left, [ast.NotIn()], choices):
                return f"(i32.eqz {self.truth(ast.Compare(left, [ast.In()], choices))})"
            case ast.Compare():
                raise _unsupported(node)
            case ast.UnaryOp(ast.Not(), operand):
                return f"(i32.eqz {self.truth(operand)})"
            case ast.BoolOp(operator, [first, *rest]):
                others = self.truth(ast.BoolOp(operator, rest) if rest[1:] else rest[0])
                if isinstance(operator, ast.And):
                    branches = f"(then {others}) (else (i32.const 0))"
                else:
                    branches = f"(then (i32.const 1)) (else {others})"
                return f"(if (result i32) {self.truth(first)} {branches})"
        return f"(i64.ne {self.value(node)} (i64.const 0))"


def _unsupported(node: ast.AST) -> SyntaxError:
    return SyntaxError(f"a kernel cannot hold {ast.unparse(node)!r}")
