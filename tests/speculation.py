"""Makes a miter easier by guessing which of its flip-flops always agree.

Where a random run never tells a mutant's flip-flop from the original's, the original's stands for
both, and the miter also fires if their next values differ. So a proof needs no trust in the guess,
and is about only the few flip-flops that the fault disturbs. A failure may be the guess's.
"""

import random
from functools import reduce
from operator import and_

_RUNS, _CLOCKS = 4096, 250


def speculated(aiger):
    """From a miter in ASCII AIGER, with symbols and a start at zero, to one in BLIF."""
    lines = iter(aiger.splitlines())
    sizes = [int(each) for each in next(lines).split()[2:6]]
    inputs, latches, ((output,),), gates = (
        [tuple(map(int, next(lines).split())) for _ in range(size)] for size in sizes
    )
    inputs, latches = [each for (each,) in inputs], {each[0]: each[1] for each in latches}
    order, named = list(latches), {}
    for line in lines:
        if line.startswith("l"):
            index, *names = line[1:].split()
            named |= dict.fromkeys(names, order[int(index)])
    twins = {
        latch: named[twin]
        for name, latch in named.items()
        if "the_mutant." in name and (twin := name.replace("the_mutant.", "the_original.")) in named
    }
    for values in _random_run(inputs, latches, gates):
        twins = {one: other for one, other in twins.items() if values[one] == values[other]}

    def table(sources, wanted, result):
        nets = " ".join(f"n{each & ~1}" for each in sources)
        rows = (
            "".join(str(x ^ y & 1) for x, y in zip(row, sources, strict=True)) for row in wanted
        )
        return "\n".join([f".names {nets} {result}", *(f"{row} 1" for row in rows)])

    blif = [".model miter", ".inputs " + " ".join(f"n{each}" for each in inputs)]
    blif += [".outputs " + " ".join(f"o{each}" for each in (0, *twins)), ".names n0"]
    blif += [table([output], [[1]], "o0")]
    blif += [table(sources, [[1, 1]], f"n{gate}") for gate, *sources in gates]
    for latch, following in latches.items():
        if latch in twins:
            blif += [table([twins[latch]], [[1]], f"n{latch}")]
            blif += [table([following, latches[twins[latch]]], [[0, 1], [1, 0]], f"o{latch}")]
        else:
            blif += [table([following], [[1]], f"d{latch}"), f".latch d{latch} n{latch} 0"]
    return "\n".join([*blif, ".end\n"])


def _random_run(inputs, latches, gates):
    """For each clock, each literal's value, with a bit for each of many runs.

    In a run each input is rarely high, mostly high, or neither, so some have long spells with no
    reset, and some have long stalls.
    """
    chance, ones = random.Random(0), (1 << _RUNS) - 1

    def noise(ands=1):
        return reduce(and_, (chance.getrandbits(_RUNS) for _ in range(ands)))

    leanings = {each: (noise(), noise(), noise()) for each in inputs}
    values = [0, ones] * (1 + len(inputs) + len(latches) + len(gates))
    for _ in range(_CLOCKS):
        for each, (high, leans, strongly) in leanings.items():
            values[each] = high ^ noise() & ~(leans & ~noise()) & ~(strongly & ~noise(4))
            values[each + 1] = values[each] ^ ones
        for gate, left, right in gates:
            values[gate] = both = values[left] & values[right]
            values[gate + 1] = both ^ ones
        for latch, value in [(latch, values[each]) for latch, each in latches.items()]:
            values[latch : latch + 2] = value, value ^ ones
        yield values
