"""A chain as JSON data, and back."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from ..codes.chain import Chain
from ..codes.stages import BlockInterleaver, CodeStage, Dispersal, Forney, Marker, Stage, code_stage
from ..design.options import OPTIONS
from .schema import NULL, Node, Types

_OTHER_STAGES: dict[str, tuple[type[Stage], dict[str, Types]]] = {
    "marker": (Marker, {"pattern": (str,), "length": (int,)}),
    "forney": (Forney, {"branches": (int,), "step": (int,), "bits": (int,)}),
    "block": (BlockInterleaver, {"rows": (int,), "columns": (int,), "bits": (int, NULL)}),
    "dispersal": (Dispersal, {}),
}
_STAGE_KEYS: dict[str, Types] = {"kind": (str,), "text": (str,)}


def store_chain(chain: Chain, store_code: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
    stages = [_store_stage(stage, store_code) for stage in chain.stages]
    return {"kind": "chain", "title": chain.title, "frame": chain.frame, "stages": stages}


def _store_stage(stage: Stage, store_code: Callable[[Any], dict[str, Any]]) -> dict[str, Any]:
    if isinstance(stage, CodeStage):
        code, options = store_code(stage.code), dict(stage.options)
        return {"kind": "code", "text": stage.text, "code": code, "options": options}
    tag = next(tag for tag, (kind, _) in _OTHER_STAGES.items() if isinstance(stage, kind))
    stored = {"kind": tag, **asdict(stage)}
    return stored | {"pattern": hex(stage.pattern)} if isinstance(stage, Marker) else stored


def restore_chain(
    node: Node, restore_code: Callable[[Node], Any], from_hex: Callable[[Node], int]
) -> Chain:
    values = node.record({"kind": (str,), "title": (str,), "frame": (int,), "stages": (list,)})
    stages: list[Stage] = []
    for each in node["stages"].items():
        tag = each["kind"].choice(["code", *_OTHER_STAGES], "kind of stage")
        if tag == "code":
            stages.append(_restore_code_stage(each, restore_code))
            continue
        kind, keys = _OTHER_STAGES[tag]
        fields = each.record(_STAGE_KEYS | keys)
        del fields["kind"]
        if kind is Marker:
            fields["pattern"] = from_hex(each["pattern"])
        with each.blamed():
            stages.append(kind(**fields))
    with node.blamed():
        return Chain(stages=stages, frame=values["frame"], title=values["title"])


def _restore_code_stage(node: Node, restore_code: Callable[[Node], Any]) -> Stage:
    stored = node.record(_STAGE_KEYS | {"code": (dict,), "options": (dict,)})
    if node["code"]["kind"].value == "chain":
        raise node["code"]["kind"].wrong("a code that is no chain")
    code = restore_code(node["code"])
    node["options"].require_known(OPTIONS, "option")
    given = {name: node["options"][name].of(bool, int, float, str) for name in stored["options"]}
    with node.blamed():
        options = {name: OPTIONS[name].checked(value) for name, value in given.items()}
        return code_stage(code, options, stored["text"])
