"""The ports that each core needs of a module, and which cores a module's ports would suit."""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace

from xorweave.common.errors import InputError
from xorweave.design.instance import cores_for
from xorweave.design.kinds import kind_of
from xorweave.design.options import OPTIONS

from ..bench.common.spec import Spec
from ..bench.plan import port_widths
from .kinds import FOREIGN_KINDS
from .port_map import Ports

_OPTIONAL = {
    *("rst", "en", "in_valid", "out_valid", "clear", "match"),
    *("syndrome", "corrected", "uncorrectable", "framing_error", "m_axis_tuser", "s_axis_first"),
    *(f"{side}_axis_t{name}" for side in "sm" for name in ("valid", "ready", "keep", "last")),
}
# A ready means nothing without its valid, and stalls at the output must reach the input.
_STREAM_NEEDS = {
    "s_axis_tready": ("s_axis_tvalid",),
    "m_axis_tready": ("s_axis_tvalid", "m_axis_tvalid"),
}


def offered_ports(spec: Spec) -> tuple[dict[str, int], dict[str, int]]:
    """The widths of our inputs and outputs, to which a module's ports may be mapped.

    A block core gets its control ports whatever the latency, so a wrong one can be found.
    """
    inputs, outputs = port_widths(replace(spec, latency=spec.latency or 1, takes_first=True))
    return {"clk": 1, **inputs}, outputs


def optional_ports(spec: Spec, mapped: Collection[str]) -> set[str]:
    """Our ports that a module may lack, given that it has the `mapped` ones."""
    kind = spec.instance.entry_in(FOREIGN_KINDS)
    optional = _OPTIONAL.difference(kind.needed_ports)
    if not spec.clocked:
        optional.add("clk")
    for port in mapped:
        if port in kind.port_replaces:
            optional.add(kind.port_replaces[port])
        if port in kind.port_needs:
            optional.discard(kind.port_needs[port])
        if spec.streams:
            optional.difference_update(_STREAM_NEEDS.get(port, ()))
    return optional


def other_cores(spec: Spec, theirs: Ports) -> str:
    """A sentence on the cores that suit these ports better than the one asked for, or nothing."""
    symbol_bits = kind_of(spec.code).field(spec.code).bits
    input_bits = {port.width for port in theirs.values() if port.direction == "input"}
    _, widest = OPTIONS["width"].limits or (1, 1)
    widths = sorted({min(max(1, bits // symbol_bits), widest) for bits in input_bits})
    fits: dict[str, int] = {}
    for kind in cores_for(spec.code):
        for width in widths if "width" in kind.options else [spec.width]:
            other = replace(spec.as_kind(kind.name, width=width), latency=0)
            if (misfit := _misfit(other, theirs)) is not None:
                flags = f"--core {kind.name}"
                if width != spec.width:
                    flags += f" --width {width}"
                fits[flags] = misfit
    best = [flags for flags, misfit in fits.items() if misfit == min(fits.values())]
    if not best or f"--core {spec.kind}" in best:
        return ""
    return f" By the widths of its ports, the module would fit {', or '.join(best)}."


def _misfit(spec: Spec, theirs: Ports) -> int | None:
    """The bits of the module's ports that the core has no use for. None if it lacks a port."""
    try:
        inputs, outputs = offered_ports(spec)
    except InputError:
        return None
    # Without its valids, a stream core would fit almost anything.
    optional = optional_ports(spec, ()) - {"s_axis_tvalid", "m_axis_tvalid"}
    spare = 0
    for direction, ours in (("input", inputs), ("output", outputs)):
        present = Counter(port.width for port in theirs.values() if port.direction == direction)
        needed = Counter(width for port, width in ours.items() if port not in optional)
        if needed - present:
            return None
        spare += sum((present - Counter(ours.values())).elements())
    return spare
