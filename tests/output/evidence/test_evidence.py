"""What `generate` writes beside the Verilog."""

import base64
import ctypes
import random
import re
import subprocess
import sys
import zlib
from html.parser import HTMLParser
from itertools import pairwise

import numpy as np
import pytest

from support import quickly, require_compiler, require_icarus, require_module, verilator
from xorweave.formats.manifest import read_manifest
from xorweave.sim.bench.block.answers import answers, block_ports
from xorweave.sim.checking.subjects import spec_in


def under_icarus(folder, module):
    require_icarus()
    subprocess.run(
        ["iverilog", "-g2005", "-o", "tb.vvp", f"tb/{module}_tb.v", "-c", "c.f"],
        cwd=folder,
        check=True,
    )
    return subprocess.run(["vvp", "tb.vvp"], cwd=folder, capture_output=True, text=True)


def under_verilator(folder, module):
    require_compiler()
    built = verilator(
        folder,
        "--binary",
        "-CFLAGS",
        "-std=c++20",
        "-j",
        "2",
        "--top-module",
        f"{module}_tb",
        f"tb/{module}_tb.v",
        "-f",
        "c.f",
        "-o",
        "tb",
    )
    assert built.returncode == 0, built.stderr
    return subprocess.run(["obj_dir/tb"], cwd=folder, capture_output=True, text=True)


def damage(file):
    file.write_text(file.read_text().replace("assign o = ^i;", "assign o = |i;"))


@pytest.mark.parametrize(
    ("simulate", "arguments"),
    [
        (under_icarus, "hamming:m=3"),
        (under_icarus, "bch:n=15,t=2 --stages 2 --width 4 --single-pass"),
        (under_icarus, "CRC-16/XMODEM --width 16"),
        pytest.param(
            under_verilator,
            "golay:n=23 --stages 1 --width 4 --cores decoder,stream_encoder",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_the_plain_testbench_passes_and_fails_on_a_damaged_core(simulate, arguments, tmp_path):
    quickly(tmp_path, *arguments.split(), "--name", "c")
    for file in tmp_path.glob("*.v"):
        sound = simulate(tmp_path, file.stem)
        assert sound.returncode == 0 and "PASS" in sound.stdout
        damage(file)
        damaged = simulate(tmp_path, file.stem)
        assert damaged.returncode and "FAIL" in damaged.stdout and "PASS" not in damaged.stdout


def test_the_plain_testbench_fails_without_its_vectors(tmp_path):
    quickly(tmp_path, "hamming:m=3", "--name", "c")
    (tmp_path / "tb/c_encoder_vectors.hex").unlink()
    assert "FAIL: cannot read" in under_icarus(tmp_path, "c_encoder").stdout


@pytest.mark.slow
@pytest.mark.parametrize("core", ["decoder", "stream_encoder"])
def test_fusesoc_runs_the_core_file(core, tmp_path):
    require_icarus()
    require_module("fusesoc")
    quickly(tmp_path / "ip", "cyclic:n=7,g=0xb", "--name", "c")
    command = [
        sys.executable,
        "-m",
        "fusesoc.main",
        "--cores-root",
        "ip",
        "run",
        "--target",
        f"sim_{core}",
        "xorweave:generated:c",
    ]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and f"PASS: c_{core}" in done.stdout, done.stderr


@pytest.mark.parametrize(
    "arguments",
    [
        "secded:k=64 --invert auto",
        "pocsag",
        "teletext",
        "ccsds-tc",
        "rds",
        "rm:r=1,m=3 --complete --msb-first",
        "pocsag --fill 1,5-7",
        "cyclic:n=7,g=0xb --non-systematic --fill 0",
    ],
)
def test_the_c_code_equals_the_reference(arguments, tmp_path):
    require_compiler()
    quickly(tmp_path, *arguments.split(), "--name", "c", "--cores", "decoder", "--firmware")
    flags = "-std=c99 -Wall -Wextra -Wconversion -Wpedantic -Werror -shared -fPIC -o c.so c.c"
    subprocess.run(["cc", *flags.split()], cwd=tmp_path, check=True)
    library = ctypes.CDLL(str(tmp_path / "c.so"))
    manifest, chance = read_manifest(tmp_path), random.Random(0)
    decoder = spec_in(manifest, "decoder")
    word_bits, data_bits = block_ports(decoder)[0]["received"], manifest.code.message_length

    def call(function, value, size_in, size_out):
        result = ctypes.create_string_buffer(-(-size_out // 8))
        status = function(value.to_bytes(-(-size_in // 8), "little"), result)
        return status, int.from_bytes(result.raw, "little")

    messages = [chance.getrandbits(data_bits) for _ in range(300)]
    words = answers(decoder.as_kind("encoder"), {"data": messages})["codeword"]
    assert [call(library.c_encode, each, data_bits, word_bits)[1] for each in messages] == words
    words = [
        word ^ sum(1 << at for at in chance.sample(range(word_bits), chance.randrange(4)))
        for word in words
    ]
    due = answers(decoder, {"received": words})
    got = [call(library.c_decode, word, word_bits, data_bits) for word in words]
    assert [(status > 0, status < 0, data) for status, data in got] == list(
        zip(due["corrected"], due["uncorrectable"], due["data"], strict=True)
    )


def tags_of(page):
    parser, tags = HTMLParser(), []
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(page)
    return tags


def test_the_datasheet_is_one_page_with_its_pictures(tmp_path):
    quickly(tmp_path, "cyclic:n=7,g=0xb", "--cores", "encoder,stream_decoder")
    page = (tmp_path / "datasheet.html").read_text()
    tags = tags_of(page)
    assert [attributes["aria-label"].split()[1] for tag, attributes in tags if tag == "svg"] == [
        "layout",
        "encoder's",
        "shift",
        "rates",
        "diagram",
        "block",
        "diagram",
    ]
    links = [
        value
        for _, attributes in tags
        for name, value in attributes.items()
        if name in ("src", "href")
    ]
    assert links and all(link.startswith(("#", "data:")) for link in links)
    assert page.count("Not checked") == 2


def test_the_datasheet_of_a_stream_decoder_has_its_size_parts_and_matrix(tmp_path):
    quickly(tmp_path, "rs:n=15,k=11", "--cores", "stream_decoder")
    page = (tmp_path / "datasheet.html").read_text()
    assert re.search(r"<td>\d+</td><td>\d{3} on xc7</td><td>\d</td>", page)
    assert all(f">{part}</text>" in page for part in ("syndromes", "key equation", "judge"))
    png = base64.b64decode(re.search(r'base64,([^"]+)', page)[1])
    rows = np.frombuffer(zlib.decompressobj().decompress(png.partition(b"IDAT")[2]), np.uint8)
    shades, symbols = rows.reshape(4, 16)[:, 1:], read_manifest(tmp_path).code.parity_check
    by_symbol = [shade for _, shade in sorted(set(zip(symbols.flat, shades.flat, strict=True)))]
    assert all(lighter > darker for lighter, darker in pairwise(by_symbol))


def test_a_file_s_name_stays_text(tmp_path):
    file = tmp_path / "<script>\nendmodule `define x *\\ synthesis translate_off \u00e9 ??.txt"
    file.write_text("0111100\n1011010\n1101001\n")
    quickly(tmp_path / "out", file, "--name", "c", "--firmware")
    assert "script" not in [
        tag for tag, _ in tags_of((tmp_path / "out/datasheet.html").read_text())
    ]
    for name in ("c_encoder.v", "c.c"):
        head = re.split(r"\n\nmodule|\n#include", (tmp_path / "out" / name).read_text())[0]
        assert all(line.startswith("//") for line in head.splitlines()) and head.isascii()
        assert not re.search(r"[`\\]|\?\?|synthesis|translate_off", head)
    assert "PASS" in under_icarus(tmp_path / "out", "c_encoder").stdout
