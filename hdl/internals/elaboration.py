"""Has Amaranth elaborate and flatten a design."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from amaranth import ClockDomain, Elaboratable, Module, Signal, Value
from amaranth.hdl import Fragment, _ir, _nir

from xorweave.common.errors import InputError

from .primitives import FlatSignal, Net, Primitive, Scope
from .subdesigns import Subdesign
from .translation import is_anonymous, primitives_of

USE_AMARANTH_INSTEAD = "convert this design with amaranth.back.verilog"


class FlatDesign(NamedTuple):
    """A design as one list of primitives.

    `assigned` gives the net that drives each bit of a signal, which may be another signal's.
    `scopes` has an entry for each of Amaranth's modules, the top first.

    `domain` has the sync domain's "clk" and "rst", or those of them that the design does not drive
    itself, and `uses_domain` says whether it reads any. `asynchronous` is about that reset.
    """

    primitives: list[Primitive]
    signals: list[FlatSignal]
    assigned: Mapping[Net, Net]
    scopes: list[Scope]
    inputs: dict[str, FlatSignal]
    outputs: dict[str, FlatSignal]
    domain: dict[str, FlatSignal]
    asynchronous: bool
    declares_domain: bool
    uses_domain: bool


def elaborate(
    design: Elaboratable,
    inputs: Mapping[str, Value],
    outputs: Mapping[str, Value],
    platform: object,
    *,
    asynchronous: bool,
) -> FlatDesign:
    """Flatten `design`. Unless it declares its own sync domain, its reset is as asked for."""
    m = Module()
    m.submodules += design
    pins = {
        name: value if isinstance(value, Signal) else Signal(len(value), name=name)
        for name, value in inputs.items()
    }
    results = {name: Signal(len(value), name=name) for name, value in outputs.items()}
    m.d.comb += [inputs[name].eq(pin) for name, pin in pins.items() if pin is not inputs[name]]
    m.d.comb += [result.eq(outputs[name]) for name, result in results.items()]
    fragment = Fragment.get(m, platform)

    sync, declares_domain = _provide_sync_domain(fragment, asynchronous=asynchronous)
    prepared = fragment.prepare(missing_domain=_refuse_domain)
    netlist = _nir.Netlist()
    emitter = _Emitter(netlist, prepared)
    emitter.emit_fragment(prepared.fragment, None)
    if netlist.io_ports:
        raise InputError(f"cannot print the pad {netlist.io_ports[0].name}; {USE_AMARANTH_INSTEAD}")

    def is_driven(signal: Signal) -> bool:
        return any(net in netlist.connections for net in emitter.emit_signal(signal))

    if driven := [name for name, pin in pins.items() if is_driven(pin)]:
        raise InputError(f"the design drives its own input {driven[0]}")
    domain = {
        name: signal
        for name, signal in (("clk", sync.clk), ("rst", sync.rst))
        if signal is not None and not is_driven(signal)
    }
    _ir.NetlistEmitter.emit_undriven(emitter)
    netlist.check_comb_cycles()

    scopes = _scopes(netlist, emitter.fragment_module_idx)
    signals = _flat_signals(netlist, scopes)

    def flat(ports: Mapping[str, Signal]) -> dict[str, FlatSignal]:
        return {name: signals[signal.duid] for name, signal in ports.items()}

    return FlatDesign(
        primitives=primitives_of(netlist),
        signals=list(signals.values()),
        assigned=netlist.connections,
        scopes=scopes,
        inputs=flat(pins),
        outputs=flat(results),
        domain=flat(domain),
        asynchronous=sync.async_reset,
        declares_domain=declares_domain,
        uses_domain=any(signal in prepared.signal_lca for signal in domain.values()),
    )


class _Emitter(_ir.NetlistEmitter):
    """Amaranth's netlist builder, less two of its steps."""

    def emit_undriven(self) -> None:
        """Put off, so that we can see whether the design drives its own clock and reset."""

    def emit_signal_fields(self) -> None:
        """Left out, as only waveforms need these."""


def _provide_sync_domain(fragment: Any, *, asynchronous: bool) -> tuple[ClockDomain, bool]:
    """The sync domain, which is added if there is none; and whether the design declared it."""
    found = list(_sync_domains(fragment))
    if len(found) > 1:
        raise InputError("the design declares more than one domain named sync; rename the others")
    for domain, is_shared in found:
        if is_shared:
            return domain, True
    sync = ClockDomain("sync", async_reset=asynchronous)
    if not found:
        fragment.add_domains(sync)
    return sync, False


def _sync_domains(fragment: Any, depth: int = 0) -> Iterator[tuple[ClockDomain, bool]]:
    """Each `sync` that is declared, and whether all of the design, which is at depth 1, sees it."""
    if domain := fragment.domains.get("sync"):
        yield domain, depth == 1 or not domain.local
    for inner, _, _ in fragment.subfragments:
        yield from _sync_domains(inner, depth + 1)


def _refuse_domain(name: str) -> None:
    if name == "sync":
        raise InputError("a submodule has a local domain named sync; give it another name")
    raise InputError(
        f"only one clock domain, sync, can come from outside, but this design also needs {name}; "
        f"{USE_AMARANTH_INSTEAD}"
    )


def _scopes(netlist: Any, indices: Mapping[Any, int]) -> list[Scope]:
    """The scope of each module. `indices` gives the module of each fragment."""
    fragments = {index: each for each, index in indices.items() if type(each) is Fragment}
    scopes = [Scope()]
    for index, module in enumerate(netlist.modules[1:], 1):
        parent = scopes[module.parent]
        if is_anonymous(module.name[-1]):
            scopes.append(parent)
        else:
            name = module.name[-1].partition("$")[0]
            scope = Scope((*parent.path, name), Subdesign(fragments[index]).purpose())
            parent.children.append(scope)
            scopes.append(scope)
    return scopes


def _flat_signals(netlist: Any, scopes: list[Scope]) -> dict[int, FlatSignal]:
    """Every signal, by its serial number."""
    homes = {
        signal.duid: scope
        for module, scope in zip(netlist.modules, scopes, strict=True)
        for signal in module.signal_names
    }
    return {
        signal.duid: FlatSignal(
            signal.name, tuple(nets), signal.init, signal.attrs, signal.duid, homes.get(signal.duid)
        )
        for signal, nets in netlist.signals.items()
    }
