"""The RAM, the table and the two word buffers against lists."""

from random import Random

import pytest
from amaranth import Module, Signal

from clocked import simulate
from xorweave.hdl.logic.dataflow import Shape
from xorweave.hdl.parts.double_buffer import DoubleBuffer
from xorweave.hdl.parts.ram import ram
from xorweave.hdl.parts.table import Table
from xorweave.hdl.parts.word_buffers import WordBuffer


def drive(context, port, **values):
    for name, value in values.items():
        context.set(getattr(port, name), value)


def test_ram():
    m, rng = Module(), Random(7)
    writer, reader = ram(m, "store", 8, 5)

    async def bench(context):
        stored, expected = [None] * 5, None
        for data in range(200):
            written, read = rng.sample(range(5), 2)
            writes, reads = rng.getrandbits(1), rng.getrandbits(1)
            drive(context, writer, en=writes, addr=written, data=data)
            drive(context, reader, en=reads, addr=read)
            await context.tick()
            if writes:
                stored[written] = data
            if reads:
                expected = stored[read]
            assert expected in (None, context.get(reader.data))

    simulate(m, bench)


def test_a_table_stores_only_what_varies_and_holds_while_stalled():
    columns = {"a": [5, 0, 7, 2], "twin": [5, 0, 7, 2], "fixed": [3] * 4, "count": [0, 1, 2, 3]}
    m, address, enable, rng = Module(), Signal(2), Signal(), Random(8)
    table = Table("rows", columns)
    values = table.read(m, address, enable)
    assert table.width == 3

    async def bench(context):
        for clock in range(50):
            context.set(address, rng.randrange(4))
            context.set(enable, clock == 0 or rng.random() < 0.5)
            if context.get(enable):
                row = context.get(address)
            await context.tick()
            for name, column in columns.items():
                assert context.get(values[name]) == column[row]

    simulate(m, bench)


@pytest.mark.parametrize("shape", [Shape(), Shape(lut=4, lut_ram=True)], ids=["whole", "banks"])
def test_a_word_buffer_gives_its_words_in_order(shape):
    beats, slots, rng = 9, 4, Random(9)
    buffer = WordBuffer(8, beats, slots, shape)

    async def bench(context):
        written, read = [], 0
        while read < 10 * beats:
            writes = len(written) // beats - read // beats < slots and rng.random() < 0.7
            reads = read < len(written) and rng.random() < 0.4
            for port, moves, count in (
                (buffer.write, writes, len(written)),
                (buffer.read, reads, read),
            ):
                beat = count % beats
                drive(context, port, en=moves, beat=beat, word_done=moves and beat == beats - 1)
            if writes:
                written.append(rng.getrandbits(8))
                context.set(buffer.write.data, written[-1])
            await context.tick()
            read += reads
            if read:
                assert context.get(buffer.read.data) == written[read - 1]

    simulate(buffer, bench)


def test_a_double_buffer_is_a_queue_of_two_words_with_their_notes():
    buffer, rng = DoubleBuffer("", 8, 3, Shape(), note_bits=4), Random(10)

    async def bench(context):
        queue, word, column = [], [], 0
        for data in range(250):
            assert context.get(buffer.write.room) == (len(queue) < 2)
            assert context.get(buffer.read.waiting) == bool(queue)
            writes = len(queue) < 2 and rng.random() < 0.6
            reads = bool(queue) and rng.random() < 0.6
            done, note = writes and len(word) == 2, rng.getrandbits(4)
            drive(
                context, buffer.write, en=writes, column=len(word), data=data, done=done, note=note
            )
            drive(context, buffer.read, en=reads, column=column, done=reads and column == 2)
            if queue:
                assert context.get(buffer.read.note) == queue[0]["note"]
            await context.tick()
            if reads:
                assert context.get(buffer.read.data) == queue[0]["word"][column]
                column = (column + 1) % 3
                if column == 0:
                    queue.pop(0)
            if writes:
                word.append(data)
            if done:
                queue.append({"word": word, "note": note})
                word = []

    simulate(buffer, bench)
