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
        run([*command, "model.c", "-o", "model.osdi", "-lm"], folder, "compiler.log", _TIME_LIMIT, _zig_caches(folder))
        if not (folder / "model.osdi").is_file():
            raise SimulationError(f"{Path(command[0]).name} wrote no library; {COMPILER_HELP}")
        return (folder / "model.osdi").read_bytes()


def _zig_caches(folder: Path) -> dict[str, str]:
    """Zig builds its own runtime once, and would do so each time in the fresh home that a program gets."""
    caches = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    lasting = os.environ.get("ZIG_GLOBAL_CACHE_DIR") or os.path.join(caches, "zig")
    return {"ZIG_GLOBAL_CACHE_DIR": os.path.abspath(lasting), "ZIG_LOCAL_CACHE_DIR": str(folder / "zig")}


def version(folder: Path) -> str:
    return run([*(find_compiler() or ["cc"]), "--version"], folder, "version.log", 60).partition("\n")[0]
