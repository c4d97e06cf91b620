"""Wrong frames under several ways of scaling soft values, for the table in docs/ldpc.md."""

import numpy as np

from xorweave import load_code
from xorweave.sim import Reference, scale_soft_values
from xorweave.sim.reference.soft import noisy_symbols, quantised

WORDS = 2000
# The code's rate, Eb/N0 in dB, and whether each symbol has a Rayleigh gain that the receiver knows.
CHANNELS = [("1/2", 2.0, False), ("5/6", 3.6, False), ("1/2", 4.2, True)]


def wrong_frames(rate, decibels, fading):
    code = load_code(f"wifi-ldpc:n=648,rate={rate}")
    reference, random = Reference(code), np.random.RandomState(1)
    rule = reference.soft_decoding
    messages = random.randint(2, size=(WORDS, code.dimension))
    words = reference.encode(messages)
    samples = noisy_symbols(words, decibels, code.rate, random)
    if fading:
        gains, sent = random.rayleigh(0.5**0.5, words.shape), 1 - 2.0 * words
        samples = gains * (gains * sent + samples - sent)
    llrs = 4 * code.rate * 10 ** (decibels / 10) * samples
    int8 = np.rint(32 * samples).clip(-128, 127)
    fitted = scale_soft_values(samples)
    by_median = samples * fitted.scale[:, None] / rule.unit
    ways = {
        "samples, by their known gain": quantised(samples, rule),
        "samples, by the rule": fitted.values,
        "true LLRs, by the rule": scale_soft_values(llrs).values,
        "int8 at a gain of 32, by the rule": scale_soft_values(int8).values,
        "samples, at half the rule's scale": quantised(by_median / 2, rule),
        "samples, at 1.5 times its scale": quantised(by_median * 1.5, rule),
        "samples, with the peak at full scale": quantised(
            2 * samples / abs(samples).max(1, keepdims=True), rule
        ),
        "int8, only clipped": quantised(int8 / rule.unit, rule),
    }
    return {
        way: int((reference.decode_soft(values).message != messages).any(1).sum())
        for way, values in ways.items()
    }


if __name__ == "__main__":
    columns = [wrong_frames(*channel) for channel in CHANNELS]
    for way in columns[0]:
        print(f"| {way} | {' | '.join(f'{column[way]:,}' for column in columns)} |")
