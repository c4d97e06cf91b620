"""The cores' own files, under the names that the user chose."""

import re
from collections.abc import Mapping, Sequence

from xorweave.hdl.core.component import Core
from xorweave.hdl.printing.emit import to_verilog, to_vhdl
from xorweave.hdl.printing.interface import ResetStyle

from ..common import progress
from ..common.errors import InputError, suggestion
from ..formats.fit import Fit
from ..formats.manifest import Manifest


def usual_ports(core: Core) -> list[str]:
    return ["clk", "rst"] * core.clocked + [port.name for port in core.ports()]


def rename_keys(fit: Fit, cores: Mapping[str, Core]) -> list[str]:
    """Every key of `ports` that would rename something."""
    ports = [(kind, port) for kind, core in cores.items() for port in usual_ports(core)]
    return [key for kind, port in ports for key in fit.keys_for(kind, port)]


def require_fitting(fit: Fit, cores: Mapping[str, Core]) -> None:
    """An option that would change nothing is a mistake."""
    for kind in fit.modules.keys() - cores.keys():
        raise InputError(
            f"--module names the core {kind!r}, but this design has {', '.join(cores)}."
            + suggestion(kind, cores)
        )
    keys = rename_keys(fit, cores)
    for key in fit.ports.keys() - set(keys):
        plain = dict.fromkeys(each for each in keys if "." not in each)
        raise InputError(
            f"--port renames {key!r}, but the cores have only {', '.join(plain)}."
            + suggestion(key, keys)
        )
    if fit.reset_style != "sync" and not any(core.clocked for core in cores.values()):
        raise InputError(
            f"--reset-style applies to none of the cores {', '.join(cores)}: "
            "they have no clock without --stages, or a --levels that takes stages"
        )


def core_files(
    manifest: Manifest, cores: Mapping[str, Core], remarks: Sequence[str]
) -> dict[str, bytes]:
    fit, files = manifest.fit, {}
    write = to_vhdl if fit.language == "vhdl" else to_verilog
    owners = {f"{manifest.module(kind)}_tb".lower(): f"{kind}'s testbench" for kind in cores}
    for kind, core in cores.items():
        module, names = manifest.module(kind), fit.port_names(kind, usual_ports(core))
        renames = {port: name for port, name in names.items() if name != port}
        style: ResetStyle = fit.reset_style if core.clocked else "sync"
        with progress.task(f"Printing {module}", 0):
            text = write(core, module, remarks=remarks, reset_style=style, ports=renames)
        # Case does not count, as neither VHDL nor every file system tells it apart.
        for unit in re.findall(r"^(?:module|entity) (\w+)", text, re.MULTILINE):
            if (owner := owners.setdefault(unit.lower(), kind)) != kind:
                raise InputError(f"{owner} and {kind} would both define a module named {unit}")
        files[manifest.file(kind)] = text.encode()
    return files
