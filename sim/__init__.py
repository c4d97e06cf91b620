"""The golden reference, and the checks that hold circuits to it."""

from typing import TYPE_CHECKING

from xorweave.lazy import lazy_names

if TYPE_CHECKING:
    from xorweave.sim.channel import error_rates
    from xorweave.sim.costs import synthesise
    from xorweave.sim.drivers import Scoreboard, StreamSink, StreamSource
    from xorweave.sim.foreign import check
    from xorweave.sim.proof.extraction import extract
    from xorweave.sim.reference import CrcReference, Reference
    from xorweave.sim.verification import verify

__all__ = [
    "CrcReference",
    "Reference",
    "Scoreboard",
    "StreamSink",
    "StreamSource",
    "check",
    "error_rates",
    "extract",
    "synthesise",
    "verify",
]

__getattr__ = lazy_names(
    __name__,
    {
        ".channel": "error_rates",
        ".costs": "synthesise",
        ".drivers": "Scoreboard StreamSink StreamSource",
        ".foreign": "check",
        ".proof.extraction": "extract",
        ".reference": "CrcReference Reference",
        ".verification": "verify",
    },
)
