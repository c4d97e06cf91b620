"""Someone else's module in the form in which it is simulated."""

from typing import NamedTuple

from xorweave.common.errors import InputError
from xorweave.hdl.synthesis.vhdl import UnsynthesisableError
from xorweave.hdl.synthesis.yosys import Sources

from .module_ports import ModulePort, module_ports
from .vhdl_adapter import UnadaptableError, adapted


class Runnable(NamedTuple):
    """A design for a simulator, with the name and the ports of the user's module in it."""

    name: str
    design: Sources
    ports: dict[str, ModulePort]


def runnable(design: Sources, sim: str) -> Runnable:
    """Verilog as it is, and VHDL behind an adapter for GHDL.

    VHDL goes through GHDL's synthesis for another simulator, or if no adapter fits its ports.
    """
    if not design.is_vhdl or sim not in ("auto", "ghdl"):
        return _in_verilog(design)
    try:
        return Runnable(*adapted(design))
    except UnadaptableError as unadaptable:
        if sim == "ghdl":
            raise
        try:
            return _in_verilog(design)
        except UnsynthesisableError as error:
            lines = dict.fromkeys(f"{unadaptable}\n{error}".splitlines())  # most faults stop both
            raise InputError("\n".join(lines).removesuffix(":")) from None


def _in_verilog(design: Sources) -> Runnable:
    verilog = design.in_verilog()
    return Runnable(verilog.top, verilog, module_ports(verilog))
