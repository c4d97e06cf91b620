"""What a release promised to import, and what an install and an sdist must hold."""

import json
import shutil
import subprocess
import sys
import tarfile
import tomllib
from importlib import import_module
from pathlib import Path

import pytest

from support import ROOT, require_module

RELEASED = json.loads((ROOT / "tests/released_names.json").read_text())


@pytest.mark.parametrize("module", RELEASED)
def test_released_names_import(module):
    found = {name: getattr(import_module(module), name) for name in RELEASED[module].split()}
    assert all(map(callable, found.values()))


def test_every_folder_is_installed():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["packages"]
    files = [path for top in ("gen", "hdl", "sim") for path in (ROOT / top).rglob("*.py")]
    folders = {"xorweave." + ".".join(path.parent.relative_to(ROOT).parts) for path in files}
    assert {name.replace(".gen", "", 1) for name in folders} == set(listed)


@pytest.mark.slow
def test_an_sdist_holds_the_source_the_manual_and_the_tests(tmp_path):
    """The README's commands read docs/examples, and the tests read the manual and their data."""
    require_module("setuptools")
    tree = tmp_path / "tree"
    caches = shutil.ignore_patterns("__pycache__", ".*")
    for folder in ("gen", "hdl", "sim", "docs", "tests"):
        shutil.copytree(ROOT / folder, tree / folder, ignore=caches)
    for name in ("README.md", "pyproject.toml", "MANIFEST.in"):
        shutil.copy(ROOT / name, tree)
    needed = {path.relative_to(tree) for path in tree.rglob("*") if path.is_file()}
    assert Path("docs/examples/hamming.txt") in needed
    (tree / "tests/__pycache__").mkdir()
    (tree / "tests/__pycache__/support.pyc").touch()

    build = "from setuptools.build_meta import build_sdist; build_sdist('dist')"
    done = subprocess.run([sys.executable, "-c", build], cwd=tree, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-2000:]

    (sdist,) = (tree / "dist").glob("*.tar.gz")
    with tarfile.open(sdist) as archive:
        held = {Path(member.name.partition("/")[2]) for member in archive if member.isfile()}
    assert needed - held == set()
    assert [path for path in held if path.suffix == ".pyc"] == []
