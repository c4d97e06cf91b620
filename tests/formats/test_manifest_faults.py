"""Each fault of a manifest is named by its key, and a later release is not called damage."""

import copy
import json
import re

import pytest

from support import ROOT
from xorweave import XorweaveError, load_code
from xorweave.cli.main import cli
from xorweave.formats.manifest import parse_manifest
from xorweave.formats.stored import store_code

STORED = {
    path.stem: json.loads(path.read_text())
    for path in sorted((ROOT / "tests/data/manifests").glob("*.json"))
}
STORED["chosen_checks"] = STORED["polynomial"] | {
    "code": json.loads(json.dumps(store_code(load_code("cyclic:n=7,g=0xb").with_checks([0, 1, 2]))))
}
del STORED["ldpc"]  # it has the keys of parity_check, and takes long to read
JUNK = [None, True, -1, 0, 3, 2**70, 1.5, "", "x?", [], [1], [[]], ["x"], {}, {"x": 1}]
INTERNALS = r"__|\(\)|object (is|has)|argument|operand|NoneType|'(int|str|list|dict|float)'|numpy"


def objects(node, path=()):
    if isinstance(node, dict):
        yield path, node
        for key, value in node.items():
            yield from objects(value, (*path, key))


def complaint(stored):
    try:
        parse_manifest(json.dumps(stored).encode(), "it")
    except XorweaveError as error:
        assert str(error).startswith("it ") and not re.search(INTERNALS, str(error))
        return str(error)
    return None


@pytest.mark.parametrize("name", STORED)
def test_each_key_removed_retyped_or_added(name):
    stored = copy.deepcopy(STORED[name])
    for path, node in list(objects(stored)):
        node["nov el"] = 1
        assert "nov el" in complaint(stored) and ".".join(path) in complaint(stored)
        del node["nov el"]
        for key, value in list(node.items()):
            place = ".".join((*path, key))
            del node[key]
            if path not in [("options",), ("files",), ("cores",)]:
                assert f"lacks '{place}'" in complaint(stored)
            for junk in JUNK:
                node[key] = junk
                said = complaint(stored)
                if type(junk) is type(value) or None in (junk, value) or path == ("options",):
                    # A value of a right type may be fine, or be at odds with those beside it.
                    near = path[:1] == ("code",) and "in code" in (said or "")
                    assert said is None or key in said or near
                elif key != "msb_first":
                    assert f"{place} cannot be {json.dumps(junk)}; it must be" in said
            node[key] = value


@pytest.mark.parametrize(("version", "verdict"), [("0.1.0", "may be"), ("10.0.0rc1", "is")])
@pytest.mark.parametrize(
    ("change", "unknown"),
    [
        (lambda stored: stored.update(novel=1), "key, 'novel'"),
        (lambda stored: stored["options"].update(novel=1), "option in options, 'novel'"),
        (lambda stored: stored["options"].update(language="novel"), "options.language, 'novel'"),
        (lambda stored: stored["options"].update(decoder="novel"), "options.decoder, 'novel'"),
        (lambda stored: stored["cores"].update(novel={}), "core in cores, 'novel'"),
        (lambda stored: stored["files"].update({"novel/x.v": ""}), "'novel/x.v' in files"),
        (lambda stored: stored.update(code={"kind": "novel"}), "of code in code.kind, 'novel'"),
        (lambda stored: stored["code"]["wire"].update(novel=1), "key in code.wire, 'novel'"),
    ],
)
def test_what_is_unknown_points_to_a_newer_release(change, unknown, version, verdict):
    stored = copy.deepcopy(STORED["polynomial"]) | {"xorweave": version}
    change(stored)
    said = complaint(stored)
    assert said.startswith(f"it {verdict} from a newer xorweave") and unknown in said
    assert "damaged" not in said


@pytest.mark.parametrize("width", [-1, 0, 2**70])
def test_a_size_that_no_bench_could_have(width):
    assert "options.width cannot be" in complaint(STORED["crc"] | {"options": {"width": width}})


def test_a_newer_release_s_manifest_is_read_if_all_of_it_is_known():
    assert complaint(STORED["crc"] | {"xorweave": "10.0.0"}) is None


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{\n"format": 1,', "JSON at line 2"),
        (b"[]", "must be an object"),
        (b"[" * 100_000, "nests too deep"),
        (b"9" * 5000, "too long|must be an object"),  # --json lifts the limit on digits
        (b"\x00\x01abcdefghij", "not text"),
    ],
    ids=range(5),
)
def test_a_file_that_is_no_manifest(content, message):
    with pytest.raises(XorweaveError, match=message):
        parse_manifest(content, "it")


def test_a_manifest_may_hold_every_method_of_decoding():
    (flag,) = [each for each in cli.commands["generate"].params if each.name == "decoder"]
    for decoder in flag.type.choices:
        assert complaint(STORED["polynomial"] | {"options": {"decoder": decoder}}) is None
