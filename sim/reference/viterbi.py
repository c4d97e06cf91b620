"""The Viterbi algorithm, with a traceback in blocks, on a batch of frames at once."""

import numpy as np
from numpy.typing import NDArray

from xorweave.codes.convolutional import ConvolutionalCode

Bits = NDArray[np.uint8]
Steps = NDArray[np.int32]  # by step, generator and frame; positive for a 0 bit, and 0 if unknown

_UNREACHED = 1 << 28
_DECISIONS_AT_ONCE = 1 << 24
_COSTS_AT_ONCE = 1 << 17  # which keeps them in the cache


class Survivors:
    """The best path into each state, for frames that advance together.

    A branch costs the sum of the values under its 1 bits. Of two equal paths, the one whose oldest
    bit is 0 survives. After two `block`s of steps, and after each further one, the path into state
    zero is traced back through the newer block, and decides the bits of the older.

    Unless `from_zero`, a frame may start in any state.
    """

    def __init__(
        self, code: ConvolutionalCode, block: int, frames: int, *, from_zero: bool = True
    ) -> None:
        self._memory, self._block = code.memory, block
        self._labels, self._label_of = np.unique(
            (code.outputs ^ code.invert).astype(np.int32), axis=0, return_inverse=True
        )
        self._metrics = np.zeros((1 << code.memory, frames), np.int32)
        if from_zero:
            self._metrics[1:] = _UNREACHED
        self._decisions = np.zeros((0, *self._metrics.shape), bool)

    def warm_up(self, steps: Steps) -> None:
        """Takes steps that come before the frame's first, and decide no bit."""
        self._advance(steps)

    def extend(self, steps: Steps) -> Bits:
        """Takes more steps, and gives the bits that are now decided, with a row for each frame."""
        block, decided = self._block, [np.zeros((self._metrics.shape[1], 0), np.uint8)]
        piece = max(block, _DECISIONS_AT_ONCE // self._metrics.size)
        for start in range(0, len(steps), piece):
            fresh = self._advance(steps[start : start + piece])
            self._decisions = np.concatenate([self._decisions, fresh])
            if len(ends := np.arange(2 * block, len(self._decisions) + 1, block)):
                decided.append(self._traced(ends, 2 * block, block))
                self._decisions = self._decisions[len(ends) * block :]
        return np.hstack(decided)

    def finish(self) -> Bits:
        """The bits that are not yet decided, given that the frames end in state zero."""
        left = len(self._decisions)
        return self._traced(np.array([left]), left, left)

    def _advance(self, steps: Steps) -> NDArray[np.bool_]:
        """Adds, compares and selects. A decision is the oldest bit of the branch that survives."""
        metrics = self._metrics
        decisions = np.empty((len(steps), *metrics.shape), bool)
        by_input = np.empty((2, *metrics.shape), np.int32)
        via_0, via_1 = by_input.reshape(len(metrics), 2, -1).swapaxes(0, 1)
        piece = max(1, _COSTS_AT_ONCE // by_input.size)
        for start in range(0, len(steps), piece):
            values = steps[start : start + piece, None]
            costs = (values * self._labels[:, :, None]).sum(2, dtype=np.int32)
            branches = costs.take(self._label_of.reshape(2, -1), 1)
            for step, branch in enumerate(branches, start):
                np.add(metrics, branch, out=by_input)
                np.less(via_1, via_0, out=decisions[step])
                np.minimum(via_0, via_1, out=metrics)
            metrics -= metrics[0].copy()
        return decisions

    def _traced(self, ends: NDArray[np.intp], depth: int, kept: int) -> Bits:
        """The oldest `kept` bits of the `depth` before each end, on the path into state zero."""
        states, frames = self._metrics.shape
        state = np.zeros((frames, len(ends)), np.intp)
        bits = np.empty((frames, len(ends), depth), np.uint8)
        rows = np.arange(frames)[:, None]
        for back in range(1, depth + 1):
            bits[:, :, -back] = state >> self._memory - 1
            state = state << 1 & states - 1 | self._decisions[ends - back, state, rows]
        return bits[:, :, :kept].reshape(frames, -1)
