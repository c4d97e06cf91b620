"""The cores' own files, under the names that the user chose."""

import logging
import re
from collections.abc import Mapping, Sequence

from xorweave.hdl.block.base import PIPELINE_PORTS
from xorweave.hdl.core.component import Core
from xorweave.hdl.printing.emit import print_design
from xorweave.hdl.printing.interface import ResetStyle

from ..common import progress
from ..common.errors import InputError, suggestion
from ..design.design import Design
from ..design.fit import Fit

_log = logging.getLogger(__name__)


def usual_ports(core: Core) -> list[str]:
    """The names of a core's ports before any is renamed."""
    names = [port.name for port in core.ports()]
    return ["clk", "rst", *names] if core.clocked else names


def rename_keys(fit: Fit, cores: Mapping[str, Core]) -> list[str]:
    """Every key of `ports` that would rename something."""
    ports = [(kind, port) for kind, core in cores.items() for port in usual_ports(core)]
    return [key for kind, port in ports for key in fit.keys_for(kind, port)]


def require_fitting(fit: Fit, cores: Mapping[str, Core]) -> None:
    """Checks that each option has something to change, as one that has not is a mistake.

    Under --levels the user cannot know whether a core will have a clock, so there a reset style,
    or a new name for a pipeline's port, only gets a note.
    """
    if unknown_cores := sorted(fit.modules.keys() - cores.keys()):
        kind = unknown_cores[0]
        raise InputError(
            f"--module names the core {kind!r}, but this design has {', '.join(cores)}."
            + suggestion(kind, cores)
        )
    unclocked = [kind for kind, core in cores.items() if core.max_levels and not core.clocked]
    spared = {
        key for kind in unclocked for port in PIPELINE_PORTS for key in fit.keys_for(kind, port)
    }
    keys = rename_keys(fit, cores)
    idle_keys = sorted(fit.ports.keys() - set(keys))
    if mistaken := [key for key in idle_keys if key not in spared]:
        key = mistaken[0]
        plain = dict.fromkeys(each for each in keys if "." not in each)
        raise InputError(
            f"--port renames {key!r}, but the cores have only {', '.join(plain)}."
            + suggestion(key, keys)
        )
    idle = [f"--port {key}={fit.ports[key]}" for key in idle_keys]
    if fit.reset_style != "sync" and not any(core.clocked for core in cores.values()):
        if not unclocked:
            raise InputError(
                f"--reset-style applies to none of the cores {', '.join(cores)}: "
                "they have no clock without --stages, or a --levels that takes stages"
            )
        idle.append("--reset-style")
    if idle:
        _log.info(
            "With no need for a stage at this --levels, there is no clock or reset in %s. "
            "So nothing is changed by %s.",
            " or ".join(unclocked),
            " or ".join(idle),
        )


def core_files(
    design: Design, cores: Mapping[str, Core], remarks: Sequence[str]
) -> dict[str, bytes]:
    """Prints each core's file, after that of its RAMs if it has one."""
    fit, files = design.fit, {}
    owners = {f"{design.module(kind)}_tb".lower(): f"{kind}'s testbench" for kind in cores}
    for kind, core in cores.items():
        module, names = design.module(kind), fit.port_names(kind, usual_ports(core))
        style: ResetStyle = fit.reset_style if core.clocked else "sync"
        with progress.task(f"Printing {module}", 0):
            text, rams = print_design(
                core,
                module,
                language=fit.language,
                remarks=remarks,
                reset_style=style,
                ports={port: name for port, name in names.items() if name != port},
                no_initial_values=fit.no_initial_values,
                asic=fit.asic,
            )
        units = re.findall(r"^(?:module|entity) (\w+)", text + rams, re.MULTILINE)
        if fit.asic:  # the name of the RAMs' file is taken, whether there are any or not
            units.append(f"{module}_rams")
        # Case does not count, as neither VHDL nor every file system tells it apart.
        for unit in units:
            if (owner := owners.setdefault(unit.lower(), kind)) != kind:
                raise InputError(f"{owner} and {kind} would both define a module named {unit}")
        if rams:
            files[fit.rams_file(module)] = rams.encode()
        files[design.file(kind)] = text.encode()
    return files
