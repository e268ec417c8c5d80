"""A deck and the files that it reads, laid out so that they run from another folder."""

import os
import re
from pathlib import Path

from modelgen.compiler.backends.legal_names import Namespace
from modelgen.core.files import read_bytes
from modelgen.formats.spice.library import Library, find_file
from modelgen.studies.circuit.conversion.rewriting import Edits, Sources
from modelgen.studies.circuit.deck.staging import INIT_FILE

_ELSEWHERE = "included"
_NAMED_FILE = re.compile(r"(\S+\s+)(\"[^\"]*\"|'[^']*'|\S+)(.*)", re.DOTALL)
_DATA_FILE = re.compile(
    r"(?im)^((?:[ \t]*(?:(?:pre_)?(?:osdi|codemodel)|load|source)[ \t]+|[ \t]*[.+][^\n;]*?file[ \t]*=[ \t]*))"
    r"(\"[^\"\n]+\"|[^\s\")]+)"
)


def deck_files(library: Library, sources: Sources, edits: Edits, init_file: str) -> dict[str, bytes]:
    """A file under the deck's folder keeps its place, and takes the deck's name too if it is edited.

    One that is included by its full path, and needs no edit, stays where it is.
    """
    deck, edited = sources.real(library.path), {path for path, _ in edits}
    home, taken = sources.real(library.path.parent), Namespace([], frozenset())
    included = {line: sources.real(path) for line, path in library.includes.items()}
    while holders := {sources.real(line.path) for line, path in included.items() if path in edited} - edited:
        edited |= holders
    places, edits, data = {deck: library.path.name}, dict(edits), dict[str, bytes]()

    def place_of(path: Path) -> str:
        if path not in places:
            inside = path.is_relative_to(home) and " " not in str(path.relative_to(home))
            stem = path.stem if inside else taken.claim(path.stem.replace(" ", "_"))
            name = f"{stem_of(library.path)}_" * (path in edited) + stem + path.suffix
            places[path] = Path(path.parent.relative_to(home) if inside else _ELSEWHERE, name).as_posix()
        return places[path]

    for line, path in included.items():  # a file comes after the one that includes it
        if sources.real(line.path) not in places or not (named := _NAMED_FILE.match(line.text)):
            continue
        written = named[2].strip("\"'")
        if os.path.isabs(written) and path not in edited and Path(written).is_file():
            continue
        if written != place_of(path):  # from the deck's folder, where ngspice looks first
            edits |= sources.replace(line, [named[1] + places[path] + named[3] * (line.keyword == ".lib")])
    texts = {place: "\n".join(sources.text(path, edits)) for path, place in places.items()}

    def with_data(match: re.Match[str]) -> str:
        written = match[2].strip('"')
        if os.path.isabs(written) or not (path := find_file(home, written)) or sources.real(path) in included.values():
            return match[0]
        place = written if ".." not in written and "\\" not in written else place_of(sources.real(path))
        data[os.path.normpath(place)] = read_bytes(path)
        return match[1] + match[2].replace(written, place)

    texts |= {INIT_FILE: init_file} if init_file else {}
    files = {place: _DATA_FILE.sub(with_data, text).encode() for place, text in texts.items()}
    return data | files


def stem_of(deck: Path) -> str:
    """What sets a deck's own files apart from another's in the same folder."""
    return re.sub(r"\W", "_", deck.stem, flags=re.ASCII).lower()
