"""The golden reference, and the checks that hold circuits to it."""

from typing import TYPE_CHECKING

from xorweave.common.lazy import lazy_names

if TYPE_CHECKING:
    from .checking.convolutional_rates import convolutional_error_rates
    from .checking.costs import synthesise
    from .checking.error_rates import awgn_error_rates, error_rates
    from .checking.link_error_rates import link_error_rates
    from .checking.verification import verify
    from .foreign.check import check
    from .foreign.extraction import extract
    from .reference import (
        ChainReference,
        ConvolutionalReference,
        CrcReference,
        Reference,
        SequenceReference,
        scale_soft_values,
    )
    from .simulators.cocotb.drivers import Scoreboard, StreamSink, StreamSource

__all__ = [
    "ChainReference",
    "ConvolutionalReference",
    "CrcReference",
    "Reference",
    "Scoreboard",
    "SequenceReference",
    "StreamSink",
    "StreamSource",
    "awgn_error_rates",
    "check",
    "convolutional_error_rates",
    "error_rates",
    "extract",
    "link_error_rates",
    "scale_soft_values",
    "synthesise",
    "verify",
]

__getattr__ = lazy_names(
    __name__,
    {
        ".checking.error_rates": "awgn_error_rates error_rates",
        ".checking.convolutional_rates": "convolutional_error_rates",
        ".checking.link_error_rates": "link_error_rates",
        ".checking.costs": "synthesise",
        ".simulators.cocotb.drivers": "Scoreboard StreamSink StreamSource",
        ".foreign.check": "check",
        ".foreign.extraction": "extract",
        ".reference": "ChainReference ConvolutionalReference CrcReference Reference "
        "SequenceReference scale_soft_values",
        ".checking.verification": "verify",
    },
)
