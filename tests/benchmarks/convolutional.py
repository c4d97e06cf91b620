"""Measures the convolutional cores, and prints the figures of docs/benchmarks.md.

Run `python tests/benchmarks/convolutional.py [cost] [speed] [curve] [depths] [presets]`. It needs
the [dev] extra.
"""

import sys
import tempfile

import numpy as np

from xorweave import generate, load_code
from xorweave.codes.families.convolutional import CONVOLUTIONAL_PRESETS
from xorweave.hdl import SoftDecoder, StreamEncoder, to_verilog
from xorweave.hdl.synthesis.flows import max_frequency, measure
from xorweave.hdl.synthesis.yosys import Sources
from xorweave.sim import ConvolutionalReference
from xorweave.sim.checking.convolutional_rates import convolutional_error_rates

CORES = [
    (SoftDecoder, "ccsds-conv", {}),
    (SoftDecoder, "wifi-conv:rate=3/4", {}),
    (StreamEncoder, "ccsds-conv", {"width": 8}),
    (StreamEncoder, "dvb-conv:rate=7/8", {"width": 8}),
]
# For each code, an Eb/N0 at which about one bit in 2,000 is wrong.
WATERFALLS = {
    "dvb-conv": 3,
    "dvb-conv:rate=2/3": 3.5,
    "dvb-conv:rate=3/4": 4,
    "dvb-conv:rate=5/6": 4.5,
    "dvb-conv:rate=7/8": 5,
    "m17-conv:frame=lsf": 4.3,
}
PRESETS = [
    f"{name}:{preset.choice_key}={choice}" if choice else name
    for name, preset in CONVOLUTIONAL_PRESETS.items()
    for choice in preset.choices or [None]
]


def design_of(core):
    return Sources({"top.v": to_verilog(core, "top").encode()}, "top")


def cost():
    for kind, name, options in CORES:
        core = kind(load_code(name), **options)
        size = measure(design_of(core), "xc7")
        print(name, core.kind, options, size, f"estimated {core.luts}", flush=True)


def speed():
    print(max_frequency(design_of(SoftDecoder(load_code("ccsds-conv"), lut=4))), "MHz")


def curve():
    """In terminated frames of 8,192 bits, as libfec was measured."""
    reference = ConvolutionalReference(load_code("conv:g=171/133"))
    for point in convolutional_error_rates(reference, [2, 3, 4], words=4000):
        print(point, flush=True)
    runs = [convolutional_error_rates(reference, 3, seed=seed)[0].ber for seed in range(6)]
    print(f"3 dB, six seeds: mean {np.mean(runs):.3g}, from {min(runs):.3g} to {max(runs):.3g}")


def depths():
    """What the usual traceback loses to one of 1,024 on the same noise, by the curve's slope."""
    for name, level in WATERFALLS.items():
        usual, deep = (ConvolutionalReference(load_code(name), traceback=x) for x in (None, 1024))
        random = np.random.RandomState(0)
        messages = random.randint(2, size=(128, 16_384))
        sent = 1 - 2.0 * usual.encode(messages)
        noise = random.standard_normal(sent.shape) / np.sqrt(2 * float(usual.code.rate))
        wrong = []
        for reference, decibels in ((usual, level), (deep, level), (deep, level - 0.2)):
            values = reference.quantised(sent + noise * 10 ** (-decibels / 20))
            wrong.append(int((reference.decode_soft(values).message != messages)[:, :-512].sum()))
        loss = 0.2 * np.log(wrong[0] / wrong[1]) / np.log(wrong[2] / wrong[1])
        print(name, usual.soft_decoding.traceback, wrong, f"{loss:.3f} dB", flush=True)


def presets():
    """`generate` raises unless both cores pass the default check."""
    for name in PRESETS:
        with tempfile.TemporaryDirectory() as folder:
            made = generate(load_code(name), folder)
        assert [check.subject for check in made.checks] == ["verilog"] * 2
        print(name, "passed", made.luts, made.latencies, flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (cost, speed, curve, depths, presets)}
    for name in sys.argv[1:] or parts:
        parts[name]()
