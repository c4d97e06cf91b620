import pytest

from support import run


@pytest.fixture(autouse=True)
def broken(monkeypatch):
    def load(*arguments):
        raise ZeroDivisionError("a long\nstory " * 100)

    monkeypatch.setattr("xorweave.cli.terminal.loading.load_list", load)
    monkeypatch.delenv("XORWEAVE_TRACEBACK", raising=False)


def test_an_internal_error_is_short_and_has_its_own_status():
    first, second = run("info", "hamming:m=3", status=4).stderr.splitlines()
    assert first.startswith("internal error: ZeroDivisionError: a long story") and len(first) < 250
    assert "XORWEAVE_TRACEBACK=1" in second


def test_the_traceback_is_there_for_the_asking(monkeypatch):
    monkeypatch.setenv("XORWEAVE_TRACEBACK", "1")
    said = run("info", "hamming:m=3", status=4).stderr
    assert "Traceback" in said and "in load" in said


def test_a_wrong_flag_is_no_internal_error():
    assert "No such option" in run("info", "--nonsense", status=2).stderr
