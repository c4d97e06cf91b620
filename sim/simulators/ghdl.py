"""GHDL, for the VHDL that we write: its ports are std_logic, or vectors of it."""

from xorweave.common.tools import copy_sources
from xorweave.hdl.synthesis.yosys import Sources

from ..bench.common.protocol import PACES
from .locate import environment
from .players import player_source
from .players.python import Recording, Tape
from .rig import FRESH, RIG, Rig
from .simulation import ToolSimulation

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
        self.build_by_first_of(["ghdl", "-a", "--std=08", *copy_sources(sources, self.folder)])
        self.build_by_first_of(["ghdl", "-e", "--std=08", _PLAYER])

    def record(self, tape: Tape, dump_from: int) -> Recording:
        generics = {"GIVEN_BITS": self.layout.given_bits, "SEEN_BITS": self.layout.seen_bits}
        generics |= {"PACE_COUNT": PACES, "PATIENCE": tape.patience, "MOST": tape.most}
        command = ["ghdl", "-r", "--std=08", _PLAYER, "--ieee-asserts=disable"]
        command += [f"-g{name}={value}" for name, value in generics.items()]
        if dump_from >= 0:
            command.append(f"--vcd={self.waveform.name}")
        return self.run_player(command, tape, four_state=True)


def _in_vhdl(rig: Rig) -> str:
    """The rig as a VHDL entity."""
    layout = rig.layout

    def part(vector: str, place: range) -> str:
        if len(place) > 1:
            return f"{vector}({place.stop - 1} downto {place.start})"
        return f"{vector}({place.stop - 1})"

    actuals = {port: part("given", layout.given[port]) for port in layout.inputs}
    actuals |= {port: part("seen", layout.seen[port]) for port in layout.outputs}
    actuals["clk"] = "clk"
    pins = ", ".join(f"{name} => {actuals[port]}" for port, (name,) in rig.wiring.ports.items())
    fixed = {"m_axis_tready": "given(0)", FRESH: "given(1)"}
    fixed |= {"s_axis_tready": "'1'", "m_axis_tvalid": "'0'"}
    lines = [
        "library ieee; use ieee.std_logic_1164.all;",
        f"entity {RIG} is port (clk : in std_logic;",
        f"  given : in std_logic_vector({layout.given_bits - 1} downto 0);",
        f"  seen : out std_logic_vector({layout.seen_bits - 1} downto 0)); end entity;",
        f"architecture rig of {RIG} is begin",
        f"  dut : entity work.{rig.design.top} port map ({pins});",
        f"  seen({layout.seen_bits - 1} downto {layout.seen_used}) <= (others => '0');",
    ]
    for port, source in fixed.items():
        if port not in layout.outputs:
            lines.append(f"  {part('seen', layout.seen[port])} <= {source};")
    return "\n".join([*lines, "end architecture;\n"])
