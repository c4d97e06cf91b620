"""Making a design again: the command that does so, and the options that a manifest hands on."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from xorweave.sim.bench.plan import all_ports
from xorweave.sim.checking.subjects import spec_in

from ..common.identifiers import comment_text
from ..design.cores import core_kind
from ..design.design import Design
from ..design.fit import Fit
from ..design.instance import usual_options
from ..design.option import Recorded
from ..design.options import OPTIONS
from ..formats.manifest import MANIFEST_NAME, Manifest

_LONGEST_SOURCE = 400  # characters


def command(manifest: Manifest) -> str:
    """The command that makes the design again: from its manifest, if no other would run."""
    from_manifest = f"xorweave generate {MANIFEST_NAME} -o ."
    design, source = manifest.design, manifest.source
    if not source or source[0].startswith("-") or len(" ".join(source)) > _LONGEST_SOURCE:
        return from_manifest
    if not design.is_plain:
        return from_manifest
    words = [*source, "--name", design.name, "--cores", ",".join(design.instances)]
    words += _flags(design)
    if manifest.firmware:
        words.append("--firmware")
    line = shlex.join(["xorweave", "generate", *words, "-o", "."])
    # A comment cannot hold every text as it stands.
    return line if comment_text(line) == line else from_manifest


def _flags(design: Design) -> list[str]:
    """The flags that give a plain design's options."""
    options = design.shared_options()
    order = options.pop("msb_first")
    usual = usual_options(design.first_codes)
    words = []
    for name, value in options.items():
        default = usual.get(name, OPTIONS[name].default)
        if value != default or OPTIONS[name].recorded is Recorded.ALWAYS:
            words += OPTIONS[name].words(value)
    if any(order != usual_options([code])["msb_first"] for code in design.codes):
        words += OPTIONS["msb_first"].words(order)
    return words


def inherited_options(
    earlier: Manifest, kinds: Sequence[str], options: Mapping[str, Any]
) -> dict[str, Any]:
    """The options for making an earlier design again with these kinds of core.

    The earlier design's options are dropped where they belong only to cores that it loses.
    """
    taken = {name for kind in kinds for name in core_kind(kind).options}
    stored = earlier.options
    kept = {name: value for name, value in options.items() if name in taken or name not in stored}
    fit = Fit.of(options)
    specs = [spec_in(earlier, kind) for kind in kinds if kind in earlier.cores]
    ports = [(spec.kind, port) for spec in specs for port in all_ports(spec)]
    keys = {key for kind, port in ports for key in fit.keys_for(kind, port)}
    has_new_core = len(specs) < len(kinds)  # which may have a clock
    clocked = has_new_core or any(spec.clocked for spec in specs)
    narrowed = replace(
        fit,
        reset_style=fit.reset_style if clocked else "sync",
        ports={key: name for key, name in fit.ports.items() if key in keys},
        modules={kind: name for kind, name in fit.modules.items() if kind in kinds},
    )
    return kept | narrowed.options()
