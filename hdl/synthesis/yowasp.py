"""Runs Yosys and nextpnr from their YoWASP wheels."""

import hashlib
import importlib.util
import logging
import os
import sys
import tempfile
import threading
from collections.abc import Sequence
from functools import cache
from importlib import resources
from pathlib import Path

from xorweave.common.errors import InputError, MissingToolError
from xorweave.common.files import cannot_write
from xorweave.common.tools import complaint, run_tool

_TIMEOUT = 3600
_CACHE_VARIABLE = "YOWASP_CACHE_DIR"
_COMPILING = threading.Lock()

_log = logging.getLogger(__name__)


def require_package(module: str, what: str) -> None:
    """Refuse to go on without an optional Python module. The error calls it `what`."""
    if importlib.util.find_spec(module) is None:
        package = {"pysat": "python-sat"}.get(module, module.replace("_", "-"))
        raise MissingToolError(
            f"{what} is not installed. Run: pip install {package} (or install xorweave with "
            "its [synth] extra)"
        )


def run_yowasp(tool: str, arguments: Sequence[str], folder: Path) -> None:
    """Run yosys or nextpnr_ecp5. It sees only files in `folder`, by their relative names."""
    require_package(f"yowasp_{tool}", tool.partition("_")[0])
    kept = _cache_folder()
    with _COMPILING:
        _compile_if_new(tool, folder, kept)
    _launch(tool, arguments, folder, kept)


def _cache_folder() -> Path:
    """YoWASP's cache. The path is absolute, as the tools run in another folder."""
    from platformdirs import user_cache_dir

    usual = user_cache_dir("YoWASP", appauthor=False)
    return Path(os.environ.get(_CACHE_VARIABLE) or usual).absolute()


def _compile_if_new(tool: str, folder: Path, kept: Path) -> None:
    """Has YoWASP compile a tool aside, and then moves the machine code into its cache.

    Left to itself it writes the file in place, which crashes any other call that is running it.
    """
    compiled = kept / _compiled_name(tool)
    if os.path.exists(compiled):
        return
    name = tool.partition("_")[0]
    _log.info("The first call of %s on a machine compiles it, which can take minutes.", name)
    try:
        compiled.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=compiled.parent) as aside:
            _launch(tool, ["--version"], folder, Path(aside))
            if (made := aside / _compiled_name(tool)).exists():
                made.replace(compiled)
            else:  # a YoWASP that names its files otherwise is left to itself from now on
                compiled.touch()
    except OSError as error:
        raise cannot_write(kept, error, f"{_CACHE_VARIABLE} chooses another folder") from None


@cache
def _compiled_name(tool: str) -> Path:
    """Where YoWASP keeps the machine code of this version of a tool, within its cache."""
    package, program = f"yowasp_{tool}", f"{tool.replace('_', '-')}.wasm"
    digest = hashlib.sha1((resources.files(package) / program).read_bytes()).hexdigest()
    return Path(package, program, digest)


def _launch(tool: str, arguments: Sequence[str], folder: Path, kept: Path) -> None:
    script = f"import sys, yowasp_{tool} as tool; sys.exit(tool.run_{tool}(sys.argv[1:]))"
    command = [sys.executable, "-c", script, *arguments]
    environment = {**os.environ, _CACHE_VARIABLE: str(kept)}
    status, log = run_tool(tool, command, folder, _TIMEOUT, environment)
    if status:
        silent = f"  It ended with status {status}, and printed nothing."
        raise InputError(f"{tool} failed:\n{complaint(log) or silent}")
