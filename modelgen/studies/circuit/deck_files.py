"""A deck and the files that it includes, laid out so that they run from another folder."""

import os
import re
from pathlib import Path

from modelgen.compiler.backends.legal_names import Namespace
from modelgen.formats.spice.library import Library
from modelgen.formats.spice.statements import Statement
from modelgen.studies.circuit.rewriting import Edits, Sources

_ELSEWHERE = "included"
_NAMED_FILE = re.compile(r"(\S+\s+)(\"[^\"]*\"|'[^']*'|\S+)(.*)", re.DOTALL)


def deck_files(library: Library, sources: Sources, edits: Edits, name: str) -> dict[str, bytes]:
    """A file under the deck's folder keeps its place. One that is named by its full path, and needs no edit, stays."""
    deck, edited = sources.real(library.path), {path for path, _ in edits}
    included = {line: sources.real(path) for line, path in library.includes.items()}
    while holders := {sources.real(line.path) for line, path in included.items() if path in edited} - edited:
        edited |= holders
    places, taken, edits = {deck: Path(name)}, Namespace([], frozenset()), dict(edits)
    for line, path in included.items():  # a file comes after the one that includes it
        if (holder := sources.real(line.path)) not in places:
            continue
        written = _written(line)
        if os.path.isabs(written) and path not in edited and Path(written).is_file():
            continue
        if path not in places:
            beside = Path(os.path.normpath(places[holder].parent / written))
            fits = not (beside.is_absolute() or ".." in beside.parts or "\\" in written or beside in places.values())
            places[path] = beside if fits else Path(_ELSEWHERE, taken.claim(path.stem.replace(" ", "_")) + path.suffix)
        if Path(os.path.normpath(places[holder].parent / written)) != places[path]:
            moved = Path(os.path.relpath(places[path], places[holder].parent)).as_posix()
            quoted = f'"{moved}"' if " " in moved else moved
            edits |= sources.replace(line, [_NAMED_FILE.sub(lambda m, to=quoted: m[1] + to + m[3], line.text, 1)])  # type: ignore[misc]
    return {place.as_posix(): "\n".join(sources.text(path, edits)).encode() for path, place in places.items()}


def _written(line: Statement) -> str:
    found = _NAMED_FILE.match(line.text)
    return found[2].strip("\"'") if found else ""
