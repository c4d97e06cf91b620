"""GHDL, for VHDL whose ports are std_logic, or vectors of it."""

from xorweave.hdl.synthesis.vhdl import copy_vhdl
from xorweave.hdl.synthesis.yosys import Sources

from ..bench.common.protocol import PACES
from .locate import environment
from .players import player_source
from .players.python import Recording, Tape
from .rig import FRESH, RIG, Rig
from .simulation import ToolSimulation
from .wiring import Operand

_PLAYER = "xorweave_player"
_TRIAL = b"""library ieee; use ieee.std_logic_1164.all;
entity xorweave_trial is port (a : in std_logic; y : out std_logic); end entity;
architecture rtl of xorweave_trial is begin y <= a; end architecture;
"""


class Ghdl(ToolSimulation):
    """A simulation by GHDL, with the clock loop in VHDL."""

    tool = "ghdl"
    trial = Sources({"trial.vhd": _TRIAL}, "xorweave_trial")

    def build(self) -> None:
        self.environment = environment("ghdl", self.folder)
        sources = {
            **self.rig.design.sources,
            f"{RIG}.vhd": _in_vhdl(self.rig).encode(),
            f"{_PLAYER}.vhd": player_source("player.vhd"),
        }
        flags = self.rig.design.ghdl_flags
        # Imported and then made, the files may be in any order.
        self.build_by_first_of(["ghdl", "-i", *flags, *copy_vhdl(sources, self.folder)])
        self.build_by_first_of(["ghdl", "-m", *flags, _PLAYER])

    def record(self, tape: Tape, dump_from: int) -> Recording:
        generics = {"GIVEN_BITS": self.layout.given_bits, "SEEN_BITS": self.layout.seen_bits}
        generics |= {"PACE_COUNT": PACES, "PATIENCE": tape.patience, "MOST": tape.most}
        generics["HALF_NS"] = self.rig.design.ghdl_period_ns // 2
        command = ["ghdl", "-r", *self.rig.design.ghdl_flags, _PLAYER, "--ieee-asserts=disable"]
        command += [f"-g{name}={value}" for name, value in generics.items()]
        if dump_from >= 0:
            command.append(f"--vcd={self.waveform.name}")
        return self.run_player(command, tape, four_state=True)


def _in_vhdl(rig: Rig) -> str:
    """The rig as a VHDL entity."""
    layout, wiring, widths = rig.layout, rig.wiring, rig.their_widths
    signals = {name: f"port{index}" for index, name in enumerate(widths)}

    def part(vector: str, place: range) -> str:
        return f"{vector}({place[-1]} downto {place[0]})"

    def runs(pin: str) -> list[slice]:
        """The parts in which to assign a pin: whole, or bit by bit if a slice in it is reversed."""
        operands = [rig.slice_of(each).bits for each in wiring.operands([pin])]
        if all(bits.step > 0 for bits in operands):
            return [slice(None)]
        return [slice(bit, bit + 1) for bit in range(len(operands[0]))]

    def theirs(pin: str, run: slice) -> str:
        name, bits = rig.slice_of(pin)
        return part(signals[name], bits[run])

    def value(pin: str, run: slice) -> str:
        def operand(each: Operand) -> str:
            return f"not {theirs(each.pin, run)}" if each.inverted else theirs(each.pin, run)

        return " or ".join(f"({' and '.join(map(operand, term))})" for term in wiring.logic_of(pin))

    pins = [
        f"{name} => {signal}" if widths[name] > 1 else f"{name} => {signal}(0)"
        for name, signal in signals.items()
    ]
    lines = [
        "library ieee; use ieee.std_logic_1164.all;",
        f"entity {RIG} is port (clk : in std_logic;",
        f"  given : in std_logic_vector({layout.given_bits - 1} downto 0);",
        f"  seen : out std_logic_vector({layout.seen_bits - 1} downto 0)); end entity;",
        f"architecture rig of {RIG} is",
        *(
            f"signal {signal} : {part('std_logic_vector', range(widths[name]))};"
            for name, signal in signals.items()
        ),
        "begin",
        f"dut : entity work.{rig.design.top} port map ({', '.join(pins)});",
        f"seen({layout.seen_bits - 1} downto {layout.seen_used}) <= (others => '0');",
    ]
    for pin in wiring.ports.get("clk", ()):
        lines.append(f"{theirs(pin, slice(None))} <= (others => clk);")
    for port in layout.inputs:
        for pin, place in rig.places(port, layout.given[port]):
            ((driven,),) = wiring.logic_of(pin)
            sign = "not " if driven.inverted else ""
            for run in runs(pin):
                lines.append(f"{theirs(driven.pin, run)} <= {sign}{part('given', place[run])};")
    for pin, held in wiring.ties.items():
        for bit in range(len(rig.slice_of(pin).bits)):
            lines.append(f'{theirs(pin, slice(bit, bit + 1))} <= "{held >> bit & 1}";')
    for port in layout.outputs:
        for pin, place in rig.places(port, layout.seen[port]):
            lines += [f"{part('seen', place[run])} <= {value(pin, run)};" for run in runs(pin)]
    fixed = {"m_axis_tready": "given(0)", FRESH: "given(1)"}
    fixed |= {"s_axis_tready": "'1'", "m_axis_tvalid": "'0'"}
    for port, source in fixed.items():
        if port not in layout.outputs:
            lines.append(f"seen({layout.seen[port].start}) <= {source};")
    return "\n".join([*lines, "end architecture;\n"])
