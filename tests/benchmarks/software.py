"""The speed of the distance search and of the reference codec, beside galois and komm.

Run `python tests/benchmarks/software.py`. It exits 1 if a target is missed.
"""

import sys
import time

import galois
import komm
import numpy as np

from xorweave import LinearCode, codes
from xorweave.sim import Reference

chance = np.random.default_rng(0)


def timed(work, expected, repeats=3):
    """The best time of a few runs, which leaves out compilation and the building of tables."""
    best = np.inf
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        best = min(best, time.perf_counter() - start)
        if not np.array_equal(result, expected):
            sys.exit("a result is wrong")
    return best


def report(work, figures, target, met):
    print(f"{work:32}{figures:62}{target:12}{'met' if met else 'MISSED'}", flush=True)
    return met


def distance(prime, limit):
    squares = np.isin(np.arange(prime), np.arange(1, prime) ** 2 % prime)
    rows = np.array([np.roll(squares, shift) for shift in range(prime)])
    rows = rows[:, chance.permutation(prime)]  # nothing is left to show that the code is cyclic
    # Only one run, since a code's distance is cached.
    seconds = timed(lambda: codes.minimum_distance(LinearCode(generator=rows)).exact, 11, 1)
    work = f"distance of [{prime},{(prime + 1) // 2},11]"
    return report(work, f"{seconds:.3f} s", f"< {limit} s", seconds < limit)


def race(work, peer, factor, ours, theirs):
    """Each side is a function, its batch of inputs, and the right answers."""
    rates = [
        len(batch) / timed(lambda f=f, batch=batch: f(batch), right)
        for f, batch, right in (ours, theirs)
    ]
    ratio = rates[0] / rates[1]
    figures = f"{rates[0]:,.0f} words/s; {peer} {rates[1]:,.0f}; {ratio:,.1f}x"
    return report(work, figures, f">= {factor}x", ratio >= factor)


def traffic(code, count, errors):
    """Messages, and for each an error pattern of exactly this weight."""
    order = code.field.order
    hit = chance.random((count, code.length)).argsort(1) < errors
    return chance.integers(0, order, (count, code.dimension)), hit * chance.integers(
        1, order, hit.shape
    )


def decoder(code):
    reference = Reference(code)
    return lambda words: reference.decode(words).message


def golay():
    theirs = komm.GolayCode(extended=True)
    code = LinearCode(generator=theirs.generator_matrix)
    messages, errors = traffic(code, 200_000, 3)
    sent = messages @ theirs.generator_matrix % 2
    encoders = [(each.encode, messages, sent) for each in (Reference(code), theirs)]
    decoders = [
        (each, sent ^ errors, messages)
        for each in (decoder(code), komm.SyndromeTableDecoder(theirs).decode)
    ]
    return [
        race("Golay(24,12) encode", "komm", 3, *encoders),
        race("Golay(24,12) decode, 3 errors", "komm", 3, *decoders),
    ]


def reed_solomon():
    code, theirs = codes.reed_solomon(255, 223), galois.ReedSolomon(255, 223)
    messages, errors = traffic(code, 8000, 16)
    words = Reference(code).encode(messages) ^ errors
    ours, peer = (decoder(code), words, messages), (theirs.decode, words[:50], messages[:50])
    return race("RS(255,223) decode, 16 errors", "galois", 100, ours, peer)


def bch():
    code, theirs = codes.bch(length=255, correct=8), komm.BCHCode(8, 17)
    messages, errors = traffic(code, 8000, 8)
    ours = decoder(code), Reference(code).encode(messages) ^ errors, messages
    peer = (
        komm.BerlekampDecoder(theirs).decode,
        theirs.encode(messages[:200]) ^ errors[:200],
        messages[:200],
    )
    return race("BCH(255,191) decode, 8 errors", "komm", 30, ours, peer)


if __name__ == "__main__":
    print(f"numpy {np.__version__}, galois {galois.__version__}, komm {komm.__version__}")
    sys.exit(not all([distance(47, 0.3), distance(71, 5), *golay(), reed_solomon(), bch()]))
