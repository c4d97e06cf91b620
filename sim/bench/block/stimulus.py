"""Vectors for the block cores."""

import random

import numpy as np

from ..common.columns import Flags, from_numbers
from ..common.spec import Spec
from ..common.vectors import VectorBench, Vectors
from ..words.channel import Channel
from .addresses import scattered
from .answers import REPAIRED, Columns, answers, block_ports, joined_ports, split_ports

_EXHAUSTIVE_BITS = 10  # whatever the budget


def pipeline_ports(spec: Spec) -> tuple[dict[str, int], dict[str, int]]:
    """A block core's ports, with those that control its pipeline if it has one."""
    inputs, outputs = block_ports(spec)
    if not spec.latency:
        return inputs, outputs
    return {"rst": 1, "en": 1, "in_valid": 1, **inputs}, {"out_valid": 1, **outputs}


def block_bench(spec: Spec, seed: int, budget: int, *, all_units: bool) -> VectorBench:
    """A bench of about `budget` vectors for a block core.

    With `all_units`, every unit vector is tried even if that overruns the budget.
    """
    inputs, outputs = block_ports(spec)
    given, covers = _stimulus(spec, inputs, seed, budget, all_units)
    expected = answers(spec, given)
    care: dict[str, Flags] = {}
    if spec.promise_only and spec.instance.decodes:
        correctable = np.array(expected["uncorrectable"]) == 0
        care = {port: correctable for port in REPAIRED if port in outputs}
    vectors = Vectors(
        {port: from_numbers(given[port], width) for port, width in inputs.items()},
        {port: from_numbers(expected[port], width) for port, width in outputs.items()},
        care,
    )
    if spec.latency:
        upsets = {"in_valid": "gaps", "en": "stalls", "rst": "resets"}
        present = [name for port, name in upsets.items() if port not in spec.absent]
        covers += f"; latency {spec.latency}"
        if present:
            covers += f", with {', '.join(present)}"
    inputs, outputs = map(spec.present, pipeline_ports(spec))
    return VectorBench(
        inputs=inputs,
        outputs=outputs,
        clocked=bool(spec.latency),
        seed=seed,
        covers=covers,
        words=len(vectors),
        vectors=vectors,
        latency=spec.latency or 0,
        reset=spec.reset,
    )


def _stimulus(
    spec: Spec, ports: dict[str, int], seed: int, budget: int, all_units: bool
) -> tuple[Columns, str]:
    """The inputs, and the words that say what they cover."""
    total, chance = sum(ports.values()), random.Random(seed)
    promised = spec.promise_only and spec.instance.decodes
    if not promised and (total <= _EXHAUSTIVE_BITS or 1 << min(total, 40) <= 2 * budget):
        values = list(range(1 << total))
        chance.shuffle(values)
        everything = f"all {len(values):,} inputs"
        if spec.latency:  # a pipeline has state, so it gets as long a run as any
            values += chance.choices(values, k=budget - len(values))
        return split_ports(ports, values), everything
    values, covers = [], []
    if not promised:
        count = total if all_units else min(total, budget // 2)
        units = sorted(chance.sample(range(total), count))
        values = [0, (1 << total) - 1, *(1 << place for place in units)]
        covers = ["every unit vector" if count == total else f"{count:,} of {total:,} unit vectors"]
    left = max(budget - len(values), budget // 2, 16)
    if spec.instance.decodes:
        received = Channel(spec, seed, decodes=True).received(left - left // 16)
        given = {"received": spec.pack(received.words), "erased": spec.pack(received.erased, 1)}
        covers.append(received.covers)
        if "address" in ports:
            # No promise covers a wrong address and errors at once.
            damage = np.hstack([spec.reference.syndrome(received.words), received.erased])
            slips = [not (promised and row.any()) for row in damage]
            given["received"], given["address"] = scattered(spec, given["received"], slips, chance)
            covers.append("at right and wrong addresses")
        values += joined_ports(ports, given)
        left = 0 if promised else left // 16
    values += [chance.getrandbits(total) for _ in range(left)]
    if spec.options.get("promise_only"):
        covers.append("but no error beyond the promise")
    if left:
        covers.append(f"{left:,} random inputs")
    return split_ports(ports, values), ", ".join(covers)
