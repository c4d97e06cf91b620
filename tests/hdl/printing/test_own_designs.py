"""What users' own designs hold, and the cores do not: each is printed, or refused by name."""

import re

import pytest
from amaranth import (
    Assert,
    Cat,
    ClockDomain,
    ClockSignal,
    Const,
    EnableInserter,
    Instance,
    Module,
    Print,
    ResetSignal,
    Signal,
    signed,
)
from amaranth.hdl import IOBufferInstance, IOPort
from amaranth.lib import memory, wiring
from printed import Run, clocked, require_ghdl, tool, traces

from xorweave import XorweaveError
from xorweave.hdl import to_verilog, to_vhdl

PRINTERS = {"verilog": to_verilog, "vhdl": to_vhdl}
both_languages = pytest.mark.parametrize("language", PRINTERS)


class Own(wiring.Component):
    def __init__(self, build, **members):
        self.build = build
        super().__init__(members or {"a": wiring.In(8), "y": wiring.Out(8)})

    def elaborate(self, platform):
        m = Module()
        self.build(m, self)
        return m


def holding(*submodules):
    def build(m, c):
        m.submodules += submodules

    return Own(build)


def doing(domain, statement):
    def build(m, c):
        m.d[domain] += statement(c)

    return Own(build)


def outputs(language, design, steps, folder):
    text = PRINTERS[language](design, "own")
    inputs = {name: 8 if name == "a" else 1 for name in steps[0]}
    rows = traces(language, [Run("own", text, inputs, {"y": 8}, steps)], folder)["own"]
    return [int(row, 2) for row in rows]


def analysed(text, folder):
    require_ghdl()
    (folder / "own.vhd").write_text(text)
    assert not tool(folder, "ghdl", "-a", "--std=93", "own.vhd").stderr
    return text


LONG = "a real  signed word, " * 8


@pytest.mark.parametrize(
    ("value", "in_verilog", "in_vhdl"),
    [
        (1.5, "1.5", "1.5"),
        (-1e-7, "-1e-07", "-1.0e-07"),
        (-3, "-3", "-3"),
        (True, "1", "true"),
        (Const(-3, signed(4)), "4'shd", '"1101"'),
        (Const(1, 1), "1'h1", '"1"'),
        (LONG, f'"{LONG}"', f'"{LONG}"'),
        ('"é\\', r'"\"\303\251\\"', None),
        ("\n", r'"\n"', '"" &'),
        (2**40, "41'h10000000000", None),
        (-(2**40), "41'sh10000000000", None),
    ],
    ids=lambda value: str(value)[:12],
)
def test_parameters_of_an_instance_without_outputs(value, in_verilog, in_vhdl, tmp_path):
    assert f"#(.P({in_verilog}))" in to_verilog(holding(Instance("far", p_P=value)))
    if in_vhdl:
        assert f"(P => {in_vhdl}" in analysed(
            to_vhdl(holding(Instance("far", p_P=value))), tmp_path
        )


def with_attributes(m, c):
    c.a.attrs["on_input"] = 1
    result = Signal(8, attrs={"on_output": "true"})
    alias = Signal(4, attrs={"on_alias": True})
    unread = Signal(8, attrs={"keep": 1, "init_like": "a  b"})
    m.d.comb += [alias.eq(c.a), c.y.eq(result)]
    m.d.sync += [result.eq(alias), unread.eq(c.a)]
    m.submodules.analyser = Instance("far", a_on_instance="yes", i_probe=~c.a)


def test_attributes_stay(tmp_path):
    text = to_verilog(Own(with_attributes))
    for line in [
        "(* on_input = 1 *) input  wire [7:0] a,",
        '(* on_output = "true" *) output reg  [7:0] y',
        "(* on_alias = 1 *) wire [3:0] alias_2;",
        '(* keep = 1, init_like = "a  b" *) reg  [7:0] unread;',
        "y <= {4'd0, alias_2};",
        "unread <= a;",
        '(* on_instance = "yes" *) far analyser (.probe(~a));',
    ]:
        assert line in text
    text = analysed(to_vhdl(Own(with_attributes)), tmp_path)
    assert dict(re.findall(r"attribute (\w+) of (\w+)", text)) == {
        "on_input": "a",
        "on_output": "y_int",
        "on_alias": "alias_2",
        "keep": "unread",
        "init_like": "unread",
        "on_instance": "analyser",
    }


def test_only_an_instance_needs_the_clock():
    text = to_verilog(holding(Instance("far", i_clock=ClockSignal(), i_reset=ResetSignal())))
    assert "input  wire       clk," in text and "(.clock(clk), .reset(rst))" in text


@both_languages
def test_only_logic_reads_the_reset(language, tmp_path):
    design = doing("comb", lambda c: c.y.eq(c.a + ResetSignal()))
    steps = [{"clk": 0, "rst": level, "a": 4} for level in (0, 1)]
    assert outputs(language, design, steps, tmp_path) == [4, 5]


@both_languages
@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ({}, [0, 7, 7, 0]),
        ({"local": True}, [0, 7, 7, 0]),
        ({"async_reset": True}, [0, 7, 0, 0]),
        ({"reset_less": True}, [0, 7, 7, 9]),
        ({"clk_edge": "neg", "reset_less": True}, [7, 7, 7, 7]),
    ],
)
def test_a_declared_domain(language, options, wanted, tmp_path):
    def build(m, c):
        m.domains.sync = ClockDomain(**options)
        m.d.sync += c.y.eq(c.a)

    levels = [(1, 0, 7), (0, 0, 7), (1, 0, 7), (0, 1, 7), (1, 1, 9)]
    steps = [dict(zip(["clk", "rst", "a"], step, strict=True)) for step in levels]
    if options.get("clk_edge") != "neg":
        steps[0]["clk"] = 0
    for step in steps if options.get("reset_less") else []:
        del step["rst"]
    assert outputs(language, Own(build), steps, tmp_path)[1:] == wanted


@both_languages
def test_a_domain_driven_from_the_designs_own_ports(language, tmp_path):
    def build(m, c):
        m.domains.sync = ClockDomain(async_reset=True)
        m.d.comb += [ClockSignal().eq(c.clk), ResetSignal().eq(~c.nreset)]
        m.d.sync += c.y.eq(c.a)

    design = Own(build, clk=wiring.In(1), nreset=wiring.In(1), a=wiring.In(8), y=wiring.Out(8))
    steps = clocked([{"nreset": 1, "a": 7}, {"nreset": 0, "a": 7}])
    assert outputs(language, design, steps, tmp_path) == [0, 7, 0, 0]


def nested_ifs(count):
    def build(m, c):
        for index in range(count):
            with m.If(c.a[index % 8]):
                with m.If(c.a[(index + 1) % 8]):
                    m.d.comb += c.y.eq(index)
                with m.Elif(c.a[(index + 2) % 8]):
                    m.d.comb += c.y.eq(c.a)

    def model(a):
        y = 0
        for index in range(count):
            first, second, third = (a >> (index + step) % 8 & 1 for step in range(3))
            y = y if not first else index if second else a if third else y
        return y % 256

    return build, model


def reused_terms(count):
    def grown(value, cut):
        for _ in range(count):
            value = cut((value >> 1) ^ (value + 3))
        return value

    def build(m, c):
        m.d.comb += c.y.eq(grown(c.a, lambda value: value[:8]))

    return build, lambda a: grown(a, lambda value: value % 256)


def long_switch(count):
    def build(m, c):
        with m.Switch(Cat(c.a, c.a[:3])):
            for index in range(count):
                with m.Case(index):
                    m.d.comb += c.y.eq(index * 7)

    return build, lambda a: (a + a % 8 * 256) * 7 % 256 if a + a % 8 * 256 < count else 0


@pytest.mark.slow
@both_languages
@pytest.mark.parametrize(
    ("case", "count"), [(nested_ifs, 300), (reused_terms, 9), (long_switch, 500)]
)
def test_the_text_grows_with_the_design(language, case, count, tmp_path):
    build, model = case(count)
    assert len(PRINTERS[language](Own(build))) < 1000 + 250 * count
    values = range(0, 256, 9)
    steps = [{"a": value} for value in values]
    assert outputs(language, Own(build), steps, tmp_path) == [model(value) for value in values]


def test_names_that_must_stay_are_escaped(tmp_path):
    def build(m, c):
        m.d.comb += c.wreal.eq(~c.bool)

    text = to_verilog(Own(build, bool=wiring.In(1), wreal=wiring.Out(1)), "own")
    run = Run("own", text, {"\\bool ": 1}, {"\\wreal ": 1}, [{"\\bool ": 0}])
    assert traces("verilog", [run], tmp_path) == {"own": ["1"]}
    odd = Instance("a.b", ("i", "input", 1), ("p", "x-y", 2))
    assert "\\a.b  #(.\\x-y (2)) u_a_b (.\\input (1'b1));" in to_verilog(holding(odd))


def with_memory(depth, **attributes):
    def build(m, c):
        m.submodules.ram = ram = memory.Memory(shape=8, depth=depth, init=[], attrs=attributes)
        write, read = ram.write_port(), ram.read_port()
        m.d.comb += [write.en.eq(c.a[0]), write.data.eq(c.a), c.y.eq(read.data)]
        m.d.comb += [write.addr.eq(depth - 1), read.addr.eq(depth - 1)]

    return Own(build)


@both_languages
@pytest.mark.parametrize("depth", [1, 12_000])
def test_a_memory_starts_as_zeros(language, depth, tmp_path):
    steps = clocked({"rst": 0, "a": value} for value in (0, 5, 0))
    found = outputs(language, with_memory(depth, no_rw_check=1), steps, tmp_path)
    assert found == [0, 0, 0, 0, 0, 5]


def test_no_loop_is_too_long_for_quartus():
    loops = re.findall(r"for \(\w+ = (\d+); \w+ < (\d+);", to_verilog(with_memory(12_000)))
    spans = [range(int(start), int(stop)) for start, stop in loops]
    assert max(map(len, spans)) <= 5000
    assert [index for span in spans for index in span] == list(range(12_000))


@both_languages
def test_each_vendors_spelling_of_no_rw_check(language):
    def strings(**attributes):
        text = PRINTERS[language](with_memory(8, no_rw_check=1, uninitialised=1, **attributes))
        assert not re.search(r"uninitialised|ram_index|ram_type :=", text)
        return dict(re.findall(r'(\w+)(?: of ram : signal is | = )"([^"]+)"', text))

    assert strings() == {"ramstyle": "no_rw_check", "syn_ramstyle": "no_rw_check"}
    assert strings(ramstyle="M10K") == {"ramstyle": "M10K"}
    assert strings(ram_style="distributed") == {
        "ram_style": "distributed",
        "ramstyle": "MLAB, no_rw_check",
        "syn_ramstyle": "distributed,no_rw_check",
    }


class Stage(wiring.Component):
    """Adds one.

    This is not printed.
    """

    i: wiring.In(8)
    o: wiring.Out(8)

    def elaborate(self, platform):
        m = Module()
        zulu = Signal(8)
        alpha = Signal(8)
        m.d.sync += [zulu.eq(self.i + 1), alpha.eq(zulu)]
        m.d.comb += self.o.eq(alpha)
        return m


@both_languages
def test_sections_come_as_written(language):
    def build(m, c):
        m.submodules.west = west = Stage()
        m.submodules.east = east = EnableInserter(c.a[0])(Stage())
        m.submodules.middle = middle = Stage()
        middle.purpose = "Waits.\nA while."
        m.d.comb += [west.i.eq(c.a), east.i.eq(west.o), middle.i.eq(east.o), c.y.eq(middle.o)]

    text = PRINTERS[language](Own(build))
    assert re.findall(r"==== (\w+) =+\n *(?://|--) (.*)", text) == [
        ("west", "Adds one."),
        ("east", "Adds one."),
        ("middle", "Waits. A while."),
    ]
    loaded = list(dict.fromkeys(re.findall(r"(\w+) <= ", text)))
    assert loaded[:5] == ["west_zulu", "west_alpha", "east_zulu", "east_alpha", "middle_zulu"]
    assert not re.search(r"(west|east|middle)_[io]\b", text)


def undriven_domain(m, c):
    m.domains.slow = ClockDomain()
    m.d.slow += c.y.eq(c.a)


def local_sync(m, c):
    m.submodules.inner = inner = Module()
    inner.domains.sync = ClockDomain(local=True)
    m.d.sync += c.y.eq(c.a)


def gated_clock(m, c):
    m.domains.slow = ClockDomain(reset_less=True)
    m.d.comb += ClockSignal("slow").eq(ClockSignal() & c.a[0])
    m.d.slow += c.y.eq(c.a)


@both_languages
@pytest.mark.parametrize(
    ("design", "message"),
    [
        (
            lambda: doing("comb", lambda c: c.y.eq(c.a // 3)),
            r"division \(test_own_designs.py, line",
        ),
        (lambda: doing("comb", lambda c: c.y.eq(c.a % 3)), "a remainder"),
        (lambda: doing("sync", lambda c: Print(c.a)), "a Print"),
        (lambda: doing("comb", lambda c: Assert(c.a)), "an Assert"),
        (lambda: doing("other", lambda c: c.y.eq(c.a)), "one clock domain.* other"),
        (lambda: doing("comb", lambda c: c.a.eq(1)), "drives its own input a"),
        (lambda: Own(local_sync), "a local domain named sync"),
        (lambda: Own(undriven_domain), "register y: nothing drives the clock"),
        (lambda: holding(IOBufferInstance(IOPort(1, name="led"), o=Const(1))), "the pad led"),
        (lambda: holding(Instance("far", p_P=[1])), "parameter P of an instance of far"),
        (lambda: holding(Instance("far", a_A=float("nan"))), "attribute A of an instance of far"),
        (lambda: holding(Instance("$lut")), "own cell .lut"),
        (lambda: holding(Instance("Own")), "that of an instance"),
        (lambda: holding(Instance("a b")), "'a b'"),
    ],
)
def test_what_cannot_be_printed_is_refused(language, design, message):
    with pytest.raises(XorweaveError, match=message):
        PRINTERS[language](design())


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (lambda: Own(gated_clock), "the clock .* logic makes it"),
        (lambda: holding(Instance("far", p_P=2**40)), "P of far in VHDL"),
        (lambda: holding(Instance("far", i_in=1)), "'in' is a word of VHDL"),
        (lambda: holding(Instance("far", i_d=1, p_D=1)), "d twice"),
        (lambda: holding(Instance("far", a_y=1)), "y twice"),
        (lambda: holding(Instance("far", a_k=1), Instance("far", a_k="1")), "k .* two types"),
    ],
)
def test_what_only_verilog_can_say(design, message):
    assert "endmodule" in to_verilog(design())
    with pytest.raises(XorweaveError, match=message):
        to_vhdl(design())


@both_languages
@pytest.mark.parametrize("width", [9, 41, 300])
def test_wide_words_in_a_table(language, width, tmp_path):
    words = [0, (1 << width) - 2, 5 << width - 3]

    def build(m, c):
        m.submodules.rom = rom = memory.Memory(shape=width, depth=3, init=words)
        read = rom.read_port(domain="comb")
        m.d.comb += [read.addr.eq(c.a), c.y.eq(read.data)]

    text = PRINTERS[language](Own(build, a=wiring.In(2), y=wiring.Out(width)), "own")
    run = Run("own", text, {"a": 2}, {"y": width}, [{"a": index} for index in range(3)])
    rows = traces(language, [run], tmp_path, standard="08")["own"]
    assert [int(row, 2) for row in rows] == words


def test_a_tree_of_xor_gates_keeps_its_shape():
    design = doing("comb", lambda c: c.y.eq((c.a[0] ^ c.a[1]) ^ (c.a[2] ^ c.a[3])))
    assert "a[0] ^ a[1] ^ (a[2] ^ a[3])" in to_verilog(design)
    assert "a(0) xor a(1) xor (a(2) xor a(3))" in to_vhdl(design)
