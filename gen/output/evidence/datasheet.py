"""datasheet.html: one page that needs no other file."""

import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
from markupsafe import Markup

from xorweave.hdl.block.encoder import Encoder
from xorweave.hdl.core import describe
from xorweave.hdl.core.component import Core
from xorweave.hdl.ldpc.base import MatrixCore
from xorweave.hdl.printing.interface import reset_meaning, with_port_names
from xorweave.hdl.stream.base import StreamCore
from xorweave.sim.checking.results import Result
from xorweave.sim.reference import CrcReference

from ...codes.analysis.error_probability import (
    decoding_error_probability,
    undetected_error_probability,
)
from ...codes.analysis.period import sequence_period
from ...codes.analysis.weights import weight_work
from ...codes.composite import innermost
from ...codes.crc import Crc
from ...codes.cyclic import CyclicCode
from ...codes.linear import LinearCode
from ...codes.sequence import Lfsr
from ...common.errors import TooLargeError, describe_unexpected
from ...formats.fit import Fit
from ...formats.manifest import Manifest
from . import figures, render
from .block_diagram import block_diagram
from .timing import timing_picture

_QUICK_WEIGHTS = 1 << 26
_CRC_FRAME_BYTES = 64
_MOST_BASE_COLUMNS = 128

_Picture = TypeVar("_Picture")
_log = logging.getLogger(__name__)


class _Pictures:
    """Draws pictures so that none can cost the design. `left_out` has a line for each gap."""

    def __init__(self) -> None:
        self.left_out: list[str] = []

    def draw(self, what: str, drawing: Callable[[], _Picture]) -> _Picture | None:
        try:
            return drawing()
        except TooLargeError:
            self.left_out.append(f"The {what} is left out: it is too large to draw.")
        except Exception as error:
            # The error's text may hold paths of this machine, so only the screen gets it.
            self.left_out.append(f"The {what} is left out: drawing it failed.")
            _log.warning(
                "the datasheet lacks the %s, since drawing it failed (%s). The cores are not "
                "affected",
                what,
                describe_unexpected(error),
                exc_info=error,
            )
        return None


def datasheet(
    manifest: Manifest, modules: Mapping[str, Core], checks: list[Result], command: str
) -> bytes:
    code, pictures = manifest.code, _Pictures()
    facts = _of_sequence(code) if isinstance(code, Lfsr) else _of_code(code, modules, pictures)
    cores = [_core(module, core, manifest.fit, pictures) for module, core in modules.items()]
    return render(
        "datasheet.html",
        manifest=manifest,
        command=command,
        title=describe.summary(code),
        cores=cores,
        checks={result.module: result for result in checks},
        left_out=pictures.left_out,
        **facts,
    )


def _of_sequence(lfsr: Lfsr) -> dict[str, Any]:
    parameters = {
        "g(x)": lfsr.polynomial,
        "init": f"{lfsr.init:#x}",
        "Inverted": "yes" if lfsr.inverted else "no",
    }
    if lfsr.init not in lfsr.stuck_states and (period := sequence_period(lfsr)):
        parameters["Period"] = f"{period:,}"
    pictures = dict.fromkeys(["layout", "matrix", "base", "network", "lfsr", "curves"])
    return {"parameters": parameters, **pictures}


def _of_code(
    code: LinearCode | Crc, modules: Mapping[str, Core], pictures: _Pictures
) -> dict[str, Any]:
    inner = code if isinstance(code, Crc) else innermost(code)
    linear = code.as_code(8 * _CRC_FRAME_BYTES) if isinstance(code, Crc) else code
    encoder = next((core for core in modules.values() if isinstance(core, Encoder)), None)
    decoder = next((core for core in modules.values() if hasattr(core, "decoding")), None)
    matrix = pictures.draw(
        "parity-check matrix",
        lambda: figures.matrix_picture(linear.parity_check, linear.field.order),
    )
    layout = lfsr = network = None
    if not isinstance(code, Crc):
        layout = pictures.draw(
            "layout", lambda: (figures.layout_picture(code), describe.layout(code))
        )
    if encoder:
        network = pictures.draw(
            "encoder's network", lambda: figures.network_picture(encoder.pipeline)
        )
    if isinstance(inner, Crc | CyclicCode):
        lfsr = pictures.draw("shift register", lambda: figures.lfsr_picture(inner.polynomial))
    return {
        "parameters": _crc_parameters(code)
        if isinstance(code, Crc)
        else _parameters(code, decoder),
        "frame": _CRC_FRAME_BYTES if isinstance(code, Crc) else None,
        "shape": (linear.syndrome_length, linear.length),
        "matrix": matrix,
        "base": pictures.draw("base matrix", lambda: _base_matrix(linear, modules)),
        "binary": linear.field.order == 2,
        "layout": layout,
        "lfsr": lfsr,
        "network": network,
        "curves": pictures.draw("plot of error rates", lambda: _curves(linear, decoder)),
    }


def _base_matrix(code: LinearCode, modules: Mapping[str, Core]) -> dict[str, Any] | None:
    """For the cores that use it, if it fits the page."""
    if not any(isinstance(core, MatrixCore) for core in modules.values()):
        return None
    blocks = code.circulants
    if blocks.size == 1 or blocks.columns > _MOST_BASE_COLUMNS:
        return None
    rows = [["+".join(map(str, shifts)) for shifts in row] for row in blocks.base()]
    return {"size": blocks.size, "rows": rows}


def _parameters(code: LinearCode, decoder: Any) -> dict[str, object]:
    inner = innermost(code)
    rows: dict[str, object] = {
        "Length n": f"{code.length:,}",
        "Dimension k": f"{code.dimension:,}",
        "Distance d": describe.distance_text(code),
        "Rate": f"{code.rate:.4g}",
        "Field": code.field,
    }
    if decoder:
        rows["Decoder"] = decoder.decoding
    if isinstance(inner, CyclicCode):
        rows["g(x)"] = describe.polynomial_text(inner.polynomial)
    return rows


def _crc_parameters(crc: Crc) -> dict[str, object]:
    reference = CrcReference(crc)
    values = {
        "poly": crc.poly,
        "init": crc.init,
        "xorout": crc.xorout,
        "Check": reference.check_value,
        "Residue": reference.residue,
    }
    return {
        "Width": crc.width,
        **{name: f"0x{crc.hex(value)}" for name, value in values.items()},
        "refin, refout": f"{crc.refin}, {crc.refout}".lower(),
        "g(x)": crc.polynomial,
    }


def _curves(code: LinearCode, decoder: Any) -> Markup:
    highest = min(0.5, 40 / code.length)
    rates = np.geomspace(highest / 1e5, highest, 120)
    curves = {"any error in a word": -np.expm1(code.length * np.log1p(-rates))}
    with suppress(TooLargeError):
        if decoder:
            rule = decoder.decoding.options()
            curves["word not restored"] = decoding_error_probability(code, rates, **rule)
        if weight_work(code) <= _QUICK_WEIGHTS:
            curves["error undetected, no correction"] = undetected_error_probability(code, rates)
    return figures.curves_picture(rates, curves)


def _core(module: str, core: Core, fit: Fit, pictures: _Pictures) -> dict[str, Any]:
    names = fit.port_names(core.kind, ["clk", "rst", *(port.name for port in core.ports())])
    sheet = [with_port_names(text, names) for text in core.datasheet()]
    timing = pictures.draw(f"timing diagram of {module}", lambda: timing_picture(core, names))
    diagram = None
    if isinstance(core, StreamCore):
        diagram = pictures.draw(f"block diagram of {module}", lambda: block_diagram(core.blocks()))
    own = [text for text in sheet[1:] if not text.startswith(("Code:", "Layout:", "Size:", " "))]
    return {
        "module": module,
        "summary": sheet[0].partition(" for ")[0],
        "paragraphs": own,
        "ports": [
            (names[x.name], x.direction, len(x.value), with_port_names(x.meaning, names))
            for x in core.ports()
        ],
        "names": names,
        "reset": reset_meaning(fit.reset_style),
        "clocked": core.clocked,
        "latency": core.latency,
        "luts": core.luts if core.shape.lut or core.max_levels else core.xor_gates,
        "levels": core.levels if core.shape.lut or core.max_levels else core.xor_depth,
        "diagram": diagram,
        "timing": timing,
    }
