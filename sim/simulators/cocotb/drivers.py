"""cocotb drivers and a scoreboard, for your own tests of a design that holds our stream cores."""

import random
from collections import deque
from typing import Any, NamedTuple

import cocotb
import numpy as np
from cocotb.queue import Queue
from cocotb.triggers import RisingEdge
from numpy.typing import ArrayLike

from xorweave.algebra.field import Symbols
from xorweave.codes.linear import LinearCode
from xorweave.codes.wire import MsbFirst

from ...bench.common.spec import pack_words, unpack_words
from ...reference import Reference


class Frame(NamedTuple):
    """The symbols of one frame. `user` is tuser on its last beat, or 0 where there is none."""

    symbols: Symbols
    user: int


class _Stream:
    """One AXI4-Stream port, `PREFIX_tdata` and so on.

    `idle` is the share of clocks that it rests.
    """

    def __init__(
        self,
        dut: Any,
        prefix: str,
        code: LinearCode,
        *,
        clock: Any = None,
        idle: float = 0,
        seed: int = 0,
        msb_first: MsbFirst | None = None,
    ) -> None:
        self.data, self.valid, self.ready, self.last = (
            dut[f"{prefix}_t{name}"] for name in ("data", "valid", "ready", "last")
        )
        self.user = getattr(dut, f"{prefix}_tuser", None)
        self.edge = RisingEdge(dut.clk if clock is None else clock)
        self.field, self.width = code.field, len(self.data) // code.field.bits
        self.order = code.wire.msb_first if msb_first is None else msb_first
        self._idle, self._chance = idle, random.Random(seed)
        self._start()

    def _start(self) -> None:
        raise NotImplementedError

    def _rests(self) -> bool:
        return self._chance.random() < self._idle


class StreamSource(_Stream):
    """A driver for a core's input stream. It sends words, given as lists of symbols."""

    def _start(self) -> None:
        self.valid.value = 0

    async def send(self, symbols: ArrayLike, erased: ArrayLike | None = None) -> None:
        """Sends one word, and returns once its last beat is taken. `erased` goes on tuser."""
        word = self.field.array(symbols, "the word")
        flags = np.zeros(len(word), bool) if erased is None else np.asarray(erased, bool)
        data = self._beats(word, bits=self.field.bits)
        user = self._beats(flags, bits=1)
        for index, beat in enumerate(data):
            while self._rests():
                self.valid.value = 0
                await self.edge
            self.data.value = beat
            self.last.value = int(index == len(data) - 1)
            self.valid.value = 1
            if self.user is not None:
                self.user.value = user[index]
            await self.edge
            while self.ready.value != 1:
                await self.edge
        self.valid.value = 0

    def _beats(self, symbols: Symbols, *, bits: int) -> list[int]:
        """The port's value on each beat. Zeros fill the last one."""
        padded = np.pad(symbols, (0, -len(symbols) % self.width))
        return pack_words(padded.reshape(-1, self.width), bits, self.order)


class StreamSink(_Stream):
    """A driver for a core's output stream. It takes frames from the moment it is made."""

    def _start(self) -> None:
        self._frames: Queue[Frame] = Queue()
        cocotb.start_soon(self._collect())

    async def receive(self) -> Frame:
        """The next frame, with the unused end of its last beat."""
        return await self._frames.get()

    async def _collect(self) -> None:
        beats = []
        while True:
            self.ready.value = taking = int(not self._rests())
            await self.edge
            if taking and self.valid.value == 1:
                beats.append(int(self.data.value))
                if self.last.value == 1:
                    symbols = unpack_words(beats, self.width, self.field.bits, self.order).ravel()
                    user = 0 if self.user is None else int(self.user.value)
                    self._frames.put_nowait(Frame(symbols, user))
                    beats = []


class Scoreboard:
    """Compares the frames that a core gives with the reference's.

    Tell it what goes in, and give it each frame that comes out, in order.
    """

    def __init__(self, reference: Reference) -> None:
        self.reference = reference
        self.checked = 0
        self._due: deque[Frame] = deque()

    def expect_encoded(self, message: ArrayLike) -> None:
        """Notes that this message's codeword is due."""
        self._due.append(Frame(self.reference.encode(message), user=0))

    def expect_decoded(self, received: ArrayLike, erased: ArrayLike | None = None) -> None:
        """Notes that this word's message is due, with the decoder's status on tuser."""
        decoded = self.reference.decode(received, erased)
        user = int(decoded.changed.sum()) << 1 | int(decoded.uncorrectable)
        self._due.append(Frame(decoded.message, user))

    def check(self, frame: Frame) -> None:
        """Fails unless this is the frame that is due next."""
        if not self._due:
            raise AssertionError(f"frame {self.checked} came, but none was expected")
        symbols, user = self._due.popleft()
        head, tail = frame.symbols[: len(symbols)], frame.symbols[len(symbols) :]
        if not np.array_equal(head, symbols) or tail.any() or frame.user != user:
            raise AssertionError(
                f"frame {self.checked}: expected {symbols.tolist()} with tuser {user}, "
                f"got {frame.symbols.tolist()} with tuser {frame.user}"
            )
        self.checked += 1

    def finish(self) -> None:
        """Fails if a frame never came, or if nothing was checked."""
        if self._due or not self.checked:
            raise AssertionError(
                f"{self.checked} frames were checked, and {len(self._due)} never came"
            )
