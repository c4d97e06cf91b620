"""xorweave encode, syndrome and decode."""

from typing import TYPE_CHECKING, Any

import click

from ...design.options import OPTIONS
from ..terminal import console, options

if TYPE_CHECKING:
    from ..terminal.frame_io import FrameIo
    from ..terminal.loading import Loaded
    from ..terminal.sequence_io import SequenceIo
    from ..terminal.word_io import WordIo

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
    click.option("--additive", is_flag=True, default=None, help=OPTIONS["additive"].help),
    options.ascending,
    options.as_json,
    options.code_options,
)


def _open(code: str, flags: dict[str, Any]) -> "tuple[WordIo | FrameIo | SequenceIo, Loaded]":
    from ...codes.composite import require_variable_length
    from ...codes.crc import Crc
    from ...codes.sequence import Lfsr
    from ...common.errors import InputError
    from ..terminal.frame_io import FrameIo
    from ..terminal.given import Given
    from ..terminal.loading import load
    from ..terminal.sequence_io import SequenceIo
    from ..terminal.word_io import WordIo

    given = Given.take(code, flags)
    loaded = load(code, flags)
    if loaded.options.get("variable_length"):
        require_variable_length(loaded.code)
    if isinstance(loaded.code, Lfsr):
        return SequenceIo(given, loaded, loaded.code), loaded
    if loaded.options.get("additive"):
        raise InputError("--additive applies only to a sequence")
    io = FrameIo(given, loaded.code) if isinstance(loaded.code, Crc) else WordIo(given, loaded)
    return io, loaded


@click.command(cls=options.CodeCommand)
@_word_options
def encode(code: str, as_json: bool, **flags: Any) -> None:
    """Encode messages, compute a CRC, or scramble.

    A word is 1010, "1 0 1 0" or 17,203,5. Without WORD, each line of standard input is one. For a
    CRC, WORD is a file.
    """
    from xorweave.sim.reference import Reference

    from ..terminal.frame_io import FrameIo
    from ..terminal.sequence_io import SequenceIo

    io, _ = _open(code, flags)
    if isinstance(io, SequenceIo):
        io.print([io.reference.scramble(word) for word in io.read()], as_json)
        return
    if isinstance(io, FrameIo):
        io.print(io.crcs(), as_json)
        return
    reference = Reference(io.code, variable_length=io.variable_length)
    io.print([reference.encode(batch.words) for batch in io.read(io.code.dimension)], as_json)


@click.command(cls=options.CodeCommand)
@_word_options
def syndrome(code: str, as_json: bool, **flags: Any) -> None:
    """Give each word's syndrome, which is zero for a codeword.

    For a frame that ends in its CRC, it is the CRC received XOR the CRC computed.
    """
    from xorweave.sim.reference import Reference

    from ...common.errors import InputError
    from ..terminal.frame_io import FrameIo
    from ..terminal.sequence_io import SequenceIo

    io, _ = _open(code, flags)
    if isinstance(io, SequenceIo):
        raise InputError("a sequence has no syndrome; `decode` turns a sound one into zeros")
    if isinstance(io, FrameIo):
        io.print([verdict.syndrome for verdict in io.verdicts()], as_json)
        return
    reference = Reference(io.code, variable_length=io.variable_length)
    batches = io.read(io.code.wire_length)
    syndromes = [reference.syndrome(batch.words) for batch in batches]
    io.print(syndromes, as_json)
    for batch, found in zip(batches, syndromes, strict=True):
        io.hint(reference, batch, found.any(1))


@click.command(cls=options.CodeCommand)
@click.option("--soft", is_flag=True, help="A word is soft values, positive for a 0 bit: 7,-3,8.")
@options.decoding_options
@options.soft_options
@_word_options
def decode(code: str, soft: bool, as_json: bool, **flags: Any) -> None:
    """Correct words, and give their messages; check frames that end in a CRC; or descramble.

    A ? is an erasure. Put -- before a word that starts with a minus sign.
    The exit status is 1 if any word or frame is uncorrectable.
    """
    from dataclasses import asdict

    from xorweave.sim.reference import Reference

    from ...common.errors import InputError
    from ..terminal.frame_io import FrameIo
    from ..terminal.sequence_io import SequenceIo
    from ..terminal.soft_io import decode_soft
    from ..terminal.word_io import WordIo

    soft = options.wants_soft(flags, soft or None) is True
    io, loaded = _open(code, flags)
    if soft and not isinstance(io, WordIo):
        raise InputError("soft decoding needs a linear code")
    if isinstance(io, SequenceIo):
        io.print([io.reference.descramble(word) for word in io.read()], as_json)
        return
    if isinstance(io, FrameIo):
        if loaded.decoding:
            raise InputError(f"a CRC only detects errors, so it takes no --{min(loaded.decoding)}")
        results = [{**asdict(verdict), "status": verdict.status} for verdict in io.verdicts()]
        lines = [result["status"] for result in results]
    elif soft:
        results = decode_soft(io, loaded)
        lines = [f"{io.describe(each)}  iterations {each['iterations']}" for each in results]
    else:
        reference = Reference(io.code, variable_length=io.variable_length, **loaded.decoding)
        results = []
        for batch in io.read(io.code.wire_length, erasures=True):
            decoded = reference.decode(batch.words, batch.erased)
            unclean = decoded.corrected | decoded.uncorrectable
            io.hint(reference, batch, unclean & ~batch.erased.any(1))
            results += io.decoding_results(decoded, batch.erased)
        lines = [] if as_json else [io.describe(result) for result in results]
    if as_json:
        console.say_json(results)
    else:
        console.say(*lines)
    click.get_current_context().exit(int(any(x["status"] == "uncorrectable" for x in results)))
