"""Which bits of someone else's module stand for each of our ports."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence

from xorweave.common.errors import InputError, require_range, suggestion

from ..simulators.wiring import Logic, Operand, Slice, Wiring
from .module_ports import ModulePort
from .user_design import Settings, number_in

Ports = Mapping[str, ModulePort]

_SLICE = re.compile(r"(.+)\[(-?\d{1,9})(?::(-?\d{1,9}))?\]")


def map_ports(
    ours: Sequence[str], asked: Mapping[str, str], ties: Settings, theirs: Ports
) -> Wiring:
    """Wires each of our ports that was asked for, or that the module has under the same name."""
    for port in asked:
        if port not in ours:
            raise InputError(
                f"this core has no port {port!r}; it has {', '.join(ours)}.{suggestion(port, ours)}"
            )
    mapped = {port: _pins(text) for port, text in asked.items()}
    held = {"".join(pin.split()): value for pin, value in ties.items()}
    pins = [pin for each in mapped.values() for pin in each]
    logic = {pin: _logic(pin) for pin in pins if pin not in theirs and re.search("[~|&]", pin)}
    wiring = Wiring(mapped, logic=logic)
    slices = {pin: _slice(pin, theirs) for pin in [*wiring.operands(pins), *held]}
    for pin in logic:
        if len({len(slices[each].bits) for each in wiring.operands([pin])}) > 1:
            raise InputError(f"the operands of {pin} differ in width")
    if logic.keys() & mapped.get("clk", ()):
        raise InputError("the clock must be a port as it stands, with no ~, | or &")
    taken = {each.port for each in slices.values()}
    namesakes = {port: (port,) for port in ours if port in theirs and port not in taken}
    values = {}
    for pin, given in held.items():
        what = f"--tie {pin}"
        values[pin] = number_in(given, what)[0] if isinstance(given, str) else given
        require_range(what, values[pin], 0, (1 << len(slices[pin].bits)) - 1)
    widths = {name: port.width for name, port in theirs.items()}
    partial = {pin: each for pin, each in slices.items() if pin not in theirs}
    return Wiring(namesakes | mapped, {}, values, widths, partial, logic)


def _pins(text: str) -> tuple[str, ...]:
    """The pins in a list such as "data, ~parity[6:0]"."""
    closed_up = re.sub(r"\s*(\[[^\]]*\])", lambda index: "".join(index[1].split()), text)
    closed_up = re.sub(r"\s*([|&])\s*|(~)\s*", r"\1\2", closed_up)
    return tuple(re.split(r"[,\s]+", closed_up.strip()))


def _logic(pin: str) -> Logic:
    """The logic in a text such as "a|~b&c". As in Verilog, & binds more tightly than |."""

    def operand(text: str) -> Operand:
        if not re.fullmatch(r"~?[^~()]+", text):
            raise InputError(
                f"cannot read {pin!r}: write ports or slices with | or & between them, each "
                "with one ~ or none, and no parentheses"
            )
        return Operand(text.removeprefix("~"), text.startswith("~"))

    return tuple(tuple(map(operand, term.split("&"))) for term in pin.split("|"))


def _slice(pin: str, theirs: Ports) -> Slice:
    """The bits that a pin names. As in Verilog, the index on the right is that of the lowest."""
    if pin in theirs:
        return Slice(pin, range(theirs[pin].width))
    parts = _SLICE.fullmatch(pin)
    name = parts[1] if parts else pin
    if not parts or name not in theirs:
        close = suggestion(name, theirs)
        raise InputError(f"the module has no port {name!r}; it has {', '.join(theirs)}.{close}")
    indices = theirs[name].indices
    left, right = int(parts[2]), int(parts[3] or parts[2])
    if left not in indices or right not in indices:
        raise InputError(f"{pin} is outside the port {name}[{indices[-1]}:{indices[0]}]")
    first, last = indices.index(right), indices.index(left)
    return Slice(name, range(first, last + 1) if first <= last else range(first, last - 1, -1))


def require_driven(inputs: Collection[str], wiring: Wiring, theirs: Ports) -> None:
    """Each input bit of the module must have one driver: a tie, or one of our `inputs`."""
    driven = [pin for port in inputs for pin in wiring.ports.get(port, ())]
    for pin in driven:
        if len(wiring.operands([pin])) > 1:
            raise InputError(f"{pin} cannot be driven: | and & are for the module's outputs")
    for ours, pins_read in wiring.ports.items():
        for pin in wiring.logic.keys() & pins_read:
            names = [wiring.slice_of(each).port for each in wiring.operands([pin])]
            if ours not in inputs and any(theirs[name].direction == "input" for name in names):
                raise InputError(f"{ours} is an output, so {pin} may not read an input")
    pins = [*wiring.operands(driven), *wiring.ties]
    drivers = Counter((each.port, bit) for each in map(wiring.slice_of, pins) for bit in each.bits)
    for pin in pins:
        name, bits = wiring.slice_of(pin)
        if theirs[name].direction != "input" or any(drivers[name, bit] > 1 for bit in bits):
            raise InputError(f"{pin} cannot be driven: it is not an input, or it is driven twice")
    loose = []
    for name, port in theirs.items():
        free = [index for bit, index in enumerate(port.indices) if not drivers[name, bit]]
        if free and port.direction == "input":
            loose.append(name if len(free) == port.width else _first_run(name, free))
    if loose:
        raise InputError(
            f"nothing drives {', '.join(loose)}; map each with --port OURS={loose[0]}, or "
            f"hold it with --tie {loose[0]}=0"
        )


def _first_run(name: str, indices: list[int]) -> str:
    """The first consecutive indices of a port, written as a slice."""
    run = [index for count, index in enumerate(indices) if abs(index - indices[0]) == count]
    return f"{name}[{run[-1]}:{run[0]}]" if len(run) > 1 else f"{name}[{run[0]}]"
