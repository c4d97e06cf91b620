"""The check that `generate` makes before it writes."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from math import ceil

from xorweave.hdl.catalogue import make_core
from xorweave.sim.checking.budget import (
    BEFORE_WRITING,
    LEAST_WORDS,
    clocks_for_least_words,
    model_clocks,
)
from xorweave.sim.checking.results import Result, require_ok
from xorweave.sim.checking.runs import SimOptions, simulate
from xorweave.sim.checking.subjects import Subject, spec_of

from ..codes.composite import is_polynomial
from ..codes.constructions import without_first
from ..design.option import Trait

_MODEL_SECONDS = 20
_WORDS_IN_FLIGHT = 14  # a quick bench's words and latencies, counted in words

_log = logging.getLogger(__name__)


def precheck(subjects: Sequence[Subject], sim: str) -> list[Result]:
    """Runs a short bench on each core, and raises if one fails.

    Files are always run whole. The model is so slow that a long word may need a stand-in.
    """
    stand_ins = {}

    def stand_in(subject: Subject) -> Subject:
        model = _affordable(subject)
        if model is not subject:
            stand_ins[subject.module] = model
        return model

    results = simulate(subjects, SimOptions(sim), BEFORE_WRITING, stand_in)
    results = require_ok([_with_method(each, stand_ins.get(each.module)) for each in results])
    for subject, result in zip(subjects, results, strict=True):
        _warn_of_few_words(subject, result)
    return results


def _warn_of_few_words(subject: Subject, result: Result) -> None:
    enough_clocks = clocks_for_least_words(subject.spec)
    had_every_input = not subject.spec.clocked and result.words >= enough_clocks
    if result.words < LEAST_WORDS and not had_every_input:
        _log.warning(
            "%s was checked on only %d words, as more would be slow. Run xorweave verify on the "
            "folder for a longer check; with --clocks %d or more, it has at least %d words",
            subject.module,
            result.words,
            enough_clocks,
            LEAST_WORDS,
        )


def _with_method(result: Result, stand_in: Subject | None) -> Result:
    """The result, saying so if it was a model that ran."""
    if stand_in:
        length = stand_in.spec.linear.length
        method = f"on a stand-in: the model of that core for the code shortened to n = {length}"
        return replace(result, method=method)
    if result.subject == "model":
        return replace(result, method="Amaranth model")
    return result


def _affordable(subject: Subject) -> Subject:
    """The subject, or if its model would be too slow, the same core for a shortened code."""
    core = subject.model()
    instance = core.instance
    code = instance.code
    streams_hard_words = (
        Trait.WORDS in instance.kind.traits and Trait.SOFT_DECODING not in instance.kind.traits
    )
    if instance.several or not (streams_hard_words and is_polynomial(code)):
        return subject
    width = instance.options["width"]
    word_beats, parity_beats = ceil(code.wire_length / width), ceil(code.redundancy / width)
    allowed = model_clocks(len(subject.source), _MODEL_SECONDS)
    beats = max(allowed // _WORDS_IN_FLIGHT, 2 * parity_beats + 2)
    if beats >= word_beats or code.checks_moved:
        return subject
    shorter = without_first(code, (word_beats - beats) * width)
    stand_in = make_core(core.kind, shorter, {**instance.options, **instance.recorded_options()})
    return replace(subject, spec=spec_of(stand_in), core=stand_in)
