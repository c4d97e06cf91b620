"""Proves what it can of a module, and says what it left out."""

from collections.abc import Callable

from xorweave.common.tools import OutOfTimeError
from xorweave.hdl.synthesis.yosys import Sources

from ..bench.common.spec import Spec
from ..simulators.wiring import Wiring
from .blocks import prove_block
from .registers import prove_register
from .search import RefutedError, UndecidedError
from .streams import prove_stream
from .verdicts import Finding, Verdict, listed

_PIPELINE_PORTS = {"rst", "en", "in_valid", "out_valid"}


def _prove_memory(design: Sources, spec: Spec, wiring: Wiring | None) -> Finding:
    return Finding(
        "out of scope",
        "a memory has too many states. Its code can be proved, as the cores encoder and decoder",
    )


def _has_no_proof(design: Sources, spec: Spec, wiring: Wiring | None) -> Finding:
    return Finding(
        "out of scope", "a whole chain is only simulated; its stages' cores can be proved"
    )


PROOFS: dict[str, Callable[[Sources, Spec, Wiring | None], Finding]] = {
    "encoder": prove_block,
    "syndrome": prove_block,
    "decoder": prove_block,
    "memory": _prove_memory,
    "stream_encoder": prove_stream,
    "stream_syndrome": prove_stream,
    "stream_decoder": prove_stream,
    "soft_decoder": prove_stream,
    "step": prove_block,
    "crc": prove_stream,
    "append": prove_stream,
    "check": prove_stream,
    "register": prove_register,
    "sequence": prove_stream,
    "sequence_check": prove_stream,
    "scrambler": prove_stream,
    "descrambler": prove_stream,
    "transmitter": _has_no_proof,
    "receiver": _has_no_proof,
}


def prove_design(design: Sources, spec: Spec, wiring: Wiring | None = None) -> Verdict:
    """Runs the proof for this kind of core. Raises InputError if Yosys cannot read the design."""
    if spec.instance.several:
        return "out of scope", "a core for several codes is only simulated"
    # The proof of a stream core goes on even so, as the handshake does not depend on the option.
    if spec.unmodelled and PROOFS[spec.kind] not in (prove_stream, _prove_memory):
        return "out of scope", f"proofs have no model of {spec.unmodelled}"
    try:
        finding = PROOFS[spec.kind](design, spec, wiring)
    except RefutedError as refuted:
        return "failed", str(refuted)
    except (UndecidedError, OutOfTimeError) as undecided:
        return "not proved", str(undecided)
    if left_out := _left_out(finding, design, spec, wiring):
        return finding.status, f"{finding.claim}. Left out: {'; '.join(left_out)}"
    return finding.status, finding.claim


def _left_out(finding: Finding, design: Sources, spec: Spec, wiring: Wiring | None) -> list[str]:
    """All that the finding says nothing about, each as a phrase."""
    left_out = list(finding.left_out)
    absent = spec.absent if spec.clocked else spec.absent - _PIPELINE_PORTS
    if absent:
        left_out.append(f"{listed(sorted(absent))}, which the module lacks")
    if finding.unread:
        noun = "outputs" if len(finding.unread) > 1 else "output"
        left_out.append(f"its {noun} {listed(finding.unread)}")
    ties = wiring.ties if wiring else {}
    if fixed := {**design.parameters, **ties}:
        values = [f"{name} = {value}" for name, value in fixed.items()]
        left_out.append(f"settings other than {listed(values)}")
    if design.is_vhdl:
        left_out.append("GHDL's synthesis, through which the VHDL was read")
    return left_out
