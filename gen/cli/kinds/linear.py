"""What the commands do for a linear code."""

from dataclasses import replace
from typing import Any

from xorweave.sim.reference import Reference

from ...codes.cyclic import CyclicCode
from ...codes.linear import LinearCode
from ...common.errors import InputError
from ..terminal import console
from ..terminal.facts import Facts, Questions
from ..terminal.loading import Loaded
from .base import Handler, Job
from .linear_report import add_linear_facts
from .linear_soft import soft_results
from .linear_words import WordIo, warn_if_only_detects


class LinearHandler(Handler[LinearCode]):
    def encode(self, code: LinearCode, job: Job) -> None:
        io = WordIo(code, job.given, job.loaded)
        reference = Reference(code, variable_length=io.variable_length)
        io.print(
            [reference.encode(batch.words) for batch in io.read(code.message_length)], job.as_json
        )

    def syndrome(self, code: LinearCode, job: Job) -> None:
        io = WordIo(code, job.given, job.loaded)
        reference = Reference(code, variable_length=io.variable_length)
        batches = io.read(code.wire_length)
        syndromes = [reference.syndrome(batch.words) for batch in batches]
        io.print(syndromes, job.as_json)
        for batch, found in zip(batches, syndromes, strict=True):
            io.hint(reference, batch, failing=found.any(axis=1))

    def decode(self, code: LinearCode, job: Job) -> list[str]:
        io = WordIo(code, job.given, job.loaded)
        reference = Reference(code, variable_length=io.variable_length, **job.loaded.decoding)
        warn_if_only_detects(reference)
        results = []
        for batch in io.read(code.wire_length, erasures=True):
            decoded = reference.decode(batch.words, batch.erased)
            unclean = decoded.corrected | decoded.uncorrectable
            io.hint(reference, batch, failing=unclean & ~batch.erased.any(axis=1))
            results += io.decoding_results(decoded, batch.erased)
        return _print_results(io, results, job.as_json)

    def decode_soft(self, code: LinearCode, job: Job) -> list[str]:
        # A file of soft values is not the bytes of a word, so the results are printed as digits.
        io = WordIo(code, replace(job.given, path=None), job.loaded)
        return _print_results(io, soft_results(io, job.given, job.loaded), job.as_json)

    def describe(self, code: LinearCode, loaded: Loaded, asked: Questions) -> Facts:
        if asked.frame is not None:
            raise InputError("--frame applies only to a CRC")
        facts = Facts()
        facts.add("code", code.title, title=code.title)
        add_linear_facts(facts, code, asked, loaded.decoding)
        return facts

    def idle_parameters(self, code: LinearCode) -> set[str]:
        idle = set()
        if code.field.order > 2:
            idle.add("firmware")
        if not isinstance(code, CyclicCode):
            idle.add("non_systematic")
        return idle


def _print_results(io: WordIo, results: list[dict[str, Any]], as_json: bool) -> list[str]:
    """Prints what decoding gave, and returns each word's status."""
    if as_json:
        console.say_json(results)
    else:
        console.say(*map(io.result_line, results))
    return [result["status"] for result in results]
