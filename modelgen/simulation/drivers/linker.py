"""Finds the linker that OpenVAF will call, in the places where it looks."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

LINKER_HELP = {
    "win32": "install Visual Studio's C++ build tools",
    "darwin": "run `xcode-select --install`",
}.get(sys.platform, "install binutils")


def locate_linker(platform: str = sys.platform) -> str | None:
    if platform == "win32":
        # A build for MSYS2 links with gcc. There, `link` on PATH is the tool that makes hard links.
        found = _visual_studio_linker() or shutil.which("gcc" if "MSYSTEM" in os.environ else "link.exe")
    elif platform == "darwin" and (llvm := os.environ.get("LLVM_SYS_181_PREFIX")):
        found = shutil.which("ld64.lld", path=Path(llvm, "bin")) or shutil.which("ld")
    else:
        found = shutil.which("ld")
    return found and os.path.abspath(found)


def _visual_studio_linker() -> str | None:
    """Outside a developer prompt it is not on PATH, and the installer knows where it is."""
    programs = os.environ.get("PROGRAMFILES(X86)")
    if not programs:
        return None
    vswhere = Path(programs, "Microsoft Visual Studio", "Installer", "vswhere.exe")
    command = [str(vswhere), "-products", "*", "-utf8", "-find", r"VC\Tools\MSVC\*\bin\*\*\link.exe"]
    try:
        listed = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=20, check=False).stdout
    except (OSError, subprocess.TimeoutExpired):
        return None
    return next(iter(listed.splitlines()), None)
