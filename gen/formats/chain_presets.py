"""The chains of standards. Each is only the lines of a chain file."""

from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from .. import codes
from ..codes.families.large_ldpc import DVB_S2_RATES
from ..common.errors import require_range
from .family_names import Keys

_RATES = "1/2", "2/3", "3/4", "5/6", "7/8"
_CCSDS_MESSAGE = 223
# For each length of DVB-S2's frames: the degree and polynomial of the BCH code's field.
_DVB_S2_FIELDS = {64800: (16, 0x1002D), 16200: (14, 0x402B)}
_DVB_S2_FEWER_ERRORS = {"2/3": 10, "5/6": 10, "8/9": 8, "9/10": 8}  # in long frames; else 12


class ChainPreset(NamedTuple):
    """`stages` gives the stages for a name's `keys`, which have spaces between.

    `values` lists those of each key that has only a few.
    """

    example: str
    keys: str
    title: str
    source: str
    stages: Callable[[Keys], list[str]]
    values: Mapping[str, Iterable[object]]


def _ccsds_tm(keys: Keys) -> list[str]:
    depth, fill = keys.number("interleave", 1), keys.number("fill", 0)
    require_range("interleave", depth, 1, 8)
    require_range("fill, the bytes left out of each word,", fill, 0, _CCSDS_MESSAGE - 1)
    is_dual = keys.choice("basis", "dual", "conventional") == "dual"
    outer = "ccsds-rs" if is_dual else "ccsds-rs-conventional"
    if depth > 1:
        outer += f" --interleave {depth}"
    if fill:
        outer += f" --fill 0-{fill * depth - 1}"
    stages = [outer]
    if (period := keys.choice("randomiser", "255", "131071", "none")) != "none":
        stages.append(
            "ccsds-randomiser" if period == "255" else f"ccsds-randomiser:period={period}"
        )
    stages.append("marker:1acffc1d")
    if (rate := keys.choice("conv", *_RATES, "none")) != "none":
        stages.append("ccsds-conv" if rate == "1/2" else f"ccsds-conv:rate={rate}")
    return stages


def _dvb_s(keys: Keys) -> list[str]:
    inner = f"dvb-conv:rate={keys.choice('rate', *_RATES)}"
    return ["dvb-dispersal", "dvb-rs", "forney:branches=12,step=17", inner]


def _dvb_s2(keys: Keys) -> list[str]:
    length = int(keys.choice("n", *map(str, _DVB_S2_FIELDS)))
    rate = keys.values.get("rate", "1/2")
    inner = codes.dvb_s2_ldpc(length, rate)
    degree, modulus = _DVB_S2_FIELDS[length]
    errors = _DVB_S2_FEWER_ERRORS.get(rate, 12) if length == 64800 else 12
    outer = f"bch:n={inner.dimension},t={errors},m={degree},poly={modulus:#x}"
    return ["dvb-scrambler", outer, f"dvb-s2-ldpc:n={length},rate={rate}"]


CHAIN_PRESETS = {
    "ccsds-tm": ChainPreset(
        "ccsds-tm:interleave=1,conv=1/2,fill=0",
        "interleave conv fill basis randomiser",
        "CCSDS telemetry link",
        "CCSDS 131.0-B; decodes a recording of KS-1Q",
        _ccsds_tm,
        {"interleave": range(1, 9), "conv": _RATES},
    ),
    "dvb-s": ChainPreset(
        "dvb-s:rate=1/2",
        "rate",
        "DVB-S link",
        "EN 300 421; as in GNU Radio's gr-dtv",
        _dvb_s,
        {"rate": _RATES},
    ),
    "dvb-s2": ChainPreset(
        "dvb-s2:n=64800,rate=1/2",
        "n rate",
        "DVB-S2 link",
        "EN 302 307-1, with no bit interleaver; as in GNU Radio's gr-dtv",
        _dvb_s2,
        {"n": _DVB_S2_FIELDS, "rate": DVB_S2_RATES},
    ),
}
