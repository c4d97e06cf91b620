"""datasheet.html: one page that needs no other file."""

import logging
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, TypeVar

import numpy as np
from markupsafe import Markup

from xorweave.hdl.block.encoder import Encoder
from xorweave.hdl.chain.cores import ChainCore
from xorweave.hdl.chain.sheets import COLUMNS, table
from xorweave.hdl.core.component import Core
from xorweave.hdl.parts.stream_core import StreamCore
from xorweave.hdl.printing.interface import reset_meaning, with_port_names
from xorweave.sim.checking.results import Result
from xorweave.sim.reference import CrcReference

from ...codes.analysis.decoding import Decoding
from ...codes.analysis.error_probability import (
    decoding_error_probability,
    undetected_error_probability,
)
from ...codes.analysis.period import sequence_period
from ...codes.analysis.spectrum import free_distance
from ...codes.analysis.weights import weight_work
from ...codes.chain import Chain
from ...codes.composite import innermost, is_polynomial
from ...codes.convolutional import ConvolutionalCode
from ...codes.crc import Crc
from ...codes.cyclic import CyclicCode
from ...codes.linear import LinearCode
from ...codes.sequence import Lfsr
from ...common.errors import TooLargeError, describe_unexpected
from ...design.code_table import as_text, code_rows
from ...design.instance import Instance
from ...design.kinds import kind_of
from ...design.kinds.chain import stage_lines
from ...design.kinds.linear import distance_text, layout, polynomial_text
from ...design.option import Trait
from ...formats.manifest import Manifest
from . import figures, render
from .block_diagram import block_diagram
from .project import instantiation
from .timing import timing_picture

_QUICK_WEIGHTS = 1 << 26
_CRC_FRAME_BYTES = 64
_MOST_BASE_COLUMNS = 128
_MOST_CODES_DRAWN = 4

_Picture = TypeVar("_Picture")
_log = logging.getLogger(__name__)


class _Pictures:
    """Draws the pictures, so that a failure in one does not stop the design being written.

    `left_out` has a line for each picture that is missing. Unless `wanted`, it draws none.
    """

    def __init__(self, *, wanted: bool = True) -> None:
        self.left_out: list[str] = []
        self.wanted = wanted

    def draw(self, what: str, drawing: Callable[[], _Picture]) -> _Picture | None:
        try:
            return drawing() if self.wanted else None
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
    manifest: Manifest, cores: Mapping[str, Core], checks: list[Result], command: str
) -> bytes:
    """The content of datasheet.html. `cores` are by the names of their instances."""
    design, pictures = manifest.design, _Pictures()
    codes, different = [], design.codes
    of_codes = pictures if len(different) <= _MOST_CODES_DRAWN else _Pictures(wanted=False)
    is_list = design.is_plain and len(design.first_codes) > 1
    for code in different:
        own = [core for core in cores.values() if code in core.codes]
        kind = kind_of(code)
        title = kind.summary(code)
        if is_list:
            tids = (str(tid) for tid, each in enumerate(design.first_codes) if each == code)
            title = f"tid {', '.join(tids)}: {title}"
        codes.append({"title": title, **CODE_SHEETS[kind.name](code, own, of_codes)})
    return render(
        "datasheet.html",
        design=design,
        version=manifest.version,
        command=command,
        codes=codes,
        listed=len(design.first_codes) if is_list else 0,
        cores=[_core_sheet(manifest, name, core, pictures) for name, core in cores.items()],
        checks={result.module: result for result in checks},
        left_out=pictures.left_out,
    )


def _sheet(parameters: Mapping[str, object], **drawn: Any) -> dict[str, Any]:
    """A code's part of the page. It lacks the pictures that are not given."""
    pictures = dict.fromkeys(["layout", "matrix", "base", "network", "lfsr", "curves", "frame"])
    return {"parameters": parameters, **pictures, **drawn}


def _sequence_sheet(lfsr: Lfsr, cores: list[Core], pictures: _Pictures) -> dict[str, Any]:
    parameters = {
        "Form": lfsr.register.form,
        "g(x)": lfsr.register.polynomial,
        "init": f"{lfsr.register.init:#x}",
        "Inverted": "yes" if lfsr.inverted else "no",
    }
    if not lfsr.is_stuck:
        parameters["First bytes"] = lfsr.beginning
        if period := sequence_period(lfsr):
            parameters["Period"] = f"{period:,}"
    return _sheet(parameters)


def _convolutional_sheet(
    code: ConvolutionalCode, cores: list[Core], pictures: _Pictures
) -> dict[str, Any]:
    parameters = {
        "Name": f"conv:{code}",
        "Rate": code.rate,
        "Constraint length k": code.constraint_length,
        "Free distance": free_distance(code),
        "Impulse": code.impulse,
    }
    for place, (generator, taps) in enumerate(zip(code.generators, code.taps, strict=True), 1):
        parameters[f"Generator {place}: {generator:o}"] = taps
    return _sheet(parameters)


def _chain_sheet(chain: Chain, cores: list[Core], pictures: _Pictures) -> dict[str, Any]:
    stages = {
        f"Stage {line.partition('. ')[0]}": line.partition(". ")[2] for line in stage_lines(chain)
    }
    return _sheet({"Frame": f"{chain.frame:,} bytes", "Rate": f"{float(chain.rate):.4g}", **stages})


def _crc_sheet(crc: Crc, cores: list[Core], pictures: _Pictures) -> dict[str, Any]:
    frames = crc.as_code(8 * _CRC_FRAME_BYTES)
    drawn = _check_pictures(frames, decoding=None, pictures=pictures)
    return _sheet(_crc_parameters(crc), frame=_CRC_FRAME_BYTES, **drawn)


def _linear_sheet(code: LinearCode, cores: list[Core], pictures: _Pictures) -> dict[str, Any]:
    members = (each for core in cores for each in core.instance.members if each.code == code)
    promises = (each.decoding for each in members if each.decodes)
    decoding = next(promises, None)
    drawn = _check_pictures(code, decoding, pictures)
    drawn["layout"] = pictures.draw("layout", lambda: (figures.layout_picture(code), layout(code)))
    if encoder := next((core for core in cores if isinstance(core, Encoder)), None):
        drawn["network"] = pictures.draw(
            "encoder's network", lambda: figures.network_picture(encoder.pipeline)
        )
        drawn["gate"] = "one LUT" if encoder.shape.lut else "one expression"
    if any(_works_from_matrix(core.instance) for core in cores):
        drawn["base"] = pictures.draw("base matrix", lambda: _base_matrix(code))
    # Only a polynomial code's distance is known without a search, which a long list is spared.
    with_distance = pictures.wanted or is_polynomial(code)
    return _sheet(_parameters(code, decoding, with_distance=with_distance), **drawn)


CODE_SHEETS: dict[str, Callable[[Any, list[Core], _Pictures], dict[str, Any]]] = {
    "linear": _linear_sheet,
    "crc": _crc_sheet,
    "sequence": _sequence_sheet,
    "convolutional": _convolutional_sheet,
    "chain": _chain_sheet,
}


def _check_pictures(
    code: LinearCode, decoding: Decoding | None, pictures: _Pictures
) -> dict[str, Any]:
    """The pictures that a code's checks give: H, the shift register, and the error rates."""
    drawn: dict[str, Any] = {
        "shape": (code.syndrome_length, code.length),
        "binary": code.field.order == 2,
        "matrix": pictures.draw("parity-check matrix", lambda: figures.matrix_picture(code)),
        "curves": pictures.draw("plot of error rates", lambda: _curves(code, decoding)),
    }
    if isinstance(inner := innermost(code), CyclicCode):
        g = inner.polynomial
        drawn["lfsr"] = pictures.draw("shift register", lambda: figures.lfsr_picture(g))
    return drawn


def _works_from_matrix(instance: Instance) -> bool:
    """Whether this is a stream core that is built from H, and not from g(x)."""
    traits = instance.kind.traits
    is_soft = Trait.SOFT_DECODING in traits
    return is_soft or (Trait.WORDS in traits and not is_polynomial(instance.code))


def _base_matrix(code: LinearCode) -> dict[str, Any] | None:
    """The base matrix of a quasi-cyclic H, if there is one and it fits the page."""
    blocks = code.circulants
    if blocks.size == 1 or blocks.columns > _MOST_BASE_COLUMNS:
        return None
    rows = [["+".join(map(str, shifts)) for shifts in row] for row in blocks.base()]
    is_reordered = bool(blocks.row_order or blocks.column_order)
    return {"size": blocks.size, "rows": rows, "reordered": is_reordered, "lacks": blocks.missing}


def _parameters(
    code: LinearCode, decoding: Decoding | None, *, with_distance: bool
) -> dict[str, object]:
    inner = innermost(code)
    rows: dict[str, object] = {
        "Length n": f"{code.length:,}",
        "Dimension k": f"{code.dimension:,}",
        **({"Distance d": distance_text(code)} if with_distance else {}),
        "Rate": f"{code.rate:.4g}",
        "Field": code.field,
    }
    if code.wire.left_out:
        rows["Message"] = f"{code.message_length:,} symbols"
        rows["On the wire"] = f"{code.wire_length:,} symbols"
    if decoding:
        rows["Decoder"] = decoding
    if isinstance(inner, CyclicCode):
        rows["g(x)"] = polynomial_text(inner.polynomial)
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


def _curves(code: LinearCode, decoding: Decoding | None) -> Markup:
    """The plot of error rates, with the curves that are quick to work out."""
    sent = code.length - len(code.wire.left_out)
    highest = min(0.5, 40 / sent)
    rates = np.geomspace(highest / 1e5, highest, 120)
    curves = {"any error in a word": -np.expm1(sent * np.log1p(-rates))}
    with suppress(TooLargeError):
        if decoding:
            rule = decoding.options()
            curves["word not restored"] = decoding_error_probability(code, rates, **rule)
        if weight_work(code) <= _QUICK_WEIGHTS:
            curves["error undetected, no correction"] = undetected_error_probability(code, rates)
    return figures.curves_picture(rates, curves)


def _core_sheet(manifest: Manifest, name: str, core: Core, pictures: _Pictures) -> dict[str, Any]:
    """A core's part of the page."""
    design = manifest.design
    fit, module = design.fit, design.module(name)
    names = fit.port_names(name, ["clk", "rst", *(port.name for port in core.ports())])
    opening, *details = [with_port_names(text, names) for text in core.header()]
    timing = pictures.draw(f"timing diagram of {module}", lambda: timing_picture(core, names))
    diagram = None
    if isinstance(core, StreamCore):
        diagram = pictures.draw(f"block diagram of {module}", lambda: block_diagram(core.blocks()))
    shown_elsewhere = ("Code:", "Code of", "Layout", "Size:", " ")
    own = [text for text in details if not text.startswith(shown_elsewhere)]
    is_mapped = core.shape.lut or core.max_levels
    return {
        "module": module,
        "summary": opening.partition(" for ")[0],
        "paragraphs": own,
        "ports": [
            (
                names[port.name],
                port.direction,
                len(port.value),
                with_port_names(port.meaning, names),
            )
            for port in core.ports()
        ],
        "instantiation": instantiation(design, name, core),
        "names": names,
        "reset": reset_meaning(fit.reset_style),
        "clocked": core.clocked,
        "latency": core.latency,
        "luts": core.luts if is_mapped else core.xor_gates,
        "estimates": manifest.cores[name].estimates,
        "levels": core.levels if is_mapped else core.xor_depth,
        "unit": _unit_of_size(core),
        "diagram": diagram,
        "modules": [COLUMNS, *table(core.row)] if isinstance(core, ChainCore) else [],
        "codes": as_text(code_rows(core.instance, core.timings)) if core.instance.several else [],
        "timing": timing,
    }


def _unit_of_size(core: Core) -> str:
    if core.shape.lut:
        return f"LUT{core.shape.lut}s"
    return "Gates" if core.max_levels else "XOR gates"
