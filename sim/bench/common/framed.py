"""What the bench of a core that answers frames with frames is made from."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from .columns import Indices
from .frames import FrameMaker, Frames
from .protocol import Mismatch
from .spec import Spec
from .stream import Phase, Promise, StreamBench
from .stream_rules import StreamRules

Ports = tuple[dict[str, int], dict[str, int]]


class Framed(NamedTuple):
    """The bench of a kind of core that answers frames with frames.

    For a core that remembers earlier frames, `in_turn` puts the answers right once their order is
    known. `eager` says whether it refuses input only while it has output to give. A core whose
    time depends on the data must answer within its `delay`, which is 0 for any other, and if it is
    ours `off_pace` judges its timing. One that `expands` its frames makes its input wait in them.
    `frame_clocks` is the most that each frame takes at full rate.

    A kind that is no row of like frames has a `bench` of its own, from a seed, clocks and ports.
    """

    maker: Callable[[Spec, int], FrameMaker]
    in_turn: Callable[[Spec, list[Phase]], list[Phase]] | None = None
    eager: Callable[[Spec], bool] = lambda spec: True
    delay: Callable[[Spec], int] = lambda spec: 0
    off_pace: Callable[[Spec, StreamRules], Iterator[Mismatch]] | None = None
    frame_clocks: Callable[[Spec, Frames], Indices] = lambda _, x: x.beat_counts + x.waits
    expands: bool = False
    bench: Callable[[Spec, int, int, Ports], StreamBench] | None = None
    takes_last: Callable[[Spec], bool] = lambda spec: True

    def promise(self, spec: Spec) -> Promise:
        """How the frames of a core for one code are timed."""
        judge = partial(self.off_pace, spec) if self.off_pace and not spec.foreign else None
        return Promise(None if self.delay(spec) else spec.latency, judge)
