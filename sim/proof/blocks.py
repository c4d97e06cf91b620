"""Proves that a block core equals the reference on every input."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from xorweave.algebra.bits import pack_rows, unpack_rows
from xorweave.algebra.field import GF2
from xorweave.algebra.matrix import other_positions, rank, row_reduce
from xorweave.codes.linear import LinearCode
from xorweave.hdl.synthesis.yosys import Sources

from ..bench.block.answers import REPAIRED, Columns, answers, block_ports, joined_ports, split_ports
from ..bench.common.spec import Spec
from ..reference.table import SyndromeTable
from ..simulators.wiring import Wiring
from .circuit import GateCircuit, Ports
from .forms import TRUE, Algebra, Form, affine
from .pipelines import Unrolled
from .search import RefutedError, UndecidedError, find_true, sums_of
from .verdicts import Finding, listed

MAX_ENUMERATED_BITS = 20
_CHUNK_BITS = 14


def prove_block(design: Sources, spec: Spec, wiring: Wiring | None) -> Finding:
    """Proves a block core, or raises a RefutedError or an UndecidedError."""
    circuit = GateCircuit(design, wiring)
    return _Proof(circuit, spec, wiring or circuit.own_wiring()).run()


class _Proof:
    """The proof of one block core.

    An input is one number, which holds all the input ports in order, the first lowest.
    """

    def __init__(self, circuit: GateCircuit, spec: Spec, wiring: Wiring) -> None:
        self.spec = spec
        self.algebra = Algebra()
        self.inputs, outputs = block_ports(spec)
        self.outputs = {port: width for port, width in outputs.items() if port not in spec.absent}
        self.core = Unrolled(
            circuit, wiring, self.algebra, self.inputs, self.outputs, spec.latency or 0
        )
        self.bits = sum(self.inputs.values())
        self._holds_to_promise = (
            spec.promise_only and spec.kind == "decoder" and "erased" not in self.inputs
        )

    def run(self) -> Finding:
        spec = self.spec
        binary = not isinstance(spec.code, LinearCode) or spec.code.field.characteristic == 2
        standard = "the reference"
        scope = f"all 2^{self.bits} inputs"
        left_out = []
        if binary and spec.kind != "decoder":
            self._prove_affine()
            standard = "its polynomial" if spec.kind == "step" else "its matrix"
        elif binary and self._goes_by_syndromes():
            self._prove_decoder()
        else:
            self._enumerate(origin=0, directions=_unit_vectors(self.bits), what="inputs")
        if self._holds_to_promise:
            scope = "every codeword with errors that the code guarantees to correct or detect"
            left_out += ["heavier errors", "the data of a word that cannot be corrected"]
        claims = [f"it equals {standard} on {listed(list(self.outputs))}, for {scope}"]
        if spec.latency:
            claims[0] += f", from any state, with latency {spec.latency}"
        if "address" in self.inputs and {"corrected", "uncorrectable"} <= self.outputs.keys():
            claims.append(self._prove_wrong_addresses())
        for control in self.core.control_claims():
            if find_true(self.algebra, control.breaches) is not None:
                raise RefutedError(control.denial)
            claims.append(control.promise)
        unread = self.core.circuit.unread(self.core.wiring, [*self.outputs, *self.core.compared])
        return Finding("proved", "; ".join(claims), left_out, unread)

    def _goes_by_syndromes(self) -> bool:
        """Whether to try a decoder's syndromes, and not all its inputs.

        With erasures, the syndrome alone does not say whether a promise covers a word.
        """
        if "erased" not in self.inputs:
            return True
        return self.bits > MAX_ENUMERATED_BITS and not self.spec.promise_only

    def _apply(self, forms: Sequence[Form]) -> Ports:
        """The core's outputs for the input that has these bits."""
        ports, start = {}, 0
        for port, width in self.inputs.items():
            ports[port] = list(forms[start : start + width])
            start += width
        return self.core.function(ports)

    def _expected(self, values: list[int]) -> Columns:
        """The reference's outputs for each of these inputs."""
        return answers(self.spec, split_ports(self.inputs, values))

    def _affine_reference(
        self, origin: int, directions: Sequence[int], variables: Sequence[Form], *, offset: bool
    ) -> Ports:
        """The reference's outputs as forms, along directions in which it is affine.

        Without `offset`, they are only the change from its outputs at the origin.
        """
        values = self._expected([origin, *(origin ^ direction for direction in directions)])
        forms = {}
        for port, width in self.outputs.items():
            at_origin, *moved = values[port]
            slopes = [value ^ at_origin for value in moved]
            forms[port] = affine(at_origin if offset else 0, slopes, variables, width)
        return forms

    def _prove_affine(self) -> None:
        """Proves a core whose reference is affine in all of its inputs."""
        variables = self.algebra.variables(self.bits)
        actual = self._apply(variables)
        expected = self._affine_reference(0, _unit_vectors(self.bits), variables, offset=True)
        self._require_equal(actual, expected, variables)

    def _prove_decoder(self) -> None:
        """Proves a decoder, using that every word is a codeword plus a pattern on the check bits.

        Every pattern is tried on one codeword, with every set of erasures. Then any other codeword
        is shown to add only itself to the outputs.
        """
        origin, *words = self._sound_inputs()
        along = [word ^ origin for word in words]
        _, pivots = row_reduce(GF2, unpack_rows(along, self.bits))
        across = [1 << place for place in other_positions(pivots, self.bits)]
        what = "syndromes with erasures" if "erased" in self.inputs else "syndromes"
        pattern, at_base = self._enumerate(origin, across, what)
        message = self.algebra.variables(len(along))
        moved = affine(origin, [*across, *along], [*pattern, *message], self.bits)
        shift = self._affine_reference(origin, along, message, offset=False)
        expected = {
            port: [a ^ b for a, b in zip(at_base[port], shift[port], strict=True)]
            for port in self.outputs
        }
        self._require_equal(self._apply(moved), expected, moved)

    def _sound_inputs(self) -> list[int]:
        """A decoder's inputs for what the encoder makes of zero, and of each unit vector.

        An address is one of the encoder's inputs, and the decoder gets the same.
        """
        encoder = self.spec.as_kind("encoder")
        ports, _ = block_ports(encoder)
        given = split_ports(ports, [0, *_unit_vectors(sum(ports.values()))])
        return joined_ports(self.inputs, given | {"received": answers(encoder, given)["codeword"]})

    def _prove_wrong_addresses(self) -> str:
        """Proves the header's promise on one codeword, which stands for all, and returns it."""
        algebra, bits = self.algebra, self.inputs["address"]
        origin, *words = self._sound_inputs()
        columns = split_ports(self.inputs, [word ^ origin for word in words[-bits:]])["received"]
        slip = algebra.variables(bits)
        directions = joined_ports(self.inputs, {"address": _unit_vectors(bits)})
        flags = self._apply(affine(origin, directions, slip, self.bits))
        unseen = TRUE
        for form in affine(0, columns, slip, self.inputs["received"]):
            unseen = algebra.product(unseen, form ^ TRUE)
        breaches = [*flags["corrected"], flags["uncorrectable"][0] ^ unseen ^ TRUE]
        if find_true(algebra, breaches) is not None:
            raise RefutedError("a codeword at a wrong address is not flagged as it should be")
        spare = bits - rank(GF2, unpack_rows(columns, self.inputs["received"]))
        flagged = f"{2**bits - 2**spare:,} of the {2**bits - 1:,}" if spare else "all"
        return (
            f"a codeword is never corrected at a wrong address, and is flagged at {flagged} others"
        )

    def _enumerate(self, origin: int, directions: list[int], what: str) -> tuple[list[Form], Ports]:
        """Compares the core with the reference on the origin plus every sum of the directions.

        It returns a variable for each direction, and the core's outputs in those variables.
        """
        count = len(directions)
        if count > MAX_ENUMERATED_BITS:
            raise UndecidedError(
                f"it has 2^{count} {what} to try, and the limit is 2^{MAX_ENUMERATED_BITS}"
            )
        first = self.algebra.variable_count
        variables = self.algebra.variables(count)
        inputs = affine(origin, directions, variables, self.bits)
        outputs = self._apply(inputs)
        flat = [form for forms in outputs.values() for form in forms]
        allowed = ((1 << count) - 1) << first
        self._require_only(flat, allowed, inputs, outputs)
        promised = self._promised() if self._holds_to_promise else None
        size = 1 << min(count, _CHUNK_BITS)
        for start in range(0, 1 << count, size):
            columns = pack_rows(unpack_rows(range(start, start + size), count).T)
            values = [0] * first + columns + [0] * (self.algebra.variable_count - first - count)
            table = self.algebra.evaluate([*inputs, *flat], sums_of(values), ones=(1 << size) - 1)
            bits = unpack_rows(table, size).T
            given, seen = pack_rows(bits[:, : self.bits]), pack_rows(bits[:, self.bits :])
            self._compare(given, seen, promised)
        return variables, outputs

    def _require_only(
        self, forms: list[Form], allowed: int, inputs: list[Form], outputs: Ports
    ) -> None:
        """Requires that the outputs depend only on the variables in the mask `allowed`.

        The others stand for an earlier state, a later word or an undefined bit.
        """
        algebra = self.algebra
        factors = [factor for product in algebra.cone(forms) for factor in algebra.factors[product]]
        if any(form.linear & ~allowed for form in (*forms, *factors)):
            settled = iter(algebra.without(forms, ~allowed))
            alone = {port: [next(settled) for _ in each] for port, each in outputs.items()}
            self._require_equal(outputs, alone, inputs)

    def _promised(self) -> set[int]:
        """The syndromes of the errors that the code guarantees to correct or to detect."""
        code, rule = self.spec.linear, self.spec.reference.decoding
        if rule.is_bounded:
            rule = replace(rule, correct=rule.distance - 1 - rule.correct)
        patterns = SyndromeTable(code, rule).patterns()
        patterns = patterns[~patterns[:, code.wire.fill].any(1)]
        return set(self.spec.pack(code.field.matmul(patterns, code.parity_check.T)))

    def _compare(self, given: list[int], seen: list[int], promised: set[int] | None) -> None:
        """Raises at the first wrong output. If `promised` is given, only those syndromes count."""
        actual, expected = split_ports(self.outputs, seen), self._expected(given)
        for port, values in actual.items():
            differs = np.array(values, object) != np.array(expected[port], object)
            for index in np.flatnonzero(differs):
                excused = promised is not None and (
                    expected["syndrome"][index] not in promised
                    or (expected["uncorrectable"][index] and port in REPAIRED)
                )
                if not excused:
                    raise self._counterexample(
                        given[index], port, expected[port][index], values[index]
                    )

    def _require_equal(
        self, actual: Ports, expected: Mapping[str, list[Form]], inputs: list[Form]
    ) -> None:
        """Raises unless the two sets of outputs are equal for all values of the variables."""
        differences = [
            a ^ b
            for port in self.outputs
            for a, b in zip(actual[port], expected[port], strict=True)
        ]
        if (point := find_true(self.algebra, differences)) is None:
            return

        def value(forms: Sequence[Form]) -> int:
            bits = self.algebra.evaluate(forms, lambda mask: (mask & point).bit_count() % 2, ones=1)
            return sum(bit << place for place, bit in enumerate(bits))

        port = next(port for port in self.outputs if value(actual[port]) != value(expected[port]))
        given = value(inputs)
        right = self._expected([given])[port][0]
        if self.spec.promise_only and self.spec.kind == "decoder":
            raise UndecidedError(
                f"what it does to {port} depends on the codeword, not only on the errors"
            )
        # Both may be the core's outputs, on two inputs or states. One at least is wrong.
        wrong = value(actual[port])
        if wrong == right:
            wrong = value(expected[port])
        raise self._counterexample(given, port, right, wrong)

    def _counterexample(self, given: int, port: str, expected: int, actual: int) -> RefutedError:
        lines = [
            f"a counterexample, on port {port}",
            *(
                f"  input     {name} = {self.inputs[name]}'h{value:x}"
                for name, (value,) in split_ports(self.inputs, [given]).items()
            ),
            f"  expected  {self.outputs[port]}'h{expected:x}",
            f"  actual    {self.outputs[port]}'h{actual:x}",
        ]
        return RefutedError("\n".join(lines))


def _unit_vectors(count: int) -> list[int]:
    return [1 << place for place in range(count)]
