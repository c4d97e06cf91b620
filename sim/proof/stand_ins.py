"""Gates that stand in for the stream signals that someone else's module lacks."""

from dataclasses import replace

from ..bench.common.spec import Spec
from ..simulators.wiring import Wiring
from .circuit import GateCircuit, Net
from .search import UndecidedError

_BEAT_FOR_BEAT = ("sequence", "scrambler", "descrambler")
_MOST_LATENCY = 64


def as_proved(spec: Spec) -> Spec:
    """The spec of the module with its stand-ins."""
    absent = set(spec.absent) - {"m_axis_tvalid"}
    if spec.takes_first:
        absent.discard("s_axis_tlast")
    if is_enabled_generator(spec):
        if "m_axis_tready" in absent:
            absent.add("s_axis_tvalid")
        absent.add("m_axis_tready")
    return replace(spec, absent=frozenset(absent))


def is_enabled_generator(spec: Spec) -> bool:
    """Whether it is a generator with no handshake. Its enable is proved as an s_axis_tvalid."""
    return spec.kind == "sequence" and "m_axis_tvalid" in spec.absent


def add_stand_ins(circuit: GateCircuit, spec: Spec, wiring: Wiring) -> Wiring:
    """Adds to the circuit what `as_proved` supposes, and returns the wiring for the whole."""
    if not spec.takes_first and "m_axis_tvalid" not in spec.absent:
        return wiring
    ports = dict(wiring.ports)
    if is_enabled_generator(spec) and "m_axis_tready" in ports:
        ports["s_axis_tvalid"] = ports.pop("m_axis_tready")

    def net_of(port: str, otherwise: Net) -> Net:
        if port not in ports:
            return otherwise
        (net,) = circuit.nets(replace(wiring, ports=ports), port, 1)
        return circuit.add_gate("$_NOT_", net) if wiring.twists.get(port) == "inverted" else net

    def add_port(port: str, net: Net) -> None:
        name = f"{port}, a stand-in"
        circuit.ports[name], ports[port] = [net], (name,)

    def add_register(output: Net, source: Net, initial: int) -> Net:
        circuit.registers[output] = circuit.add_gate("$_MUX_", source, str(initial), reset)
        circuit.initial[output] = initial
        return output

    reset, offered = net_of("rst", "0"), net_of("s_axis_tvalid", "1")
    taken = circuit.add_gate("$_AND_", offered, net_of("s_axis_tready", "1"))
    if spec.takes_first:
        if "s_axis_tlast" not in ports:
            add_port("s_axis_tlast", last := circuit.spare_net())
            circuit.input_nets.add(last)
        between = circuit.spare_net()
        following = circuit.add_gate("$_MUX_", between, net_of("s_axis_tlast", "0"), taken)
        add_register(between, following, 1)
        circuit.add_gate("$_AND_", offered, between, output=net_of("s_axis_first", "0"))
    if "m_axis_tvalid" in spec.absent:
        if spec.kind not in _BEAT_FOR_BEAT and not (spec.output_width and not spec.sees_frames):
            raise UndecidedError(f"the proof of a {spec.kind} core needs m_axis_tvalid")
        if (spec.latency or 0) > _MOST_LATENCY:
            raise UndecidedError(f"a latency over {_MOST_LATENCY} needs m_axis_tvalid")
        for _ in range(spec.latency or 0):
            taken = add_register(circuit.spare_net(), taken, 0)
        add_port("m_axis_tvalid", taken)
    circuit.sort_gates()
    return replace(wiring, ports=ports)
