import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[3]


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def pearson():
    """Runs the command: the one that PEARSON names, or else that of this checkout."""
    cargo = ["cargo", "run", "--quiet", "--features", "cli", "--bin", "pearson", "--"]
    command = [os.environ["PEARSON"]] if "PEARSON" in os.environ else cargo

    def run(arguments, data=b""):
        line = command + arguments.split()
        return subprocess.run(line, input=data, cwd=ROOT, capture_output=True, check=True).stdout

    return run
