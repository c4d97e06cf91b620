"""The table of options. The flags, keywords, manifest, benches, proofs and manual all read it.

Every command imports this file, so it imports as little as it can.
"""

from collections.abc import Mapping
from enum import Enum, auto
from typing import Any, NamedTuple

from ..common.errors import InputError, require_range

_LONGEST_NAME = 128


class Effect(Enum):
    """What an option changes."""

    BEHAVIOUR = "behaviour"  # what the ports do, so benches and proofs must know of it
    SHAPE = "shape"  # only the logic behind the ports
    PRINTING = "printing"  # how the circuit is written out; no core knows of it


class Trait(Enum):
    """Something that several kinds of core have in common, and so take the same options for."""

    ANY = auto()
    BEATS = auto()
    STAGES = auto()
    STREAM_IN = auto()
    STREAM_OUT = auto()
    WORDS = auto()
    HARD_DECODING = auto()
    SOFT_DECODING = auto()
    SCRAMBLING = auto()


class Section(Enum):
    """A heading in the help and in the manual."""

    PORTS = "Ports"
    DECODING = "Decoding"
    SOFT_DECODING = "Soft decoding"
    LOGIC = "Size and speed"
    FIT = "Fitting your project"


class Recorded(Enum):
    """When a manifest and a header's command state an option that has its default value.

    A new option is recorded only `IF_SET`, so that older releases can read designs without it.
    """

    IF_SET = auto()
    IN_MANIFEST = auto()
    ALWAYS = auto()


class Option(NamedTuple):
    """One option: a keyword in Python, a flag of the command, and a key of the manifest.

    `taken_by` lists traits and names of cores. One that serves several kinds of code takes it only
    for the `code_kinds`, if any are listed. A code may have a default of its own, and `usual` then
    says what it comes to. `choices` maps each word of the flag to its value; with
    `flag_for_each_choice`, those words are flags themselves. An option that changes behaviour keeps
    a core's data path from being proved, unless the proofs model it.
    """

    name: str
    type: type
    help: str
    effect: Effect
    section: Section
    taken_by: tuple[Trait | str, ...] = (Trait.ANY,)
    code_kinds: tuple[str, ...] = ()
    default: Any = None
    usual: str = ""
    metavar: str = ""
    limits: tuple[int, int] | None = None
    choices: Mapping[str, Any] = {}
    flag_for_each_choice: Mapping[str, str] = {}
    recorded: Recorded = Recorded.IF_SET
    in_proofs: bool = False

    @property
    def flag(self) -> str:
        """An option that maps names, such as `ports`, has a flag in the singular."""
        return flag_of(self.name.removesuffix("s") if self.type is dict else self.name)

    def checked(self, value: Any) -> Any:
        """The value in its plain form. None stands for the default, unless it is a choice."""
        if value is None and None not in self.choices.values():
            return self.default
        if self.type is bool:
            return bool(value)
        if self.choices:
            return self._choice(value)
        if self.type is dict:
            return self._names(value)
        if self.type is float:
            return self._number(value)
        if self.limits:
            require_range(self.flag, value, *self.limits)
            return int(value)
        return value  # its limits depend on the code, which checks it

    def is_set(self, value: Any) -> bool:
        """Whether a caller who gives this value asks for something."""
        zero_asks = self.limits is not None and self.limits[0] == 0 != self.default
        return bool(value) or (zero_asks and value is not None)

    def words(self, value: Any) -> list[str]:
        """The words of a command line that give this value."""
        if self.type is dict:
            return [word for pair in value.items() for word in (self.flag, "=".join(pair))]
        for word, choice in self.choices.items():
            if choice == value:
                return [word] if self.flag_for_each_choice else [self.flag, word]
        return as_flags({self.name: value})

    def _choice(self, value: Any) -> Any:
        for choice in self.choices.values():
            if choice == value:
                return choice
        listed = ", ".join(map(str, self.choices.values()))
        subject = self.name if self.flag_for_each_choice else self.flag
        raise InputError(f"{subject} must be one of {listed}; not {value!r}")

    def _names(self, value: Any) -> dict[str, str]:
        from ..common.identifiers import check_name

        if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
            raise InputError(f"{self.name} must map our names to yours")
        for name in value.values():
            check_name(name, f"the {self.flag.removeprefix('--')} name", _LONGEST_NAME)
        return dict(sorted(value.items()))

    def _number(self, value: Any) -> float:
        from numbers import Real

        assert self.limits
        least, most = self.limits
        if not isinstance(value, Real) or not least <= float(value) <= most:
            raise InputError(f"{self.flag} must be from {least} to {most}, not {value!r}")
        return int(float(value)) if value % 1 == 0 else float(value)


def flag_of(keyword: str) -> str:
    return f"--{keyword.replace('_', '-')}"


def as_flags(keywords: Mapping[str, Any]) -> list[str]:
    """Keywords with plain values, as the words of a command line."""
    words = []
    for name, value in keywords.items():
        if value is True:
            words.append(flag_of(name))
        elif value is not None and value is not False:
            words += [flag_of(name), str(value)]
    return words


def _words(*choices: str) -> dict[str, str]:
    return {choice: choice for choice in choices}


_TABLE = [
    Option(
        name="width",
        type=int,
        metavar="W",
        help="Symbols a clock.",
        usual="1; 8 for a CRC or a sequence; a convolutional code's count of generators",
        limits=(1, 1024),
        effect=Effect.BEHAVIOUR,
        section=Section.PORTS,
        taken_by=(Trait.BEATS,),
        recorded=Recorded.ALWAYS,
        in_proofs=True,
    ),
    Option(
        name="msb_first",
        type=str,
        help="Where position 0 is on every port.",
        usual="the lowest bits, unless a preset differs",
        choices={"--msb-first": True, "--msb-first-bytes": "bytes", "--lsb-first": False},
        flag_for_each_choice={
            "--msb-first": "Put position 0 in the highest bits of every port.",
            "--msb-first-bytes": "Put position 0 in the top bit of the lowest byte.",
            "--lsb-first": "Put position 0 in the lowest bits. [default, unless a preset differs]",
        },
        effect=Effect.BEHAVIOUR,
        section=Section.PORTS,
        recorded=Recorded.ALWAYS,
        in_proofs=True,
    ),
    Option(
        name="codeword_out",
        type=bool,
        help="Give the decoder a port for the corrected codeword.",
        default=False,
        effect=Effect.BEHAVIOUR,
        section=Section.PORTS,
        taken_by=("decoder",),
        recorded=Recorded.IN_MANIFEST,
        in_proofs=True,
    ),
    Option(
        name="errors_out",
        type=bool,
        help="Give the decoder a port with a bit for each position that it changed.",
        default=False,
        effect=Effect.BEHAVIOUR,
        section=Section.PORTS,
        taken_by=("decoder",),
        in_proofs=True,
    ),
    Option(
        name="address_bits",
        type=int,
        metavar="A",
        help="Fold an address of A bits into the checks, so that a wrong one is flagged.",
        limits=(1, 64),
        effect=Effect.BEHAVIOUR,
        section=Section.PORTS,
        taken_by=("encoder", "syndrome", "decoder", "memory"),
        in_proofs=True,
    ),
    Option(
        name="memory_depth",
        type=int,
        metavar="N",
        help="The words in a memory.",
        default=1024,
        limits=(2, 1 << 20),
        effect=Effect.BEHAVIOUR,
        section=Section.PORTS,
        taken_by=("memory",),
        recorded=Recorded.ALWAYS,
        in_proofs=True,
    ),
    Option(
        name="byte_lanes",
        type=bool,
        help="Strict AXI4-Stream: tdata in whole bytes, and tkeep where needed.",
        default=False,
        effect=Effect.BEHAVIOUR,
        section=Section.PORTS,
        taken_by=(Trait.STREAM_IN, Trait.STREAM_OUT),
        in_proofs=True,
    ),
    Option(
        name="registered_ready",
        type=bool,
        help="Let s_axis_tready depend on registers only.",
        default=False,
        effect=Effect.BEHAVIOUR,
        section=Section.PORTS,
        taken_by=(Trait.STREAM_IN,),
        in_proofs=True,
    ),
    Option(
        name="variable_length",
        type=bool,
        help="Let tlast set each word's length, as a shortening of a polynomial code.",
        default=False,
        effect=Effect.BEHAVIOUR,
        section=Section.PORTS,
        taken_by=(Trait.WORDS,),
        code_kinds=("linear",),
    ),
    Option(
        name="max_bits",
        type=int,
        metavar="N",
        help="The longest message of a tail-biting code.",
        default=1024,
        limits=(1, 65_536),
        effect=Effect.BEHAVIOUR,
        section=Section.PORTS,
        taken_by=("stream_encoder", "soft_decoder"),
        code_kinds=("convolutional",),
        recorded=Recorded.ALWAYS,
        in_proofs=True,
    ),
    Option(
        name="single_pass",
        type=bool,
        help="Make a smaller stream decoder, which may alter a word that it flags.",
        default=False,
        effect=Effect.BEHAVIOUR,
        section=Section.PORTS,
        taken_by=("stream_decoder",),
        recorded=Recorded.IN_MANIFEST,
    ),
    Option(
        name="additive",
        type=bool,
        help="Whether a scrambler XORs the data with the sequence, or is self-synchronising.",
        usual="self-synchronising, unless a preset differs",
        choices={"--additive": True, "--self-synchronising": False},
        flag_for_each_choice={
            "--additive": "Scramble by XOR with the sequence.",
            "--self-synchronising": "Feed the line back. [default, unless a preset differs]",
        },
        effect=Effect.BEHAVIOUR,
        section=Section.PORTS,
        taken_by=(Trait.SCRAMBLING,),
        recorded=Recorded.IN_MANIFEST,
        in_proofs=True,
    ),
    Option(
        name="count_bits",
        type=int,
        metavar="N",
        help="The width of a count of errors.",
        default=32,
        usual="32, and 16 for a convolutional code",
        limits=(1, 64),
        effect=Effect.BEHAVIOUR,
        section=Section.PORTS,
        taken_by=("memory", "sequence_check", "soft_decoder"),
        code_kinds=("sequence", "convolutional"),
        recorded=Recorded.ALWAYS,
    ),
    Option(
        name="correct",
        type=int,
        metavar="T",
        help="Correct up to T errors; 0 only detects.",
        usual="all that d allows",
        limits=(0, 65_535),
        effect=Effect.BEHAVIOUR,
        section=Section.DECODING,
        taken_by=(Trait.HARD_DECODING,),
        recorded=Recorded.ALWAYS,
        in_proofs=True,
    ),
    Option(
        name="complete",
        type=bool,
        help="Always correct, to the nearest codeword.",
        default=False,
        effect=Effect.BEHAVIOUR,
        section=Section.DECODING,
        taken_by=(Trait.HARD_DECODING,),
        recorded=Recorded.IN_MANIFEST,
        in_proofs=True,
    ),
    Option(
        name="incomplete",
        type=bool,
        help="Correct to the nearest codeword, unless two are equally near.",
        default=False,
        effect=Effect.BEHAVIOUR,
        section=Section.DECODING,
        taken_by=(Trait.HARD_DECODING,),
        recorded=Recorded.IN_MANIFEST,
        in_proofs=True,
    ),
    Option(
        name="burst",
        type=int,
        metavar="B",
        help="Correct one burst up to this length.",
        effect=Effect.BEHAVIOUR,
        section=Section.DECODING,
        taken_by=(Trait.HARD_DECODING,),
        recorded=Recorded.IN_MANIFEST,
        in_proofs=True,
    ),
    Option(
        name="erasures",
        type=bool,
        help="Take a flag for each position that is unknown.",
        default=False,
        effect=Effect.BEHAVIOUR,
        section=Section.DECODING,
        taken_by=(Trait.HARD_DECODING,),
        recorded=Recorded.IN_MANIFEST,
        in_proofs=True,
    ),
    Option(
        name="decoder",
        type=str,
        help="The method of decoding.",
        usual="the cheapest",
        choices=_words("table", "nearest", "majority", "algebraic"),
        effect=Effect.BEHAVIOUR,
        section=Section.DECODING,
        taken_by=(Trait.HARD_DECODING,),
        recorded=Recorded.IN_MANIFEST,
        in_proofs=True,
    ),
    Option(
        name="llr_bits",
        type=int,
        metavar="B",
        help="The width of a soft value: 3 or more for min-sum, and 1 for hard bits.",
        default=5,
        usual="5, and 4 for a convolutional code",
        limits=(1, 10),
        effect=Effect.BEHAVIOUR,
        section=Section.SOFT_DECODING,
        taken_by=(Trait.SOFT_DECODING,),
        recorded=Recorded.ALWAYS,
    ),
    Option(
        name="iterations",
        type=int,
        metavar="N",
        help="The most iterations to run.",
        default=10,
        limits=(1, 255),
        effect=Effect.BEHAVIOUR,
        section=Section.SOFT_DECODING,
        taken_by=(Trait.SOFT_DECODING,),
        code_kinds=("linear",),
        recorded=Recorded.ALWAYS,
    ),
    Option(
        name="parallel",
        type=int,
        metavar="P",
        help="Checks at a time in an LDPC decoder: a divisor of the lift size Z.",
        usual="Z for a small code; else enough for about a message bit a clock",
        limits=(1, 1 << 16),
        effect=Effect.BEHAVIOUR,
        section=Section.SOFT_DECODING,
        taken_by=(Trait.SOFT_DECODING,),
        code_kinds=("linear",),
    ),
    Option(
        name="traceback",
        type=int,
        metavar="D",
        help="The least steps that a Viterbi decoder sees after a bit has left the register.",
        usual="enough for the code and its puncturing",
        limits=(1, 1024),
        effect=Effect.BEHAVIOUR,
        section=Section.SOFT_DECODING,
        taken_by=(Trait.SOFT_DECODING,),
        code_kinds=("convolutional",),
        recorded=Recorded.ALWAYS,
    ),
    Option(
        name="positive_one",
        type=bool,
        help="A positive soft value means a 1 bit. Otherwise it means a 0.",
        default=False,
        effect=Effect.BEHAVIOUR,
        section=Section.SOFT_DECODING,
        taken_by=(Trait.SOFT_DECODING,),
    ),
    Option(
        name="stages",
        type=int,
        metavar="S",
        help="Ranks of pipeline registers.",
        default=0,
        limits=(0, 64),
        effect=Effect.BEHAVIOUR,
        section=Section.LOGIC,
        taken_by=(Trait.STAGES,),
        recorded=Recorded.IN_MANIFEST,
        in_proofs=True,
    ),
    Option(
        name="levels",
        type=int,
        metavar="L",
        help="Pipeline so that no path is over L LUTs, or with no LUTs L two-input gates.",
        limits=(1, 64),
        effect=Effect.BEHAVIOUR,
        section=Section.LOGIC,
        in_proofs=True,
    ),
    Option(
        name="lut",
        type=int,
        help="Shape the logic for LUTs of this size.",
        default=6,
        choices={"4": 4, "6": 6, "none": None},
        effect=Effect.SHAPE,
        section=Section.LOGIC,
        recorded=Recorded.IN_MANIFEST,
    ),
    Option(
        name="effort",
        type=float,
        metavar="N",
        help="Scale the search for shared terms.",
        default=1,
        limits=(0, 100),
        effect=Effect.SHAPE,
        section=Section.LOGIC,
        recorded=Recorded.IN_MANIFEST,
    ),
    Option(
        name="max_depth",
        type=int,
        metavar="D",
        help="Let the main XOR network take this many levels, to save area.",
        usual="the least possible",
        limits=(1, 64),
        effect=Effect.SHAPE,
        section=Section.LOGIC,
        recorded=Recorded.IN_MANIFEST,
    ),
    Option(
        name="lut_ram",
        type=bool,
        help="Keep a stream decoder's words in LUT RAM: larger, but faster.",
        default=False,
        effect=Effect.SHAPE,
        section=Section.LOGIC,
        taken_by=("stream_decoder",),
    ),
    Option(
        name="language",
        type=str,
        help="The language of the cores and testbenches.",
        default="verilog",
        choices=_words("verilog", "vhdl"),
        effect=Effect.PRINTING,
        section=Section.FIT,
    ),
    Option(
        name="reset_style",
        type=str,
        help="The kind of reset. The low styles name the port rst_n.",
        default="sync",
        choices=_words("sync", "sync-low", "async", "async-low"),
        effect=Effect.PRINTING,
        section=Section.FIT,
    ),
    Option(
        name="ports",
        type=dict,
        metavar="OURS=THEIRS",
        help="Rename a port; CORE.OURS renames it in one core only.",
        default={},
        effect=Effect.PRINTING,
        section=Section.FIT,
    ),
    Option(
        name="modules",
        type=dict,
        metavar="CORE=NAME",
        help="Name a module and its file.",
        default={},
        effect=Effect.PRINTING,
        section=Section.FIT,
    ),
    Option(
        name="no_initial_values",
        type=bool,
        help="Give no register or RAM an initial value.",
        default=False,
        effect=Effect.PRINTING,
        section=Section.FIT,
    ),
    Option(
        name="asic",
        type=bool,
        help="No initial values, LUTs or FPGA attributes; each RAM is a module for a macro.",
        default=False,
        effect=Effect.PRINTING,
        section=Section.FIT,
    ),
]
OPTIONS = {option.name: option for option in _TABLE}


def keywords_in(keywords: type, options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of these options that a TypedDict of keywords names."""
    return {name: value for name, value in options.items() if name in keywords.__annotations__}


def recorded(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of these options that a manifest holds."""
    return {
        name: value
        for name, value in options.items()
        if value != OPTIONS[name].default or OPTIONS[name].recorded is not Recorded.IF_SET
    }
