"""The `xorweave` command."""

import gc
from contextlib import suppress
from typing import Any

import click

from .. import __version__
from ..common.errors import XorweaveError, describe_unexpected
from ..common.files import NO_ROOM
from ..common.signals import stop_as_on_ctrl_c
from .commands import ber, checks, explore, generate, info, listing, synth, words
from .terminal import console


def _describe_os_error(error: OSError) -> str:
    reason = error.strerror or str(error)
    if error.filename:
        return f"{error.filename}: {reason}"
    if error.errno not in NO_ROOM:
        return reason
    # Every write to a file names that file itself, so this one was to standard output.
    console.drop_output()
    return f"cannot write standard output: {reason}"


class _Commands(click.Group):
    """The group of commands. It turns each error into a message and an exit status."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with console.reporting():
                return super().invoke(ctx)
        except XorweaveError as error:
            message, status = str(error), error.exit_status
        except BrokenPipeError:  # the reader has seen enough
            console.drop_output()
            ctx.exit(141)
        except OSError as error:
            message, status = _describe_os_error(error), 2
        except MemoryError:
            message, status = "this job needs more memory than there is", 2
        except KeyboardInterrupt:
            message, status = "interrupted", 130
        except (click.ClickException, click.Abort, click.exceptions.Exit):
            raise
        except Exception as error:
            console.note(f"internal error: {describe_unexpected(error)}")
            console.note_traceback(error)
            ctx.exit(4)
        with suppress(OSError):  # after a hang-up there is no terminal
            console.note(f"error: {message}")
        raise click.exceptions.Exit(status)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="xorweave")
def cli() -> None:
    """A parity-check matrix or a generator polynomial in, Verilog or VHDL out, with its evidence.

    \b
    xorweave generate secded:k=64 -o ecc
    xorweave generate CRC-32/ISO-HDLC --width 64 -o fcs
    xorweave verify ecc

    Exit status: 0 fine; 1 a mismatch or an uncorrectable word; 2 bad input; 3 a missing tool;
    4 a bug in xorweave, whose traceback XORWEAVE_TRACEBACK=1 shows.
    """


for _command in (
    generate.generate,
    explore.explore,
    checks.verify,
    synth.synth,
    checks.check,
    checks.extract,
    info.info,
    words.encode,
    words.syndrome,
    words.decode,
    ber.ber,
    listing.list_codes,
):
    cli.add_command(_command)


def main() -> None:
    stop_as_on_ctrl_c()
    # A circuit is millions of live objects, and scanning them as often as usual is slow.
    gc.set_threshold(50_000)
    try:
        cli(prog_name="xorweave")
    except OSError as error:  # from --help or --version, which run before any command
        console.note(f"error: {_describe_os_error(error)}")
        raise SystemExit(2) from None
