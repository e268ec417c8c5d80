"""Compiles Verilog-A to an OSDI library, and guards against a fault of the compiler.

OpenVAF's value numbering takes two different calls, such as two ddt(), for one whenever their hashes nearly collide.
That silently spoils about one transistor in fifty, and depends only on how its values happen to be numbered. So the
module is compiled again with idle statements that change the numbers, until two results agree. `repaired` puts
such statements into a text that it would spoil.
"""

import random
import re
import tempfile
import threading
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path

from modelgen.core.errors import SimulationError
from modelgen.simulation.drivers.process import require, run

_TRIES, _REPAIRS = 10, 40
_SPACER = "openvaf_spacer"
_SPACER_NOTE = f"""\
    // OpenVAF would take two different calls in this module for one, such as two ddt(). The statements that set
    // {_SPACER} change no result. They move the numbers that it gives its values, which prevents that.
"""
_LONG_NETWORK = 200  # branches
_ANALOG = "    analog begin\n"
# The place before a contribution or a limited voltage, where that is no lone statement of an `if`.
_BEFORE_CALL = re.compile(r"(?:;|\bbegin|\bend)(?:\s*//.*)*\n\s*(?=(?:I|Pwr)\(\w+\) <\+|\w+ = [^;]*`[A-Z_]+\(V)")
# The same in anyone's text, once comments and macros are gone.
_BEFORE_ANY_CALL = re.compile(
    r"(?:;|\bbegin|\bend)\s+(?=\w+\s*\([^();]*\)\s*<\+|\w+\s*=[^;]*(?:\bddt|_noise|\$limit)\s*\()"
)
_LIMITER = re.compile(r"\$limit\s*\(\s*(\w+\s*\([^()]*\))")
_NOISE = re.compile(r"\b(?:white|flicker)_noise\s*\(")
_BRACKET_OR_STRING = re.compile(r'[()]|"(?:[^"\\]|\\.)*"')
_HEADING = re.compile(r"\bmodule\s[^;]*;")
_STRING_OR_COMMENT = re.compile(r"""("(?:[^"\\\n]|\\.)*")|//[^\n]*|/\*.*?\*/""", re.DOTALL)
_STATUS = re.compile(r"(?:\x1b\[\d+m)*Finished(?:\x1b\[\d+m)* preprocessing .*")
_INSTRUCTION = re.compile(r"\b(?:f(?:add|sub|mul|div)|call inst\d+|MatrixEntry|NoiseSource)\b")


def compile_osdi(source: str) -> bytes:
    """A library that is true to the text, even if OpenVAF miscompiles that."""
    return compile_as_written(repaired(source))


def compile_as_written(source: str) -> bytes:
    """The library that a user gets from this text."""
    require("ld")
    with _turn(source):
        return _library(source)


def miscompiles(source: str) -> bool:
    """Whether this OpenVAF spoils an exported module."""
    require("ld")
    if _ANALOG not in source or not _can_dump(require("openvaf-r")):
        return False
    with _turn(source):
        return _outline(source) != _true_outline(source)


def repaired(source: str) -> str:
    """An exported module, with as few idle statements as it takes for this OpenVAF to compile it rightly."""
    try:
        _outline(source)
    except SimulationError:
        return source  # nothing that fails to compile is miscompiled, and other compilers may well take it
    if not miscompiles(source):
        return source
    head, _, body = source.partition(_ANALOG)
    places = [found.end() for found in _BEFORE_CALL.finditer(body)]
    for seed in range(_REPAIRS):
        spaced, count = body, min(2 ** (seed // 3), 4 * len(places))
        for place in sorted(random.Random(seed).choices(places, k=count), reverse=True):
            indent = body[body.rfind("\n", 0, place) : place]
            spaced = f"{spaced[:place]}{_SPACER} = $temperature + 1.0;{indent}{spaced[place:]}"
        text = f"{head}{_SPACER_NOTE}    real {_SPACER};\n\n{_ANALOG}{spaced}"
        if _outline(text) == _true_outline(source):
            return text
    raise SimulationError("OpenVAF miscompiles this module, and no way round that was found")


@lru_cache(maxsize=16)
def _turn(source: str) -> threading.Lock:
    """Benches that share a module wait for one compilation."""
    return threading.Lock()


@lru_cache(maxsize=16)
def _library(source: str) -> bytes:
    return _compile(source)[0]


@lru_cache(maxsize=64)
def _outline(source: str) -> list[str]:
    return _compile(source, "--dump-mir", "-O", "0")[1]


def _true_outline(source: str) -> list[str]:
    return _agreed(_outline(source), lambda seed: _renumbered(source, seed))[1]


def _agreed(as_written: list[str], renumbered: Callable[[int], str]) -> tuple[str, list[str]]:
    """The first outline that comes twice, and a text that gives it."""
    seen = [as_written]
    for variant in map(renumbered, range(_TRIES)):
        if (outline := _outline(variant)) in seen:
            return variant, outline
        seen.append(outline)
    raise SimulationError(f"OpenVAF compiled one module in {len(seen)} different ways, so none can be trusted")


def expand(file: str, defines: Mapping[str, str], folders: Sequence[str]) -> str:
    """A file's text after OpenVAF's own preprocessor, less its comments."""
    with tempfile.TemporaryDirectory(prefix="modelgen-") as scratch:
        Path(scratch, "module.va").write_text(_including(file, defines), encoding="utf-8")
        command = [require("openvaf-r"), "--print-expansion", *_folder_flags(folders), "module.va"]
        text = run(command, Path(scratch), "openvaf.log", 600)
    return _STRING_OR_COMMENT.sub(lambda found: found[1] or " ", _STATUS.sub("", text))


def compile_foreign(file: str, defines: Mapping[str, str], folders: Sequence[str], expanded: str) -> bytes:
    """Someone else's file, compiled where it lies."""
    return compile_expanded(expanded, _including(file, defines), folders)


def compile_expanded(expanded: str, source: str = "", folders: Sequence[str] = ()) -> bytes:
    """Text from `expand`, or the `source` that gave it. For a few short runs, optimising would not pay."""
    require("ld")
    flags = ["-O", "0", *_folder_flags(folders)]
    if _can_dump(require("openvaf-r")):
        flags.append("--dump-mir")
    library, outline = _compile(source or expanded, *flags)

    def renumbered(seed: int) -> str:
        declared = _HEADING.sub(lambda found: f"{found[0]} real idle__;", expanded)
        return _with_idle_statements(declared, _BEFORE_ANY_CALL, seed)

    if not outline:
        return library
    variant, agreed = _agreed(outline, renumbered)
    return library if agreed == outline else _compile(variant, "-O", "0")[0]


def avoiding_faults(expanded: str) -> str:
    """The same model, written round two faults of OpenVAF.

    It can lose a slope through $limit, which the standard lets a simulator ignore. And it drops the charge of a node
    that carries only noise, so each noise gains a current that is far too small to see.
    """
    for found in reversed(list(_LIMITER.finditer(expanded))):
        expanded = expanded[: found.start()] + found[1] + expanded[_end_of_call(expanded, found.end()) :]
    for found in reversed(list(_NOISE.finditer(expanded))):
        start, end = found.start(), _end_of_call(expanded, found.end())
        expanded = f"{expanded[:start]}(1e-100 * $temperature + {expanded[start:end]}){expanded[end:]}"
    return expanded


def _end_of_call(text: str, inside: int) -> int:
    depth = 1
    for found in _BRACKET_OR_STRING.finditer(text, inside):
        if not (depth := depth + (found[0] == "(") - (found[0] == ")")):
            return found.end()
    return len(text)


def _including(file: str, defines: Mapping[str, str]) -> str:
    """OpenVAF's -D gives a macro no text."""
    macros = "".join(f"`define {name} {text}\n" for name, text in defines.items())
    return f'{macros}`include "{Path(file).absolute().as_posix()}"\n'


def _folder_flags(folders: Sequence[str]) -> list[str]:
    return [f"-I{Path(folder).absolute()}" for folder in folders]


def _with_idle_statements(text: str, places: re.Pattern[str], seed: int) -> str:
    counts = random.Random(seed)
    return places.sub(lambda found: found[0] + "idle__ = $temperature + 1.0; " * counts.randint(1, 8), text)


def _renumbered(source: str, seed: int) -> str:
    head, _, body = source.partition(_ANALOG)
    body = _with_idle_statements(body, _BEFORE_CALL, seed)
    return f"{head}    real idle__;\n{_ANALOG}{body}"


def _is_long_network(source: str) -> bool:
    """Many branches with a few lines each. LLVM takes minutes to optimise them, and has little arithmetic to save."""
    branches = source.count("\n    branch (")
    return branches > _LONG_NETWORK and source.count("\n") < 8 * branches


def _compile(source: str, *flags: str) -> tuple[bytes, list[str]]:
    """The library, and the kind of each instruction that the compiler printed."""
    if "-O" not in flags and _is_long_network(source):
        flags = (*flags, "-O", "0")
    # Without a working linker OpenVAF exits 0 and leaves an old library in place, hence the empty folder.
    with tempfile.TemporaryDirectory(prefix="modelgen-") as scratch:
        folder = Path(scratch)
        (folder / "module.va").write_text(source, encoding="utf-8")
        log = run([require("openvaf-r"), *flags, "module.va"], folder, "openvaf.log", 600)
        if not (folder / "module.osdi").exists():
            raise SimulationError("OpenVAF wrote no library; check that the system's linker works")
        return (folder / "module.osdi").read_bytes(), _INSTRUCTION.findall(log)


@lru_cache
def _can_dump(program: str) -> bool:
    with tempfile.TemporaryDirectory(prefix="modelgen-") as scratch:
        return "--dump-mir" in run([program, "--help"], Path(scratch), "help.log", 20)


def version(folder: Path) -> str:
    found = re.search(r"\S*\d\S*", run([require("openvaf-r"), "--version"], folder, "version.log", 20))
    return found[0] if found else "unknown"
