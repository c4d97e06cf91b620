"""Divides a design into modules: its top, the parts that repeat, its RAMs, and its kept cells."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from amaranth import ClockSignal, Instance, Module, ResetSignal, Signal, Value
from amaranth.lib import wiring

from xorweave.common.errors import InputError

from ..internals.elaboration import FlatDesign, elaborate
from ..internals.objects import serial_of
from ..internals.subdesigns import PlainRam, Subdesign
from ..logic.cells import KEPT_OUTPUT, CellLibrary
from .attributes import without_fpga_hints
from .interface import Described, PortDescription, ResetStyle, is_asynchronous, is_low, ports_of
from .lines import PortLine
from .netlist import Memory, NamedWire, Netlist
from .rams import ram_model
from .reader import read_netlist
from .verilog import VerilogModule


class Unit(NamedTuple):
    """A module or entity, ready for either printer.

    `names` gives the port's name for each input's wire, and for each key of the netlist's outputs.
    Synthesis is told not to flatten one that is `kept`.
    """

    name: str
    netlist: Netlist
    names: dict[NamedWire | str, str]
    ports: list[PortLine]
    purpose: str = ""
    kept: bool = False


class ReadModule(NamedTuple):
    """One module, as it was read. `domain` has the wires of its clock and its reset."""

    design: FlatDesign
    netlist: Netlist
    domain: dict[str, NamedWire]


class Hierarchy:
    """The modules beneath a design's top, which are found while that is read.

    In one of our cores, a component with the attribute `repeated_as` becomes a module of that name
    if its parent has several, and one with `module_as` always does. `repeated` lists each such
    module after those that it holds.
    """

    def __init__(
        self, name: str, reset_style: ResetStyle, *, no_initial_values: bool, asic: bool
    ) -> None:
        self.name, self.reset_style, self.asic = name, reset_style, asic
        self.no_initial_values = no_initial_values or asic
        self.repeated: list[Unit] = []
        self.rams: dict[str, Unit] = {}
        self._library = CellLibrary(name)
        self._part_by_text: dict[tuple[str, ...], Unit] = {}

    @property
    def modules(self) -> set[str]:
        """The names of all the modules beneath the top."""
        return {*self._library.used, *self.rams, *(part.name for part in self.repeated)}

    def read_top(self, component: wiring.Component, ports: Sequence[PortDescription]) -> ReadModule:
        subdesign = Subdesign.of(component, self._library)
        # Someone else's design may put a core on another clock, which a module would not see.
        return self._read(subdesign, ports, {}, splits=isinstance(component, Described))

    def cells(self) -> list[Unit]:
        """A module for each kept cell that has been used."""
        units = []
        for name, cell in sorted(self._library.used.items()):
            inputs, output = Signal(cell.inputs), Signal(attrs={} if self.asic else KEPT_OUTPUT)
            m = Module()
            m.d.comb += output.eq(cell.function(inputs))
            design = elaborate(m, {"i": inputs}, {"o": output}, None, asynchronous=False)
            netlist, _ = read_netlist(design)
            units.append(_unit(name, netlist, netlist.inputs))
        return units

    def _read(
        self,
        subdesign: Subdesign,
        ports: Sequence[PortDescription],
        controls: Mapping[str, Signal],
        *,
        splits: bool = True,
    ) -> ReadModule:
        """Read one module.

        `controls` become inputs beside its `ports`. If it `splits`, its repeated parts become
        modules of their own.
        """
        inner_signals: set[int] = set()
        if splits:
            self._take_out_parts(subdesign, controls, inner_signals)
        if self.asic:
            self._take_out_rams(subdesign)
        inputs = {port.name: port.value for port in ports if port.direction == "input"}
        outputs = {port.name: port.value for port in ports if port.direction != "input"}
        asynchronous = is_asynchronous(self.reset_style)
        design = elaborate(
            subdesign.body,
            {**controls, **inputs},
            outputs,
            self._library,
            asynchronous=asynchronous,
        )
        for signal in design.signals:
            assert signal.serial not in inner_signals, f"{signal.name} bypasses a part's ports"
        if self.rams and design.declares_domain:
            raise InputError("for an ASIC, a design with RAMs cannot declare its own sync domain")
        netlist, domain = read_netlist(design, reset_low=is_low(self.reset_style))
        self._adjust(netlist)
        return ReadModule(design, netlist, domain)

    def _adjust(self, netlist: Netlist) -> None:
        """Name the outputs of repeated parts, and drop what an ASIC's flow does not take."""
        parts = {part.name for part in self.repeated}
        for instance in netlist.instances:
            if instance.module in parts:
                for port, wire in instance.outputs.items():
                    wire.name = f"{instance.name}_{port}"
        for item in netlist.declared:
            if self.asic:
                item.attributes = without_fpga_hints(item.attributes)
            if self.no_initial_values and isinstance(item, NamedWire):
                item.init = None
            if self.no_initial_values and isinstance(item, Memory) and not item.table:
                if any(item.words):
                    raise _has_contents(item.name)
                item.initialised = False

    def _take_out_parts(
        self, parent: Subdesign, controls: Mapping[str, Signal], inner_signals: set[int]
    ) -> None:
        """Put an instance in the place of each copy of a repeated part.

        `controls` are the clock enables that were laid over the parent from outside. The serial
        numbers of the signals within the copies are added to `inner_signals`.
        """
        children = parent.children()
        components = [_repeated(child) for child in children]
        kinds = [type(each) for each in components if each]
        for place, (child, component) in enumerate(zip(children, components, strict=True)):
            own_controls = {**controls, **child.controls()}
            if component and (hasattr(component, "module_as") or kinds.count(type(component)) > 1):
                instance = self._instance_of(component, child, own_controls, inner_signals)
                parent.replace_child(place, instance)
            else:
                self._take_out_parts(child, own_controls, inner_signals)

    def _instance_of(
        self,
        component: Any,
        subdesign: Subdesign,
        controls: Mapping[str, Signal],
        inner_signals: set[int],
    ) -> Instance:
        """Read one copy of a repeated part, and make the instance that stands for it."""
        ports = ports_of(component)
        design, netlist, domain = self._read(subdesign, ports, controls)
        values: dict[str, Value] = {**controls, **{port.name: port.value for port in ports}}
        members = (Value.cast(each) for *_, each in component.signature.flatten(component))
        shared = {serial_of(x) for x in (*controls.values(), *members) if isinstance(x, Signal)}
        inner_signals |= {signal.serial for signal in design.signals if signal.nets} - shared

        inputs = {"clk": domain["clk"]}
        values["clk"] = ClockSignal()
        if is_low(self.reset_style):
            inputs["rst_n"], values["rst_n"] = domain["rst"], ~ResetSignal()
        else:
            inputs["rst"], values["rst"] = domain["rst"], ResetSignal()
        name = f"{self.name}_{_module_name(component)}"
        copy = _unit(name, netlist, inputs | netlist.inputs, subdesign.purpose())
        part = self._module_for(copy._replace(kept=hasattr(component, "kept") and not self.asic))
        pins = [
            ("i" if port.is_input else "o", port.name, values[port.name]) for port in part.ports
        ]
        return Instance(part.name, *pins)

    def _module_for(self, copy: Unit) -> Unit:
        """The module for this copy. Copies share one only if they print alike."""
        module = VerilogModule(copy.name, copy.netlist, copy.names, self.modules)
        text = tuple(module.lines(copy.ports))
        if text not in self._part_by_text:
            idle = [wire for wire, bits in module.unread.items() if bits.bit_count() == wire.width]
            inputs = {
                port: wire
                for wire, port in copy.names.items()
                if isinstance(wire, NamedWire) and wire not in idle
            }
            name = copy.name
            if name in self.modules:
                name = f"{name}_{len(self.repeated) + 1}"
            unit = _unit(name, copy.netlist, inputs, copy.purpose)
            self.repeated.append(unit._replace(kept=copy.kept))
            self._part_by_text[text] = self.repeated[-1]
        return self._part_by_text[text]

    def _take_out_rams(self, parent: Subdesign) -> None:
        """Put an instance of a RAM's module in the place of each memory that is written."""
        for place, child in enumerate(parent.children()):
            if ram := child.plain_ram():
                if ram.has_contents:
                    raise _has_contents(child.label or "without a name")
                parent.replace_child(place, self._ram_instance(ram))
            else:
                self._take_out_rams(child)

    def _ram_instance(self, ram: PlainRam) -> Instance:
        name = f"{self.name}_ram_{ram.depth}x{ram.width}"
        if name not in self.rams:
            model = ram_model(ram.width, ram.depth)
            purpose = f"Depth {ram.depth}, width {ram.width}."
            self.rams[name] = _unit(name, model, model.inputs, purpose)
        pins = [("i", port, value) for port, value in ram.inputs.items()]
        return Instance(name, *pins, ("o", "read_data", ram.read_data))


def _repeated(subdesign: Subdesign) -> wiring.Component | None:
    """The component that this came from, if that may become a module of its own."""
    components = (each for each in subdesign.origins if isinstance(each, wiring.Component))
    return next((each for each in components if _module_name(each)), None)


def _module_name(component: wiring.Component) -> str | None:
    return getattr(component, "module_as", None) or getattr(component, "repeated_as", None)


def _unit(name: str, netlist: Netlist, inputs: Mapping[str, NamedWire], purpose: str = "") -> Unit:
    """A module of ours, whose ports keep their names."""
    names: dict[NamedWire | str, str] = {wire: port for port, wire in inputs.items()}
    names |= {port: port for port in netlist.outputs}
    ports = [PortLine(port, is_input=True, width=wire.width) for port, wire in inputs.items()]
    ports += [
        PortLine(port, is_input=False, width=term.width) for port, term in netlist.outputs.items()
    ]
    return Unit(name, netlist, names, ports, purpose)


def _has_contents(memory: str) -> InputError:
    return InputError(
        f"cannot print the memory {memory} with no initial values: "
        "it is written, and also has initial contents"
    )
