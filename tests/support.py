"""What several test files share."""

import os
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT.parent / "shared" / "samples"


def word(text):
    return [int(digit) for digit in text]


def matrix(text):
    """Rows separated by spaces."""
    return np.array([word(row) for row in text.split()])


def sample(name):
    """Other people's matrices are kept outside the repository."""
    if not (SAMPLES / name).exists():
        pytest.skip(f"the sample matrix {name} is not on this machine")
    return SAMPLES / name


def require(present, what):
    """A missing tool skips the test, except in CI."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")
