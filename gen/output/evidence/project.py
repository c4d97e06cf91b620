"""What puts the cores into someone's project: each tool's list of files, and an instantiation.

The only text of the user's in these is names, which have been checked to be identifiers.
"""

from collections.abc import Mapping, Sequence

from xorweave.hdl.core.component import Core

from ...design.design import Design
from ...formats.manifest import PortEntry
from . import render

_CLOCK_AND_RESET = ("clk", "rst")


def project_files(
    design: Design, sources: Sequence[str], listings: Mapping[str, Sequence[str]]
) -> dict[str, bytes]:
    """The files that name the `sources` to a tool. `listings` has each module's test vectors."""
    name = design.name
    values = {"name": name, "sources": sources, "fit": design.fit}
    return {
        f"{name}.f": "".join(f"{file}\n" for file in sources).encode(),
        f"{name}.core": render(
            "fusesoc.core", vectors=listings, cores=list(design.instances), **values
        ),
        f"{name}_vivado.tcl": render("vivado.tcl", **values),
        f"{name}.qip": render("quartus.qip", **values),
    }


def module_ports(design: Design, name: str, core: Core) -> tuple[PortEntry, ...]:
    """The ports of an instance's module, as they stand in its file."""
    ports = [PortEntry(pin, "input", 1) for pin in _CLOCK_AND_RESET if core.clocked]
    ports += [PortEntry(port.name, port.direction, len(port.value)) for port in core.ports()]
    names = design.fit.port_names(name, [port.name for port in ports])
    return tuple(port._replace(name=names[port.name]) for port in ports)


def instantiation(design: Design, name: str, core: Core) -> str:
    """An instance of the module, in its own language, after a signal for each port.

    The clock and the reset get none, as the reader's design has them already.
    """
    module, ports = design.module(name), module_ports(design, name, core)
    shared = ports[: len(_CLOCK_AND_RESET)] if core.clocked else ()
    signals = {port: f"{module}_{port.name}" for port in ports if port not in shared}
    return render(
        f"instance{design.fit.suffix}",
        module=module,
        signals=signals,
        links={port.name: signals.get(port, port.name) for port in ports},
    ).decode()
