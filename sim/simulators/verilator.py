"""Verilator, with the clock loop in C++."""

import sys
import threading
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from xorweave.common.cache import cache_key, recall, remember
from xorweave.common.tools import complaint, copy_sources, in_parallel, link_includes

from ..bench.common.protocol import PACES
from .locate import BrokenToolError, environment, run_program, verilator_root
from .players import player_source
from .players.python import Recording, Tape
from .simulation import ToolSimulation

LENIENT = ["-Wno-fatal", "-Wno-lint", "-Wno-style", "--no-timing"]
_RUNTIME = ["verilated", "verilated_threads"]
_COMPILE_SECONDS = 1800
_OPTIMISE_FROM = 50_000  # clocks; a shorter run would not repay the optimiser's time
_SPLIT_FROM = 1 << 20  # bytes of C++ that are worth a second compiler

_building = threading.Lock()
_built: dict[str, bytes] = {}  # for when the cache folder cannot be written


class Verilator(ToolSimulation):
    """A simulation by Verilator, which compiles the design and the player into one program."""

    tool = "verilator"

    def build(self) -> None:
        self.environment = environment("verilator", self.folder)
        design = self.rig.in_verilog()
        command = ["verilator", "--cc", *LENIENT, "--top-module", design.top, "--prefix", "Vrig"]
        command += ["--Mdir", "model", "--timescale", "1ns/1ps", "--output-split-cfuncs", "2000"]
        command += ["--x-assign", "unique", "--x-initial", "unique"]
        if self.waves:
            command.append("--trace")
        command += [f"-I{name}" for name in link_includes(design.includes, self.folder)]
        command += copy_sources(design.sources, self.folder)
        # A .v file may be SystemVerilog, or old Verilog that uses newer keywords as names.
        self.build_by_first_of(command, [*command, "+1364-2005ext+v"])

        compiler = _Compiler(self.folder, self.environment, waves=self.waves)
        (self.folder / "player.cpp").write_bytes(player_source("player.cpp"))
        flags = ["-Imodel", "-O1" if self.clocks >= _OPTIMISE_FROM else "-O0", f"-DPACES={PACES}"]
        flags += [f"-DGIVEN={self.layout.given_bits}", f"-DSEEN={self.layout.seen_bits}"]
        jobs = [
            partial(compiler.compile, f"unit{index}", unit, flags)
            for index, unit in enumerate(self._units())
        ]
        compiler.link(in_parallel([*jobs, compiler.runtime]))

    def _units(self) -> list[list[str]]:
        """The C++ files, in groups of about equal size that are each compiled as one.

        Verilator's headers take a second to read, so its many files are compiled as few.
        """
        sizes = {path.name: path.stat().st_size for path in (self.folder / "model").glob("*.cpp")}
        extra = min(3, sum(sizes.values()) // _SPLIT_FROM)
        units = [["player.cpp"]] + [[] for _ in range(extra)]
        for name in sorted(sizes, key=lambda name: (-sizes[name], name)):
            smallest = min(units, key=lambda unit: sum(sizes.get(each, 0) for each in unit))
            smallest.append(name)
        return units

    def record(self, tape: Tape, dump_from: int) -> Recording:
        arguments = map(str, (tape.patience, tape.most, dump_from))
        return self.run_player([str(self.folder / "player"), *arguments], tape, four_state=False)


class _Compiler:
    """The C++ compiler, set up for Verilator's output in one folder."""

    def __init__(self, folder: Path, variables: Mapping[str, str], *, waves: bool) -> None:
        self.folder = folder
        self.variables = variables
        self.waves = waves
        self.include = verilator_root(folder, variables) / "include"
        self.flags = ["-std=gnu++17", "-w", "-DVERILATOR=1", "-DVM_SC=0", "-DVM_COVERAGE=0"]
        self.flags += [f"-D{name}={int(waves)}" for name in ("VM_TRACE", "VM_TRACE_VCD")]
        self.flags += ["-DVL_VALUE_STRING_MAX_WORDS=1024"]

    def compile(self, name: str, sources: Sequence[str], flags: Sequence[str]) -> str:
        """Compiles the sources as one unit, and returns the name of the object file."""
        (self.folder / f"{name}.cpp").write_text("".join(f'#include "{x}"\n' for x in sources))
        paths = [f"-I{self.include}", f"-I{self.include / 'vltstd'}"]
        self._run([*self.flags, *flags, *paths, "-c", f"{name}.cpp", "-o", f"{name}.o"])
        return f"{name}.o"

    def runtime(self) -> str:
        """Provides Verilator's own library, and returns the name of its object file.

        It takes longer to compile than most designs, and is the same for all, so it is cached.
        """
        sources = [f"{name}.cpp" for name in _RUNTIME]
        if self.waves:
            sources.append("verilated_vcd_c.cpp")
        library = [path.read_bytes() for path in sorted(self.include.glob("verilated*.[ch]*"))]
        compiler = self._run(["--version"]) + self._run(["-dumpmachine"])
        key = cache_key(compiler, *self.flags, *sources, *library)
        with _building:
            content = _built.get(key) or recall("verilator", key)
            if content is None:
                content = (self.folder / self.compile("runtime", sources, ["-O0"])).read_bytes()
                remember("verilator", key, content)
            _built[key] = content
        (self.folder / "runtime.o").write_bytes(content)
        return "runtime.o"

    def link(self, objects: Sequence[str]) -> None:
        weak = ["-Wl,-U,__Z15vl_time_stamp64v"] if sys.platform == "darwin" else []
        self._run([*objects, *weak, "-pthread", "-o", "player"])

    def _run(self, arguments: Sequence[str]) -> str:
        command = ["c++", *arguments]
        status, log = run_program("c++", command, self.folder, self.variables, _COMPILE_SECONDS)
        if status:
            raise BrokenToolError(
                "Verilator needs a C++17 compiler that works, and this one failed:\n"
                + complaint(log)
            )
        return log
