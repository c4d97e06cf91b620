"""Chooses which cores to plan. Each takes seconds, so every choice follows from the last."""

from collections.abc import Iterator, Mapping
from math import ceil
from typing import Any

from xorweave.hdl.catalogue import circuit_of
from xorweave.hdl.core.component import Core
from xorweave.hdl.levels.depth import TooDeepError
from xorweave.hdl.sizing.families import LUT_INPUTS
from xorweave.hdl.sizing.model import PLACED_FAMILY, estimate
from xorweave.hdl.sizing.survey import Path, survey

from ...codes.chain import Chain
from ...codes.composite import InterleavedCode
from ...codes.crc import Crc
from ...common import progress
from ...common.errors import InputError, TooLargeError
from ...design.chain.plan import plan_of
from ...design.cores import UnsuitedError
from ...design.instance import Instance
from ...design.option import as_flags
from ...design.options import OPTIONS
from ...design.throughput import throughput_of
from .need import Need, Trial

Options = dict[str, Any]

_PIPELINES = ("stages", "levels")
_STAGES = (1, 2, 3, 4, 6, 8, 12)
_DEEPEST_TO_SHOW, _SHALLOWEST_TO_SHOW = 4, 2  # for a family whose clock rate we cannot tell
_MOST_WIDENING = 1.4  # for a width that may be cheaper than the least
_SHARE_IN_TABLES = 0.15  # above this, --levels may save LUTs, as it puts tables in block RAM
_WORTHWHILE = 1.02  # the least gain in speed for which a search goes on


class Search:
    """Plans cores, first for the bits a clock and then for the clock rate, and keeps the `trials`.

    It never changes an option that is `given`. It stops at a design that safely reaches `headroom`
    times the clock rate.
    """

    def __init__(
        self, instance: Instance, given: Mapping[str, Any], need: Need, headroom: float
    ) -> None:
        self._instance, self._given, self._need, self._headroom = instance, given, need, headroom
        self.trials: list[Trial] = []
        self._obstacles: dict[str, str] = {}
        self._clock_obstacles: dict[int | None, str | None] = {}  # by width
        plain = [self._weigh(*each) for each in self._for_rate()]
        plain.sort(key=lambda trial: (-min(1, need.rate_share(trial.core)), trial.figures.luts))
        if need.family != PLACED_FAMILY:
            self._for_depth(plain[0])
            return
        for trial in plain:
            self._for_clock(trial)
            self._clock_obstacles[trial.options.get("width")] = self._obstacles.pop("clock", None)
            if any(map(self._is_ample, self.trials)):
                break

    def obstacles(self, trial: Trial) -> tuple[str | None, str | None]:
        """Why the search got no more bits a clock, and no faster clock at this trial's width."""
        return self._obstacles.get("rate"), self._clock_obstacles.get(trial.options.get("width"))

    def _is_free(self, name: str) -> bool:
        """Whether the core takes this option, and neither it nor one that excludes it is given."""
        rivals = _PIPELINES if name in _PIPELINES else (name,)
        return name in self._instance.options and self._given.keys().isdisjoint(rivals)

    def _instance_with(self, options: Options) -> Instance:
        return Instance.of(self._instance.kind, self._instance.codes, options)

    def _plan(self, options: Options) -> Core:
        chosen = {name: x for name, x in options.items() if name not in ("lut", *self._given)}
        with progress.task(" ".join(["Planning", *as_flags(chosen)]), 0):
            return circuit_of(self._instance_with(options))

    def _weigh(self, options: Options, core: Core) -> Trial:
        with progress.task("Estimating its size and speed", 0):
            found = survey(core, self._need.family)
        self.trials.append(Trial(options, core, found, estimate(found, self._need.family)))
        return self.trials[-1]

    def _for_rate(self) -> Iterator[tuple[Options, Core]]:
        """The narrowest core that is fast enough, or else the fastest; then any handier one."""
        options = {**self._given, "lut": LUT_INPUTS[self._need.family]}
        if self._is_free("width"):
            options["width"] = self._least_width(options)
        if self._folds:
            options["parallel"] = max(map(self._least_parallel, self._instance.members))
        options, core = self._quickened(*self._widest_up_to(options))
        yield options, core
        if self._is_free("width") and (width := self._handy_width(options["width"])):
            handy = options | {"width": width}
            if other := self._attempt(handy, "width"):
                yield handy, other

    def _least_width(self, options: Options) -> int:
        """The least that the core takes and whose ports carry the need, or else the widest."""

        def bits(width: int) -> Any:
            members = self._instance_with(options | {"width": width}).members
            return min(throughput_of(member).coded for member in members)

        assert OPTIONS["width"].limits
        widths = range(self._lane, OPTIONS["width"].limits[1] + 1, self._lane)
        wanted = min(self._need.bits, bits(widths[-1]))
        least = next(at for at, width in enumerate(widths) if bits(width) >= wanted)
        nearest = [*widths[least : 2 * least + 2], *reversed(widths[:least])]
        return next((x for x in nearest if self._takes(options | {"width": x})), widths[least])

    def _takes(self, options: Options) -> bool:
        """Whether the width may suit the core, as far as that shows without planning any logic."""
        code = self._instance.code
        if isinstance(code, Chain):
            try:
                plan_of(self._instance_with(options))
            except InputError:
                return False
        if options.get("whole_beats") and self._instance.kind.name != "crc":
            return bool(code.width % options["width"] == 0)
        return True

    @property
    def _lane(self) -> int:
        """What a width must be a multiple of. At others, a CRC's frames would not be of bytes."""
        return 8 if isinstance(self._instance.code, Crc) else 1

    def _handy_width(self, least: int) -> int | None:
        """A width just above the least that may need less logic to line its beats up."""
        code, width = self._instance.code, 1 << (least - 1).bit_length()
        if isinstance(code, InterleavedCode) and least > 1:
            return least + -least % code.depth if least % code.depth else None
        return width if least < width <= least * _MOST_WIDENING else None

    def _widest_up_to(self, options: Options) -> tuple[Options, Core]:
        """The core with these options, or if that cannot be made a narrower or more folded one."""
        refusals = []
        while True:
            try:
                return options, self._plan(options)
            except (TooLargeError, UnsuitedError) as error:
                refusals.append(error)
                self._obstacles.setdefault("rate", str(error))
            halved = {}
            if self._is_free("width") and options["width"] > self._lane:
                halved["width"] = options["width"] // (2 * self._lane) * self._lane
            if self._folds and options["parallel"] > 1:
                divisors = (x for member in self._instance.members for x in _divisors(member))
                halved["parallel"] = max(x for x in divisors if 2 * x <= options["parallel"])
            if not halved:
                kind = self._instance.kind.name
                raise type(refusals[0])(f"cannot make the {kind} core: {refusals[0]}")
            options = options | halved

    @property
    def _folds(self) -> bool:
        """Whether this is an LDPC decoder, whose checks at a time are ours to choose."""
        return self._instance.kind.name == "soft_decoder" and self._is_free("parallel")

    def _least_parallel(self, member: Instance) -> int:
        """A check takes a clock for each one of its row of H, in each iteration."""
        code, iterations = member.code, member.options["iterations"]
        ones = sum(map(len, code.circulants.layers)) * code.circulants.size
        return _parallel_from(member, float(ones * iterations * self._need.bits / code.wire_length))

    def _next_parallel(self, core: Core, parallel: int) -> int:
        """The least that gives more checks to each code that is too slow and can use them."""
        return max(
            _parallel_from(member, parallel + 1)
            for member, timing in zip(core.instance.members, core.timings, strict=True)
            if throughput_of(member, pace=timing.pace).coded < self._need.bits
        )

    def _quickened(self, options: Options, core: Core) -> tuple[Options, Core]:
        """Widens or unfolds a core that rests between its words, for as long as that helps."""
        while (share := self._need.rate_share(core)) < 1 and "rate" not in self._obstacles:
            for quicker in self._quicker(options, core, share):
                other = self._attempt(quicker, "rate")
                if other and self._need.rate_share(other) >= min(1, share * _WORTHWHILE):
                    options, core = quicker, other
                    break
            else:
                self._obstacles.setdefault("rate", self._rate_limit(core))
        return options, core

    def _quicker(self, options: Options, core: Core, share: float) -> list[Options]:
        """The options that may make a core fast enough, the likeliest first."""
        moves, ports_lead = [], True
        if self._is_free("width"):
            width = max(options["width"] + 1, ceil(options["width"] * min(2, 1 / share)))
            moves.append(options | {"width": width + -width % self._lane})
        # One step at a time, since the clocks that wait for the pipeline are hard to foresee.
        more = self._next_parallel(core, options["parallel"]) if self._folds else 0
        if self._folds and core.pace and more > options["parallel"]:
            ports_lead = (
                core.pace.clocks(core.instance.options["iterations"]) == core.pace.port_clocks
            )
            moves.append(options | {"parallel": more})
        return moves if ports_lead else moves[::-1]

    def _rate_limit(self, core: Core) -> str:
        if core.pace:
            return "its iterations set its rate; give fewer --iterations, or use several cores"
        if "width" in self._given:
            return "--width was given"
        return "wider beats would not make it faster; use several cores"

    def _attempt(self, options: Options, goal: str) -> Core | None:
        """The core with these options. If it is refused, that is the obstacle to the `goal`."""
        try:
            return self._plan(options)
        except InputError as error:
            self._obstacles[goal] = str(error)
            return None

    def _try(self, options: Options) -> Trial | None:
        core = self._attempt(options, "clock")
        return None if core is None else self._weigh(options, core)

    def _is_ample(self, trial: Trial) -> bool:
        return self._need.clock_share(trial) >= self._headroom

    def _for_clock(self, plain: Trial) -> None:
        """Tries --stages first, which takes fewer LUTs than --levels."""
        best = plain
        for stages in _STAGES if self._is_free("stages") else ():
            if self._is_ample(best) or not (trial := self._try(plain.options | {"stages": stages})):
                break
            if self._need.clock_share(trial) >= _WORTHWHILE * self._need.clock_share(best):
                best = trial
            elif stages > 2 * best.options.get("stages", 1):
                break
        has_tables = plain.survey.open["tables"] > _SHARE_IN_TABLES * plain.figures.luts
        if self._is_free("levels") and (has_tables or not self._is_ample(best)):
            self._descend(plain.options | {"levels": self._likely_levels(plain)})

    def _likely_levels(self, plain: Trial) -> int:
        """The most levels that might do."""
        longest = plain.survey.logic_path
        for levels in range(plain.figures.levels, 1, -1):
            fan_out = longest.fan_out * levels / max(levels, longest.levels)
            path = Path(levels, kept=levels, fan_out=fan_out)
            guess = estimate(plain.survey._replace(logic_path=path, ram_path=None), PLACED_FAMILY)
            if guess.mhz and guess.mhz >= self._need.mhz:
                return levels
        return 1

    def _descend(self, options: Options) -> None:
        """Takes levels away until the clock rate is ample, or something else sets it."""
        has_tried = False
        while options["levels"]:
            try:
                trial = self._weigh(options, self._plan(options))
            except TooDeepError as error:
                self._obstacles["clock"] = str(error).partition(". The least")[0]
                if not has_tried:
                    self._try(options | {"levels": error.least})
                return
            except InputError as error:
                self._obstacles["clock"] = str(error)
                return
            has_tried, ram_path = True, trial.survey.ram_path
            if self._is_ample(trial):
                return
            if not trial.figures.ram_bound or (ram_path and ram_path.levels):
                options = options | {"levels": min(options["levels"], trial.figures.levels) - 1}
            elif self._is_free("lut_ram") and "lut_ram" not in options:
                options = options | {"lut_ram": True}
            else:
                return

    def _for_depth(self, plain: Trial) -> None:
        """Shows what a few lesser depths cost."""
        levels = min(plain.figures.levels - 1, _DEEPEST_TO_SHOW)
        while self._is_free("levels") and levels >= _SHALLOWEST_TO_SHOW:
            if not (trial := self._try(plain.options | {"levels": levels})):
                return
            levels = min(levels, trial.figures.levels) - 1


def _divisors(member: Instance) -> list[int]:
    """The checks at a time that one LDPC code can use."""
    size = member.code.circulants.size
    return [each for each in range(1, size + 1) if size % each == 0]


def _parallel_from(member: Instance, least: float) -> int:
    divisors = _divisors(member)
    return next((each for each in divisors if each >= least), divisors[-1])
