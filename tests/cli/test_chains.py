"""Chain files, and the commands on a chain."""

import numpy as np
import pytest
from links import KS_1Q_FRAME, KS_1Q_VALUES

from support import quickly, require_icarus, run, run_json, run_testbench
from xorweave import load_code

LINK = """# a small link
frame = 2
stages = [
    "CRC-8",  # "not a stage"
    "{}",
    "marker:1acffc1d",
]
"""


@pytest.fixture
def link(tmp_path):
    def write(stage="prbs7 --additive", text=None):
        (tmp_path / "link.toml").write_text(text or LINK.format(stage))
        return tmp_path / "link.toml"

    return write


@pytest.mark.parametrize(
    ("stage", "words"),
    [
        ("ccsds-randomizer", "Did you mean ccsds-randomiser"),
        ("forny:branches=3,step=1", "Did you mean forney"),
        ("forney:branches=3", "needs step="),
        ("forney:branches=2,step=1", "multiple of 2 bytes, but it has 3 bytes"),
        ("block:rows=2,columns=6", "neither the bits nor the bytes"),
        ("dvb-rs", "messages of 188 bytes"),
        ("dvb-rs --interleve 2", "Did you mean --interleave"),
        ("dvb-rs --interleave", "needs a value"),
        ("dvb-rs --width 2", "is not for one stage"),
        ("dvb-rs --correct 9", "the most is 8"),
        ("prbs7 --correct 1", "does not apply"),
        ("marker:5555", "only repeats"),
        ("marker:xyz", "hex digits"),
        ("marker:10110111000", "write marker:bits=10110111000 or marker:0x10110111000"),
        ("marker:0b10110111", "write marker:bits=10110111 or"),
        ("h.txt", "no file h.txt beside"),
        ("link.toml", "cannot hold another"),
        ("dvb-conv:rate=7/8", "frames would differ in length"),
    ],
)
def test_a_wrong_stage_is_named_with_its_line(link, stage, words):
    error = run("info", link(stage), status=2).stderr
    assert "link.toml: line 5: stage 2" in error and words in error


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('frame = 2\nstages = ["CRC-8" "marker:eb90"]', "line 2, column"),
        ('\nframes = 2\nstages = ["CRC-8"]', "line 2: a chain file has no key 'frames'"),
        ('frame = "2"\nstages = ["CRC-8"]', "line 1: frame, in bytes, must be a whole number"),
        ('frame = 2\nstages = "CRC-8"', "line 2: stages must be a list"),
        ('stages = ["CRC-8"]', "give frame = BYTES"),
        ("frame = 2\nframe = 3\n", "given twice"),
        ("frame = 2", "lists no stages"),
    ],
)
def test_a_wrong_file_is_explained(link, text, words):
    assert words in run("info", link(text=text), status=2).stderr


@pytest.mark.parametrize(
    ("name", "flag"), [("ccsds-tm", "--iterations"), ("ccsds-tm:conv=none", "--traceback")]
)
def test_an_option_for_a_decoder_that_the_chain_lacks_is_refused(name, flag, tmp_path):
    assert (
        f"{flag} does not apply"
        in run("generate", name, flag, "32", "-o", tmp_path, status=2).stderr
    )


def test_a_stage_that_no_receiver_can_undo_is_named_with_its_line(link):
    path = link(text='frame = 2\nstages = ["marker:eb90",\n"conv:g=7/5"]')
    assert "line 3: stage 2" in run("decode", path, "--hex", "00", status=2).stderr


@pytest.mark.parametrize("name", ["ccsds-tm:interleave=2,fill=3,conv=3/4", "dvb-s:rate=5/6"])
def test_a_preset_is_its_exported_file(link, name):
    assert load_code(link(text=run("info", name, "--export", "chain").stdout)) == load_code(name)


def test_a_matrix_is_read_beside_the_chain_file(link, tmp_path):
    (tmp_path / "h.txt").write_text("1 1 1 0 1 0 0\n0 1 1 1 0 1 0\n1 1 0 1 0 0 1\n")
    assert run_json("info", link("h.txt --extend"))["line_bits"] == [6 * 8 + 32]


def test_frames_go_to_hex_and_come_back(link):
    path = link(text='frame = 9\nstages = ["CRC-16/X-25", "marker:1acffc1d"]')
    line = run("encode", path, "--text", "123456789").stdout.strip()
    assert line == "1acffc1d" + b"123456789".hex() + "6e90"  # the catalogue's check value
    frames = run_json("decode", path, "--hex", f"00{line}{line[:-1]}1", status=1)
    assert [(bytes(each["message"]), each["status"], each["place"]) for each in frames] == [
        (b"123456789", "clean", 8),
        (b"123456789", "uncorrectable", 128),
    ]
    assert "no whole frame" in run("decode", path, "--hex", line[:-2], status=1).stderr


@pytest.mark.parametrize("form", ["float32", "npy", "text"])
def test_a_recording_is_decoded_at_any_gain(tmp_path, form):
    values, path = KS_1Q_VALUES * 0.013, tmp_path / "pass.npy"
    save = {
        "float32": lambda: values.astype("<f4").tofile(path),
        "npy": lambda: np.save(path, values),
    }
    save.get(form, lambda: np.savetxt(path, values))()
    (frame,) = run_json("decode", "ccsds-tm", "--soft-format", form, "--file", path)
    assert bytes(frame["message"]) == KS_1Q_FRAME


@pytest.mark.slow
def test_a_folder_has_testbenches_and_is_made_again_from_its_manifest(link, tmp_path):
    require_icarus()
    quickly(
        tmp_path / "first",
        link("block:rows=4,columns=6"),
        "--width",
        2,
        "--reset-style",
        "async-low",
    )
    run("generate", tmp_path / "first", "-o", tmp_path / "again", "--no-verify")
    for core in ("link_transmitter", "link_receiver"):
        assert "PASS" in run_testbench(tmp_path / "first", core).stdout
        first, again = ((tmp_path / x / f"{core}.v").read_text() for x in ("first", "again"))
        assert first == again
    assert "<td>stage2_interleaver</td>" in (tmp_path / "first/datasheet.html").read_text()
