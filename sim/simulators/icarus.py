"""Icarus Verilog: slow, but it starts at once and knows X."""

import re

from xorweave.common.tools import copy_sources, link_includes, scratch_folder

from ..bench.common.protocol import PACES
from .locate import BrokenToolError, environment, run_program
from .players import player_source
from .players.python import Recording, Tape
from .simulation import ToolSimulation

_PLAYER = "xorweave_player"
_OLDEST = 11


class Icarus(ToolSimulation):
    """A simulation by Icarus, with the clock loop in Verilog."""

    tool = "icarus"

    @classmethod
    def require_working(cls) -> None:
        with scratch_folder() as folder:
            _, log = run_program(
                cls.tool, ["iverilog", "-V"], folder, environment(cls.tool, folder)
            )
        version = re.search(r"version ((\d+)\S*)", log)
        if version and int(version[2]) < _OLDEST:
            raise BrokenToolError(f"Icarus {version[1]} is too old: {_OLDEST} or later is needed")
        super().require_working()

    def build(self) -> None:
        self.environment = environment("icarus", self.folder)
        design = self.rig.in_verilog()
        sizes = {"GIVEN": self.layout.given_bits, "SEEN": self.layout.seen_bits, "PACES": PACES}
        arguments = ["-o", "player.vvp", "-s", _PLAYER]
        arguments += [f"-P{_PLAYER}.{name}={value}" for name, value in sizes.items()]
        arguments += [f"-I{name}" for name in link_includes(design.includes, self.folder)]
        # The player comes first, so that the others inherit its time scale.
        sources = {f"{_PLAYER}.v": player_source("player.v"), **design.sources}
        arguments += copy_sources(sources, self.folder)
        # A .v file may be SystemVerilog, or old Verilog that uses newer keywords as names.
        self.build_by_first_of(
            ["iverilog", "-g2012", *arguments], ["iverilog", "-g2005", *arguments]
        )

    def record(self, tape: Tape, dump_from: int) -> Recording:
        settings = {"patience": tape.patience, "most": tape.most, "dump_from": dump_from}
        command = ["vvp", "-n", "player.vvp"]
        command += [f"+{name}={value}" for name, value in settings.items()]
        highest_byte_first = tape._replace(rows=tape.rows[:, ::-1])
        return self.run_player(command, highest_byte_first, four_state=True)
