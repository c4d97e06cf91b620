"""The help of `generate`: it lists the cores, and given a code shows only what applies to it."""

import os
from typing import TYPE_CHECKING, NamedTuple

import click

from ...common.errors import InputError
from ...design.option import Effect
from ...design.options import OPTIONS
from ..terminal import console
from ..terminal.options import CodeCommand, parameters_of

if TYPE_CHECKING:
    from ...design.cores import CoreKind


class _Scope(NamedTuple):
    """What the help is narrowed to. `hidden` has the parameters that mean nothing for the code."""

    title: str
    cores: list["CoreKind"]
    hidden: set[str]


class GenerateCommand(CodeCommand):
    """The command `generate`, whose help is narrowed to the code if one is given."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        given, _, used = self.make_parser(ctx).parse_args(list(args))
        code = given.get("code")
        asks_help = self.get_help_option(ctx) in used and not ctx.resilient_parsing
        if asks_help and isinstance(code, tuple) and code and "-" not in code:
            # A lenient parse, as the help flag would end the usual one before the code is known.
            lenient = self.make_context(ctx.info_name, list(args), resilient_parsing=True)
            try:
                ctx.meta[__name__] = _scope_of(code, lenient)
            except InputError as error:
                console.warn(f"this is the help for all codes, since {error}")
        return super().parse_args(ctx, args)

    def shown_params(self, ctx: click.Context) -> list[click.Parameter]:
        scope: _Scope | None = ctx.meta.get(__name__)
        return [each for each in self.get_params(ctx) if not scope or each.name not in scope.hidden]

    def format_help_text(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        from ...design.cores import CORE_KINDS

        scope: _Scope | None = ctx.meta.get(__name__)
        if scope is None:
            super().format_help_text(ctx, formatter)
        kinds = scope.cores if scope else CORE_KINDS.values()
        with formatter.section(f"Cores for the {scope.title}" if scope else "Cores"):
            formatter.write_dl([(kind.name, kind.summary) for kind in kinds])


def _scope_of(names: tuple[str, ...], ctx: click.Context) -> _Scope:
    from ...design.instance import cores_for, options_for
    from ...design.kinds import kind_of
    from ...design.sharing import family_of
    from ..kinds import handler_of
    from ..terminal.loading import MATRIX_FLAGS, load_list

    loaded = load_list(names, ctx.params)
    code, kind = loaded.code, kind_of(loaded.code)
    cores, title = cores_for(code), kind.summary(code)
    if len(loaded.codes) > 1:
        cores = [core for core in cores if core.name in family_of(loaded.codes).cores]
        title = f"list of {len(loaded.codes)} codes"
    taken = {option for core in cores for option in options_for(core, code)}
    hidden = {
        parameter
        for option in OPTIONS.values()
        if option.name not in taken and option.effect is not Effect.PRINTING
        for parameter in parameters_of(option)
    }
    if loaded.manifest or not any(map(os.path.isfile, names)):
        hidden.update(MATRIX_FLAGS)
    hidden |= handler_of(code).idle_parameters(code)
    if not kind.takes_order_in_bytes(code):
        hidden.add("msb_first_bytes")
    if kind.bare(code) is code:
        hidden.add("bare")
    return _Scope(title, cores, hidden)
