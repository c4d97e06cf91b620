"""Real numbers of any gain into the whole numbers that the soft decoder takes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xorweave.common.errors import InputError
from xorweave.design.options import OPTIONS
from xorweave.design.soft_decoding import SoftValues


@dataclass(frozen=True)
class ScaledValues:
    """Soft values that fit the decoder, for one word or for a batch.

    `values` has the shape that was given. For each word, `scale` is the factor that was applied,
    `clipped` counts the values that then did not fit, and `changed` is false if the word was fit
    for use as it stood.
    """

    values: NDArray[np.int16]
    scale: NDArray[np.float64]
    clipped: NDArray[np.intp]
    changed: NDArray[np.bool_]


def scale_soft_values(values: ArrayLike, llr_bits: int | None = None) -> ScaledValues:
    """Fits real soft values to `llr_bits` bits, as `decode --soft` does.

    A word of whole numbers that fit is left as it is. Any other is scaled so that its median
    magnitude is that of a noiseless symbol, and is then rounded and clipped. Zeros and infinities,
    which stand for unknown and known bits, do not count towards the median.
    """
    rule = SoftValues(OPTIONS["llr_bits"].checked(llr_bits))
    if rule.is_hard:
        raise InputError("values of one bit are hard bits, which are not scaled; take the signs")
    lowest, highest = rule.values[0], rule.values[-1]
    given = _reals(values)
    fits = ((given == np.rint(given)) & (given >= lowest) & (given <= highest)).all(-1)
    typical = np.where(fits, rule.unit, _median_magnitude(given, otherwise=rule.unit))
    with np.errstate(over="ignore"):
        rounded = np.rint(given / typical[..., None] * rule.unit)
        scale = rule.unit / typical
    fitted = rounded.clip(lowest, highest)
    return ScaledValues(fitted.astype(np.int16), scale, (fitted != rounded).sum(-1), ~fits)


def _reals(values: ArrayLike) -> NDArray[np.float64]:
    try:
        given = np.asarray(values)
    except ValueError:
        raise InputError("each word must have the same number of soft values") from None
    if given.dtype.kind not in "iuf" or given.ndim not in (1, 2) or not given.shape[-1]:
        raise InputError(
            "soft values are real numbers, for one word or with a row for each; these are "
            f"{given.dtype} of shape {given.shape}"
        )
    if (missing := np.argwhere(np.isnan(given))).size:
        raise InputError(f"the soft value at {missing[0].tolist()} is NaN; give 0 if unknown")
    return given.astype(np.float64)


def _median_magnitude(words: NDArray[np.float64], otherwise: float) -> NDArray[np.float64]:
    """Each word's median magnitude, of those that are finite and not zero: the lower, of two."""
    sizes = np.sort(np.where(words == 0, np.inf, abs(words)))
    counts = np.isfinite(sizes).sum(-1, keepdims=True)
    middle = np.take_along_axis(sizes, (counts - 1) // 2, -1)
    return np.where(counts > 0, middle, otherwise)[..., 0]
