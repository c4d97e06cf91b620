"""The proofs for a stream core: its output handshake, and where it is linear its data path."""

from collections.abc import Hashable, Sequence
from functools import partial

from xorweave.hdl.synthesis.yosys import Sources

from ..bench.common.spec import Spec
from ..simulators.wiring import Wiring
from .beats import Expectation
from .circuit import GateCircuit, Net
from .compiled import CompiledCircuit
from .expectations import expectation_of
from .exploration import Exploration
from .forms import FALSE, TRUE, Algebra
from .scoreboard import SymbolicScoreboard
from .search import TooHardError, UndecidedError, find_true
from .stand_ins import add_stand_ins, as_proved, is_enabled_generator
from .verdicts import Finding, Status, listed

_ANY_STATE = "from any state"
_HOLDS = "a valid output beat holds until it is taken"


def prove_stream(design: Sources, spec: Spec, wiring: Wiring | None) -> Finding:
    """Proves a stream core's data path and handshake, or failing that its handshake alone."""
    expectation, obstacle = None, ""
    try:
        expectation = expectation_of(as_proved(spec))
    except TooHardError as error:
        obstacle = str(error)
    try:
        circuit = GateCircuit(design, wiring, memories=expectation is not None)
        wiring = wiring or circuit.own_wiring()
        circuit.require_one_clock(wiring)
        wiring = add_stand_ins(circuit, spec, wiring)
    except UndecidedError as error:
        return Finding("out of scope", f"nothing was proved: {error}")
    stalls = {"m_axis_tvalid", "m_axis_tready"} <= wiring.ports.keys()
    premise = _holding_premise(circuit, wiring) if stalls else None
    doubted = stalls and not premise
    if expectation:
        holds = premise == _ANY_STATE or not stalls
        try:
            return _data_path(circuit, spec, wiring, expectation, holds=holds)
        except UndecidedError as error:
            obstacle = str(error)
            doubted |= not isinstance(error, TooHardError)
    if premise:
        shown = f"only the handshake is proved: {_HOLDS}, {premise}"
    elif stalls:
        shown = f"nothing was proved: induction does not show that {_HOLDS}"
    else:
        shown = "nothing was proved"
    status: Status = "not proved" if doubted else "out of scope"
    return Finding(status, f"{shown}. The data path is not proved: {obstacle}")


def _data_path(
    circuit: GateCircuit, spec: Spec, wiring: Wiring, expectation: Expectation, *, holds: bool
) -> Finding:
    """Proves the data path, trying the widest claim first.

    Only the strict scoreboard finds faults, and checks that a beat holds. It is not needed for the
    latter if `holds` says that this is proved already.
    """
    scoreboard_for = partial(
        SymbolicScoreboard, expectation, as_proved(spec).absent, enabled=is_enabled_generator(spec)
    )
    scoreboard = scoreboard_for(strict=False)
    free_running = spec.kind == "sequence" or bool(spec.options.get("additive"))
    core = CompiledCircuit(
        circuit, wiring, scoreboard.inputs, scoreboard.outputs, free_running=free_running
    )
    resets = "rst" in scoreboard.inputs
    if holds and _widely_right(core, scoreboard):
        premise = "after one clock of reset from any state" if resets else "from its initial values"
    else:
        try:
            Exploration(core, scoreboard_for(strict=True)).run()
        except TooHardError as error:
            raise UndecidedError(f"induction fails, and {error}") from None
        premise = _strict_premise(circuit, resets=resets)
    compared = [port for port in scoreboard.outputs if not port.endswith(("valid", "ready"))]
    claim = f"the data path equals the reference on {listed(compared)}, for {expectation.covers}, "
    if "m_axis_tready" in scoreboard.inputs:
        claim += f"with any gaps and stalls, {premise}; {_HOLDS}; it never hangs"
    else:
        flow = "with any gaps" if "s_axis_tvalid" in scoreboard.inputs else "with no gaps"
        timing = "it never hangs"
        if "m_axis_tvalid" in spec.absent:
            timing = f"each output is read at a latency of {spec.latency}"
        claim += f"{flow}, {premise}; {timing}"
    left_out = list(expectation.left_out)
    if "m_axis_tvalid" not in spec.absent:
        left_out.insert(0, "latency and rate")
    if spec.takes_first:
        left_out.append("s_axis_first high between beats")
    return Finding(
        "proved",
        claim,
        left_out=left_out,
        unread=circuit.unread(wiring, scoreboard.outputs),
    )


def _strict_premise(circuit: GateCircuit, *, resets: bool) -> str:
    """What a proof with the strict scoreboard assumes, in words."""
    start = "its initial values" if circuit.initial else "any state"
    source = "if the source holds each beat until it is taken"
    if resets:
        return (
            f"from {start} and a reset, with more resets at any time, "
            f"{source} and is idle in a reset"
        )
    return f"from {start}, {source}"


def _widely_right(core: CompiledCircuit, scoreboard: SymbolicScoreboard) -> bool:
    """Whether the core is proved right with a source that obeys no rule."""
    try:
        Exploration(core, scoreboard).run()
    except TooHardError:
        raise
    except UndecidedError:
        return False
    return True


def _holding_premise(circuit: GateCircuit, wiring: Wiring) -> str | None:
    """Proves the handshake by induction. Gives what it assumed of the start, or None."""
    if _holds(circuit, wiring, range(len(circuit.registers))):
        return _ANY_STATE
    if _holds(circuit, wiring, _twins(circuit)):
        return "from its initial values"
    return None


def _holds(circuit: GateCircuit, wiring: Wiring, groups: Sequence[int]) -> bool:
    """Whether a valid output beat holds through one stalled clock.

    That must be so from every state in which the registers of each group are equal. `groups` has
    each register's group.
    """
    algebra = Algebra()
    variables = algebra.variables(len(groups))
    outputs = {
        port: len(circuit.port_nets(wiring, port))
        for port in wiring.ports
        if port.startswith("m_axis") and port != "m_axis_tready"
    }
    running = {"rst": [FALSE]} if "rst" in wiring.ports else {}
    stalled = {**running, "m_axis_tready": [FALSE]}
    state = [variables[group] for group in groups]
    before, state = circuit.step(algebra, wiring, stalled, state, outputs)
    after, _ = circuit.step(algebra, wiring, running, state, outputs)
    (valid,) = before["m_axis_tvalid"]
    before["m_axis_tvalid"] = [TRUE]
    changes = [
        algebra.product(valid, old ^ new)
        for port in outputs
        for old, new in zip(before[port], after[port], strict=True)
    ]
    try:
        return find_true(algebra, changes) is None
    except UndecidedError:
        return False


def _twins(circuit: GateCircuit) -> list[int]:
    """Groups the registers that start equal and have the same logic, and so stay equal.

    Decoders that run side by side, each with its own output buffer, share one tvalid. That is
    right only because they keep in step.
    """
    # A register with no initial value starts in a group of its own.
    groups = _numbered([circuit.initial.get(net, (net,)) for net in circuit.registers])
    while True:
        names: dict[Net, Hashable] = {
            net: ("register", group) for net, group in zip(circuit.registers, groups, strict=True)
        }
        names |= {net: net for net in ("0", "1", *circuit.input_nets)}
        logic: dict[Hashable, int] = {}
        # Each reading of an undefined bit may differ from every other.
        for net, kind, sources in circuit.gates:
            key = kind, *(names.get(source, ("undefined", net)) for source in sources)
            names[net] = "gate", logic.setdefault(key, len(logic))
        fed = [names.get(source, ("undefined", net)) for net, source in circuit.registers.items()]
        refined = _numbered(list(zip(groups, fed, strict=True)))
        if refined == groups:
            return groups
        groups = refined


def _numbered(keys: Sequence[Hashable]) -> list[int]:
    """A number for each key, in order of first appearance. Equal keys get the same one."""
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]
