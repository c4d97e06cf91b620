"""Flags that several commands share."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import click

from ...common.errors import InputError
from ...design.modifiers import MODIFIERS, Modifier
from ...design.option import Option, Section
from ...design.options import OPTIONS

_Function = TypeVar("_Function", bound=Callable[..., Any])


class Decorator(Protocol):
    def __call__(self, function: _Function, /) -> _Function: ...


class HeadedOption(click.Option):
    """A flag that the help lists under a heading."""

    def __init__(self, *names: Any, heading: str, **settings: Any) -> None:
        super().__init__(*names, **settings)
        self.heading = heading


class CodeCommand(click.Command):
    """A command that takes a code. It keeps the order of the modifiers, and groups its help."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        rest = super().parse_args(ctx, args)
        values = {name: list(ctx.params.pop(name, None) or []) for name in MODIFIERS}
        names = [option.name for option in given if option.name in MODIFIERS]
        ctx.params["modifiers"] = [
            (name, values[name].pop(0) if MODIFIERS[name].metavar else "") for name in names
        ]
        return rest

    def shown_params(self, ctx: click.Context) -> list[click.Parameter]:
        """The parameters that the help lists."""
        return self.get_params(ctx)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for parameter in self.shown_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                heading = parameter.heading if isinstance(parameter, HeadedOption) else "Options"
                sections.setdefault(heading, []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def _group(title: str, options: dict[str, dict[str, Any]]) -> Decorator:
    """Declares flags under one heading of the help.

    Each key is a flag, and after a space the name of its parameter if that differs.
    """

    def decorate(function: _Function) -> _Function:
        for names, settings in reversed(options.items()):
            declare = click.option(*names.split(), cls=HeadedOption, heading=title, **settings)
            function = declare(function)
        return function

    return decorate


def stacked(*decorators: Decorator) -> Decorator:
    """One decorator that acts as if these stood above a function in this order."""

    def decorate(function: _Function) -> _Function:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def _flag(text: str) -> dict[str, Any]:
    return {"is_flag": True, "default": None, "help": text}


def _number(metavar: str, text: str) -> dict[str, Any]:
    return {"type": int, "metavar": metavar, "help": text}


def code_options(function: _Function) -> _Function:
    """Declares the flags that say how to read a code, and those that change it."""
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
        "--address-table": _number("N", "It is a DVB table of parity addresses, for N-bit words."),
        "--non-systematic": _flag("Encode a polynomial code as m(x)g(x)."),
        "--bare": _flag("Leave out what a preset or a file does on the wire."),
    }
    modifiers = {f"--{name}": _modifier(modifier) for name, modifier in MODIFIERS.items()}
    declare = stacked(
        _group("Reading the code", reading),
        _group("Changing the code, in the order given", modifiers),
    )
    return declare(function)


def _modifier(modifier: Modifier) -> dict[str, Any]:
    if modifier.metavar:
        return {"multiple": True, "help": modifier.help, "metavar": modifier.metavar}
    return {"multiple": True, "help": modifier.help, "is_flag": True}


def table_options(wanted: Callable[[Option], bool]) -> Decorator:
    """The flags of the wanted options in the table, each under its heading."""
    chosen = [option for option in OPTIONS.values() if wanted(option)]
    return stacked(*(_group(option.section.value, _flags_of(option)) for option in chosen))


def _flags_of(option: Option) -> dict[str, dict[str, Any]]:
    """An option's flags with their settings for click, as `_group` takes them."""
    if option.flag_for_each_choice:
        return {flag: _flag(text) for flag, text in option.flag_for_each_choice.items()}
    if option.type is bool:
        return {option.flag: _flag(option.help)}
    if option.type is dict:
        settings = {"multiple": True, "metavar": option.metavar, "help": option.help}
        return {f"{option.flag} {option.name}": settings}
    text = option.help
    if usual := option.usual or option.default:
        text += f" [default: {usual}]"
    if option.choices:
        return {option.flag: {"type": click.Choice(list(option.choices)), "help": text}}
    return {option.flag: {"type": option.type, "metavar": option.metavar, "help": text}}


decoding_options = table_options(lambda option: option.section is Section.DECODING)
soft_options = table_options(lambda option: option.section is Section.SOFT_DECODING)


def parameters_of(option: Option) -> list[str]:
    """The names under which click hands over an option's flags."""
    names = [flag.removeprefix("--").replace("-", "_") for flag in option.flag_for_each_choice]
    return names or [option.name]


def take_options(flags: dict[str, Any]) -> dict[str, Any]:
    """Takes the table's flags out of a command's, and gives those that were used as keywords."""
    keywords = {}
    for name, option in OPTIONS.items():
        values = [flags.pop(parameter, None) for parameter in parameters_of(option)]
        if option.flag_for_each_choice:
            given = [flag for flag, value in zip(option.choices, values, strict=True) if value]
            if len(given) > 1:
                *others, last = option.choices
                raise InputError(f"give only one of {', '.join(others)} and {last}")
            if given:
                keywords[name] = option.choices[given[0]]
        elif option.type is dict:
            if values[0]:
                keywords[name] = pairs(values[0], option.flag)
        elif values[0] is not None:
            keywords[name] = option.choices[values[0]] if option.choices else values[0]
    return keywords


def pairs(texts: tuple[str, ...], flag: str) -> dict[str, str]:
    """The NAME=VALUE texts of a repeated flag, as a dictionary."""
    parts = (text.partition("=") for text in texts)
    named = {name: value for name, _, value in parts}
    if len(named) < len(texts) or not all(named.values()):
        raise InputError(f"{flag} takes NAME=VALUE, with each name once")
    return named


def wants_soft(flags: dict[str, Any], soft: bool | None) -> bool | None:
    """Whether the flags ask for soft decoding or for hard; None if they say neither."""
    given = [OPTIONS[name] for name in OPTIONS if flags.get(name) is not None]
    # A Viterbi decoder takes hard bits too.
    neutral = {"traceback", "llr_bits"} if flags.get("llr_bits") == 1 else {"traceback"}
    given = [option for option in given if option.name not in neutral]
    by_section = {option.section: option.flag for option in given}
    asks_soft = "--soft" if soft else by_section.get(Section.SOFT_DECODING)
    asks_hard = "--hard" if soft is False else by_section.get(Section.DECODING)
    if asks_soft and asks_hard:
        raise InputError(f"{asks_soft} is for soft decoding, so it excludes {asks_hard}")
    if asks_soft or asks_hard:
        return bool(asks_soft)
    return None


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
