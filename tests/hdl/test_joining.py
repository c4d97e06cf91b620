"""`join` between cores whose streams `connect` refuses."""

import random

import pytest
from amaranth import Module
from amaranth.lib import wiring
from links import chain_of

from clocked import simulate, through
from xorweave import XorweaveError, load_code
from xorweave.hdl import (
    CrcAppend,
    CrcCheck,
    Descrambler,
    Receiver,
    Scrambler,
    SequenceCheck,
    SequenceGenerator,
    SoftDecoder,
    StreamDecoder,
    StreamEncoder,
    Transmitter,
    join,
)

QUICK = {"effort": 0, "lut": None}


class Row(wiring.Elaboratable):
    def __init__(self, *cores):
        self.cores, self.i, self.o = (
            cores,
            getattr(cores[0], "i", None),
            getattr(cores[-1], "o", None),
        )

    def elaborate(self, platform):
        m = Module()
        m.submodules += self.cores
        for source, sink in zip(self.cores, self.cores[1:], strict=False):
            join(m, source, sink)
        return m


def beats_of(*frames, **others):
    return [
        {"data": item, "last": at == len(frame) - 1, **others}
        for frame in frames
        for at, item in enumerate(frame)
    ]


def test_frames_of_any_length_cross_widths_and_byte_orders():
    crc = load_code("CRC-16/X-25")
    row = Row(
        CrcAppend(crc, **QUICK),
        CrcCheck(crc, width=24, msb_first=True, **QUICK),
        CrcAppend(crc, **QUICK),
    )
    given = through(row, beats_of(b"123456789", b"1", b"12", keep=1), random.Random(0))
    assert bytes(beat["data"] for beat in given[:11]) == b"123456789\x6e\x90"  # the catalogue's
    assert [at for at, beat in enumerate(given) if beat["last"]] == [10, 13, 17]


def test_words_that_end_inside_a_beat_reach_a_decoder_whole():
    code = load_code("rs:n=7,k=5")
    row = Row(StreamEncoder(code, width=5, **QUICK), StreamDecoder(code, msb_first=True, **QUICK))
    given = through(row, beats_of([0o12345], [0o70605]), random.Random(0))
    assert [beat["data"] for beat in given] == [5, 4, 3, 2, 1, 5, 0, 6, 0, 7]
    assert not any(beat["user"] for beat in given)


def test_bits_become_soft_values_and_a_line_reaches_its_receiver():
    chain = chain_of("CRC-8", frame=2)
    row = Row(
        Transmitter(chain, width=5, **QUICK), Receiver(chain, width=4, positive_one=True, **QUICK)
    )
    given = through(row, beats_of(b"ab", b"cd"), random.Random(0))
    assert bytes(beat["data"] for beat in given) == b"abcd"
    assert not any(beat["user"] for beat in given)


def test_a_line_with_markers_keeps_no_gaps_across_widths():
    chain = chain_of("CRC-16/X-25", "marker:1acffc1d", frame=1)
    row = Row(Transmitter(chain, width=5, **QUICK), Receiver(chain, width=3, llr_bits=1, **QUICK))
    given = through(row, beats_of(b"a", b"b", b"c", b"d"), random.Random(0))
    assert bytes(beat["data"] for beat in given[:3]) == b"abc"


def test_a_word_is_cut_into_the_messages_of_an_inner_code():
    outer, inner = load_code("parity:k=3"), load_code("repetition:n=3")
    row = Row(StreamEncoder(outer, width=3, **QUICK), StreamEncoder(inner, width=3, **QUICK))
    given = through(row, beats_of([0b001], [0b110]), random.Random(0))
    assert [beat["data"] for beat in given] == [7, 0, 0, 7, 0, 7, 7, 0]


def test_an_endless_sequence_crosses_widths():
    lfsr, other = load_code("prbs7"), load_code("prbs9")
    checker = SequenceCheck(lfsr, width=6, **QUICK)
    row = Row(
        SequenceGenerator(lfsr, width=8, **QUICK),
        Scrambler(other, width=5, msb_first=True, **QUICK),
        Descrambler(other, width=7, **QUICK),
        checker,
    )

    async def bench(context):
        await context.tick().repeat(120)
        assert context.get(checker.locked) and context.get(checker.error_count) == 0

    simulate(row, bench)


def test_words_of_two_lengths_are_refused():
    encoder, decoder = StreamEncoder(load_code("hamming:m=3")), SoftDecoder(load_code("secded:k=4"))
    with pytest.raises(XorweaveError, match="frames of 7 bits, but the sink takes 8"):
        join(None, encoder, decoder)
