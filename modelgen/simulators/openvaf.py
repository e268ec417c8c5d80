"""Compiles Verilog-A to an OSDI library."""

import re
import tempfile
from functools import lru_cache
from pathlib import Path

from modelgen.errors import SimulationError
from modelgen.simulators.process import require, run


@lru_cache(maxsize=16)
def compile_osdi(source: str) -> bytes:
    require("ld")
    # Without a working linker OpenVAF exits 0 and leaves an old library in place, hence the empty folder.
    with tempfile.TemporaryDirectory(prefix="modelgen-") as scratch:
        folder = Path(scratch)
        (folder / "module.va").write_text(source)
        run([require("openvaf-r"), "module.va"], folder, "openvaf.log", 600)
        if not (folder / "module.osdi").exists():
            raise SimulationError("OpenVAF wrote no library; check that the system's linker `ld` works")
        return (folder / "module.osdi").read_bytes()


def version(folder: Path) -> str:
    found = re.search(r"\S*\d\S*", run([require("openvaf-r"), "--version"], folder, "version.log", 20))
    return found[0] if found else "unknown"
