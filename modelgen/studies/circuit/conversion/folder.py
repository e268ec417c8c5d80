"""Writes a conversion's files, and replaces only those that the same conversion wrote and nobody has changed."""

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from modelgen.core.errors import InputError
from modelgen.core.files import STANDARD_OUTPUT, PathLike, read_bytes, refuse_unwritable, write_file
from modelgen.core.signature import is_generated
from modelgen.studies.circuit.deck.staging import INIT_FILE

RECORD = ".modelgen-written.json"
_HINT = "write to another folder, or pass --force"


def write_folder(
    directory: PathLike, files: Mapping[str, bytes], main: str, inputs: Sequence[Path], force: bool, deck: bool = False
) -> list[Path]:
    if os.fspath(directory) == STANDARD_OUTPUT:
        raise InputError("a conversion is several files", "give a folder with -o")
    folder = Path(directory)
    others = _read_record(folder / RECORD)
    own = others.pop(main, {})
    for name, content in files.items():
        refuse_unwritable(path := folder / name)
        if not path.is_file() or (old := read_bytes(path)) == content:
            continue
        if any(source.exists() and path.samefile(source) for source in inputs):
            raise InputError("this file is an input, and would be overwritten", "write to another folder", str(path))
        if not force and (user := next((other for other in others if name in others[other]), None)):
            raise InputError(f"{user} needs this file as it is", _HINT, str(path))
        if not force and own.get(name) != _digest(old):
            known = name in own or any(map(is_generated, old[:4096].split(b"\n")))
            cause = "may have been edited since modelgen wrote it" if known else "was not written by modelgen"
            raise InputError(f"this file {cause}, and would be overwritten", _HINT, str(path))
    # ngspice reads it for every deck in the folder.
    init, other_decks = folder / INIT_FILE, [name for name in others if not name.endswith((".lib", ".sub"))]
    if deck and not force and init.is_file() != (INIT_FILE in files) and (init.is_file() or other_decks):
        raise InputError(f"the decks in this folder would need different {INIT_FILE} files", _HINT, str(folder))
    names = sorted(files, key=lambda name: name != main)
    for name in reversed(names):
        if not (folder / name).is_file() or read_bytes(folder / name) != files[name]:
            write_file(folder / name, files[name])
    written = others | {main: own | {name: _digest(content) for name, content in files.items()}}
    write_file(folder / RECORD, json.dumps({"format": 1, "written": written}, indent=1))
    return [folder / name for name in names]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _read_record(path: Path) -> dict[str, dict[str, str]]:
    """Each conversion's files with their digests. Without it, no file counts as ours."""
    try:
        return {main: dict(files) for main, files in json.loads(read_bytes(path))["written"].items()}
    except (InputError, ValueError, LookupError, TypeError, AttributeError):
        return {}
