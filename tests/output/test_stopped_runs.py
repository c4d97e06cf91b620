"""Runs that are killed, hung up on, side by side, or out of room."""

import errno
import itertools
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from support import quickly, require, run
from xorweave import XorweaveError
from xorweave.common.staging import STAGING_NAME
from xorweave.common.tools import scratch_folder
from xorweave.output.writing import ours_in, write_folder

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="it needs POSIX signals"),
    pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning"),
]
OLD = "secded:k=4", "--name", "e", "--cores", "encoder,syndrome"
NEW = "secded:k=5", "--name", "e", "--cores", "encoder,decoder"
STEPS = "replace", "link", "unlink", "rmdir", "mkdir"


def contents(folder):
    """Each file's bytes, and None for each folder."""
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None
        for path in folder.rglob("*")
    }


@pytest.fixture(scope="module")
def designs(tmp_path_factory):
    made = []
    for arguments in (OLD, NEW):
        made.append(tmp_path_factory.mktemp("design"))
        quickly(made[-1], *arguments)
    return made


def install(design, folder):
    """The last step of `generate`."""
    names = [*json.loads((design / "manifest.json").read_text())["files"], "manifest.json"]
    files = {name: (design / name).read_bytes() for name in names}
    write_folder(folder, files, ours_in(folder, "e", names, force=False))


def signalled_at(step, job, *, number=None, functions=STEPS):
    """Runs the job in a process that signals itself before this step. Gives its id and status."""
    if child := os.fork():
        return child, os.waitpid(child, os.WUNTRACED)[1]
    try:
        steps = itertools.count()

        def counted(real):
            def call(*arguments, **keywords):
                if next(steps) == step:
                    os.kill(os.getpid(), number or signal.SIGKILL)
                return real(*arguments, **keywords)

            return call

        for name in functions:
            setattr(os, name, counted(getattr(os, name)))
        job()
        os._exit(0)
    finally:
        os._exit(1)


def killed_at(step, job, **keywords):
    status = os.waitstatus_to_exitcode(signalled_at(step, job, **keywords)[1])
    assert status in (0, -signal.SIGKILL)
    return status != 0


def half_written(designs, folder, step=7):
    shutil.copytree(designs[0], folder, dirs_exist_ok=True)
    assert killed_at(step, lambda: install(designs[1], folder), functions=["replace"])


@pytest.mark.slow
@pytest.mark.parametrize("fresh", [False, True])
def test_a_run_killed_at_any_step_is_finished_or_undone(fresh, designs, tmp_path):
    mine = {"top.v": b"mine", "tb": None}
    before, after = mine | ({} if fresh else contents(designs[0])), mine | contents(designs[1])
    outcomes = []
    for step in itertools.count():
        folder = tmp_path / str(step)
        (folder / "tb").mkdir(parents=True)
        (folder / "top.v").write_text("mine")
        if not fresh:
            shutil.copytree(designs[0], folder, dirs_exist_ok=True)
        if not killed_at(step, lambda folder=folder: install(designs[1], folder)):
            break
        assert fresh or (folder / "manifest.json").exists()
        ours_in(folder, "e", [], force=False)
        outcomes.append([before, after].index(contents(folder)))
    assert outcomes == sorted(outcomes) and outcomes[0] == 0 and sum(outcomes) > 10


@pytest.mark.slow
def test_the_run_that_finishes_the_work_may_be_killed_too(designs, tmp_path):
    for step in itertools.count():
        folder = tmp_path / str(step)
        half_written(designs, folder, 1)
        killed = killed_at(step, lambda folder=folder: ours_in(folder, "e", [], force=False))
        ours_in(folder, "e", [], force=False)
        assert contents(folder) == contents(designs[1])
        if not killed:
            break
    assert step > 10


def test_each_command_takes_a_half_written_folder(designs, tmp_path):
    for command in (
        lambda: quickly(tmp_path, *NEW),
        lambda: quickly(tmp_path, tmp_path / "manifest.json"),
        lambda: run("verify", tmp_path, "--clocks", 10, "--sim", "amaranth"),
    ):
        shutil.rmtree(tmp_path)
        half_written(designs, tmp_path)
        assert "A run was stopped while it wrote" in command().stderr
        assert contents(tmp_path) == contents(designs[1])


def test_what_the_user_changes_after_a_kill_stays(designs, tmp_path):
    half_written(designs, tmp_path, 1)
    names = ["e_encoder.v", "e_syndrome.v", "e_decoder.v"]  # to replace, to remove, to add
    for name in names:
        (tmp_path / name).write_text("mine")
    assert quickly(tmp_path, *NEW, status=2).stderr.count("so it stays as it is") == 3
    assert [(tmp_path / name).read_text() for name in names] == ["mine"] * 3
    assert not (tmp_path / STAGING_NAME).exists()


def test_a_live_run_is_waited_for(designs, tmp_path, monkeypatch):
    shutil.copytree(designs[0], tmp_path, dirs_exist_ok=True)
    child, _ = signalled_at(
        7, lambda: install(designs[1], tmp_path), number=signal.SIGSTOP, functions=["replace"]
    )
    midway, notes = contents(tmp_path), []

    def note(text):
        notes.append((text.split(",")[0], contents(tmp_path) == midway))
        os.kill(child, signal.SIGCONT)

    monkeypatch.setattr("xorweave.cli.terminal.console.note", note)
    try:
        quickly(tmp_path, *OLD)
    finally:
        os.kill(child, signal.SIGCONT)
    assert os.waitpid(child, 0)[1] == 0 and notes == [("Waiting for another run", True)]
    assert contents(tmp_path) == contents(designs[0])


def test_of_two_runs_that_found_a_folder_empty_the_second_writes_nothing(designs, tmp_path):
    may_go = ours_in(tmp_path, "e", ["manifest.json"], force=False)
    install(designs[0], tmp_path)
    with pytest.raises(XorweaveError, match="perhaps by another run"):
        write_folder(tmp_path, {"manifest.json": b"other"}, may_go)
    assert contents(tmp_path) == contents(designs[0])


def test_a_damaged_journal_moves_nothing(tmp_path):
    (tmp_path / STAGING_NAME).mkdir()
    (tmp_path / STAGING_NAME / "journal").write_text('[["../x.v", null, false]]')
    assert "journal is damaged" in quickly(tmp_path, *NEW, status=2).stderr


def test_a_folder_that_the_first_release_left_half_written(designs, tmp_path):
    """It moved the old files aside in any order, and kept no journal."""
    shutil.copytree(designs[0], tmp_path, dirs_exist_ok=True)
    (left := tmp_path / ".xorweave-ab12_xyz").mkdir()
    (tmp_path / "manifest.json").rename(left / "old0")
    shutil.copy(designs[1] / "manifest.json", left / "new9")
    shutil.copy(designs[1] / "e_encoder.v", tmp_path)
    quickly(tmp_path, *NEW)
    assert contents(tmp_path) == contents(designs[1])


WITH_A_TOOL = """
import sys
from xorweave.cli.main import cli, main
from xorweave.common.tools import run_tool, scratch_folder

@cli.command()
def wait():
    with scratch_folder() as folder:
        script = 'echo $$ > "$0.new"; mv "$0.new" "$0"; while [ -e "$0" ]; do sleep 0.05; done'
        # The pause lets Popen return first: until then the tool's number is not known.
        run_tool("it", ["sh", "-c", f"sleep 0.1; {script}", sys.argv[0]], folder, 60)

sys.argv = [sys.argv[1], "wait"]
main()
"""


@pytest.mark.parametrize(
    ("name", "ignored"),
    [
        ("SIGTERM", False),
        ("SIGHUP", False),
        ("SIGQUIT", False),
        ("SIGXCPU", False),
        ("SIGHUP", True),
    ],
)
def test_a_request_to_stop_ends_the_tools_unless_it_is_ignored(name, ignored, tmp_path):
    number, pid, scratch = getattr(signal, name), tmp_path / "pid", tmp_path / "scratch"
    scratch.mkdir()
    with subprocess.Popen(
        [sys.executable, "-c", WITH_A_TOOL, pid],
        env=os.environ | {"TMPDIR": str(scratch)},
        preexec_fn=lambda: signal.signal(number, signal.SIG_IGN if ignored else signal.SIG_DFL),
    ) as process:
        while not pid.exists() and process.poll() is None:
            time.sleep(0.01)
        tool = int(pid.read_text())
        process.send_signal(number)
        if ignored:
            pid.unlink()
    assert process.returncode == (0 if ignored else 130) and not os.listdir(scratch)
    with pytest.raises(ProcessLookupError):
        os.kill(tool, 0)


def no_room(path, *arguments):
    path.touch()
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize(
    ("arguments", "file"),
    [
        (["generate", *NEW, "--no-verify", "-o", "new/out"], "new/out/manifest.json"),
        (["info", "hamming:m=3", "--export", "csv", "-o", "new/h.csv"], "new/h.csv"),
    ],
)
def test_a_failed_write_names_its_file(arguments, file, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(Path, "write_bytes", no_room)
    assert f"cannot write {file}: No space left" in run(*arguments, status=2).stderr
    assert not contents(tmp_path)


def test_a_waveform_that_cannot_be_written_leaves_the_last_one(designs, tmp_path, monkeypatch):
    arguments = (
        "verify",
        designs[0],
        "--clocks",
        5,
        "--sim",
        "amaranth",
        "--vcd",
        tmp_path / "w.vcd",
    )
    run(*arguments)
    before = contents(tmp_path)
    monkeypatch.setattr(Path, "write_text", no_room)
    assert f"cannot write {tmp_path / 'w.vcd'}: No space" in run(*arguments, status=2).stderr
    assert contents(tmp_path) == before and list(before) == ["w.vcd"]


def test_a_full_scratch_folder_is_named():
    with pytest.raises(XorweaveError, match="TMPDIR") as caught, scratch_folder() as folder:
        no_room(folder / "file")
    assert str(folder) in str(caught.value)


@pytest.mark.parametrize("argument", ["list", "--help"])
def test_a_full_standard_output_is_named(argument):
    require(os.path.exists("/dev/full"), "/dev/full")
    with open("/dev/full", "w") as full:
        done = subprocess.run(
            [sys.executable, "-m", "xorweave", argument], stdout=full, stderr=subprocess.PIPE
        )
    assert done.returncode == 2
    assert done.stderr == b"error: cannot write standard output: No space left on device\n"
