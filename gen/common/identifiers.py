"""Users' text made safe for Verilog and VHDL: as a name, or in a comment."""

import re

from .errors import InputError

MAX_NAME_LENGTH = 64

_RESERVED = """
accept_on alias always always_comb always_ff always_latch and assert assign assume automatic before
begin bind bins binsof bit break buf bufif0 bufif1 byte case casex casez cell chandle checker class
clocking cmos config const constraint context continue cover covergroup coverpoint cross deassign
default defparam design disable dist do edge else end endcase endchecker endclass endclocking
endconfig endfunction endgenerate endgroup endinterface endmodule endpackage endprimitive endprogram
endproperty endsequence endspecify endtable endtask enum event eventually expect export extends
extern final first_match for force foreach forever fork forkjoin function generate genvar global
highz0 highz1 if iff ifnone ignore_bins illegal_bins implements implies import incdir include
initial inout input inside instance int integer interconnect interface intersect join join_any
join_none large let liblist library local localparam logic longint macromodule matches medium
modport module nand negedge nettype new nexttime nmos nor noshowcancelled not notif0 notif1 null or
output package packed parameter pmos posedge primitive priority program property protected pull0
pull1 pulldown pullup pulsestyle_ondetect pulsestyle_onevent pure rand randc randcase randsequence
rcmos real realtime ref reg reject_on release repeat restrict return rnmos rpmos rtran rtranif0
rtranif1 s_always s_eventually s_nexttime s_until s_until_with scalared sequence shortint shortreal
showcancelled signed small soft solve specify specparam static string strong strong0 strong1 struct
super supply0 supply1 sync_accept_on sync_reject_on table tagged task this throughout time
timeprecision timeunit tran tranif0 tranif1 tri tri0 tri1 triand trior trireg type typedef union
unique unique0 unsigned until until_with untyped use uwire var vectored virtual void wait wait_order
wand weak weak0 weak1 while wildcard wire with within wor xnor xor
"""
KEYWORDS = frozenset(_RESERVED.split())
# Legal names, which Icarus or Verilator takes for its own words unless they are escaped.
TOOL_KEYWORDS = frozenset(["bool", "wone", "wreal", "mailbox", "process", "semaphore"])

_VHDL_RESERVED = """
abs access after alias all and architecture array assert assume assume_guarantee attribute begin
block body buffer bus case component configuration constant context cover default disconnect downto
else elsif end entity exit fairness file for force function generate generic group guarded if impure
in inertial inherit inout is label library linkage literal loop map mod nand new next nor not null
of on open or others out package parameter port postponed private procedure process property
protected pure range record register reject release rem report restrict restrict_guarantee return
rol ror select sequence severity shared signal sla sll sra srl strong subtype then to transport type
unaffected units until use variable view vmode vpkg vprop vunit wait when while with xnor xor
"""
# A port of such a name would hide what our files take from the standard libraries.
_VHDL_LIBRARY = """
boolean character falling_edge false ieee integer is_x natural real resize rising_edge shift_left
shift_right signed std std_logic std_logic_1164 std_logic_vector numeric_std string to_integer true
unsigned work
"""
VHDL_KEYWORDS = frozenset(_VHDL_RESERVED.split() + _VHDL_LIBRARY.split())

# What is not printable ASCII, a backtick or backslash, and the second character of */, /* or ??.
_UNSAFE_CHARACTER = r"[^ -~]|[`\\]|(?<=\*)/|(?<=/)\*|(?<=\?)\?"
_DIRECTIVE = r"(?i)\b(synthesis|synopsys|pragma|verilator|translate_o[nf]+)"


def check_name(name: str, what: str = "the name", longest: int = MAX_NAME_LENGTH) -> None:
    """Refuses a name that Verilog cannot take. `what` names it in the error."""
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
        raise InputError(
            f"{what} {name!r} is no Verilog identifier: use letters, digits and _, and do not "
            "start with a digit"
        )
    if name in KEYWORDS:
        raise InputError(f"{what} {name!r} is a Verilog or SystemVerilog keyword")
    if len(name) > longest:
        raise InputError(f"{what} has {len(name)} characters; the limit is {longest}")


def check_vhdl_name(name: str, what: str = "the name") -> None:
    """Refuses a name that VHDL cannot take. `what` names it in the error."""
    if not re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", name):
        raise InputError(
            f"{what} {name!r} is no VHDL identifier: start with a letter, and use _ only between "
            "letters or digits"
        )
    if name.lower() in VHDL_KEYWORDS:
        raise InputError(f"{what} {name!r} is a word of VHDL or of its standard libraries")


def as_identifier(text: str) -> str:
    """The Verilog identifier that is nearest to this text."""
    name = re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_") or "code"
    if name[0].isdigit():
        name = f"code_{name}"
    return f"{name}_" if name in KEYWORDS else name


def comment_text(text: str) -> str:
    """One line of printable ASCII that can neither end a comment nor start a tool's directive."""
    text = re.sub(_UNSAFE_CHARACTER, lambda unsafe: f"<U+{ord(unsafe[0]):04X}>", text)
    return re.sub(_DIRECTIVE, lambda word: f"{word[0][:3]}-{word[0][3:]}", text)
