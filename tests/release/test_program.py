"""A program written for release 1.0.0 keeps working."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ENVIRONMENT


@pytest.mark.parametrize(
    "part", ["python", "sql", pytest.param("commands", marks=pytest.mark.slow)]
)
def test_it_still_works(part, tmp_path):
    program = [sys.executable, Path(__file__).with_name("program.py"), part]
    done = subprocess.run(program, cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.stdout == f"{part} works\n", done.stderr
