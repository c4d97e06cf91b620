"""What a protected memory must do, clock by clock: a table of words, and no pipeline."""

from collections import deque
from functools import cache
from math import inf
from typing import NamedTuple

from ..block.answers import answers, block_ports
from ..common.spec import Spec

Row = dict[str, int]  # a value for each port

_LEAST_LATENCY = 2


class Word(NamedTuple):
    """A stored word: the codeword of `message`, with the bits of `flips` wrong."""

    message: int = 0
    flips: int = 0


class Found(NamedTuple):
    """What a read finds. `data` is None where there is no word, or it may be anything."""

    address: int
    data: int | None
    corrected: int = 0
    uncorrectable: int = 0


class _Read(NamedTuple):
    """A read whose result is `due` on a later clock. Its `purpose` is answer, merge or scrub."""

    due: int
    purpose: str
    found: Found


def memory_ports(spec: Spec) -> tuple[dict[str, int], dict[str, int]]:
    received, decoded = block_ports(spec.as_kind("decoder", address_bits=None))
    address, data = (spec.options["memory_depth"] - 1).bit_length(), decoded["data"]
    inputs = {"rst": 1, "req_valid": 1, "req_write": 1, "req_address": address, "req_data": data}
    inputs |= {"req_mask": -(-data // 8), "inject": received.pop("received"), **received}
    outputs = {"req_ready": 1, "rsp_valid": 1, "rsp_data": data}
    outputs |= {"rsp_corrected": 1, "rsp_uncorrectable": 1}
    outputs |= dict.fromkeys(["corrected_count", "uncorrectable_count"], spec.options["count_bits"])
    return inputs | {"scrub": 1, "clear": 1}, outputs | {"error_address": address}


class MemoryModel:
    """Each request acts on the table at once. Only what a read found waits, for the latency.

    The address that is folded into a word cancels when it is read, so the model leaves it out.
    """

    def __init__(self, spec: Spec) -> None:
        self.depth: int = spec.options["memory_depth"]
        self.latency = spec.latency or _LEAST_LATENCY
        self._encoder = spec.as_kind("encoder", address_bits=None)
        self._decoder = spec.as_kind("decoder", address_bits=None)
        self._is_binary = spec.linear.field.characteristic == 2
        inputs, outputs = memory_ports(spec)
        self._bytes, self._most = inputs["req_mask"], (1 << outputs["corrected_count"]) - 1
        self._decode = cache(self._decoded)
        self._now = 0
        self.reset()

    def reset(self) -> None:
        self.words: dict[int, Word] = {}
        self.blocked = self.depth  # clocks until it is ready
        self.pointer = 0
        self._scrubs_from: float = 0  # the first clock on which the scrubber is free
        self._repair: Word | None = None
        self._overtaken = False
        self._reads: deque[_Read] = deque()
        self._clear()

    def _clear(self) -> None:
        self._status = {"corrected_count": 0, "uncorrectable_count": 0, "error_address": 0}

    def outputs(self) -> Row:
        """The outputs before the next clock edge. One that may be anything is left out."""
        row = {"req_ready": int(not self.blocked), **self._status}
        read = self._due()
        if read is None or read.purpose != "answer":
            return row | {"rsp_valid": 0, "rsp_corrected": 0, "rsp_uncorrectable": 0}
        _, data, corrected, uncorrectable = read.found
        row |= {"rsp_valid": 1, "rsp_corrected": corrected, "rsp_uncorrectable": uncorrectable}
        return row if data is None else row | {"rsp_data": data}

    def clock(self, given: Row) -> None:
        """Takes one rising edge, with these inputs."""
        if given["rst"]:
            self.reset()
            return
        if self.blocked:
            self.blocked -= 1
        elif given["req_valid"]:
            self._request(given)
        else:
            self._idle(given)
        if self._due():
            self._finish(self._reads.popleft())
        if given["clear"]:
            self._clear()
        self._now += 1

    def _due(self) -> _Read | None:
        return self._reads[0] if self._reads and self._reads[0].due == self._now else None

    def _request(self, given: Row) -> None:
        address, data, mask = given["req_address"], given["req_data"], given["req_mask"]
        if not given["req_write"]:
            self._read("answer", address, given)
            return
        self._overtaken |= address == self.pointer
        if mask.bit_count() < self._bytes:
            self.blocked = self.latency
            old = self._read("merge", address, given)
            if old.data is None or old.uncorrectable:
                return
            new_bits = sum(255 << 8 * byte for byte in range(self._bytes) if mask >> byte & 1)
            data = data & new_bits | old.data & ~new_bits
        self.words[address] = Word(data, given["inject"])

    def _idle(self, given: Row) -> None:
        if self._repair is not None:
            if not self._overtaken:
                self.words[self.pointer] = self._repair
            self._move_on()
        elif given["scrub"] and self._now >= self._scrubs_from:
            self._scrubs_from, self._overtaken = inf, False
            self._read("scrub", self.pointer, given)

    def _move_on(self) -> None:
        self._scrubs_from, self._repair = self._now + 2, None
        self.pointer = (self.pointer + 1) % self.depth

    def _read(self, purpose: str, address: int, given: Row) -> Found:
        found = Found(address, None, uncorrectable=1)
        if address < self.depth:
            word = self.words.get(address, Word())
            found = Found(address, *self._decode(word, given.get("erased", 0)))
        self._reads.append(_Read(self._now + self.latency, purpose, found))
        return found

    def _finish(self, read: _Read) -> None:
        found, status = read.found, self._status
        if found.corrected or found.uncorrectable:
            count = "corrected_count" if found.corrected else "uncorrectable_count"
            status[count] = min(status[count] + 1, self._most)
            status["error_address"] = found.address
        if read.purpose == "scrub":
            if found.corrected and found.data is not None:
                self._repair = Word(found.data)
            else:
                self._move_on()

    def _decoded(self, word: Word, erased: int) -> tuple[int | None, int, int]:
        """The reference's message, if one is promised, and its flags for a stored word."""
        if self._is_binary and not word.flips and not erased:
            return word.message, 0, 0
        (codeword,) = answers(self._encoder, {"data": [word.message]})["codeword"]
        given = {"received": [codeword ^ word.flips]}
        if erased:
            given["erased"] = [erased]
        result = answers(self._decoder, given)
        (data,), (failed,) = result["data"], result["uncorrectable"]
        is_free = failed and self._decoder.promise_only
        return None if is_free else data, result["corrected"][0], failed

    def corrects(self, flips: int) -> bool:
        _, corrected, _ = self._decode(Word(0, flips), 0)
        return bool(corrected)
