"""A design, elaborated by Amaranth and flattened.

Amaranth's public back ends give only text, in which parameters have lost their types and signals
their order. So this file and those who read its result use its inner netlist, as of the
0.5 series.
"""

import inspect
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from amaranth import ClockDomain, ClockSignal, Elaboratable, Module, Signal, Value
from amaranth.hdl import Fragment, _ir, _nir, _xfrm

from xorweave.common.errors import InputError

ELSEWHERE = "convert this design with amaranth.back.verilog"


@dataclass(eq=False)
class Part:
    """The top of the design, or a named submodule. Anonymous ones belong to their parent."""

    path: tuple[str, ...] = ()
    purpose: str = ""
    children: list["Part"] = field(default_factory=list)

    @property
    def title(self) -> str:
        return ".".join(self.path) or "top level"

    def family(self) -> Iterator["Part"]:
        yield self
        for child in self.children:
            yield from child.family()

    def qualified(self, name: str) -> str:
        """A name of this part's, as the whole design knows it."""
        for step in reversed(self.path):
            name = name if f"{name}_".startswith(f"{step}_") else f"{step}_{name}"
        return name


class Elaborated(NamedTuple):
    """In `netlist` every signal still has nets of its own. `parts` has one for each module.

    `domain` has "clk" and "rst", or those of them that the design does not drive itself.
    """

    netlist: Any
    parts: list[Part]
    inputs: dict[str, Signal]
    outputs: dict[str, Signal]
    domain: dict[str, Signal]
    asynchronous: bool
    declares_domain: bool
    uses_domain: bool


def elaborate(
    design: Elaboratable,
    inputs: Mapping[str, Value],
    outputs: Mapping[str, Value],
    platform: Any,
    *,
    asynchronous: bool,
) -> Elaborated:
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

    found = list(_sync_domains(fragment))
    declared = next((domain for domain, is_shared in found if is_shared), None)
    if len(found) > 1:
        raise InputError("the design declares more than one domain named sync; rename the others")
    sync = declared or ClockDomain("sync", async_reset=asynchronous)
    if not found:
        fragment.add_domains(sync)
    prepared = fragment.prepare(missing_domain=_refuse_domain)
    netlist = _nir.Netlist()
    emitter = _Emitter(netlist, prepared)
    emitter.emit_fragment(prepared.fragment, None)
    if netlist.io_ports:
        raise InputError(f"cannot print the pad {netlist.io_ports[0].name}; {ELSEWHERE}")

    def is_driven(signal: Signal) -> bool:
        return any(net in netlist.connections for net in emitter.emit_signal(signal))

    if driven := [name for name, pin in pins.items() if is_driven(pin)]:
        raise InputError(f"the design drives its own input {driven[0]}")
    domain = {
        name: signal
        for name, signal in (("clk", sync.clk), ("rst", sync.rst))
        if signal is not None and not is_driven(signal)
    }
    used = any(signal in prepared.signal_lca for signal in domain.values())
    _ir.NetlistEmitter.emit_undriven(emitter)
    netlist.check_comb_cycles()
    parts = _parts(netlist, emitter.fragment_module_idx)
    return Elaborated(netlist, parts, pins, results, domain, sync.async_reset, bool(declared), used)


class _Emitter(_ir.NetlistEmitter):
    def emit_undriven(self) -> None:
        """Put off, so that we can see whether the design drives its own clock and reset."""

    def emit_signal_fields(self) -> None:
        """Only waveforms need these."""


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
        f"{ELSEWHERE}"
    )


def _parts(netlist: Any, indices: Mapping[Any, int]) -> list[Part]:
    fragments = {index: each for each, index in indices.items() if type(each) is Fragment}
    parts = [Part()]
    for index, module in enumerate(netlist.modules[1:], 1):
        part = parts[module.parent]
        if not is_anonymous(module.name[-1]):
            name = module.name[-1].partition("$")[0]
            part.children.append(Part((*part.path, name), purpose_of(fragments[index])))
            part = part.children[-1]
        parts.append(part)
    return parts


def controls_on(fragment: Any) -> dict[str, Signal]:
    """The signals of each `EnableInserter` and `ResetInserter` that was laid over it."""
    return {
        control.name: control
        for origin in fragment.origins or ()
        if isinstance(origin, _xfrm.TransformedElaboratable)
        for inserter in origin._transforms_
        for control in inserter.controls.values()
        if isinstance(control, Signal)
    }


class PlainRam(NamedTuple):
    """A memory with one port for writing and one for reading. `inputs` are by a macro's pins."""

    width: int
    depth: int
    has_contents: bool
    inputs: dict[str, Value]
    read_data: Value


def plain_ram(memory: Any, name: str) -> PlainRam | None:
    """None for a memory that is never written. Raises if a macro could not stand for it."""
    writers, readers, data = memory._write_ports, memory._read_ports, memory._data
    if not writers:
        return None
    enable, *others = getattr(writers[0]._en, "parts", [writers[0]._en])
    if not (
        len(writers) == len(readers) == len(enable) == 1
        and all(each is enable for each in others)
        and writers[0]._domain == readers[0]._domain == "sync"
        and not readers[0]._transparent_for
        and memory._attrs.get("no_rw_check")
        and data.depth > 1
    ):
        raise InputError(
            f"cannot print the memory {name} for an ASIC. It must have two words or more, the "
            "attribute no_rw_check, one port that writes whole words, and one that reads and is "
            "not transparent, both in the sync domain"
        )
    (writer,), (reader,) = writers, readers
    inputs = {
        "clk": ClockSignal(),
        "write_enable": enable,
        "write_address": writer._addr,
        "write_data": writer._data,
        "read_enable": reader._en,
        "read_address": reader._addr,
    }
    return PlainRam(len(reader._data), data.depth, any(data.init._raw), inputs, reader._data)


def is_anonymous(name: str) -> bool:
    return name.startswith("U$")


def purpose_of(fragment: Any) -> str:
    """A `purpose` attribute, or else the first paragraph of a class's docstring."""
    origins = fragment.origins or ()
    stated = [inspect.getattr_static(each, "purpose", None) and each.purpose for each in origins]
    written = [
        inspect.cleandoc(type(each).__doc__ or "").partition("\n\n")[0]
        for each in origins
        if not type(each).__module__.startswith("amaranth.")
    ]
    texts = (text for text in [*stated, *written] if text and isinstance(text, str))
    return " ".join(next(texts, "").split())
