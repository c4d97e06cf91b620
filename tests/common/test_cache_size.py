import os
from functools import partial

import pytest

from xorweave.common import cache
from xorweave.common.tools import in_parallel

CONTENT = bytes(30_000)  # 32 fill a megabyte


@pytest.fixture(autouse=True)
def one_megabyte(tmp_path, monkeypatch):
    monkeypatch.setenv("XORWEAVE_CACHE", str(tmp_path))
    monkeypatch.setenv("XORWEAVE_CACHE_MB", "1")


def key(number):
    return cache.cache_key(str(number))


def add(folder, numbers):
    """Entries from long ago, in this order."""
    for number in numbers:
        cache.remember("kind", key(number), CONTENT)
        os.utime(folder / "kind" / key(number), (number, number))


def held(folder):
    return sum(path.stat().st_size for path in folder.glob("*/*"))


def test_the_entries_used_longest_ago_go(tmp_path):
    add(tmp_path, range(20))
    assert cache.recall("kind", key(0)) == CONTENT
    for number in range(20, 60):
        add(tmp_path, [number])
        assert held(tmp_path) <= 1 << 20
    kept = [number for number in range(60) if cache.recall("kind", key(number))]
    assert kept == [0, *range(kept[1], 60)] and len(kept) >= 28


def test_the_folder_is_seldom_listed_and_a_new_limit_is_heeded(tmp_path, monkeypatch):
    sweeps, real = [], cache._sweep
    monkeypatch.setattr(cache, "_sweep", lambda *arguments: sweeps.append(real(*arguments)))
    monkeypatch.delenv("XORWEAVE_CACHE_MB")
    add(tmp_path, range(50))
    assert len(sweeps) == 1 and held(tmp_path) > 1 << 20
    monkeypatch.setenv("XORWEAVE_CACHE_MB", "1")
    add(tmp_path, [50])
    assert held(tmp_path) <= 1 << 20


def test_only_our_own_files_go(tmp_path):
    (tmp_path / "kind").mkdir()
    theirs = [tmp_path / "notes", tmp_path / "kind/notes", tmp_path / "kind" / key("theirs")]
    abandoned = tmp_path / "kind/.xorweave-0123456789abcdef.tmp"
    for path in [*theirs, abandoned]:
        path.write_bytes(CONTENT)
        os.utime(path, (0, 0))
    add(tmp_path, range(1, 50))
    assert all(path.exists() for path in theirs) and not abandoned.exists()


def test_runs_side_by_side(tmp_path):
    in_parallel([partial(cache.remember, "kind", key(number), CONTENT) for number in range(200)])
    assert held(tmp_path) < 1.2 * (1 << 20)
    assert {cache.recall("kind", key(number)) for number in range(200)} == {None, CONTENT}


def test_a_limit_that_is_no_number_gets_a_warning(monkeypatch, caplog):
    monkeypatch.setenv("XORWEAVE_CACHE_MB", "lots")
    cache.remember("kind", key(0), CONTENT)
    assert "XORWEAVE_CACHE_MB must be a whole number" in caplog.text
    assert cache.recall("kind", key(0)) == CONTENT
