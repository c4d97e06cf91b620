"""Proves what it can of a module, and says what it left out."""

from xorweave.hdl.synthesis.yosys import Sources

from ..bench.common.spec import Spec
from ..simulators.wiring import Wiring
from .blocks import prove_block
from .registers import prove_register
from .search import RefutedError, UndecidedError
from .streams import prove_stream
from .verdicts import Verdict, listed

_PIPELINE_PORTS = {"rst", "en", "in_valid", "out_valid"}


def prove_design(design: Sources, spec: Spec, wiring: Wiring | None = None) -> Verdict:
    """Raises InputError if Yosys cannot read the design."""
    is_block = spec.is_block
    prove = prove_block if is_block else prove_register if spec.kind == "register" else prove_stream
    try:
        finding = prove(design, spec, wiring)
    except RefutedError as refuted:
        return "failed", str(refuted)
    except UndecidedError as undecided:
        return "not proved", str(undecided)
    left_out = list(finding.left_out)
    if absent := spec.absent - (_PIPELINE_PORTS if is_block and not spec.latency else set()):
        left_out.append(f"{listed(sorted(absent))}, which the module lacks")
    if finding.unread:
        left_out.append(f"its output{'s' * (len(finding.unread) > 1)} {listed(finding.unread)}")
    fixed = {**design.parameters, **(wiring.ties if wiring else {})}
    if fixed:
        values = [f"{name} = {value}" for name, value in fixed.items()]
        left_out.append(f"settings other than {listed(values)}")
    if design.is_vhdl:
        left_out.append("GHDL's synthesis, through which the VHDL was read")
    return finding.status, finding.claim + f". Left out: {'; '.join(left_out)}" * bool(left_out)
