"""xorweave ber."""

from typing import TYPE_CHECKING, Any, NamedTuple

import click

from ...common.errors import InputError
from ..terminal import console, options

if TYPE_CHECKING:
    from ..kinds.convolutional_rates import NoisyChannel
    from ..terminal.loading import Loaded

_LEAST_PROBABILITY = 1e-30
_LONG_WORD = 2048  # positions; past this, a waterfall is too narrow for a guess to hit


class _Sweep(NamedTuple):
    """The flags that say which points to simulate, for how long, and where to plot them."""

    lowest: float | None
    highest: float | None
    points: int
    words: int | None
    message_bits: int | None
    seed: int
    workers: int | None
    output: str | None

    def words_at_each(self, length: int, *, most: int, symbols: int) -> int:
        """The words to simulate at a point: unless --words says, about `symbols` in all."""
        if self.words is not None:
            return self.words
        return max(100, min(most, symbols // length))

    def spanning(self, start: float, span: float) -> tuple[float, float]:
        """The ends that were given. One that was not is `span` from the other, or else `start`."""
        lowest = self.lowest
        if lowest is None:
            lowest = start if self.highest is None else self.highest - span
        return lowest, lowest + span if self.highest is None else self.highest

    def reaching(self, start: float, end: float) -> tuple[float, float]:
        """The ends that were given, and otherwise these, if that leaves them in order."""
        lowest = start if self.lowest is None else self.lowest
        highest = end if self.highest is None else self.highest
        return (lowest, highest) if lowest < highest else self.spanning(start, end - start)


_Results = tuple[list[Any], list[list[str]]]  # the points, and the table's rows


@click.command(cls=options.CodeCommand)
@click.argument("code")
@click.option(
    "-o", "--output", metavar="PLOT", help="Draw the curves into this .png, .svg or .pdf file."
)
@click.option(
    "--channel",
    type=click.Choice(["symmetric", "awgn"]),
    help="Independent symbol errors, or BPSK in Gaussian noise. "
    "[default: symmetric, but awgn for a chain, a convolutional code or a large LDPC code]",
)
@click.option(
    "--from",
    "lowest",
    type=float,
    metavar="X",
    help="The lowest symbol error probability, or for awgn Eb/N0 in dB.",
)
@click.option("--to", "highest", type=float, metavar="X", help="The highest.")
@click.option(
    "--points", type=click.IntRange(1, 200), default=13, metavar="N", help="How many points."
)
@click.option("--words", type=int, metavar="N", help="The most words to simulate at each.")
@click.option(
    "--message-bits",
    type=click.IntRange(1),
    metavar="N",
    help="For a convolutional code: the length of a message. [default: 8192; 40 if tail-biting]",
)
@click.option(
    "--soft/--hard",
    default=None,
    help="For awgn: what the decoder is given. [default: soft, if H is sparse or for Viterbi]",
)
@click.option(
    "--workers",
    type=int,
    metavar="N",
    help="How many processes decode. It changes no result. [default: one for each core]",
)
@options.seed
@options.as_json
@options.decoding_options
@options.soft_options
@options.code_options
def ber(code: str, channel: str | None, soft: bool | None, as_json: bool, **flags: Any) -> None:
    """Error rates: simulated with 95 % intervals, and on a symmetric channel also exact."""
    from dataclasses import asdict

    from ...codes.analysis.soft_decoding import is_only_streamed
    from ...codes.chain import Chain
    from ...codes.convolutional import ConvolutionalCode
    from ...codes.linear import LinearCode
    from ...design.instance import require_meaningful
    from ..terminal import plot
    from ..terminal.loading import load

    sweep = _Sweep(**{name: flags.pop(name) for name in _Sweep._fields})
    soft = options.wants_soft(flags, soft)
    loaded = load(code, flags)
    require_meaningful(loaded.code, loaded.options)
    is_convolutional = isinstance(loaded.code, ConvolutionalCode)
    is_large = isinstance(loaded.code, LinearCode) and is_only_streamed(loaded.code)
    if channel is None and (is_convolutional or is_large or isinstance(loaded.code, Chain)):
        channel = "awgn"
    if sweep.message_bits and not is_convolutional:
        raise InputError("--message-bits applies only to a convolutional code")
    if soft and channel != "awgn":
        raise InputError("soft decoding needs --channel awgn")
    if sweep.output:
        plot.require_plot_file(sweep.output)
    if is_convolutional:
        curve, rows = _convolutional(loaded, sweep, soft, flips=channel != "awgn")
    elif isinstance(loaded.code, Chain):
        curve, rows = _chain(loaded, sweep, soft, flips=channel != "awgn")
    elif channel == "awgn":
        curve, rows = _awgn(loaded, sweep, soft)
    else:
        curve, rows = _symmetric(loaded, sweep)
    if as_json:
        console.say_json([asdict(point) for point in curve])
    else:
        console.say(*console.table(rows))


def _symmetric(loaded: "Loaded", sweep: _Sweep) -> _Results:
    """The error rates on a channel whose symbols go wrong independently."""
    import numpy as np

    from xorweave.sim.checking.error_rates import error_rates

    from ...codes.analysis.decoding import choose_decoding
    from ..terminal import plot

    code = loaded.linear("ber")
    for flag, value in (("--from", sweep.lowest), ("--to", sweep.highest)):
        if value is not None and not _LEAST_PROBABILITY <= value <= 1:
            raise InputError(
                f"{flag} is a probability from {_LEAST_PROBABILITY} to 1, not {value:g}; "
                "for Eb/N0 give --channel awgn"
            )
    low, high = plot.telling_range(code, choose_decoding(code, **loaded.decoding))
    highest = sweep.highest or min(1, max(high, 10 * (sweep.lowest or 0)))
    lowest = sweep.lowest or min(low, highest / 10)
    rates = np.geomspace(lowest, highest, sweep.points)
    words = sweep.words_at_each(code.length, most=20_000, symbols=2_000_000)
    curve = error_rates(
        code, rates, words=words, seed=sweep.seed, workers=sweep.workers, **loaded.decoding
    )
    if sweep.output:
        plot.draw(sweep.output, code, curve)
    rows = [["p", "undetected", "decoding error", "simulated", "95 % interval", "words"]]
    for point in curve:
        figures = point.p, point.undetected, point.decoding_error, point.simulated
        cells = ["-" if figure is None else f"{figure:.3g}" for figure in figures]
        rows.append([*cells, f"{point.low:.3g} to {point.high:.3g}", str(point.words)])
    return curve, rows


def _awgn(loaded: "Loaded", sweep: _Sweep, soft: bool | None) -> _Results:
    """The error rates of BPSK in Gaussian noise."""
    import numpy as np

    from xorweave.hdl.core.describe import summary
    from xorweave.sim.checking.error_rates import awgn_error_rates
    from xorweave.sim.reference import Reference
    from xorweave.sim.reference.waterfall import find_waterfall

    from ...codes.analysis.soft_decoding import is_low_density
    from ..terminal import plot

    code = loaded.linear("ber")
    if soft is None:
        has_soft_core = loaded.manifest is not None and "soft_decoder" in loaded.manifest.cores
        soft = has_soft_core or (is_low_density(code) and not loaded.decoding)
    reference = Reference(code, **loaded.soft, **loaded.decoding)
    rule = reference.soft_decoding
    decoder = "hard decisions"
    if soft:
        decoder = f"soft values of {rule.llr_bits} bits, up to {rule.iterations} iterations"
    console.note(f"Decoding {decoder}.")
    is_long = soft and code.length > _LONG_WORD
    if is_long and None in (sweep.lowest, sweep.highest):
        start, end = find_waterfall(reference, sweep.seed).round_ends()
        console.note(f"The waterfall lies from about {start:g} to {end:g} dB.")
        lowest, highest = sweep.reaching(start, end)
    else:
        start, span = (round(4 * code.rate) / 2, 3) if soft else (2, 6)
        lowest, highest = sweep.spanning(start, span)
    if not np.isfinite([lowest, highest]).all():
        raise InputError("--from and --to must be finite")
    levels = np.linspace(lowest, highest, sweep.points).round(6)
    words = sweep.words_at_each(code.length, most=50_000, symbols=8_000_000)
    if is_long:
        words = sweep.words_at_each(code.length, most=10_000, symbols=64_800_000)
    curve = awgn_error_rates(
        reference, levels, soft=soft, words=words, seed=sweep.seed, workers=sweep.workers
    )
    if sweep.output:
        plot.draw_awgn(sweep.output, f"{summary(code)}\n{decoder}", curve)
    return curve, _awgn_rows(curve)


def _convolutional(loaded: "Loaded", sweep: _Sweep, soft: bool | None, *, flips: bool) -> _Results:
    """The error rates of a Viterbi decoder, in Gaussian noise or on a channel that `flips` bits."""
    from ..kinds.convolutional_rates import ConvolutionalChannel

    link = ConvolutionalChannel(loaded, sweep.message_bits, hard=flips or soft is False)
    words = sweep.words_at_each(link.length + 200, most=50_000, symbols=8_000_000)
    ends = None if flips else sweep.spanning(link.usual_start, 3)
    return _through(link, loaded, sweep, words, ends)


def _chain(loaded: "Loaded", sweep: _Sweep, soft: bool | None, *, flips: bool) -> _Results:
    """The same for a chain's receiver."""
    from ..kinds.chain_rates import LinkChannel

    link = LinkChannel(loaded, hard=flips or soft is False)
    words = sweep.words_at_each(link.length, most=20_000, symbols=2_000_000)
    if flips:
        return _through(link, loaded, sweep, words, None)
    if None in (sweep.lowest, sweep.highest):
        return _through(link, loaded, sweep, words, sweep.reaching(*link.usual_ends(sweep.seed)))
    return _through(link, loaded, sweep, words, sweep.spanning(0, 0))


def _through(
    link: "NoisyChannel",
    loaded: "Loaded",
    sweep: _Sweep,
    words: int,
    ends: tuple[float, float] | None,
) -> _Results:
    """The error rates between these `ends` of Eb/N0, or with None on a channel that flips bits."""
    import numpy as np

    from ...design.kinds import kind_of
    from ..terminal import plot

    console.note(f"Decoding {link.decoder}.")
    if ends is None:
        curve = link.with_flips((sweep.lowest, sweep.highest), sweep.points, words, sweep.seed)
    else:
        if not np.isfinite(ends).all():
            raise InputError("--from and --to must be finite")
        curve = link.in_noise(np.linspace(*ends, sweep.points).round(6), words, sweep.seed)
    if sweep.output:
        title = f"{kind_of(loaded.code).summary(loaded.code)}\n{link.decoder}"
        plot.draw_awgn(sweep.output, title, curve)
    rows = _awgn_rows(curve)
    if ends is None:
        chances = ["p", *(f"{vars(point)['p']:.3g}" for point in curve)]
        rows = [[p, *row] for p, row in zip(chances, rows, strict=True)]
    return curve, rows


def _awgn_rows(curve: list[Any]) -> list[list[str]]:
    rows = [["Eb/N0", "frame errors", "95 % interval", "bit errors", "95 % interval", "words"]]
    if curve[0].iterations is not None:
        rows[0].append("iterations")
    for point in curve:
        frames = f"{point.fer:.3g}", f"{point.fer_low:.3g} to {point.fer_high:.3g}"
        bits = f"{point.ber:.3g}", f"{point.ber_low:.3g} to {point.ber_high:.3g}"
        row = [f"{point.ebn0_db:g} dB", *frames, *bits, str(point.words)]
        if point.iterations is not None:
            row.append(f"{point.iterations:.2f}")
        rows.append(row)
    return rows
