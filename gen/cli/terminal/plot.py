"""The error-rate plot of `xorweave ber`."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from xorweave.hdl.core.describe import summary
from xorweave.sim.checking.error_rates import AwgnPoint, Point

from ...codes.analysis.decoding import Decoding
from ...codes.linear import LinearCode
from ...common.errors import InputError
from ...output.writing import require_replaceable, write_file

_MARK = "xorweave ber"
_METADATA = {
    ".png": {"Software": _MARK},
    ".svg": {"Creator": _MARK, "Date": None},
    ".pdf": {"Creator": _MARK, "CreationDate": None},
}
FLOOR = 1e-15


def telling_range(code: LinearCode, decoding: Decoding) -> tuple[float, float]:
    """The error probabilities from where decoding hardly ever fails to where it mostly does."""
    highest = min(0.5, 2 * (decoding.correct + 1) / code.length)
    return highest / (1000 if decoding.correct < 4 else 30), highest


def require_plot_file(path: str) -> None:
    if Path(path).suffix.lower() not in _METADATA:
        raise InputError(f"the plot's name must end in {', '.join(_METADATA)}; not {path}")
    require_replaceable(path, _MARK.encode(), "a plot of ours")


def draw(path: str, code: LinearCode, curve: list[Point]) -> None:
    """Plots the error rates on a symmetric channel."""
    axes = _new_axes()
    rates = [point.p for point in curve]
    axes.loglog(rates, [point.decoding_error for point in curve], label="word not restored (exact)")
    if curve[0].undetected is not None:
        axes.loglog(
            rates,
            [point.undetected or 0 for point in curve],
            label="error undetected, without correction (exact)",
        )
    seen = [point for point in curve if point.simulated]
    below = [point.simulated - point.low for point in seen]
    above = [max(0, point.high - point.simulated) for point in seen]
    at = [point.p for point in seen]
    axes.errorbar(
        at,
        [point.simulated for point in seen],
        yerr=[below, above],
        fmt="o",
        color="black",
        markersize=3,
        capsize=3,
        label="word not restored (simulated, 95 %)",
    )
    axes.plot(
        at,
        [point.symbol_errors for point in seen],
        "s",
        color="grey",
        markersize=3,
        label="message symbol wrong (simulated)",
    )
    axes.set(
        xlabel="symbol error probability p",
        ylabel="probability",
        ylim=(max(FLOOR, axes.get_ylim()[0]), 1.5),
    )
    _save(path, axes, summary(code), legend="lower right")


def draw_awgn(path: str, title: str, curve: list[AwgnPoint]) -> None:
    """Plots the error rates in Gaussian noise. A point with no error shows only its upper bound."""
    from scipy.special import erfc

    axes = _new_axes()
    seen = [point for point in curve if point.frame_errors]
    for name, label, style in (("fer", "frames", "o-"), ("ber", "bits", "s-")):
        rate, low, high = (
            np.array([getattr(point, name + end) for point in seen])
            for end in ("", "_low", "_high")
        )
        bars = np.maximum(0, [rate - low, high - rate])
        at = [point.ebn0_db for point in seen]
        axes.errorbar(at, rate, bars, fmt=style, markersize=3, capsize=3, label=f"{label}, 95 %")
    if clean := [point for point in curve if not point.frame_errors]:
        bounds = [point.ebn0_db for point in clean], [point.fer_high for point in clean]
        axes.plot(*bounds, "v", color="C0", label="frames: none wrong, so below this")
    levels = np.linspace(curve[0].ebn0_db, curve[-1].ebn0_db)
    uncoded = np.maximum(FLOOR, erfc(10 ** (levels / 20)) / 2)
    axes.plot(levels, uncoded, "--", color="grey", label="bits with no code (exact)")
    axes.set(xlabel="Eb/N0 in dB", ylabel="error rate", yscale="log")
    axes.set_ylim(top=1.5)
    _save(path, axes, title, legend="best")


def _new_axes() -> Any:
    from matplotlib.figure import Figure

    return Figure(figsize=(7, 4.8), dpi=130, layout="constrained").subplots()


def _save(path: str, axes: Any, title: str, legend: str) -> None:
    axes.set_title(title.encode(errors="replace").decode(), parse_math=False)
    axes.grid(alpha=0.3)
    axes.legend(loc=legend)
    content, suffix = io.BytesIO(), Path(path).suffix.lower()
    axes.figure.savefig(content, format=suffix[1:], metadata=_METADATA[suffix])
    write_file(path, content.getvalue(), replace=True)
