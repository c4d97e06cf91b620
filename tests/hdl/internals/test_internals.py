"""Amaranth's private names stay in hdl/internals, which offers them under ours."""

import ast
import gc
import warnings

import pytest
from amaranth import Cat, Elaboratable, Module, Signal

from support import ROOT
from xorweave.hdl.internals import primitives
from xorweave.hdl.internals.elaboration import elaborate
from xorweave.hdl.internals.objects import mark_used, next_serial, parts_of, serial_of

# These have no underscore, but Amaranth's manual does not offer them.
UNDOCUMENTED = {"Fragment", "MemoryInstance", "duid", "subfragments", "src_loc"}
NAMED_TUPLE_MEMBERS = {"_replace", "_asdict", "_fields", "_make"}


def is_private(name):
    return name.startswith("_") and not name.endswith("__")


def names_reached(tree):
    """What a file imports from Amaranth, and the attributes that it reads or sets on anything."""
    for node in ast.walk(tree):
        match node:
            case ast.ImportFrom(module=str(module)) if module.startswith("amaranth"):
                yield from module.split(".")
                yield from (alias.name for alias in node.names)
            case ast.Import():
                for alias in node.names:
                    if alias.name.startswith("amaranth"):
                        yield from alias.name.split(".")
            case ast.Attribute(value=ast.Name(id="self" | "cls")) if "__" not in node.attr:
                pass
            case ast.Attribute():
                yield node.attr
            case ast.Name() if node.id.startswith("_MustUse"):
                yield node.id
            case ast.Call(func=ast.Name(id="getattr" | "setattr" | "hasattr")):
                if isinstance(node.args[1], ast.Constant):
                    name = node.args[1].value
                    yield "_parts" if name == "parts" else name  # our terms have parts too


def private_names(text):
    """The private names that a file uses, less those of its own classes."""
    tree = ast.parse(text)
    own = NAMED_TUPLE_MEMBERS.copy()
    for node in ast.walk(tree):
        match node:
            case ast.FunctionDef(name=name):
                own.add(name)
            case ast.Attribute(value=ast.Name(id="self"), ctx=ast.Store()) if "__" not in node.attr:
                own.add(node.attr)
    reached = set(names_reached(tree)) - own
    return {name for name in reached if is_private(name) or name in UNDOCUMENTED}


def test_private_names_stay_in_one_folder():
    found = {}
    for top in ("gen", "hdl", "sim"):
        for path in (ROOT / top).rglob("*.py"):
            name, text = path.relative_to(ROOT).as_posix(), path.read_text()
            if name.startswith("hdl/internals/"):
                continue
            if (top == "hdl" or "amaranth" in text) and (names := private_names(text)):
                found[name] = names
    assert not found


@pytest.mark.parametrize(
    "line",
    [
        "from amaranth.hdl import _nir",
        "from amaranth.hdl._ast import Concat",
        "import amaranth.hdl._ir",
        "from amaranth.hdl import Fragment",
        "signal.duid",
        "memory._write_ports",
        "_MustUse__silence = True",
        "self._MustUse__silence = True",
        "getattr(value, 'parts', [value])",
    ],
)
def test_a_private_name_is_noticed(line):
    assert private_names(line)


def test_mark_used_silences_the_warning():
    class Idle(Elaboratable):
        def elaborate(self, platform):
            return Module()

    def warnings_after(treat):
        gc.collect()
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            treat(Idle())
            gc.collect()
        return len(caught)

    # Amaranth warns only once some design has been elaborated.
    elaborate(Module(), {}, {}, None, asynchronous=False)
    assert warnings_after(id) == 1
    assert warnings_after(mark_used) == 0


def test_parts_and_serials():
    first, second = Signal(2), Signal(3)
    assert list(map(id, parts_of(Cat(first, second)))) == [id(first), id(second)]
    assert list(map(id, parts_of(first))) == [id(first)]
    assert serial_of(first) < serial_of(second) < next_serial()


def test_a_conditional_load_becomes_our_primitives():
    load, data, held = Signal(), Signal(3), Signal(3, init=5)
    m = Module()
    with m.If(load):
        m.d.sync += held.eq(-data)
    design = elaborate(m, {"load": load, "data": data}, {"held": held}, None, asynchronous=True)

    def driver(net, kind):
        while primitives.is_signal(net):
            net = design.assigned[net]
        primitive = design.primitives[primitives.driver_of(net)]
        assert isinstance(primitive, kind)
        return primitive, primitives.place_of(net)

    register, place = driver(design.outputs["held"].nets[2], primitives.FlipFlops)
    assert (place, register.init) == (2, 5)
    assert register.edge == (design.domain["clk"].nets[0], True)
    assert (register.async_reset,) == design.domain["rst"].nets
    (assignment,) = driver(register.data[0], primitives.Assignments)[0].assignments
    assert driver(assignment.value[0], primitives.Operation)[0].operator == "neg"
    priority, case = driver(assignment.condition, primitives.Priority)
    test, _ = driver(priority.cases[case], primitives.PatternTest)
    assert (test.value, test.patterns) == (design.inputs["load"].nets, ("1",))
