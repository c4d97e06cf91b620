"""The mapper and the scheduler, beside Amaranth's own simulation of the circuit that went in."""

import operator
import random

import numpy as np
import pytest
from amaranth import Module, Mux, Signal, signed
from amaranth.sim import Simulator
from hypothesis import given
from hypothesis import strategies as st

from xorweave.algebra.bits import pack_rows, unpack_rows
from xorweave.algebra.companion import companion_basis
from xorweave.algebra.field import GF2
from xorweave.algebra.matrix import inverse
from xorweave.hdl.levels.depth import MappedCircuit, Pipelining, TooDeepError
from xorweave.hdl.logic import linear
from xorweave.hdl.logic.dataflow import Dataflow, Shape

OPERATIONS = {
    **{name: getattr(operator, name) for name in ("add", "sub", "mul", "eq", "lt", "le", "ge")},
    "negate": lambda a, _: -a,
    "count down": lambda a, _: a - 1,
    "shift up": lambda a, b: a << b.as_unsigned()[:2],
    "shift down": lambda a, b: a >> b.as_unsigned(),
    "select": lambda a, b: a.word_select(b.as_unsigned()[:2], 2),
    "choose": lambda a, b: Mux(a.any() ^ b.xor(), a & ~b, a | b),
    "match": lambda a, _: a.matches("1--0", "0011"),
}


def outputs_of(circuit, inputs, rows, output):
    """The output during each clock."""
    m = Module()
    m.submodules += circuit
    m.d.sync += Signal().eq(1)
    seen = []

    async def bench(context):
        for row in rows:
            for port, value in zip(inputs, row, strict=True):
                context.set(port, value)
            seen.append(context.get(output))
            await context.tick()

    simulator = Simulator(m)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return seen


@pytest.mark.parametrize("shape", [4, signed(4)], ids=["unsigned", "signed"])
@pytest.mark.parametrize("name", OPERATIONS)
def test_each_operator_on_every_input(name, shape):
    a, b = Signal(shape), Signal(shape)
    result = Signal(OPERATIONS[name](a, b).shape())

    def body():
        m = Module()
        m.d.comb += result.eq(OPERATIONS[name](a, b))
        return m

    rows = [(x, y) for x in range(16) for y in range(16)]
    fitted = MappedCircuit(body(), {"a": a, "b": b}, {"result": result}, 4, 1, Pipelining())
    assert fitted.depth <= 1
    late = outputs_of(fitted.circuit(), (a, b), rows + rows[: fitted.stages], result)
    assert late[fitted.stages :] == outputs_of(body(), (a, b), rows, result)


def accumulator(a, b, total):
    m = Module()
    m.d.sync += total.eq(total + a * b)
    return m


def test_only_what_is_outside_a_loop_is_pipelined():
    a, b, total = Signal(4), Signal(4), Signal(8, name="total")

    def fit(levels):
        ports = {"a": a, "b": b}, {"total": total}
        return MappedCircuit(accumulator(a, b, total), *ports, 4, levels, Pipelining())

    with pytest.raises(TooDeepError, match="the loop through 'total'") as refusal:
        fit(1)
    fitted = fit(refusal.value.least)
    assert fitted.stages > 0
    chance = random.Random(0)
    rows = [(chance.randrange(16), chance.randrange(16)) for _ in range(60)]
    sums = [sum(x * y for x, y in rows[:clock]) % 256 for clock in range(60 - fitted.stages)]
    assert outputs_of(fitted.circuit(), (a, b), rows, total)[fitted.stages :] == sums


@given(st.integers(1, 12), st.integers(0, 9999), st.sampled_from([0.1, 0.5]))
def test_a_companion_basis_leaves_only_shifts_and_feedback(size, seed, density):
    matrix = (np.random.RandomState(seed).rand(size, size) < density).astype(np.uint8)
    basis = unpack_rows(companion_basis(pack_rows(matrix)), size)
    changed = GF2.matmul(GF2.matmul(basis, matrix), inverse(GF2, basis))
    # Each row is a shift, or ends a chain and so reaches nothing later.
    for place, row in enumerate(pack_rows(changed)):
        assert row == 2 << place or row < 2 << place


@pytest.mark.slow
def test_a_dense_network_is_shared_within_bands_only_for_speed():
    matrix = np.random.RandomState(0).randint(2, size=(150, 60)).astype(np.uint8)

    def gates_shared_by_the_ends(levels):
        flow = Dataflow(Shape(4, 0.3, None, levels))
        sums = linear.xor_network(flow, matrix, flow.input("x", 150), "sum")
        halves = [{bit.node for bit in half} for half in (sums[:20], sums[-20:])]
        for node in reversed(flow.nodes):
            for half in halves:
                half.update(node.sources() if node in half else ())
        return [node for node in halves[0] & halves[1] if node.action]

    assert gates_shared_by_the_ends(None)
    assert not gates_shared_by_the_ends(3)
