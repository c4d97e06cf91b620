"""A whole code as JSON data, and back."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from ..algebra.field import GF2, Field, Symbols
from ..algebra.polynomial import Polynomial
from ..algebra.sparse_matrix import MAX_ONES
from ..codes.analysis.soft_decoding import is_low_density
from ..codes.any_code import Code
from ..codes.composite import ExtendedCode, InterleavedCode
from ..codes.convolutional import CONSTRAINT_LENGTHS, ENDS, ConvolutionalCode
from ..codes.crc import Crc
from ..codes.cyclic import CyclicCode
from ..codes.linear import MAX_LENGTH, LinearCode
from ..codes.register_forms import DELAYS, FORMS, Register
from ..codes.roots import Roots
from ..codes.sequence import Lfsr
from ..codes.sparse_code import SparseCode, code_from_checks, is_given_by_checks
from ..common.errors import InputError
from ..design.kinds import kind_of
from .family_names import parse_octal
from .schema import NULL, Node, Types
from .stored_chain import restore_chain, store_chain
from .stored_sparse import (
    SPARSE_KEYS,
    restore_positions,
    restore_sparse,
    store_positions,
    store_sparse,
)
from .words import format_word, parse_word

_CRC_NUMBERS = ("poly", "init", "xorout")  # kept as hex, since many JSON readers stop at 53 bits
_LARGEST = 1 << 40
_MOST_ENTRIES_IN_FULL = 1 << 20  # of a sparse H; each takes a byte

_COMMON_KEYS: dict[str, Types] = {"kind": (str,), "title": (str,)}
_CRC_KEYS: dict[str, Types] = {
    "width": (int,),
    **dict.fromkeys(_CRC_NUMBERS, (str,)),
    **dict.fromkeys(["refin", "refout"], (bool,)),
}
_LFSR_KEYS: dict[str, Types] = {"g": (str,), "init": (str,), "inverted": (bool,)}
_LFSR_OPTIONAL_KEYS: dict[str, Types] = {"additive": (bool,), "msb_first": (bool, str)}
_CONVOLUTIONAL_KEYS: dict[str, Types] = {
    "generators": (list,),
    "constraint_length": (int,),
    **dict.fromkeys(["invert", "keep", "end"], (str,)),
}
_LINEAR_KEYS: dict[str, dict[str, Types]] = {
    "matrix": {"length": (int,), "parity_check": (list, NULL), "generator": (list, NULL)},
    "sparse": SPARSE_KEYS,
    "polynomial": {
        "length": (int,),
        "polynomial": (str,),
        "systematic": (bool,),
        "roots": (dict, NULL),
        "burst": (int, NULL),
    },
    "chosen_checks": {"checks": (list,), "base": (dict,)},
    "extended": {"base": (dict,)},
    "interleaved": {"depth": (int,), "base": (dict,)},
}
_WIRE_KEYS: dict[str, Types] = {
    "pad": (int,),
    "order": (list, NULL),
    "basis": (list, NULL),
    "mask": (str, NULL),
    "msb_first": (bool, str),
}


def store_code(code: Code) -> dict[str, Any]:
    """The code as JSON data."""
    return STORAGE[kind_of(code).name].store(code)


def store_list(codes: Sequence[Code]) -> list[dict[str, Any]]:
    """The codes of one core. No release that needs H in full can read a list, so it is compact."""
    return [
        _store_linear(code, compact=len(codes) > 1)
        if isinstance(code, LinearCode)
        else store_code(code)
        for code in codes
    ]


def restore_code(node: Node) -> Code:
    """The code that `store_code` gave this data for. An error names the key at fault."""
    by_tag = {tag: storage for storage in STORAGE.values() for tag in storage.tags}
    return by_tag[node["kind"].choice(by_tag, "kind of code")].restore(node)


def _store_crc(crc: Crc) -> dict[str, Any]:
    numbers = {name: hex(getattr(crc, name)) for name in _CRC_NUMBERS}
    return {"kind": "crc", **asdict(crc), **numbers}


def _restore_crc(node: Node) -> Crc:
    values = _fields(node, _CRC_KEYS, in_hex=_CRC_NUMBERS)
    with node.blamed():
        return Crc(**values)


def _store_sequence(lfsr: Lfsr) -> dict[str, Any]:
    form, g, init = lfsr.register
    stored = {"kind": "lfsr", "g": hex(g), "init": hex(init), "inverted": lfsr.inverted}
    if form != DELAYS:
        # A kind of its own, since the first readers skip a new key and would take g for delays.
        stored |= {"kind": "lfsr_in_form", "form": form}
    usage = {name: getattr(lfsr, name) for name in _LFSR_OPTIONAL_KEYS if getattr(lfsr, name)}
    return {**stored, "title": lfsr.title, **usage}


def _restore_sequence(node: Node) -> Lfsr:
    keys = _LFSR_KEYS | {x: types for x, types in _LFSR_OPTIONAL_KEYS.items() if x in node.value}
    form = DELAYS
    if node["kind"].value == "lfsr_in_form":
        keys["form"] = (str,)
        form = node["form"].choice(FORMS, "form")
    values = _fields(node, keys, in_hex=("g", "init"))
    values.pop("form", None)
    register = Register(form, values.pop("g"), values.pop("init"))
    with node.blamed():
        return replace(Lfsr.of(register), **values)


def _store_convolutional(code: ConvolutionalCode) -> dict[str, Any]:
    return {
        "kind": "convolutional",
        "title": code.title,
        "generators": [f"{each:o}" for each in code.generators],
        "constraint_length": code.constraint_length,
        "invert": format_word(code.invert, GF2),
        "keep": format_word(code.keep, GF2),
        "end": code.end,
    }


def _restore_convolutional(node: Node) -> ConvolutionalCode:
    values = _fields(node, _CONVOLUTIONAL_KEYS, in_hex=())
    values |= {name: _word(node[name], GF2).tolist() for name in ("invert", "keep")}
    node["end"].choice(ENDS)
    node["constraint_length"].whole(*CONSTRAINT_LENGTHS)
    texts = [each.of(str) for each in node["generators"].items()]
    with node["generators"].blamed():
        values["generators"] = [parse_octal(text) for text in texts]
    with node.blamed():
        return ConvolutionalCode(**values)


def _fields(node: Node, keys: dict[str, Types], in_hex: Sequence[str]) -> dict[str, Any]:
    """The arguments of a code that is stored field by field."""
    values = node.record(_COMMON_KEYS | keys)
    del values["kind"]
    return values | {name: _hex_number(node[name]) for name in in_hex}


def _store_linear(code: LinearCode, *, compact: bool = False) -> dict[str, Any]:
    field, wire = code.field, code.wire
    stored: dict[str, Any] = {"kind": "matrix", "title": code.title, "field": _store_field(field)}
    if code.chosen_checks is not None:
        # A kind of its own, since the first readers skip a new key and would encode differently.
        base = store_code(code.with_usual_checks().bare())
        chosen = code.chosen_checks
        listed = store_positions(chosen) if _is_stored_sparsely(code) else chosen
        stored |= {"kind": "chosen_checks", "checks": listed, "base": base}
    elif isinstance(code, CyclicCode):
        roots = code.stated_roots
        stored |= {
            "kind": "polynomial",
            "length": code.length,
            "polynomial": format_word(code.polynomial.coefficients, field),
            "systematic": code.systematic,
            "roots": roots and {**vars(roots), "field": _store_field(roots.field)},
            "burst": code.burst,
        }
    elif isinstance(code, ExtendedCode):
        stored |= {"kind": "extended", "base": store_code(code.base)}
    elif isinstance(code, InterleavedCode):
        stored |= {"kind": "interleaved", "depth": code.depth, "base": store_code(code.base)}
    elif _is_stored_sparsely(code, compact=compact):
        stored |= store_sparse(code)
    else:
        checks = code.parity_check if code.given_generator is None else code.given_parity_check
        stored["length"] = code.length
        for name, matrix in (("parity_check", checks), ("generator", code.given_generator)):
            stored[name] = None if matrix is None else [format_word(row, field) for row in matrix]
    stored["wire"] = {**wire.as_data(), "mask": wire.mask and format_word(wire.mask, field)}
    for name in ("fill", "unsent"):
        if name in stored["wire"]:
            stored["wire"][name] = store_positions(stored["wire"][name])
    return stored


def _is_stored_sparsely(code: LinearCode, *, compact: bool = False) -> bool:
    """Whether H is stored as its ones. A small one is not, where earlier releases could read it."""
    if isinstance(code, SparseCode) and code.is_beyond_dense:
        return True
    if not (is_given_by_checks(code) and is_low_density(code)):
        return False
    is_large = code.syndrome_length * code.length > _MOST_ENTRIES_IN_FULL
    return (compact or is_large or bool(code.wire.left_out)) and code.checks.weight <= MAX_ONES


def _restore_linear(node: Node) -> LinearCode:
    kind = node["kind"].choice(_LINEAR_KEYS, "kind of code")
    stored = node.record(_COMMON_KEYS | {"field": (dict,), "wire": (dict,)} | _LINEAR_KEYS[kind])
    field = _restore_field(node["field"])
    code: LinearCode
    if kind == "matrix":
        length = node["length"].whole(1, MAX_LENGTH)
        checks = _matrix(node["parity_check"], field, length)
        rows = _matrix(node["generator"], field, length)
        if checks is None and rows is None:
            raise InputError(f"in {node.path}, parity_check and generator are both null")
        with node.blamed():
            if checks is not None and rows is None:
                code = code_from_checks(checks, field)
            else:
                code = LinearCode(parity_check=checks, generator=rows, field=field)
    elif kind == "sparse":
        if field.order != 2:
            raise node["field"]["order"].wrong("2 for a sparse code")
        code = restore_sparse(node)
    elif kind == "polynomial":
        length = node["length"].whole(1, MAX_LENGTH)
        g = Polynomial(_word(node["polynomial"], field), field)
        roots = None if stored["roots"] is None else _restore_roots(node["roots"])
        with node.blamed():
            code = CyclicCode(
                length, g, systematic=stored["systematic"], roots=roots, burst=stored["burst"]
            )
    else:
        code = _restore_derived(node, kind)
    return _on_wire(code.titled(stored["title"]), node["wire"], field)


def _restore_derived(node: Node, kind: str) -> LinearCode:
    """A code that is stored as a change to its `base`."""
    base = _restore_linear(node["base"])
    if kind == "chosen_checks":
        checks = restore_positions(node["checks"])
        with node["checks"].blamed():
            return base.with_checks(checks)
    if kind == "interleaved":
        with node["depth"].blamed():
            return InterleavedCode(base, node["depth"].value)
    with node["base"].blamed():
        return ExtendedCode(base)


def _on_wire(code: LinearCode, node: Node, field: Field) -> LinearCode:
    """The code with the stored wire."""
    optional: dict[str, Types] = {
        key: (list,) for key in ("fill", "unsent") if key in node.of(dict)
    }
    wire = node.record(_WIRE_KEYS | optional)
    for name in ("order", "basis", "fill", "unsent"):
        if wire.get(name) is not None:
            wire[name] = restore_positions(node[name])
    if wire["mask"] is not None:
        wire["mask"] = _word(node["mask"], field)
    if isinstance(wire["msb_first"], str):
        node["msb_first"].choice(["bytes"])
    with node.blamed():
        return code.with_wire(**wire)


def _restore_field(node: Node) -> Field:
    values = node.record({"order": (int,), "modulus": (int,)})
    with node["order"].blamed():  # tried alone first, so that an error names the right key
        Field(values["order"])
    with node["modulus"].blamed():
        return Field(**values)


def _restore_roots(node: Node) -> Roots:
    node.require_known(["field", "start", "step", "count"])
    start, step = (node[name].whole(-_LARGEST, _LARGEST) for name in ("start", "step"))
    field = _restore_field(node["field"])
    return Roots(field, start, step, count=node["count"].whole(0, MAX_LENGTH))


def _hex_number(node: Node) -> int:
    if not re.fullmatch(r"(0[xX])?[0-9a-fA-F]+", node.of(str)):
        raise node.wrong("a number in hex")
    return int(node.value, 16)


def _word(node: Node, field: Field, length: int | None = None) -> Symbols:
    text = node.of(str)
    if field.order == 2 and len(text) == length and not text.strip("01"):
        return np.frombuffer(text.encode(), np.uint8) - ord("0")  # a large H has millions
    if "?" in text:
        raise node.wrong("a word with no erasure")
    with node.blamed():
        return field.array(np.array(parse_word(text, field, length), np.int64), "a stored word")


def _matrix(node: Node, field: Field, length: int) -> Symbols | None:
    if node.value is None:
        return None
    rows = [_word(row, field, length) for row in node.items()]
    return np.array(rows, field.dtype).reshape(-1, length)


def _store_field(field: Field) -> dict[str, int]:
    return {"order": field.order, "modulus": field.modulus}


class Storage(NamedTuple):
    """How one kind of code is kept in a manifest. `tags` are its values of the key "kind"."""

    tags: Collection[str]
    store: Callable[[Any], dict[str, Any]]
    restore: Callable[[Node], Code]


STORAGE = {
    "linear": Storage(_LINEAR_KEYS, _store_linear, _restore_linear),
    "crc": Storage(["crc"], _store_crc, _restore_crc),
    "sequence": Storage(["lfsr", "lfsr_in_form"], _store_sequence, _restore_sequence),
    "convolutional": Storage(["convolutional"], _store_convolutional, _restore_convolutional),
    "chain": Storage(
        ["chain"],
        lambda chain: store_chain(chain, store_code),
        lambda node: restore_chain(node, restore_code, _hex_number),
    ),
}
