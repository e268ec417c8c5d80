"""`python -m benchmarks NAME [ARGUMENTS]` runs one benchmark. With no name, it runs the main timings."""

import ast
import subprocess
import sys
from pathlib import Path

TIMINGS = ("simulators", "compiled", "drop_in", "temperatures", "tools", "scaling", "envelopes")


def commands() -> dict[str, str]:
    """Each module that runs as a program, with the first line of its docstring."""
    sources = {path.stem: path.read_text("utf-8") for path in sorted(Path(__file__).parent.glob("[!_]*.py"))}
    return {
        name: (ast.get_docstring(ast.parse(source)) or name).splitlines()[0]
        for name, source in sources.items()
        if '\nif __name__ == "__main__":' in source
    }


def run(name: str, *arguments: str) -> int:
    """In a process of its own, since a benchmark may change PATH or start workers."""
    return subprocess.call([sys.executable, "-m", f"benchmarks.{name}", *arguments])


def main(words: list[str]) -> int:
    if not words:
        failed = [name for name in TIMINGS if run(name)]
        return 1 if failed else 0
    known = commands()
    if words[0] in known:
        return run(*words)
    print(__doc__, "", *(f"{name:14} {summary}" for name, summary in known.items()), sep="\n")
    return 0 if words[0] in ("-h", "--help") else 2


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
