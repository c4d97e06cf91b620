"""xorweave encode, syndrome and decode."""

from typing import TYPE_CHECKING, Any

import click

from ...design.options import OPTIONS
from ..terminal import options

if TYPE_CHECKING:
    from ..kinds.base import Handler, Job

_word_options = options.stacked(
    click.argument("code"),
    click.argument("words", nargs=-1, metavar="[WORD]..."),
    click.option("--text", metavar="TEXT", help="Take the bytes of this text, in UTF-8."),
    click.option(
        "--hex", "hex_bytes", metavar="BYTES", help="Take these bytes, in the order they are sent."
    ),
    click.option(
        "--file", "path", metavar="FILE", help="Take the bytes of this file as one word or frame."
    ),
    click.option(
        "--bits",
        metavar="BITS",
        help="Take these bits, in the order they enter a CRC; - reads standard input.",
    ),
    click.option(
        "--msb-first-bytes",
        is_flag=True,
        default=None,
        help="The highest bit of each byte is first, in and out.",
    ),
    click.option(
        "--lsb-first",
        is_flag=True,
        default=None,
        help="The lowest is. [default, unless a manifest or preset differs]",
    ),
    click.option(
        "--variable-length",
        is_flag=True,
        default=None,
        help="A shorter word is one of the code shortened to its length.",
    ),
    *(
        click.option(flag, is_flag=True, default=None, help=text)
        for flag, text in OPTIONS["additive"].flag_for_each_choice.items()
    ),
    options.ascending,
    options.as_json,
    options.code_options,
)


def _open(code: str, as_json: bool, flags: dict[str, Any]) -> "tuple[Handler[Any], Job]":
    """Loads the code, and gives the handler of its kind with the job for it."""
    from ...codes.composite import require_variable_length
    from ...design.instance import require_meaningful
    from ..kinds import handler_of
    from ..kinds.base import Job
    from ..terminal.given import Given
    from ..terminal.loading import load

    given = Given.take(code, flags)
    loaded = load(code, flags)
    if loaded.options.get("variable_length"):
        require_variable_length(loaded.code)
    require_meaningful(loaded.code, loaded.options)
    return handler_of(loaded.code), Job(given, loaded, as_json)


@click.command(cls=options.CodeCommand)
@_word_options
def encode(code: str, as_json: bool, **flags: Any) -> None:
    """Encode messages, compute a CRC, or scramble.

    A word is 1010, "1 0 1 0" or 17,203,5. Without WORD, each line of standard input is one. For a
    CRC, WORD is a file.
    """
    handler, job = _open(code, as_json, flags)
    handler.encode(job.loaded.code, job)


@click.command(cls=options.CodeCommand)
@_word_options
def syndrome(code: str, as_json: bool, **flags: Any) -> None:
    """Give each word's syndrome, which is zero for a codeword.

    For a frame that ends in its CRC, it is the CRC received XOR the CRC computed.
    """
    handler, job = _open(code, as_json, flags)
    handler.syndrome(job.loaded.code, job)


@click.command(cls=options.CodeCommand)
@click.option(
    "--soft", is_flag=True, help="A word is soft values, positive for a 0 bit: 0.9,-1.2,0.1."
)
@click.option(
    "--soft-format",
    type=click.Choice(["text", "float32", "int8", "npy"]),
    help="How --file or standard input holds them. [default: text or npy, by its content]",
)
@options.decoding_options
@options.soft_options
@_word_options
def decode(code: str, soft: bool, as_json: bool, **flags: Any) -> None:
    """Correct words, and give their messages; check frames that end in a CRC; or descramble.

    A ? is an erasure. Put -- before a word that starts with a minus sign.
    The exit status is 1 if any word or frame is uncorrectable.
    """
    soft = soft or flags["soft_format"] is not None
    from_soft_values = options.wants_soft(flags, soft or None)
    handler, job = _open(code, as_json, flags)
    if from_soft_values:
        statuses = handler.decode_soft(job.loaded.code, job)
    else:
        statuses = handler.decode(job.loaded.code, job)
    click.get_current_context().exit(1 if "uncorrectable" in statuses else 0)
