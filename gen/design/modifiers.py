"""The table of the flags that change a code. The help reads it, so it imports nothing heavy."""

from typing import NamedTuple


class Modifier(NamedTuple):
    """A flag that changes the code. One with no `metavar` takes no value."""

    help: str
    metavar: str | None = None


MODIFIERS = {
    "extend": Modifier("Append an overall parity symbol."),
    "puncture": Modifier("Delete these positions.", "I,J"),
    "shorten": Modifier("Fix these positions at zero, and delete them.", "I,J"),
    "expurgate": Modifier("Keep the words that sum to zero."),
    "dual": Modifier("Take the dual code."),
    "interleave": Modifier("Send this many words, a symbol of each in turn.", "DEPTH"),
    "checks": Modifier("Keep the codewords, but put the checks in these positions.", "I,J"),
    "fill": Modifier("Hold these message positions at zero, and off the wire.", "I,J"),
    "unsent": Modifier("Keep these positions in H, but leave them off the wire.", "I,J"),
    "pad": Modifier("Append zeros on the wire.", "N"),
    "order": Modifier("Send the positions in this order.", "I,J"),
    "basis": Modifier("Send symbols in the basis that takes bits 0, 1, ... to these.", "A,B"),
    "invert": Modifier(
        "XOR with a word, with its checks, with 0x... (bit i is position i), or auto.", "MASK"
    ),
}
