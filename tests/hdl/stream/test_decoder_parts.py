"""Each part of the stream decoder by itself: what it gives, and on which clock."""

from functools import reduce
from operator import xor

import numpy as np
import pytest
from amaranth import Value
from amaranth.sim import Simulator
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st

from support import port
from xorweave import Polynomial, XorweaveError, codes, load_code
from xorweave.codes.analysis.decoding import choose_decoding
from xorweave.hdl import StreamDecoder, StreamEncoder
from xorweave.hdl.logic.dataflow import Shape
from xorweave.hdl.parts.word_format import WordFormat
from xorweave.hdl.stream.decoder.corrector import SinglePassCorrector, TwoPassCorrector
from xorweave.hdl.stream.decoder.error_buffer import ErrorBuffer
from xorweave.hdl.stream.decoder.interleaving import Deinterleaver, Interleaver
from xorweave.hdl.stream.decoder.judge import Judge
from xorweave.hdl.stream.decoder.message_picker import MessagePicker
from xorweave.hdl.stream.decoder.receiver import Receiver
from xorweave.hdl.stream.links import DecoderSpec
from xorweave.hdl.stream.locators.chien_search import ChienSearch
from xorweave.hdl.stream.locators.erasure_list import ErasureList
from xorweave.hdl.stream.locators.key_equation import KeyEquation, SolverBank
from xorweave.hdl.stream.locators.meggitt import MeggittSearch
from xorweave.hdl.stream.locators.syndromes import PowerSums, Remainder
from xorweave.hdl.stream.locators.trapping import TrapSearch
from xorweave.sim import verify

RS = load_code("rs:n=7,k=3")
GF8 = RS.field


def spec_of(code, width=1, single_pass=False, **rule):
    code = load_code(code) if isinstance(code, str) else code
    words = WordFormat(code, width, False, Shape(effort=0))
    return DecoderSpec(words, [choose_decoding(code, **rule)], single_pass)


def run(part, inputs, outputs, clocks=40):
    """`inputs` has each port's values from clock 0, then zeros. Gives the outputs on each clock."""
    trace = []

    def signal(path):
        return Value.cast(reduce(getattr, path.split("."), part))

    async def bench(context):
        for clock in range(clocks):
            for path, values in inputs.items():
                context.set(signal(path), values[clock] if clock < len(values) else 0)
            trace.append(tuple(context.get(signal(path)) for path in outputs.split()))
            await context.tick()

    simulator = Simulator(part)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    return trace


def events(part, inputs, outputs, clocks=40):
    """By clock, the other outputs while the first is high."""
    trace = run(part, inputs, outputs, clocks)
    return {clock: values for clock, (valid, *values) in enumerate(trace) if valid}


def pulse(clock):
    return [0] * clock + [1]


def as_beats(data):
    end = pulse(len(data) - 1)
    return {"i.valid": [1] * len(data), "i.data": data, "i.ends": end, "i.completes": end}


def as_stream(data, *ends):
    last = [index in ends for index in range(len(data))]
    return {"i.valid": [1] * len(data), "i.payload.data": data, "i.payload.last": last}


def pattern_of(search, inputs):
    """The errors in the order that they come, and whether they are correctable."""
    found = events(search, {"i.valid": [1], **inputs}, "o.valid o.pattern o.last o.correctable")
    assert list(found) == list(range(search.latency, search.latency + len(found)))
    patterns, lasts, verdicts = zip(*found.values(), strict=True)
    assert list(lasts) == pulse(len(found) - 1)
    return list(patterns), verdicts[-1]


def remainder_of(code, places):
    """x^(r - 1 - p) mod g, summed over the places, on a port. The code's length is g's period."""
    exponents = [(code.redundancy - 1 - at) % code.length for at in places]
    terms = [Polynomial.monomial(each, code.field) % code.polynomial for each in exponents]
    return reduce(xor, (port(term.array(code.redundancy)) for term in terms))


def test_receiver_blanks_the_end_of_a_word_and_drops_a_short_one():
    receiver = Receiver(spec_of("cyclic:n=7,g=0xb", 4))
    inputs = {**as_stream([5, 9, 15], 0, 2), "running": [1] * 9}
    beats = events(receiver, inputs, "o.valid o.data o.ends o.completes framing_error")
    assert beats == dict(enumerate([[5, 1, 0, 1], [9, 0, 0, 0], [7, 1, 1, 0]], receiver.latency))


def test_remainder():
    spec = spec_of("cyclic:n=7,g=0xb")
    part = Remainder(spec)
    found = events(part, as_beats([0, 1, 0, 0, 0, 1, 0]), "o.valid o.value")
    assert found == {6 + part.latency: [remainder_of(spec.format.code, [1, 5])]}


@pytest.mark.parametrize("latency", [0, 2])
def test_power_sums(latency):
    word = [1, 0, 7, 3, 0, 2, 5]
    part = PowerSums(spec_of(RS), GF8, RS.roots.exponents, latency)
    values = Polynomial(word, GF8).evaluate(GF8.exp(RS.roots.exponents))
    assert events(part, as_beats(word), "o.valid o.value") == {6 + latency: [port(values, 3)]}


def test_erasure_list():
    part = ErasureList(spec_of(RS, erasures=True), RS.roots)
    inputs = {**as_beats([0] * 7), "i.erased": [1, 0, 0, 0, 1, 0, 0]}
    assert events(part, inputs, "o.push o.place") == {4: [GF8.exp(6)]}
    final = run(part, inputs, "o.lanes o.place o.earlier")[6 + part.latency]
    assert final == (1, GF8.exp(2), 1)


@pytest.mark.parametrize("width", [1, 7])
def test_solvers_keep_up_and_give_locators_with_the_errors_roots(width):
    spec = spec_of(RS, width)
    bank, gap = SolverBank(KeyEquation(spec, [RS.roots])), spec.format.word_beats
    errors = [[0, 0, 3, 0, 0, 0, 5], [0, 6, 0, 0, 0, 0, 0], [7, 0, 0, 1, 0, 0, 0]]
    sums = [Polynomial(each, GF8).evaluate(GF8.exp(RS.roots.exponents)) for each in errors]
    inputs = {
        "i.valid": pulse(0) + pulse(gap - 1) * 2,
        "i.value": [port(each, 3) for each in sums for _ in range(gap)],
    }
    solved = events(bank, inputs, "o.valid o.terms o.degree o.solvable")
    assert list(solved) == [bank.latency + gap * word for word in range(3)]
    for pattern, (terms, degree, solvable) in zip(errors, solved.values(), strict=True):
        locator = Polynomial([terms >> shift & 7 for shift in (6, 3, 0)], GF8)
        is_root = locator.evaluate(GF8.exp(np.arange(-6, 1))) == 0
        assert is_root.tolist() == [symbol > 0 for symbol in pattern]
        assert (degree, solvable) == (is_root.sum(), 1)


@pytest.mark.parametrize("single_pass", [False, True])
def test_chien_search_wants_as_many_roots_as_the_degree(single_pass):
    spec = spec_of("bch:n=15,t=2", single_pass=single_pass)
    roots = spec.format.base.roots
    search = ChienSearch(KeyEquation(spec, [roots]))
    locator = Polynomial.from_roots(roots.field.exp([-3, -10]), roots.field)
    inputs = {"i.terms": [port(locator.coefficients[::-1], 4)], "i.solvable": [1]}
    by_degree = [int(degree in (3, 10)) for degree in range(15)]
    expected = by_degree if search.backward else by_degree[::-1]
    assert pattern_of(search, {**inputs, "i.degree": [2]}) == (expected, 1)
    assert not pattern_of(search, {**inputs, "i.degree": [3]})[1]


@pytest.mark.parametrize(
    ("make", "name", "rule", "places", "too_many"),
    [
        (MeggittSearch, "bch:n=15,t=2", {}, [2, 13], [0, 1, 5]),
        (TrapSearch, "cyclic:n=15,g=0x1d1", {"burst": 3}, [4, 6], [0, 1, 5]),
    ],
)
def test_searches_from_a_remainder(make, name, rule, places, too_many):
    spec = spec_of(name, **rule)
    search, code = make(spec), spec.format.code
    expected = [int(at in places) for at in range(15)]
    assert pattern_of(search, {"i.value": [remainder_of(code, places)]}) == (expected, 1)
    assert not pattern_of(search, {"i.value": [remainder_of(code, too_many)]})[1]


def test_judge_counts_symbols_and_gives_no_count_for_a_failure():
    judge = Judge(spec_of(RS, 4))
    inputs = {
        "i.valid": [1] * 4,
        "i.pattern": [0o0700, 0o0003, 0o0010, 0],
        "i.last": [0, 1, 0, 1],
        "i.correctable": pulse(1),
    }
    verdicts = events(judge, inputs, "o.ready o.failed o.count")
    assert verdicts == {1 + judge.latency: [0, 2], 3 + judge.latency: [1, 0]}
    assert list(events(judge, inputs, "o.imminent")) == [clock - 1 for clock in verdicts]


@pytest.mark.parametrize("backward", [False, True])
def test_error_buffer_gives_the_first_beat_first(backward):
    buffer = ErrorBuffer(spec_of(RS, 3), backward=backward, wait=3, reads=[3], period=3)
    written = {"i.valid": [1] * 3, "i.pattern": [4, 5, 6], "i.last": pulse(2)}
    read = {"read.en": [0, 0, 0, 1, 1, 1], "read.beat": [0, 0, 0, 0, 1, 2]}
    trace = run(buffer, written | read, "read.data")[3 + buffer.latency :][:3]
    assert trace == [(4,), (5,), (6,)][:: -1 if backward else 1]


@pytest.mark.parametrize(("failed", "symbol"), [(0, 5 ^ 3), (1, 5)])
def test_two_pass_corrector_obeys_the_verdict(failed, symbol):
    corrector = TwoPassCorrector(spec_of(RS), verdict_latency=4)
    ready = 6 + 4
    inputs = {
        "verdict.imminent": pulse(ready - 1),
        "verdict.failed": [failed] * 40,
        "words.data": [5] * 40,
        "patterns.data": [3] * 40,
    }
    sent = events(corrector, inputs, "o.valid o.payload.data o.payload.user o.payload.last")
    expected = [[symbol, 0, 0], [symbol, 0, 0], [symbol, failed, 1]]
    assert sent == dict(enumerate(expected, corrector.latency))
    assert min(events(corrector, inputs, "words.en")) == corrector.first_read


def test_single_pass_corrector_holds_back_only_the_last_beat():
    corrector = SinglePassCorrector(spec_of(RS, single_pass=True), verdict_latency=4)
    inputs = {
        "errors.valid": [1] * 7,
        "errors.pattern": [1, 2, 3, 7, 7, 7, 7],
        "verdict.ready": pulse(6 + 4),
        "words.data": [4] * 40,
    }
    first = corrector.latency
    sent = events(corrector, inputs, "o.valid o.payload.data o.payload.last")
    assert sent == {first: [5, 0], first + 1: [6, 0], 6 + 4: [7, 1]}


def test_message_picker():
    picker = MessagePicker(spec_of(RS.with_checks([1, 2, 3, 4]), 2))
    inputs = {**as_stream([0o31, 0o10, 0o22, 0o03], 3), "i.payload.user": [0, 0, 0, 4]}
    sent = events(picker, inputs, "o.valid o.payload.data o.payload.user o.payload.last")
    assert sent == dict(enumerate([[0o21, 0, 0], [0o03, 4, 1]], picker.latency))


def test_transposers():
    spec, ready = spec_of(codes.interleave(load_code("rs:n=4,k=2,m=3"), 2)), {"o.ready": [1] * 40}
    word = spec_of(load_code("rs:n=4,k=2,m=3"))
    front, back = Deinterleaver(spec, 2), Interleaver(spec, word, 2)
    words = events(front, as_stream(range(8), 7) | ready, "o.valid o.payload.data o.payload.last")
    expected = [[at, at > 5] for at in (0, 2, 4, 6, 1, 3, 5, 7)]
    assert words == dict(enumerate(expected, 7 + front.latency))
    inputs = {**as_stream([0, 2, 1, 3], 1, 3), "i.payload.user": [0, 0b10, 0, 0b01], **ready}
    frame = events(back, inputs, "o.valid o.payload.data o.payload.user")
    assert frame == dict(enumerate([[0, 0], [1, 0], [2, 0], [3, 0b11]], 3 + back.latency))


@pytest.mark.slow
@settings(max_examples=20, phases=[Phase.generate])
@given(st.integers(0, 9999), st.sampled_from([1, 2, 3, 5, 16]), st.booleans())
def test_the_stream_decoder_takes_checks_anywhere(seed, width, single_pass):
    hamming = load_code("cyclic:n=7,g=0xb")
    choices = [load_code("rs:n=7,k=4"), codes.extend(hamming), hamming.with_wire(pad=3)]
    code = choices[seed % 3]
    checks = np.random.RandomState(seed).choice(code.length, code.redundancy, replace=False)
    try:
        code = code.with_checks(checks.tolist())
    except XorweaveError:
        assume(False)
    options = {"width": width, "single_pass": single_pass, "msb_first": seed > 5000}
    core = StreamDecoder(code, effort=0, **options)
    assert verify(core, clocks=100, seed=seed)


def test_checks_in_interleaved_words():
    code = codes.interleave(load_code("rs:n=7,k=5"), 2)
    assert verify(StreamDecoder(code.with_checks([0, 1, 4, 5]), width=2, effort=0), clocks=100)
    with pytest.raises(XorweaveError, match="same places in each interleaved word"):
        StreamDecoder(code.with_checks([0, 1, 2, 5]))


def test_the_stream_encoder_refuses_checks_that_do_not_come_last():
    with pytest.raises(XorweaveError, match="before the message has arrived"):
        StreamEncoder(RS.with_checks([1, 2, 3, 4]))
