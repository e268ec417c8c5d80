"""Builds a shared library from C, with the system's compiler."""

import os
import tempfile
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from modelgen.core.errors import MissingSimulatorError, SimulationError
from modelgen.simulation.drivers.process import COMPILER_HELP, find_compiler, run

# Nothing here may change a result, as -ffast-math would.
FLAGS = ("-std=c99", "-O2", "-fno-math-errno", "-ffp-contract=off", "-fPIC", "-shared")
_TIME_LIMIT = 900.0  # seconds


def compile_library(source: str, flags: Sequence[str] = ()) -> bytes:
    if not (command := find_compiler()):
        cause = f"CC names {os.environ['CC']}, which is not installed" if os.environ.get("CC") else "no C compiler"
        raise MissingSimulatorError(f"{cause}, and `--to osdi` needs one: {COMPILER_HELP}")
    return _compiled(source, (*command, *FLAGS, *flags))


@lru_cache(16)
def _compiled(source: str, command: tuple[str, ...]) -> bytes:
    with tempfile.TemporaryDirectory(prefix="modelgen-") as scratch:
        folder = Path(scratch)
        (folder / "model.c").write_text(source, "utf-8")
        run([*command, "model.c", "-o", "model.osdi", "-lm"], folder, "compiler.log", _TIME_LIMIT)
        if not (folder / "model.osdi").is_file():
            raise SimulationError(f"{Path(command[0]).name} wrote no library; {COMPILER_HELP}")
        return (folder / "model.osdi").read_bytes()


def version(folder: Path) -> str:
    return run([*(find_compiler() or ["cc"]), "--version"], folder, "version.log", 60).partition("\n")[0]
