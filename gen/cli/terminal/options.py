"""Flags that several commands share."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import click

from ...common.errors import InputError

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Decorator(Protocol):
    def __call__(self, function: _Function, /) -> _Function: ...


MODIFIERS = {
    "extend": (None, "Append an overall parity symbol."),
    "puncture": ("I,J", "Delete these positions."),
    "shorten": ("I,J", "Fix these positions at zero, and delete them."),
    "expurgate": (None, "Keep the words that sum to zero."),
    "dual": (None, "Take the dual code."),
    "interleave": ("DEPTH", "Send this many words, a symbol of each in turn."),
    "checks": ("I,J", "Keep the codewords, but put the checks in these positions."),
    "pad": ("N", "Append zeros on the wire."),
    "order": ("I,J", "Send the positions in this order."),
    "basis": ("A,B", "Send symbols in the basis that takes bits 0, 1, ... to these."),
    "invert": (
        "MASK",
        "XOR with a word, with its checks, with 0x... (bit i is position i), or auto.",
    ),
}
ADDITIVE = "Scramble by XOR with the sequence. [default: self-synchronising]"
_SECTIONS: dict[str, str] = {}


class CodeCommand(click.Command):
    """Keeps the order in which modifiers were given, and groups its help."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        rest = super().parse_args(ctx, args)
        values = {name: list(ctx.params.pop(name, None) or []) for name in MODIFIERS}
        names = [option.name for option in given if option.name in MODIFIERS]
        ctx.params["modifiers"] = [
            (name, values[name].pop(0) if MODIFIERS[name][0] else "") for name in names
        ]
        return rest

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections.setdefault(_SECTIONS.get(parameter.opts[0], "Options"), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def _group(title: str, options: dict[str, dict[str, Any]]) -> Decorator:
    """Each key is a flag, and after a space the name of its parameter if that differs."""

    def decorate(function: _Function) -> _Function:
        for names, settings in reversed(options.items()):
            _SECTIONS[names.split()[0]] = title
            function = click.option(*names.split(), **settings)(function)
        return function

    return decorate


def stacked(*decorators: Decorator) -> Decorator:
    """As if they stood above a function in this order."""

    def decorate(function: _Function) -> _Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def _flag(text: str, **settings: Any) -> dict[str, Any]:
    return {"is_flag": True, "default": None, "help": text, **settings}


def _number(metavar: str, text: str) -> dict[str, Any]:
    return {"type": int, "metavar": metavar, "help": text}


def code_options(function: _Function) -> _Function:
    reading = {
        "--generator": _flag("The matrix is G, not H."),
        "--parity-block": _flag("It is only A of H = [A, I]; with --generator, P of G = [I, P]."),
        "--index-lists": {
            "type": click.Choice(["rows", "columns"]),
            "help": "Each line lists where a row's or a column's ones are.",
        },
        "--first-index": _number("0|1", "Where those lists count from. [default: 1]"),
        "--field": _number("Q", "The field's size. [default: 2]"),
        "--field-poly": {"metavar": "POLY", "help": "The field's polynomial, top term included."},
        "--lift": _number("Z", "The matrix is a quasi-cyclic base matrix with this lift size."),
        "--columns": _number("N", "The width of rows that are given as hex masks or index lists."),
        "--non-systematic": _flag("Encode a polynomial code as m(x)g(x)."),
        "--bare": _flag("Leave out what a preset does on the wire."),
    }
    modifiers: dict[str, dict[str, Any]] = {
        f"--{name}": {
            "multiple": True,
            "help": text,
            **({"metavar": metavar} if metavar else {"is_flag": True}),
        }
        for name, (metavar, text) in MODIFIERS.items()
    }
    return _group("Reading the code", reading)(
        _group("Changing the code, in the order given", modifiers)(function)
    )


decoding_options: Decorator = _group(
    "Decoding",
    {
        "--correct": _number(
            "T", "Correct up to T errors; 0 only detects. [default: all that d allows]"
        ),
        "--complete": _flag("Always correct, to the nearest codeword."),
        "--incomplete": _flag("Correct to the nearest codeword, unless two are equally near."),
        "--burst": _number("B", "Correct one burst up to this length."),
        "--erasures": _flag("Take a flag for each position that is unknown."),
        "--decoder": {
            "type": click.Choice(["table", "nearest", "majority", "algebraic"]),
            "help": "The method. [default: the cheapest]",
        },
    },
)

soft_options: Decorator = _group(
    "Soft decoding",
    {
        "--llr-bits": _number("B", "The width of a soft value. [default: 5]"),
        "--iterations": _number("N", "The most iterations to run. [default: 10]"),
    },
)


def wants_soft(flags: dict[str, Any], soft: bool | None) -> bool | None:
    """Whether the flags ask for soft decoding or for hard; None if they say neither."""
    given = [name for name, value in flags.items() if value is not None]
    by_section = {_SECTIONS.get(f"--{name.replace('_', '-')}"): name for name in given}
    asks_soft = "soft" if soft else by_section.get("Soft decoding")
    asks_hard = "hard" if soft is False else by_section.get("Decoding")
    if asks_soft and asks_hard:
        raise InputError(
            f"--{asks_soft.replace('_', '-')} is for soft decoding, so it excludes --{asks_hard}"
        )
    return True if asks_soft else False if asks_hard else None


port_options: Decorator = _group(
    "Ports",
    {
        "--width": _number("W", "Symbols a clock. [default: 1, and 8 for a CRC or a sequence]"),
        "--msb-first": _flag("Put position 0 in the highest bits of every port."),
        "--msb-first-bytes": _flag("Put position 0 in the top bit of the lowest byte."),
        "--lsb-first": _flag(
            "Put position 0 in the lowest bits. [default, unless a preset differs]"
        ),
        "--codeword-out": _flag("Give the decoder a port for the corrected codeword."),
        "--byte-lanes": _flag("Strict AXI4-Stream: tdata in whole bytes, and tkeep where needed."),
        "--variable-length": _flag("tlast sets each word's length, as a shortening of the code."),
        "--additive": _flag(ADDITIVE),
        "--count-bits": _number("N", "The width of a sequence checker's count. [default: 32]"),
        "--lut-ram": _flag("Keep a stream decoder's words in LUT RAM: larger, but faster."),
        "--single-pass": _flag("A smaller stream decoder, which may alter a word that it flags."),
    },
)

as_json: Decorator = click.option(
    "--json", "as_json", is_flag=True, help="Print the result as JSON."
)
ascending: Decorator = click.option(
    "--ascending", is_flag=True, help="Write a polynomial code's words constant term first."
)
seed: Decorator = click.option(
    "--seed", type=int, default=0, metavar="N", help="Seed of the random stimulus."
)
cores: Decorator = click.option(
    "--cores",
    metavar="A,B",
    help="Only these cores.",
    callback=lambda ctx, option, text: text and text.replace(",", " ").split(),
)
