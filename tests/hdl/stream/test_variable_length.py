"""Words of varying length, against the reference for each shortened code."""

import random

import numpy as np
import pytest
from amaranth.sim import Simulator

from support import port
from xorweave import CyclicCode, XorweaveError, codes, load_code
from xorweave.hdl import StreamDecoder, StreamEncoder, StreamSyndrome
from xorweave.sim import Reference


def exchange(core, frames, seed, stalls):
    """Sends (symbols, erasures) frames. Gives those that come out, and the count of pulses."""
    chance, width, bits = random.Random(seed), core.width, core.code.field.bits
    way = -1 if core.msb_first else 1
    fields, received, pulses = dict(core.i.payload.shape()), [], []

    def beats():
        for symbols, erased in frames:
            for start in range(0, len(symbols), width):
                part, last = symbols[start : start + width], start + width >= len(symbols)
                noise = [chance.randrange(core.code.field.order) for _ in range(width - len(part))]
                keep = [1] * len(part) + [0] * len(noise) if last else [0] * width
                flags = [*erased[start : start + width], *[1] * len(noise)]
                beat = {"data": port([*part, *noise][::way], bits), "last": last}
                beat |= {"keep": port(keep[::way]), "user": port(flags[::way])}
                yield {name: beat[name] for name in fields}

    async def source(context):
        for beat in beats():
            while chance.random() < stalls:
                await context.tick()
            context.set(core.i.payload, beat)
            context.set(core.i.valid, 1)
            await context.tick().until(core.i.ready)
            context.set(core.i.valid, 0)
        await context.tick().repeat(3 * core.latency + 8 * core.word_beats)

    async def sink(context):
        symbols = []
        while True:
            ready = chance.random() >= stalls
            context.set(core.o.ready, ready)
            watched = core.o.valid, core.o.payload, core.framing_error
            *_, valid, beat, error = await context.tick().sample(*watched)
            pulses.append(error)
            if valid and ready:
                count = len(core.o.payload.data) // bits
                lanes = [beat.data >> bits * at & (1 << bits) - 1 for at in range(count)][::way]
                used = beat.keep.bit_count() if hasattr(beat, "keep") else count
                assert not any(lanes[used:])
                symbols += lanes[:used]
                if beat.last:
                    received.append((symbols, getattr(beat, "user", None)))
                    symbols = []

    simulator = Simulator(core)
    simulator.add_clock(1e-6)
    simulator.add_testbench(source)
    simulator.add_testbench(sink, background=True)
    simulator.run()
    return received, sum(pulses)


def of_length(code, length):
    return CyclicCode(length, code.polynomial, systematic=code.systematic)


def random_words(code, lengths, seed, most_errors):
    """Codewords with errors, or noise where the length is none of the code's."""
    draw = np.random.RandomState(seed)
    for length in lengths:
        word = draw.randint(code.field.order, size=length)
        if code.redundancy < length <= code.length:
            noise, short = word, of_length(code, length)
            word = Reference(short, correct=0).encode(noise[: short.dimension])
            places = draw.randint(length, size=draw.randint(most_errors + 1))
            word[places] = draw.randint(code.field.order, size=len(places))
        yield word.tolist()


def lengths_for(code, seed, least):
    lengths = [*range(max(1, least - 1), code.length + 2), 1, 2 * code.length + 1, least, least]
    return random.Random(seed).sample(lengths, len(lengths))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("rs:n=7,k=3", {}),
        ("rs:n=7,k=4", {"width": 5, "msb_first": True}),
        ("bch:n=15,t=2", {"width": 3, "registered_ready": True}),
        ("rs:n=6,k=4,q=7", {"width": 2}),
        ("non-systematic", {"width": 4}),
    ],
)
def test_encoder_and_syndrome(name, options):
    plain = name != "non-systematic"
    code = load_code(name) if plain else load_code("cyclic:n=15,g=0x13", systematic=False)
    checks, options = code.redundancy, {**options, "variable_length": True, "effort": 0}
    draw = np.random.RandomState(0)
    sizes = draw.permutation(code.dimension + 7) + 1
    messages = [draw.randint(code.field.order, size=size).tolist() for size in sizes]
    frames = [(message, [0] * len(message)) for message in messages]
    references = [Reference(of_length(code, size + checks), correct=0) for size in sizes.tolist()]
    words = [(x.encode(y).tolist(), None) for x, y in zip(references, messages, strict=True)]
    assert exchange(StreamEncoder(code, **options), frames, 1, 0.2) == (words, 7)

    words = list(random_words(code, lengths_for(code, 2, checks + 1), 2, 2))
    good = [word for word in words if checks < len(word) <= code.length]
    due = [Reference(of_length(code, len(x)), correct=0).syndrome(x).tolist() for x in good]
    frames = [(word, [0] * len(word)) for word in words]
    outcome = [(each, None) for each in due], len(words) - len(good)
    assert exchange(StreamSyndrome(code, **options), frames, 3, 0.2) == outcome


@pytest.mark.parametrize(
    ("name", "options", "rule"),
    [
        ("rs:n=7,k=3", {}, {"correct": 2}),
        ("rs:n=7,k=3", {"width": 3, "msb_first": True}, {"correct": 2, "erasures": True}),
        ("bch:n=15,t=2", {"width": 4}, {"correct": 2}),
        ("cyclic:n=15,g=0x13", {"width": 16}, {"correct": 1}),
        ("cyclic:n=15,g=0x1d1", {"width": 2}, {"burst": 3}),
    ],
)
@pytest.mark.parametrize("stalls", [0, pytest.param(0.3, marks=pytest.mark.slow)])
def test_decoder(name, options, rule, stalls):
    code = load_code(name)
    core = StreamDecoder(code, variable_length=True, effort=0, **options, **rule)
    lengths = lengths_for(code, 4, code.redundancy + 1) * 2
    draw, frames, due = np.random.RandomState(5), [], []
    for word in random_words(code, lengths, 6, 4):
        erased = (draw.rand(len(word)) < 0.15 * core.decoding.erasures).astype(int).tolist()
        frames.append((word, erased))
        if code.redundancy < len(word) <= code.length:
            reference = Reference(of_length(code, len(word)), **rule)
            result = reference.decode(word, erased if core.decoding.erasures else None)
            status = int(result.changed.sum()) << 1 | int(result.uncorrectable)
            due.append((result.message.tolist(), status))
    assert {status & 1 for _, status in due} == {0, 1}
    assert exchange(core, frames, 7, stalls) == (due, len(frames) - len(due))


def test_an_error_located_in_the_missing_part_is_a_failure():
    core = StreamDecoder(load_code("rs:n=7,k=5"), variable_length=True, effort=0)
    assert exchange(core, [([0, 0, 0, 1, 3], [0] * 5)], 0, 0) == ([([0, 0, 0], 1)], 0)


RS = load_code("rs:n=7,k=3")


@pytest.mark.parametrize(
    ("code", "options", "reason"),
    [
        (load_code("golay:n=24"), {}, "an extension bit"),
        (codes.interleave(RS, 2), {}, "interleaving"),
        (RS.with_wire(mask=range(7)), {}, "a mask"),
        (RS.with_wire(pad=1), {}, "padding"),
        (RS.with_checks([0, 1, 2, 3]), {}, "--checks"),
        (RS, {"single_pass": True}, "--single-pass"),
        (RS, {"byte_lanes": True, "width": 2}, "symbols of 8 bits"),
    ],
)
def test_refusals(code, options, reason):
    with pytest.raises(XorweaveError, match=reason):
        StreamDecoder(code, variable_length=True, **options)
