"""The Python player under cocotb, on Icarus or else on Verilator."""

import json
import logging
import pickle
import shutil
import sys
from xml.etree import ElementTree

from xorweave.common.errors import MissingToolError
from xorweave.common.tools import copy_sources, link_includes

from .icarus import Icarus
from .locate import environment, is_installed
from .players.python import Recording, Tape
from .simulation import ToolSimulation
from .verilator import LENIENT

_RUNNER = [sys.executable, "-m", "xorweave.sim.simulators.cocotb.runner"]

_log = logging.getLogger(__name__)


class Cocotb(ToolSimulation):
    """A simulation under cocotb, with the clock loop in Python."""

    tool = "cocotb"

    def build(self) -> None:
        icarus = not is_installed("verilator") or self._icarus_works()
        simulator = "icarus" if icarus else "verilator"
        self.environment = variables = environment(simulator, self.folder)
        if not icarus and not shutil.which("make"):
            raise MissingToolError("cocotb needs make. On Debian or Ubuntu: apt-get install make")
        design = self.rig.in_verilog()
        sources = dict(design.sources)
        arguments = [] if icarus else [*LENIENT, "-CFLAGS", "-DVL_VALUE_STRING_MAX_WORDS=1024"]
        if self.waves and icarus:  # cocotb's own dump would be FST
            dump = f'initial begin $dumpfile("dump.vcd"); $dumpvars(0, {design.top}.dut); end'
            sources["xorweave_dump.v"] = f"module xorweave_dump; {dump} endmodule\n".encode()
            arguments = ["-s", "xorweave_dump"]
            variables["SIM_CMD_SUFFIX"] = "-vcd"
        job = {
            "simulator": simulator,
            "sources": copy_sources(sources, self.folder),
            "includes": link_includes(design.includes, self.folder),
            "top": design.top,
            "build_args": arguments,
            "waves": self.waves and not icarus,
        }
        (self.folder / "build.json").write_text(json.dumps(job))
        self.build_by_first_of([*_RUNNER, "build"])

    def _icarus_works(self) -> bool:
        if not is_installed("icarus"):
            return False
        try:
            Icarus.require_working()
        except MissingToolError as error:
            if self.rig.design is not self.trial:
                _log.warning("cocotb passes over icarus: %s", error)
            return False
        return True

    def record(self, tape: Tape, dump_from: int) -> Recording:
        """Plays a tape. cocotb returns normally whatever happens, so only its files are trusted."""
        record, results = self.folder / "record.pickle", self.folder / "results.xml"
        record.unlink(missing_ok=True)
        (self.folder / "tape.pickle").write_bytes(pickle.dumps(tape))
        _, log = self.run([*_RUNNER, "test"], len(tape.rows))
        try:
            tags = {element.tag for element in ElementTree.parse(results).iter()}
            if "testcase" in tags and not tags & {"failure", "error", "skipped"}:
                recording: Recording = pickle.loads(record.read_bytes())
                return recording
        except (OSError, ElementTree.ParseError):
            pass
        raise self.ended_early(log)
