"""What the reference says the encoder of a convolutional code owes for each beat, as terms."""

from dataclasses import replace

import numpy as np

from ..bench.common.spec import Spec, port_slots
from ..bench.convolutional.encoding import code_as_framed
from ..reference import ConvolutionalReference
from .beats import DueBeat, Offer, Progress, affine_function
from .search import TooHardError
from .terms import Bits


class ConvolutionalFrames:
    """The expectation of a convolutional encoder.

    The place is the step of the puncturing. The sums are the state, and then the coded bits that do
    not yet fill a beat.
    """

    def __init__(self, spec: Spec) -> None:
        self._code = code = code_as_framed(spec)
        if code.end == "bite":
            raise TooHardError(
                "proofs have no model of a tail-biting encoder, which stores a frame"
            )
        count, width = len(code.generators), spec.width
        whole = ConvolutionalReference(replace(code, keep=(1,), end="none"))

        def last_step(register: int) -> int:
            bits = whole.encode(register >> np.arange(code.constraint_length) & 1)[-count:]
            return int(bits @ (1 << np.arange(count)))

        self._step = affine_function(last_step, code.constraint_length, count)
        self._slots_in = port_slots(width, spec.msb_first).tolist()
        self._slots_out = port_slots(spec.output_width or width, spec.msb_first).tolist()
        self.start = Progress(place=0, sums=(0,) * code.memory)
        self.inputs = {"s_axis_tdata": spec.data_bits(width)}
        self.outputs = {"m_axis_tdata": spec.data_bits(len(self._slots_out))}
        self.covers, self.left_out = "every message of any length, any number in a row", []
        counts = [width]
        if width > 1:
            self.outputs["m_axis_tkeep"] = len(self._slots_out)
        if width > 1 and "s_axis_tkeep" not in spec.absent:
            self.inputs["s_axis_tkeep"], counts = width, list(range(1, width + 1))
            self.left_out += ["tkeep with holes", "empty beats"]
        elif width > 1:
            self.covers = "every message of any number of whole beats, any number in a row"
        self._offers = [Offer(last=0, keep=(1 << width) - 1 if spec.foreign else None)]
        if "s_axis_tlast" in spec.absent:
            self.covers = "all data, as one endless stream"
        else:
            self._offers += [Offer(last=1, keep=_keep(self._slots_in, each)) for each in counts]

    def offers(self, progress: Progress) -> list[Offer]:
        return self._offers

    def misframed(self, progress: Progress, offer: Offer) -> bool:
        return False

    def take(self, progress: Progress, offer: Offer, data: Bits) -> tuple[Progress, list[DueBeat]]:
        code, size, place = self._code, len(self._slots_out), progress.place
        state, coded = progress.sums[: code.memory], progress.sums[code.memory :]
        bits = [data[slot] for slot in self._slots_in]
        if offer.last:
            bits = bits[: (offer.keep or 0).bit_count()] + [0] * code.tail
        for bit in bits:
            made = zip(self._step((*state, bit)), code.pattern[place], strict=True)
            coded += tuple(each for each, is_sent in made if is_sent)
            state, place = (*state[1:], bit), (place + 1) % len(code.pattern)
        beats = []
        # Where a step can send nothing, only a later bit shows that a beat is not the last.
        least = 1 if offer.last else size + code.has_silent_steps
        while len(coded) >= least:
            sent, coded = coded[:size], coded[size:]
            lanes = dict(zip(self._slots_out, sent, strict=False))
            data = tuple(lanes.get(lane, 0) for lane in range(self.outputs["m_axis_tdata"]))
            last = int(bool(offer.last) and not coded)
            beats.append(DueBeat(data, last, _keep(self._slots_out, len(sent))))
        return self.start if offer.last else Progress(place, state + coded), beats


def _keep(slots: list[int], count: int) -> int:
    return sum(1 << slot for slot in slots[:count])
