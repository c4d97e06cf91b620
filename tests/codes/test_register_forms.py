"""The three forms against their definitions, their other readings, and finding one."""

from hypothesis import assume, given, settings
from hypothesis import strategies as st

from xorweave import Lfsr, load_code
from xorweave.codes.analysis.readings import other_readings
from xorweave.codes.register_forms import FORMS, Register
from xorweave.sim import SequenceReference

seeded = settings(max_examples=60, derandomize=True, deadline=None)


@st.composite
def registers(draw):
    degree = draw(st.integers(2, 40))
    g = draw(st.integers(1 << degree, (2 << degree) - 1)) | 1
    init = draw(st.integers(1, (1 << degree) - 1))
    register = Register(draw(st.sampled_from(FORMS)), g, init)
    assume(not Lfsr.of(register).is_stuck)
    return register


def by_definition(register, count):
    """With lists, as the manual words it."""
    form, degree = register.form, register.degree
    g, seed = ([number >> i & 1 for i in range(degree + 1)] for number in register[1:])
    seed.pop()
    if form == "galois":
        y = []
        for _ in range(count):
            y.append(seed[-1])
            seed = [bit ^ (y[-1] & term) for bit, term in zip([0, *seed[:-1]], g, strict=False)]
        return y
    if form == "fibonacci":
        for n in range(count):
            seed.append(sum(g[i] * seed[n + i] for i in range(degree)) % 2)
        return seed[:count]
    y = seed[::-1]
    for _ in range(count):
        y.append(sum(g[t] * y[-t] for t in range(1, degree + 1)) % 2)
    return y[degree:]


def bits_of(lfsr, count):
    return SequenceReference(lfsr).sequence(count).tolist()


@seeded
@given(registers())
def test_each_form_sends_what_its_definition_says(register):
    lfsr = load_code(f"lfsr:{register}")
    assert lfsr.register == register
    assert bits_of(lfsr, 120) == by_definition(register, 120)
    for form in FORMS:
        assert by_definition(register.in_form(form), 120) == by_definition(register, 120)


@seeded
@given(registers())
def test_the_other_readings_are_all_the_others_once(register):
    _, g, init = register
    backwards = int(f"{g:b}"[::-1], 2), int(f"{init:0{register.degree}b}"[::-1], 2)
    every = {
        tuple(by_definition(Register(form, polynomial, seed), 80))
        for form in FORMS
        for polynomial in (g, backwards[0])
        for seed in (init, backwards[1])
    }
    readings = other_readings(Lfsr.of(register))
    found = [tuple(by_definition(each.lfsr.register, 80)) for each in readings]
    assert sorted([*found, tuple(by_definition(register, 80))]) == sorted(every)
    assert all(load_code(each.name) == each.lfsr for each in readings)


@seeded
@given(registers(), st.booleans(), st.booleans())
def test_starts_gives_the_rest_of_the_sequence(register, inverted, with_g):
    line = [bit ^ inverted for bit in by_definition(register, 300)]
    keys = f"starts={''.join(map(str, line[: 2 * register.degree + 24]))}"
    if with_g:
        keys += f",g={register.polynomial}"
    assert bits_of(load_code(f"lfsr:{keys}"), 300) == line
