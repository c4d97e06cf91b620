"""One clock of a circuit on terms, compiled because a stream proof takes it many thousand times."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..simulators.wiring import Wiring
from .circuit import Gate, GateCircuit, Net
from .terms import Bits, TermAlgebra

Values = dict[str, Bits]

# Each gate as Python on terms. A term below 2 is a constant, and then no product is called for.
_EXPRESSIONS = {
    "$_BUF_": "{0}",
    "$_NOT_": "{0} ^ 1",
    "$_XOR_": "{0} ^ {1}",
    "$_XNOR_": "{0} ^ {1} ^ 1",
    "$_AND_": "{0} and ({1} if {0} == 1 else {0} if {1} == 1 else product({0}, {1}))",
    "$_OR_": "({0} and 1 or {1}) if {0} < 2 else product({0} ^ 1, {1} ^ 1) ^ 1",
    "$_MUX_": "({1} if {2} else {0}) if {2} < 2 else {0} ^ product({2}, {0} ^ {1})",
}


class CompiledCircuit:
    """The part of a circuit that the `outputs` depend on, as a Python function for one clock.

    `control` lists the registers that nothing on `s_axis_tdata` can ever reach. In a core that is
    `free_running`, a sequence has too many states for that, so they must also reach a handshake
    or s_axis_first. `initial` has each register's initial value or None, and `size` counts the
    gates.
    """

    def __init__(
        self,
        circuit: GateCircuit,
        wiring: Wiring,
        inputs: Mapping[str, int],
        outputs: Mapping[str, int],
        *,
        free_running: bool = False,
    ) -> None:
        self.inputs = inputs
        self.outputs = outputs
        self._inverted = {port for port in inputs if wiring.twists.get(port) == "inverted"}
        nets = {
            port: circuit.nets(wiring, port, width) for port, width in {**inputs, **outputs}.items()
        }
        observed = [net for port in outputs for net in nets[port]]
        needed = circuit.feeding(observed)
        registers = [net for net in circuit.registers if net in needed]
        carrying_data = circuit.fed_by(nets.get("s_axis_tdata", []))
        self.control = [index for index, net in enumerate(registers) if net not in carrying_data]
        if free_running:
            flags = [net for port in outputs if port != "m_axis_tdata" for net in nets[port]]
            if "s_axis_first" in wiring.ports:
                flags += circuit.port_nets(wiring, "s_axis_first")
            steering = circuit.feeding(flags)
            self.control = [index for index in self.control if registers[index] in steering]
        self.initial = [circuit.initial.get(net) for net in registers]
        gates = [gate for gate in circuit.gates if gate.output in needed]
        self.size = len(gates)
        self._step = _compiled(
            sources=[*registers, *(net for port in inputs for net in nets[port])],
            tied=circuit.tied(wiring),
            gates=gates,
            results=[*observed, *(circuit.registers[net] for net in registers)],
        )

    def start(self, algebra: TermAlgebra, *, any_state: bool) -> Bits:
        """The registers before the first clock: unknown, or their initial values where set."""
        return tuple(
            algebra.unknown() if any_state or value is None else value for value in self.initial
        )

    def step(
        self, algebra: TermAlgebra, state: Bits, given: Values, *, straighten: bool = False
    ) -> tuple[Values, Bits]:
        """The outputs during one clock, and the registers after it."""
        sources = list(state)
        for port in self.inputs:
            sources += [bit ^ 1 for bit in given[port]] if port in self._inverted else given[port]
        results = self._step(sources, algebra.product, algebra.unknown)
        if straighten:
            results = algebra.straightened(results)
        seen, start = {}, 0
        for port, width in self.outputs.items():
            seen[port] = tuple(results[start : start + width])
            start += width
        return seen, tuple(results[start:])


def _compiled(
    sources: Sequence[Net],
    tied: Mapping[Net, int],
    gates: Sequence[Gate],
    results: Sequence[Net],
) -> Any:
    """A function from the terms of the `sources` to those of the `results`.

    No text of the design gets into the program: each net is known by a count.
    """
    names: dict[Net, str] = {"0": "0", "1": "1"} | {net: str(bit) for net, bit in tied.items()}
    computed = [*sources, *(gate.output for gate in gates)]
    names |= {net: f"n{index}" for index, net in enumerate(computed)}
    lines = [f"[{', '.join(names[net] for net in sources)}] = sources"]

    def read(net: Net) -> str:
        if net in names:
            return names[net]
        name = f"undefined{len(lines)}"
        lines.append(f"{name} = unknown()")
        return name

    for gate in gates:
        expression = _EXPRESSIONS[gate.kind].format(*map(read, gate.sources))
        lines.append(f"{names[gate.output]} = {expression}")
    returned = ", ".join(map(read, results))
    scope: dict[str, Any] = {}
    program = ["def step(sources, product, unknown):", *lines, f"return [{returned}]"]
    exec("\n ".join(program), scope)
    return scope["step"]
