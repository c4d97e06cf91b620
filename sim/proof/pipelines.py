"""A block core as a function from inputs to outputs, whether or not it is pipelined."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..simulators.wiring import Wiring
from .circuit import GateCircuit, Ports
from .forms import FALSE, TRUE, Algebra, Form


class ControlClaim(NamedTuple):
    """A promise about a pipeline's control ports. It holds if all the `breaches` are always 0."""

    promise: str
    denial: str
    breaches: list[Form]


class _Run(NamedTuple):
    """The outputs on each of some clocks, and the registers after the last."""

    outputs: list[Ports]
    state: list[Form]


class Unrolled:
    """A block core, run for as many clocks as a word takes to pass through it.

    Every run starts from one unknown state, and has the same unknown words behind its own.
    """

    def __init__(
        self,
        circuit: GateCircuit,
        wiring: Wiring,
        algebra: Algebra,
        inputs: Mapping[str, int],
        outputs: Mapping[str, int],
        latency: int,
    ) -> None:
        circuit.require_one_clock(wiring)
        self.circuit = circuit
        self.wiring = wiring
        self.algebra = algebra
        self.outputs = outputs
        self.compared: list[str] = []  # the outputs that the control claims have been about
        self.state = algebra.variables(len(circuit.registers))
        ports = {**inputs, "in_valid": 1, "en": 1}
        self.later = [
            {port: algebra.variables(width) for port, width in ports.items()}
            for _ in range(latency + 1)
        ]

    def function(self, inputs: Ports) -> Ports:
        """The outputs, the latency in enabled clocks after a valid word."""
        clocks = [{**inputs, "in_valid": [TRUE]}, *self.later[1:]]
        return self._run(_running(clocks), self.outputs).outputs[-1]

    def control_claims(self) -> Iterator[ControlClaim]:
        """What a pipeline promises besides its function."""
        if len(self.later) == 1:
            return
        present, first = self.wiring.ports, self.later[0]
        running = _running(self.later)
        valid = {"out_valid": 1}
        if {"in_valid", "out_valid"} <= present.keys():
            last = self._run(running, valid).outputs[-1]
            self.compared.append("out_valid")
            yield ControlClaim(
                promise="out_valid follows in_valid",
                denial="out_valid does not follow in_valid by the latency",
                breaches=[last["out_valid"][0] ^ first["in_valid"][0]],
            )
        if "en" in present:
            stalled = self._run([{**first, "en": [FALSE], "rst": [FALSE]}], wanted={})
            yield ControlClaim(
                promise="en low holds every register",
                denial="a register changes while en is low",
                breaches=[new ^ old for new, old in zip(stalled.state, self.state, strict=True)],
            )
        if {"rst", "out_valid"} <= present.keys():
            reset = self._run([{**first, "rst": [TRUE]}, *running[1:]], valid)
            yield ControlClaim(
                promise="rst empties the pipeline",
                denial="a word is still valid after a reset",
                breaches=[seen["out_valid"][0] for seen in reset.outputs[1:]],
            )

    def _run(self, clocks: list[Ports], wanted: Mapping[str, int]) -> _Run:
        state, outputs = self.state, []
        for given in clocks:
            inputs = {port: forms for port, forms in given.items() if port in self.wiring.ports}
            seen, state = self.circuit.step(self.algebra, self.wiring, inputs, state, wanted)
            outputs.append(seen)
        return _Run(outputs, state)


def _running(clocks: list[Ports]) -> list[Ports]:
    """These clocks' inputs with no reset, and with `en` high on all but the last.

    On the last, the outputs must be right whether or not the core stalls.
    """
    enabled = [{**each, "en": [TRUE]} for each in clocks[:-1]]
    return [{**each, "rst": [FALSE]} for each in (*enabled, clocks[-1])]
