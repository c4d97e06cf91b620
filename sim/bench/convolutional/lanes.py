"""Frames of any length as beats with tkeep, and what both cores' benches share."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..common.columns import Table, from_bits, noise, noise_above
from ..common.frames import Frames, chained
from ..common.spec import Spec, port_bits

Rows = NDArray[np.integer]  # a frame in each


def input_beats(spec: Spec, rows: Rows, bits: int, random: np.random.RandomState) -> Table:
    """The beats that carry these values. All that our cores promise to ignore is noise."""
    width, (count, length) = spec.width, rows.shape
    lanes = random.randint(1 << bits, size=(count, length + -length % width), dtype=np.int16)
    lanes[:, :length] = rows & (1 << bits) - 1
    data = spec.column(lanes.reshape(-1, width), bits)
    table = {"s_axis_tdata": noise_above(random, data, width * bits, spec.data_bits(width * bits))}
    if width > 1:
        keep = _keep(spec, count, length, width)
        if not spec.foreign:
            early = np.arange(1, len(keep) + 1) % (len(keep) // count) > 0
            keep[early] = noise(random, int(early.sum()), width)
        table["s_axis_tkeep"] = keep
    return table


def output_beats(spec: Spec, rows: Rows, width: int) -> Table:
    """The beats that carry these bits, with zeros in the lanes that are not in use."""
    count, length = rows.shape
    lanes = np.pad(rows, ((0, 0), (0, -length % width))).reshape(-1, width)
    table = {"m_axis_tdata": spec.column(lanes, 1)}
    if spec.width > 1:
        table["m_axis_tkeep"] = _keep(spec, count, length, width)
    return table


def _keep(spec: Spec, count: int, length: int, width: int) -> NDArray[np.uint8]:
    used = np.arange(length + -length % width) < length
    return from_bits(port_bits(np.tile(used, count).reshape(-1, width), 1, spec.msb_first))


def flagged(frames: Frames, *, emptied: bool = False) -> Frames:
    """The frames, each of which must now pulse framing_error. `emptied` clears the last tkeep."""
    copy, ends = frames[:], np.cumsum(frames.beat_counts) - 1
    if emptied:
        copy.beats["s_axis_tkeep"][ends] = 0
    misframed = copy.misframed.copy()
    misframed[ends] = True
    return replace(copy, misframed=misframed)


def mixed(groups: list[Frames], random: np.random.RandomState) -> Frames:
    """All the frames: one of each group in the order given, and then the rest.

    Those are mostly shuffled, but some stay in rows of one length.
    """
    sizes = np.array([len(group) for group in groups])
    turn = np.concatenate([np.arange(size) for size in sizes])
    group = np.repeat(np.arange(len(groups)), sizes)
    in_a_row = random.random_sample(len(groups))[group]
    places = np.where(turn > 3 * sizes[group] // 4, in_a_row, random.random_sample(len(turn)))
    return chained(groups)[np.argsort(np.where(turn == 0, -1, places), kind="stable")]


def shares(count: int, lengths: list[int]) -> dict[int, int]:
    """How many of `count` frames have each length. The first lengths are served first."""
    chosen, times = np.unique(np.resize(lengths, count), return_counts=True)
    found = dict(zip(chosen.tolist(), times.tolist(), strict=True))
    return {length: found[length] for length in lengths if length in found}
