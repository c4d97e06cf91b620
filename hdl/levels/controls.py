"""Gives each element its place in a pipeline: when it moves, and how a reset reaches it.

A pipeline moves only while it is running. An element that comes s stages late sees a reset s
clocks late: it is cleared until then, when it is awake. So the pipeline's registers need no reset.
"""

from collections.abc import Collection, Mapping

from .graph import FALSE, GATE_INPUTS, TRUE, Graph
from .machine import Element, Machine, behind, gate_feeds
from .memories import read_levels

_FEWEST_WITH_CONTROLS = 4  # bits; for fewer, an enable or a clear takes as many LUTs as it saves


def add_controls(
    machine: Machine,
    *,
    stalls: bool | None,
    rests: Mapping[str, int],
    pulses: Collection[str],
    tail: int,
) -> None:
    """Wire the pipeline's control and its reset to each element, and drop those not needed.

    `Pipelining` says what the keywords mean.
    """
    graph = machine.graph
    sources = gate_feeds(machine)
    machine.elements = [each for each in machine.elements if each in sources]
    prompt = set(behind(sources, machine.prompt))
    pulsing = {x >> 1 for name in pulses for x in graph.factors(machine.prompt.pins[name][0] ^ 1)}
    for element in machine.elements:
        graph.scope = element.scope
        running = TRUE
        if stalls is not None:
            control = graph.source()
            running = control ^ 1 if stalls else control
            element.running = control >> 1
        if element is machine.later:
            _rest_until_awake(graph, element, rests)
            element.tails = dict.fromkeys(element.pins, tail)
        elif element is machine.prompt:
            for name in element.pins.keys() - set(pulses):
                element.pins[name] = [graph.all([running, bit]) for bit in element.pins[name]]
        elif element.kind != "register":
            _control_port(graph, element, running)
        elif pulsing.intersection(element.results):
            _fold(graph, element, enable=True)
            element.pins["data"] = [graph.all([running, bit]) for bit in element.pins["data"]]
        else:
            _control_register(graph, element, running, prompt=element in prompt)


def _rest_until_awake(graph: Graph, ports: Element, rests: Mapping[str, int]) -> None:
    ports.awake = graph.source() >> 1
    for name, value in rests.items():
        bits = enumerate(ports.pins[name])
        ports.pins[name] = [graph.choice(2 * ports.awake, bit, value >> at & 1) for at, bit in bits]


def _control_port(graph: Graph, port: Element, running: int) -> None:
    port.pins["enable"] = [graph.all([running, *port.pins["enable"]])]
    if graph.fan_in == GATE_INPUTS:
        return
    port.head = read_levels(port.array)
    if port.kind != "table":  # synthesis chooses among the blocks that it is made of
        port.tails = {"address": 1, "enable": 1 if port.kind == "write" else 0}


def _control_register(graph: Graph, register: Element, running: int, *, prompt: bool) -> None:
    narrow = len(register.results) < _FEWEST_WITH_CONTROLS
    # An asynchronous reset would leave a flip-flop no input for a clear.
    if narrow or (register.resets and prompt):
        _fold(graph, register, enable=narrow and register.resets)
    enable, clear = (graph.all([running, *register.pins[pin]]) for pin in ("enable", "clear"))
    if register.resets and not prompt:
        register.awake = graph.source() >> 1
        register.resets = False
        clear = graph.any([clear, (2 * register.awake) ^ 1])
    register.pins |= {"enable": [enable], "clear": [clear]}
    if graph.fan_in != GATE_INPUTS and enable != TRUE and (register.resets or clear != FALSE):
        register.tails = {"enable": 1, "clear": 1}  # iCE40 clears only when it is enabled


def _fold(graph: Graph, register: Element, *, enable: bool) -> None:
    """Make the clear a part of the data's logic. With `enable`, do the same to the enable."""
    data, (loads,), (clears,) = (register.pins[pin] for pin in ("data", "enable", "clear"))
    if enable:
        pairs = zip(data, register.results, strict=True)
        data, loads = [graph.choice(loads, bit, 2 * own) for bit, own in pairs], TRUE
    data = [graph.all([bit, clears ^ 1]) for bit in data]
    register.pins = {"data": data, "enable": [graph.any([loads, clears])], "clear": [FALSE]}
