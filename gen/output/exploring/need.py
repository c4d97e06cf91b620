"""What a design is asked for, and how near a core comes to that."""

from dataclasses import dataclass
from fractions import Fraction
from numbers import Real
from typing import Any

from xorweave.hdl.core.component import Core
from xorweave.hdl.core.describe import count
from xorweave.hdl.sizing.families import LUT_INPUTS
from xorweave.hdl.sizing.model import Estimate
from xorweave.hdl.sizing.survey import Survey

from ...common.errors import InputError
from ...design.throughput import figure

_WORTH_PLACING = 0.9  # an estimate of this share of the clock rate may yet reach it
_LEAST, _MOST = 1e-9, 1e6  # of either rate
_LARGEST_PARTS = {"ice40": (7680, 32), "ecp5": (83_640, 208)}  # LUTs and block RAMs


@dataclass(frozen=True, eq=False)
class Trial:
    """A core that was planned, the `options` that it was given, and its figures."""

    options: dict[str, Any]
    core: Core
    survey: Survey
    figures: Estimate
    measured: bool = False


@dataclass(frozen=True)
class Need:
    """So many gigabits a second on the codeword side, at a clock rate, on a family of FPGA."""

    gbps: float
    mhz: float
    family: str

    def __post_init__(self) -> None:
        for flag, value in (("--gbps", self.gbps), ("--mhz", self.mhz)):
            if (
                isinstance(value, bool)
                or not isinstance(value, Real)
                or not _LEAST <= value <= _MOST
            ):
                raise InputError(f"{flag} must be above 0 and at most {_MOST:,.0f}, not {value!r}")
        if self.family not in LUT_INPUTS:
            known = ", ".join(LUT_INPUTS)
            raise InputError(f"the family must be one of {known}; not {self.family!r}")

    @property
    def bits(self) -> Fraction:
        """Bits a clock. The rates count as the decimals that were typed, so nothing is rounded."""
        return 1000 * Fraction(str(self.gbps)) / Fraction(str(self.mhz))

    def rate_share(self, core: Core) -> float:
        """The share of the bits a clock that this core moves."""
        return float(core.throughput.coded / self.bits)

    def clock_share(self, trial: Trial) -> float:
        """The share of the clock rate that this core safely reaches. It is ample if unknown."""
        return trial.figures.safe_mhz / self.mhz if trial.figures.safe_mhz else float("inf")

    def nearness(self, trial: Trial) -> float:
        """The share of the line rate that this core carries, at a clock that is safe for it."""
        share = min(1, self.rate_share(trial.core)) * min(1, self.clock_share(trial))
        return 0 if self._excess(trial) else share

    def may_meet(self, trial: Trial) -> bool:
        """Whether it is worth placing."""
        is_near = not trial.figures.mhz or trial.figures.mhz >= _WORTH_PLACING * self.mhz
        return is_near and self.rate_share(trial.core) >= 1 and not self._excess(trial)

    def limit(self, trial: Trial) -> str | None:
        """What keeps a core from meeting the need, or None if it meets it."""
        limits = [self._excess(trial), self._slow_stream(trial.core), self._slow_clock(trial)]
        return "; ".join(filter(None, limits)) or None

    def _excess(self, trial: Trial) -> str | None:
        if self.family not in _LARGEST_PARTS:
            return None
        luts, brams = _LARGEST_PARTS[self.family]
        if trial.figures.luts <= luts and trial.figures.brams <= brams:
            return None
        return f"the largest {self.family} has {luts:,} LUTs and {brams} block RAMs"

    def _slow_stream(self, core: Core) -> str | None:
        if self.rate_share(core) >= 1:
            return None
        return f"it moves {figure(core.throughput.coded)} of the {figure(self.bits)} bits a clock"

    def _slow_clock(self, trial: Trial) -> str | None:
        if self.clock_share(trial) >= 1:
            return None
        if trial.figures.mhz and trial.figures.mhz >= self.mhz:
            return f"once placed it may reach only {int(trial.figures.safe_mhz or 0)} MHz"
        path, start = trial.survey.logic_path, "between registers"
        if trial.figures.ram_bound and trial.survey.ram_path is not None:
            path, start = trial.survey.ram_path, "after the read of a block RAM"
        logic = count(path.levels, "level") + (" with a carry chain" if path.carries else "")
        if not path.levels:
            logic = "the wire"
        return f"its clock rate is likely held down by {logic} {start}"
