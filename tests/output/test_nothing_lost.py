import errno
import json
import os
import signal
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support import ROOT, quickly, run
from xorweave import XorweaveError
from xorweave.formats.manifest import parse_manifest

MANIFESTS = sorted((ROOT / "tests/data/manifests").glob("*.json"))


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def write(folder, k=4, *more, status=0):
    return quickly(
        folder, f"secded:k={k}", "--name", "e", "--cores", "encoder", *more, status=status
    )


@pytest.mark.parametrize("name", ["e_encoder.v", "datasheet.html", "manifest.json", "e.f"])
def test_someone_else_s_file_is_never_replaced(name, tmp_path):
    (tmp_path / name).write_text("{}")
    assert name in write(tmp_path, 4, "--force", status=2).stderr
    assert contents(tmp_path) == {tmp_path / name: b"{}"}


def test_other_files_stay_and_ours_are_replaced(tmp_path):
    (tmp_path / "top.v").write_text("mine")
    write(tmp_path)
    write(tmp_path, 5)
    assert (tmp_path / "top.v").read_text() == "mine" and "k = 5" in (
        tmp_path / "e_encoder.v"
    ).read_text()


def test_an_edited_file_needs_force_and_is_never_removed(tmp_path):
    write(tmp_path)
    (tmp_path / "e_encoder.v").write_text("edited")
    assert "has been edited" in write(tmp_path, status=2).stderr
    quickly(tmp_path, "secded:k=4", "--name", "e", "--cores", "syndrome")
    assert (tmp_path / "e_encoder.v").read_text() == "edited"
    assert not (tmp_path / "tb/e_encoder_tb.v").exists()


def test_a_folder_holds_one_design(tmp_path):
    write(tmp_path)
    assert "holds the design e" in quickly(tmp_path, "hamming:m=3", status=2).stderr


@pytest.mark.parametrize("call", [1, 4, 7])
@pytest.mark.parametrize(("owner", "function"), [(Path, "write_bytes"), (os, "replace")])
@pytest.mark.parametrize(
    ("error", "status"), [(OSError(errno.ENOSPC, "No space left"), 2), (KeyboardInterrupt(), 130)]
)
def test_a_full_disk_or_ctrl_c_leaves_the_old_output(
    owner, function, call, error, status, tmp_path, monkeypatch
):
    write(tmp_path / "old")
    before, real = contents(tmp_path), getattr(owner, function)
    for folder in ("old", "new/deep"):
        calls = []

        def failing(*arguments, calls=calls):
            calls.append(None)
            if len(calls) == call:
                raise error
            return real(*arguments)

        monkeypatch.setattr(owner, function, failing)
        write(tmp_path / folder, 5, status=status)
    assert contents(tmp_path) == before and [path.name for path in tmp_path.iterdir()] == ["old"]


def test_ctrl_c_waits_for_the_last_moves(tmp_path, monkeypatch):
    real = os.replace
    monkeypatch.setattr(
        os, "replace", lambda *names: (signal.raise_signal(signal.SIGINT), real(*names))
    )
    write(tmp_path, status=130)
    run("verify", tmp_path, "--clocks", 10)


def test_an_export_or_a_plot_does_not_replace_a_file_unasked(tmp_path):
    (tmp_path / "h.png").write_text("mine")
    assert (
        "--force"
        in run("info", "hamming:m=3", "--export", "csv", "-o", tmp_path / "h.png", status=2).stderr
    )
    assert (
        "not a plot of ours" in run("ber", "hamming:m=3", "-o", tmp_path / "h.png", status=2).stderr
    )
    assert (tmp_path / "h.png").read_text() == "mine"


@pytest.mark.parametrize("path", MANIFESTS, ids=lambda path: path.stem)
def test_a_format_1_manifest_opens_whole(path, tmp_path):
    stored = json.loads(path.read_text())
    assert json.loads(parse_manifest(path.read_bytes(), "").text()) == stored
    run("generate", path, "-o", tmp_path, "--no-verify")
    again = json.loads((tmp_path / "manifest.json").read_text())
    assert all(again[key] == stored[key] for key in ("name", "code", "options"))
    # Its release stated a single-pass interleaved decoder's latency n - k short of the circuit's.
    understated = 2 if path.stem == "interleaved_rs" else 0
    assert [(core, x["latency"]) for core, x in again["cores"].items()] == [
        (core, x["latency"] + understated) for core, x in stored["cores"].items()
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda stored: stored.update(format=2), "newer xorweave"),
        (lambda stored: stored.pop("code"), "lacks 'code'"),
        (lambda stored: stored["files"].update({"../x.v": ""}), "no name that xorweave writes"),
        (lambda stored: stored["options"].update(stages="two"), "stages cannot be"),
        (lambda stored: stored["code"]["parity_check"].append("12"), "is damaged"),
    ],
)
def test_a_damaged_or_newer_manifest_is_explained(change, message, tmp_path):
    write(tmp_path)
    stored = json.loads((tmp_path / "manifest.json").read_text())
    change(stored)
    (tmp_path / "manifest.json").write_text(json.dumps(stored))
    assert message in run("verify", tmp_path, status=2).stderr


@given(
    st.sampled_from(MANIFESTS),
    st.randoms(),
    st.sampled_from([None, -1, 0, 3, 2**70, 1.5, "", "x", [], [1], {}, True]),
)
def test_any_damage_to_a_manifest_ends_in_a_manifest_or_our_error(path, chance, junk):
    stored = node = json.loads(path.read_text())
    key = chance.choice(["code"] * 8 + list(node))
    while isinstance(node[key], dict) and node[key] and chance.random() < 0.9:
        node, key = node[key], chance.choice(list(node[key]))
    node[key] = junk
    try:
        assert parse_manifest(json.dumps(stored).encode(), "it").cores
    except XorweaveError as error:
        assert str(error).startswith("it ")
