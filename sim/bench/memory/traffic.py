"""Requests for a protected memory: random, crowded onto a few addresses, and with faults."""

import random
from typing import NamedTuple

import numpy as np

from ..common.columns import from_numbers
from ..common.spec import Spec
from ..common.vectors import VectorBench, Vectors
from .model import MemoryModel, Row, memory_ports

_ALWAYS_WALKED = 4096  # words; a deeper memory is walked and reset again only if the clocks allow
_NOISY_CLOCKS = 12  # at each end of the zeroing
_MOST_RESETS = 32


class _Mood(NamedTuple):
    """The chance of each input for a stretch of clocks. Hazards need runs, and gaps too."""

    valid: float
    write: float
    partial: float
    fault: float
    scrub: float


def zeroing_clocks(spec: Spec) -> int:
    return int(spec.options["memory_depth"])


def memory_bench(spec: Spec, seed: int, clocks: int, quick: bool) -> VectorBench:
    """A bench of about `clocks` clocks of traffic, besides zeroing and a walk of the scrubber."""
    driver = _Driver(spec, seed)
    depth, word_bits = driver.model.depth, driver.inputs["inject"]
    driver.reset()
    flipped = min(word_bits, clocks // 8 + 1) if quick else word_bits
    driver.flip_each(flipped)
    resets = min(clocks // (depth + 100), _MOST_RESETS)
    walks = not quick and (depth <= _ALWAYS_WALKED or clocks >= depth * (driver.model.latency + 2))
    resets = max(resets, int(walks))
    for _ in range(resets):
        driver.traffic(clocks // (resets + 1))
        driver.reset()
    driver.traffic(clocks // (resets + 1))
    if walks:
        driver.walk()
    driver.drain()
    bits = "each bit" if flipped == word_bits else f"{flipped:,} of {word_bits:,} bits"
    covers = (
        f"{driver.requests:,} requests, crowded onto a few addresses, with partial writes, faults "
        f"and scrubbing; {bits} flipped alone; latency {driver.model.latency}"
    )
    if resets:
        covers += f"; {resets + 1} resets"
    if spec.options.get("promise_only"):
        covers += "; no fault beyond the promise"
    covers += "; a whole walk of the scrubber" if walks else "; no whole walk of the scrubber"
    return driver.bench(covers)


def memory_sketch(spec: Spec) -> VectorBench:
    """A few clocks that show the timing: a faulty write, its read, and a partial write."""
    driver = _Driver(spec, 1)
    driver.reset()
    driver.rows.clear()
    driver.write(1, inject=1)
    driver.read(1)
    driver.write(1, req_mask=(1 << driver.inputs["req_mask"]) - 2)
    driver.read(1)
    driver.drain()
    return driver.bench("")


class _Driver:
    """Keeps the model in step with the clocks that it writes. `rows` has each with its repeats."""

    def __init__(self, spec: Spec, seed: int) -> None:
        self.spec, self.seed, self.chance = spec, seed, random.Random(seed)
        self.inputs, self.outputs = memory_ports(spec)
        self.model = MemoryModel(spec)
        self.rows: list[tuple[Row, int]] = []
        self.requests = 0
        self._known = False

    def bench(self, covers: str) -> VectorBench:
        rows, repeats = zip(*self.rows, strict=True)
        columns = {
            port: from_numbers([row.get(port, 0) for row in rows], width).repeat(repeats, axis=0)
            for port, width in (self.inputs | self.outputs).items()
        }
        vectors = Vectors(
            {port: columns[port] for port in self.inputs},
            {port: columns[port] for port in self.outputs},
            {port: np.repeat([port in row for row in rows], repeats) for port in self.outputs},
        )
        return VectorBench(
            self.inputs,
            self.outputs,
            clocked=True,
            seed=self.seed,
            covers=covers,
            words=self.requests,
            vectors=vectors,
        )

    def clock(self, **chosen: int) -> None:
        """One clock. The controls that are not chosen are low, and the other inputs are noise."""
        given = {port: self.chance.getrandbits(width) for port, width in self.inputs.items()}
        quiet = ("rst", "req_valid", "scrub", "clear", "erased")
        given |= {port: 0 for port in quiet if port in given} | chosen
        if given["rst"] and self.spec.reset == "async":
            self.model.reset()
            self._known = True
        self.rows.append((given | self.model.outputs() if self._known else given, 1))
        self.requests += given["req_valid"] and not given["rst"] and not self.model.blocked
        self.model.clock(given)
        self._known = True

    def request(self, **chosen: int) -> None:
        """Offers a request until it is taken."""
        while True:
            waits = self.model.blocked
            self.clock(req_valid=1, **chosen)
            if not waits:
                return

    def write(self, address: int, **chosen: int) -> None:
        whole = {"req_mask": (1 << self.inputs["req_mask"]) - 1, "inject": 0}
        data = self.chance.getrandbits(self.inputs["req_data"])
        self.request(req_write=1, req_address=address, req_data=data, **whole | chosen)

    def read(self, address: int) -> None:
        self.request(req_write=0, req_address=address)

    def drain(self) -> None:
        for _ in range(self.model.latency + 2):
            self.clock()

    def reset(self) -> None:
        """A reset amid whatever is going on, and the zeroing, which no input may disturb."""
        model, coin = self.model, self.chance.getrandbits
        self.clock(rst=1, req_valid=coin(1), scrub=coin(1))
        if coin(1):
            for _ in range(self.chance.randrange(min(model.depth, _NOISY_CLOCKS))):
                self.clock()
            self.clock(rst=1)
        while model.blocked:
            self.clock(req_valid=coin(1), scrub=coin(1))
            if _NOISY_CLOCKS < model.blocked < model.depth - _NOISY_CLOCKS:
                self.rows.append((self.rows[-1][0], model.blocked - _NOISY_CLOCKS))
                model.blocked = _NOISY_CLOCKS
        for address in (model.depth - 1, 0, self.chance.randrange(model.depth)):
            self.read(address)

    def flip_each(self, count: int) -> None:
        """Stores a word with each of so many bits wrong, and reads it straight back."""
        for bit in self.chance.sample(range(self.inputs["inject"]), count):
            address = self.chance.randrange(self.model.depth)
            self.write(address, inject=1 << bit)
            self.read(address)

    def walk(self) -> None:
        """Lets the scrubber visit every word, and then reads the ones that had faults."""
        model, visited = self.model, 0
        self.write(model.depth - 1, inject=1)
        faulty = [address for address, word in model.words.items() if word.flips]
        while visited <= model.depth:
            before = model.pointer
            self.clock(scrub=1)
            visited += model.pointer != before
        for address in faulty:
            self.read(address)

    def traffic(self, clocks: int) -> None:
        chance, end = self.chance, len(self.rows) + clocks
        while len(self.rows) < end:
            mood = _Mood(
                valid=chance.choice([0.2, 0.5, 0.7, 1]),
                write=chance.choice([0.2, 0.5, 0.7]),
                partial=chance.choice([0, 0.2, 0.6]),
                fault=chance.choice([0.1, 0.5, 0.9]),
                scrub=chance.choice([0, 0.3, 1, 1]),
            )
            crowd = [chance.getrandbits(self.inputs["req_address"]) for _ in range(2)]
            for _ in range(chance.randint(2, 8) * (self.model.latency + 3)):
                self._random_clock(mood, crowd)
            self.clock(clear=int(chance.random() < 0.2), scrub=1)

    def _random_clock(self, mood: _Mood, crowd: list[int]) -> None:
        chance, model, inputs = self.chance, self.model, self.inputs
        # The scrubber's word, those that it has just left or comes to next, and one a bit away.
        near = [(model.pointer + step) % model.depth for step in (-2, -1, -1, 0, 0, 1, 1, 2)]
        near.append(model.pointer ^ 1 << chance.randrange(inputs["req_address"]))
        whole = (1 << inputs["req_mask"]) - 1
        partial = [chance.getrandbits(inputs["req_mask"]), whole ^ self._one_bit("req_mask")]
        given = {
            "req_valid": int(chance.random() < mood.valid),
            "req_write": int(chance.random() < mood.write),
            "req_address": chance.choice([*near, *crowd, *crowd]),
            "req_mask": chance.choice(partial) if chance.random() < mood.partial else whole,
            "inject": self._fault() if chance.random() < mood.fault else 0,
            "scrub": int(chance.random() < mood.scrub),
        }
        if "erased" in inputs and chance.random() < mood.fault / 2:
            marks = {self._one_bit("erased") for _ in range(chance.randint(1, 2))}
            given["erased"] = sum(marks)
        self.clock(**given)

    def _one_bit(self, port: str) -> int:
        return 1 << self.chance.randrange(self.inputs[port])

    def _fault(self) -> int:
        """Errors in some symbols: mostly as many as are corrected, and otherwise more."""
        chance, code, rule = self.chance, self.spec.linear, self.spec.reference.decoding
        most, bits = max(1, rule.burst or rule.correct), code.field.bits
        count = min(chance.choice([1, most, most, most, most + 1, most + 2]), code.wire_length)
        places = chance.sample(range(code.wire_length), count)
        if rule.burst:
            places = [(places[0] + step) % code.wire_length for step in range(count)]
        errors = [chance.randrange(1, 1 << bits) << place * bits for place in places]
        if self.spec.promise_only and not self.model.corrects(sum(errors)):
            errors = errors[: 1 if rule.burst else rule.distance - 1 - rule.correct]
        return sum(errors)
