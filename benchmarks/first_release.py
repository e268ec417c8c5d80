"""Exports with version 0.1.0, taken from the git history, as a peer that does not move."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path

from modelgen.core.card import Card

COMMIT = "740b208"
_EXPORT = """
import json, pathlib, sys
import modelgen as mg
assert pathlib.Path.cwd() in pathlib.Path(mg.__file__).resolve().parents, mg.__file__
for folder, values in json.load(sys.stdin).items():
    mg.export(mg.load("gummel_poon", set=values), "out/" + folder, to=["ngspice"], name="dut", freeze=True)
"""


def frozen_subcircuits(cards: Mapping[str, Card]) -> dict[str, bytes] | None:
    """Each Gummel-Poon card as the subcircuit `dut`, or None if there is no such history."""
    try:
        archive = subprocess.run(
            ["git", "archive", COMMIT], cwd=Path(__file__).parent.parent, capture_output=True, check=True
        )
    except (OSError, subprocess.CalledProcessError):
        return None
    values = {key: {name: card.values[name] for name in card.entries} for key, card in cards.items()}
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run(["tar", "-x"], cwd=scratch, input=archive.stdout, check=True)
        subprocess.run(
            [sys.executable, "-c", _EXPORT], cwd=scratch, input=json.dumps(values).encode(), check=True,
            env=os.environ | {"PYTHONPATH": scratch},
        )  # fmt: skip
        return {key: Path(scratch, "out", key, "dut.lib").read_bytes() for key in cards}
