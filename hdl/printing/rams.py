"""The module that stands for a RAM in an ASIC, and what a macro in its place must do."""

from ..internals.primitives import Scope
from .netlist import Clock, ClockedBlock, Memory, NamedWire, Netlist
from .statements import Assign, branch
from .terms import Terms

CONTRACT = [
    "Each module here is a model that a macro can replace. It has one port for writing and one "
    "for reading, and both act on the rising edge of clk.",
    "With write_enable high, write_data is stored at write_address. A write past the last word "
    "changes no word.",
    "With read_enable high, read_data shows the word at read_address after that edge. With it "
    "low, read_data keeps its value, even if that word is written meanwhile.",
    "A read may give anything if its word has never been written, lies past the last word, or is "
    "written on the same edge. That write must still succeed. The models give X in those cases, "
    "so that a simulation fails if the core leans on more.",
    "In simulation, any input may be unknown until the core has been reset and stores its first "
    "word. The contents may be lost until then. A read at an unknown address may give anything.",
]


def ram_model(width: int, depth: int) -> Netlist:
    """It does what `CONTRACT` asks, and no more."""
    terms, top = Terms(), Scope()
    netlist = Netlist(terms, top)
    memory = Memory(
        "memory",
        width,
        name="words",
        scope=top,
        order=0,
        words=(0,) * depth,
        initialised=False,
        table=False,
    )

    def wire(name: str, bits: int) -> NamedWire:
        return NamedWire("wire", bits, name=name, scope=top, order=1, init=None)

    widths = {
        "clk": 1,
        "write_enable": 1,
        "write_address": memory.address_width,
        "write_data": width,
        "read_enable": 1,
        "read_address": memory.address_width,
    }
    netlist.inputs = pins = {name: wire(name, bits) for name, bits in widths.items()}
    clock = Clock(pins["clk"], rising=True)
    store = Assign(terms.make("read", width, memory, pins["write_address"]), pins["write_data"])
    memory.writes = [
        ClockedBlock(clock, branch(terms, [(pins["write_enable"], [store])]), alone=True)
    ]

    same_word = terms.apply("==", pins["write_address"], pins["read_address"])
    undefined = terms.chain("&", [pins["write_enable"], same_word])
    if depth < 1 << memory.address_width:
        past_end = terms.apply(
            "u>=", pins["read_address"], terms.const(depth, memory.address_width)
        )
        undefined = terms.chain("|", [undefined, past_end])
    data = wire("read_data", width)
    unknown = Assign(data, terms.make("unknown", width))
    stored = Assign(data, terms.make("read", width, memory, pins["read_address"]))
    read = branch(terms, [(undefined, [unknown]), (None, [stored])])
    data.driver = ClockedBlock(clock, branch(terms, [(pins["read_enable"], read)]), alone=True)
    netlist.declared = [memory, data]
    netlist.outputs = {"read_data": data}
    return netlist
