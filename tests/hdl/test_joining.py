"""`join` between cores whose streams `connect` refuses."""

import binascii
import random

import pytest
from amaranth import Module
from amaranth.lib import data, stream, wiring
from links import chain_of

from clocked import simulate, through
from xorweave import XorweaveError, load_code
from xorweave.hdl import (
    CrcAppend,
    CrcCheck,
    CrcCompute,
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
    """Cores that are joined in turn. The first and the last may be bare streams."""

    def __init__(self, *parts, length=None):
        self.parts, self.length = parts, length
        self.i, self.o = getattr(parts[0], "i", parts[0]), getattr(parts[-1], "o", parts[-1])

    def elaborate(self, platform):
        m = Module()
        m.submodules += [part for part in self.parts if not isinstance(part, stream.Interface)]
        for source, sink in zip(self.parts, self.parts[1:], strict=False):
            join(m, source, sink, length=self.length)
        return m


def bare(width, **others):
    return stream.Signature(data.StructLayout({"data": width, "last": 1, **others})).create()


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


@pytest.mark.parametrize("msb_first", [False, True])
@pytest.mark.parametrize("name", ["CRC-16/XMODEM", "CRC-16/X-25"])
def test_a_crc_s_bytes_become_bits_in_the_order_of_its_refin(name, msb_first):
    crc = load_code(name)
    row = Row(CrcAppend(crc, msb_first=msb_first, **QUICK), CrcCheck(crc, width=4, **QUICK))
    given = through(row, beats_of(b"\x12", keep=1), random.Random(0))
    assert [beat["data"] for beat in given] == ([2, 1] if crc.refin else [1, 2])
    assert not given[-1]["user"]


def test_a_computed_crc_keeps_its_value():
    core = CrcCompute(load_code("CRC-16/XMODEM"), width=16, msb_first=True, **QUICK)
    (beat,) = through(Row(bare(8), core, bare(16)), beats_of(b"abc"), random.Random(0))
    assert beat["data"] == binascii.crc_hqx(b"abc", 0)


def test_the_keep_of_padded_bytes_does_not_lengthen_a_word():
    encoder = StreamEncoder(load_code("parity:k=2"), width=12, byte_lanes=True, **QUICK)
    given = through(Row(encoder, bare(1)), beats_of([0b01], [0b11]), random.Random(0))
    assert [beat["data"] for beat in given] == [1, 0, 1, 1, 1, 0]


def test_a_bare_stream_s_bytes_keep_their_values():
    chain = chain_of("CRC-8", frame=2)
    sending = Row(bare(16), Transmitter(chain, width=8, msb_first=True, **QUICK))
    line = [beat["data"] for beat in through(sending, beats_of([0x6261]), random.Random(0))]
    assert bytes(line[:2]) == b"ab"
    receiving = Row(Receiver(chain, width=8, llr_bits=1, msb_first=True, **QUICK), bare(16))
    assert [x["data"] for x in through(receiving, beats_of(line), random.Random(0))] == [0x6261]


def test_a_bare_frame_of_a_given_length_is_cut_into_messages():
    row = Row(bare(4), StreamEncoder(load_code("parity:k=3"), width=4, **QUICK), length=6)
    given = through(row, beats_of([0b1001, 0b01], [0b1111, 0b00]), random.Random(0))
    assert [beat["data"] for beat in given] == [0b1001, 0b0011, 0b1111, 0b1001]


def test_a_length_or_a_keep_that_cannot_be_is_refused():
    with pytest.raises(XorweaveError, match="length must be from 1"):
        join(None, bare(8), bare(4), length=0)
    with pytest.raises(XorweaveError, match="12 bits cannot have 5 lanes"):
        join(None, bare(12, keep=5), bare(4))
