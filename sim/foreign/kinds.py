"""The register of what `check` must know of each kind of core, beyond its bench."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum, auto


class Probed(Enum):
    """What a module takes, if a few runs can show the linear map that it computes."""

    MESSAGES = auto()  # and gives their codewords
    WORDS = auto()  # and gives their syndromes, or corrects them


@dataclass(frozen=True, kw_only=True)
class ForeignKind:
    """How someone else's module of one kind is connected, and which mistakes it may have.

    The defaults claim nothing: the usual ports, any latency, and only the general diagnoses.
    """

    # Why no such module can be checked, if none can.
    refusal: str = ""
    # The one latency that such a module can have.
    fixed_latency: int | None = None
    # Ports that it must have, though other kinds may lack them.
    needed_ports: tuple[str, ...] = ()
    # For a port that the user maps: the option that this turns on, the port that the module may
    # then lack, and the port that it must then have.
    port_turns_on: Mapping[str, str] = field(default_factory=dict)
    port_replaces: Mapping[str, str] = field(default_factory=dict)
    port_needs: Mapping[str, str] = field(default_factory=dict)
    # What a pass never covers, for the report.
    caveat: str = ""
    # Whether it may give all the coded bits of a beat at once, on a wider port.
    may_widen: bool = False

    probed: Probed | None = None
    # Whether its shift register can be recovered from its output.
    shows_sequence: bool = False
    # Whether it applies a CRC's refout and xorout, and the port that has the CRC alone.
    finishes_crc: bool = False
    crc_port: str | None = None
    # Whether `clear` may come with the first beat of a frame.
    clears_with_data: bool = False


_WHOLE_LINK = ForeignKind(
    refusal="a link's bench holds it to our own rules of locking and framing; check its stages"
)
FOREIGN_KINDS: dict[str | tuple[str, str], ForeignKind] = {
    "encoder": ForeignKind(probed=Probed.MESSAGES),
    "syndrome": ForeignKind(needed_ports=("syndrome",), probed=Probed.WORDS),
    "decoder": ForeignKind(
        port_turns_on={"codeword": "codeword_out", "errors": "errors_out"},
        port_replaces={"codeword": "data"},
        probed=Probed.WORDS,
    ),
    "memory": ForeignKind(
        needed_ports=("rst", "clear"), caveat="it was held to our memory's timing, clock by clock"
    ),
    "stream_encoder": ForeignKind(probed=Probed.MESSAGES),
    "stream_syndrome": ForeignKind(probed=Probed.WORDS),
    "stream_decoder": ForeignKind(),
    "soft_decoder": ForeignKind(needed_ports=("s_axis_tvalid", "m_axis_tvalid")),
    ("stream_encoder", "convolutional"): ForeignKind(may_widen=True),
    ("soft_decoder", "convolutional"): ForeignKind(
        needed_ports=("s_axis_tvalid", "m_axis_tvalid", "s_axis_tlast", "s_axis_tkeep")
    ),
    "step": ForeignKind(),
    "crc": ForeignKind(finishes_crc=True, crc_port="m_axis_tdata"),
    "append": ForeignKind(finishes_crc=True),
    "check": ForeignKind(finishes_crc=True),
    "register": ForeignKind(
        fixed_latency=1,
        port_needs={"clear": "en"},
        caveat="the outputs before a frame's first beat were not checked",
        finishes_crc=True,
        crc_port="crc",
        clears_with_data=True,
    ),
    "sequence": ForeignKind(shows_sequence=True),
    "sequence_check": ForeignKind(needed_ports=("s_axis_tvalid",)),
    "scrambler": ForeignKind(shows_sequence=True),
    "descrambler": ForeignKind(shows_sequence=True),
    "transmitter": _WHOLE_LINK,
    "receiver": _WHOLE_LINK,
}
