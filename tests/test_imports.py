"""Imports run one way, and only when they are needed."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT


def test_the_tests_import_nothing_from_the_benchmarks():
    def importers(folder):
        files = (ROOT / folder).rglob("*.py")
        return [file.name for file in files if re.search(r"(?m)^\s*(from|import) benchmarks\b", file.read_text())]

    assert importers("benchmarks") and importers("tests") == []


def test_the_public_names_load_on_first_use():
    script = "import sys, modelgen; assert not {'numpy', 'sympy'} & set(sys.modules)\n"
    script += "from modelgen import *; assert dir(modelgen) == modelgen.__all__ and callable(check) and __version__"
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT).returncode == 0


@pytest.mark.parametrize(
    "file, line, complaint",
    [
        ("core/stray.py", "import modelgen.core.errors", None),
        ("core/stray.py", "import modelgen.cli", "modelgen.core.stray -> modelgen.cli"),
        ("simulation/stray.py", "from .. import formats", "modelgen.simulation.stray -> modelgen.formats"),
        ("core/stray.py", "from modelgen import check", "modelgen.core.stray -> modelgen "),
        ("simulation/stray.py", "from sympy.abc import x", "modelgen.simulation.stray -> sympy"),
        ("stray.py", "", "modelgen.stray"),
    ],
)
def test_the_layers_admit_no_stray_import(file, line, complaint):
    shutil.copytree(ROOT / "modelgen", "modelgen", ignore=shutil.ignore_patterns("__pycache__"))
    Path("modelgen", file).write_text(line)
    command = [Path(sys.executable).with_name("lint-imports"), "--no-cache", "--config", ROOT / "pyproject.toml"]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": "."})
    assert done.returncode == bool(complaint) and (complaint or "0 broken") in done.stdout, done.stdout
