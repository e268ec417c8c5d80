"""An index of the .model cards in a file and in those that it includes. A card is parsed only when asked for."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from modelgen.core.arithmetic import MAX_NESTING
from modelgen.core.errors import InputError, clipped, suggest
from modelgen.core.files import MAX_FILE_BYTES, PathLike
from modelgen.formats.spice.assignments import Pair, assignments, positional_words
from modelgen.formats.spice.branches import Branches
from modelgen.formats.spice.scope import Scope
from modelgen.formats.spice.statements import Statement, read_statements

MAX_STATEMENTS = 5_000_000
_Trail = tuple[tuple[Path, str], ...]
_PARAM = (".param", ".params", ".parameter", ".parameters")
_MODEL = re.compile(r"\S+\s+([^\s(]+)[\s(]*(?:ako\s*:\s*([^\s(]+)[\s(]*)?(?:([a-z_]\w*)(?!\w|\s*=))?", re.IGNORECASE)
_BIN_EDGE = re.compile(r"(?i)\b[lw]m(?:in|ax)\b")
_WORDS = re.compile(r"\"([^\"]*)\"|'([^']*)'|(\S+)")
_OTHER_FORMATS = {
    "Qucs": re.compile(r"<Qucs |<?_?BJT[: ]\S+ .*\""),
    "ADS": re.compile(r"model\s+\S+\s+BJT\b"),
    "Verilog-A": re.compile(r"module\s+\w+\s*\("),
}


@dataclass(slots=True)
class ModelStatement:
    name: str
    kind: str  # npn, pnp, d, ...; empty if a card takes its base's
    base: str  # the card that it is A Kind Of
    statement: Statement
    body: int  # where its parameters start
    scope: Scope
    loose: list[Statement] = field(default_factory=list)  # lines after it that may have lost their +

    @property
    def family(self) -> str:
        """The name by which a line calls it, in lower case. The bins of `nch` are `nch.1`, `nch.2` and so on."""
        stem, _, number = self.name.lower().rpartition(".")
        return stem if stem and number.isdigit() and _BIN_EDGE.search(self.statement.text) else self.name.lower()

    @property
    def is_bin(self) -> bool:
        return self.family != self.name.lower()

    @property
    def where(self) -> str:
        parts = self.statement.place(), self.scope.section and f"section {self.scope.section}"
        return ", ".join(filter(None, (*parts, self.scope.subcircuit and f"subcircuit {self.scope.subcircuit}")))


@dataclass
class _File:
    top: list[Statement]
    sections: dict[str, list[Statement]]


class Library:
    """With no `section`, every section is read, each in a scope of its own. A `deck` has a title.

    `located` gives the file of each line that includes one, by its `line_key`.
    """

    def __init__(
        self,
        path: PathLike,
        section: str | None = None,
        deck: bool = False,
        located: Mapping[str, Path] | None = None,
        dollar_nodes: bool = False,
    ) -> None:
        self.path, self._deck, self._located, self._dollar_nodes = Path(path), deck, located, dollar_nodes
        self.commands: list[Statement] = []  # dot lines that define nothing, such as analyses and options
        self.control: list[Statement] = []  # .control blocks, with their first and last lines
        self.includes: dict[Statement, Path] = {}
        self.models: list[ModelStatement] = []
        self._files: dict[Path, _File] = {}
        self._budget, self._bytes = MAX_STATEMENTS, 0
        self._read_once: set[tuple[Path, str, Scope]] = set()
        file, root = self._file(self.path), Scope()
        self.root, self.scopes = root, [root]
        self.sections = [] if deck else list(file.sections)
        if section is not None and section.lower() not in file.sections:
            hint = suggest(section, self.sections, f"it has {', '.join(self.sections[:20]) or 'none'}")
            raise InputError(f"there is no section {section!r}", hint, str(path))
        self._scan(self.path, "", root, (), Branches())
        self.missing_files = list(root.missing_files)
        for name in self.sections if section is None else [section.lower()]:
            scope = Scope(root, section=name) if section is None else root
            self.scopes += [scope] if section is None else []
            self._scan(self.path, name, scope, (), Branches())
            self.missing_files += [error for error in scope.missing_files if error not in self.missing_files[:50]]
        if not (deck or self.models or root.subcircuits):
            _refuse_other_formats(file.top)

    @property
    def paths(self) -> tuple[Path, ...]:
        return tuple(self._files)

    def statements(self) -> Iterator[Statement]:
        return (each for file in self._files.values() for part in (file.top, *file.sections.values()) for each in part)

    def option(self, name: str) -> Pair | None:
        """The last value that an `.options` line gives it."""
        found = _options(name, [each for each in self.commands if each.keyword.startswith(".opt")])
        return found[-1] if found else None

    def options_for(self, name: str, scope: Scope) -> list[tuple[Scope, Pair]]:
        """Each value that it is given outside other sections, with the scope of its line."""
        homes = [each for each in self.scopes if each in scope.chain()]
        return [(home, pair) for home in homes for pair in _options(name, home.options)]

    def _file(self, path: Path) -> _File:
        key = path.resolve() if path.exists() else path
        if key not in self._files:
            self._files[key] = _split_sections(
                read_statements(path, self._deck and not self._files, self._dollar_nodes)
            )
            self._bytes += path.stat().st_size
            if self._bytes > MAX_FILE_BYTES:
                raise InputError(f"the included files are over the limit of {MAX_FILE_BYTES / 1e6:g} MB", "", str(path))
        return self._files[key]

    def _scan(self, path: Path, section: str, scope: Scope, trail: _Trail, branches: Branches) -> None:
        file, outer, in_control = self._file(path), scope, False
        before = ""  # the last dot line's keyword
        statements = file.sections[section] if section else file.top
        self._budget -= len(statements)
        if self._budget < 0:
            raise InputError(
                f"the library expands past the limit of {MAX_STATEMENTS:,} statements", "choose a --section"
            )
        for statement in statements:
            keyword = statement.keyword
            if branches.blocks:
                scope.guards[statement] = branches.guards
            if keyword[0] == ".":
                before = keyword
            elif not in_control and _may_be_loose(statement, bool(scope.subcircuit or self._deck)):
                self._keep_loose(statement, before, scope)
            if in_control or keyword == ".control":
                in_control = keyword != ".endc"
                self.control.append(statement)
            elif keyword == ".model":
                if found := _MODEL.match(statement.text):
                    kind, base = (found[3] or "").lower(), found[2] or ""
                    self.models.append(ModelStatement(found[1], kind, base, statement, found.end(), scope))
            elif keyword in _PARAM:
                if branches.blocks:
                    cause = "a .param inside .if is not supported"
                    scope.doubtful[statement] = InputError(cause, "keep only the branch you want", statement.place())
                scope.definitions.append(statement)
            elif keyword == ".subckt":
                if len(scope.chain()) > MAX_NESTING:
                    raise InputError(
                        f"subcircuits nest past the limit of {MAX_NESTING}", "add .ends", statement.place()
                    )
                inner = Scope(scope, scope.section, [*statement.text.split(None, 2), "?"][1], [statement])
                scope.subcircuits.setdefault(inner.subcircuit.lower(), []).append(inner)
                scope = inner
            elif keyword == ".ends" and scope is not outer and scope.parent:
                scope.end, scope = statement, scope.parent
            elif keyword in (".include", ".inc", ".incl", ".lib"):
                self._include(statement, scope, (*trail, (path.resolve(), section)), branches)
            elif keyword[0] == "." and (following := branches.after(statement, scope)):
                branches = following
            elif keyword[0] == ".":
                self.commands.append(statement)
                if keyword.startswith(".opt"):
                    _top_of(scope).options.append(statement)
                    if branches.blocks:
                        cause, hint = "an option inside .if is not supported", "keep only the branch you want"
                        _top_of(scope).doubtful[statement] = InputError(cause, hint, statement.place())
            elif (scope.subcircuit or self._deck) and keyword[0].isalpha():
                scope.elements.append(statement)

    def _keep_loose(self, line: Statement, before: str, scope: Scope) -> None:
        if before == ".model" and self.models:
            self.models[-1].loose.append(line)
        elif before in (*_PARAM, ".subckt"):
            scope.definitions.append(line)
            scope.doubtful[line] = lost_plus(line)
        elif before.startswith(".opt"):
            _top_of(scope).options.append(line)
            _top_of(scope).doubtful[line] = lost_plus(line)

    def _include(self, statement: Statement, scope: Scope, trail: _Trail, branches: Branches) -> None:
        words = [*_words(statement), "", ""]
        section = words[1].lower() if statement.keyword == ".lib" else ""
        path = (
            self._located.get(line_key(statement.place()))
            if self._located
            else find_file(statement.path.parent, words[0])
        )
        if path is None or (section and section not in self._file(path).sections):
            cause = f"cannot find {f'the section {section} of ' if path else ''}the included file {clipped(words[0])!r}"
            scope.missing_files.append(InputError(cause, "put it beside this file", statement.place()))
            return
        key, self.includes[statement] = (path.resolve(), section), path
        if key in trail:
            raise InputError(
                f"these includes form a cycle: {path.name} {section} includes itself", "", statement.place()
            )
        if len(trail) > MAX_NESTING:
            raise InputError(f"includes nest past the limit of {MAX_NESTING}", place=statement.place())
        if (*key, scope) not in self._read_once:
            self._read_once.add((*key, scope))
            self._scan(path, section, scope, trail, branches)


def line_key(place: str) -> str:
    """The same for a line however its file is named."""
    path, _, number = place.rpartition(":")
    return f"{os.path.realpath(path)}:{number}"


def lost_plus(line: Statement) -> InputError:
    cause = f"{clipped(line.text.splitlines()[0], 60)!r} continues the statement above it, but has no +"
    return InputError(cause, "start the line with +, or with * to leave it out", line.place())


def _may_be_loose(line: Statement, among_elements: bool) -> bool:
    """An element has a name and two nodes before any name=value."""
    if not line.keyword[0].isalpha() or len(positional_words(line)) < 3:
        return True
    return not among_elements and (
        "\n" in line.text or bool(re.fullmatch(r"(?:[A-Za-z]\w*\s+[-+.0-9]\S*(?:\s+|$))+", line.text))
    )


def _top_of(scope: Scope) -> Scope:
    return next(each for each in scope.chain() if not each.subcircuit)


def _options(name: str, lines: list[Statement]) -> list[Pair]:
    starts = ((each, len(each.text.split(None, 1)[0]) * (each.keyword[0] == ".")) for each in lines)
    pairs = (pair for each, start in starts if name in each.text.lower() for pair in assignments(each, start))
    return [pair for pair in pairs if pair.name == name and pair.text]


def _refuse_other_formats(statements: list[Statement]) -> None:
    for statement in statements[:1000]:
        for name, pattern in _OTHER_FORMATS.items():
            if pattern.match(statement.text[:1000]):
                cause = f"this file is in the {name} format, which is not read as a library of cards"
                raise InputError(cause, "use the part's SPICE or Spectre card", statement.place())


def _words(statement: Statement) -> list[str]:
    return ["".join(groups) for groups in _WORDS.findall(statement.text[:5000])[1:]]


def find_file(folder: Path, written: str) -> Path | None:
    """Libraries from Windows use backslashes, and any letter case."""
    path = folder / written.replace("\\", "/")
    try:
        if path.is_file():
            return path
        return next(
            (
                each
                for each in sorted(path.parent.iterdir())
                if each.name.lower() == path.name.lower() and each.is_file()
            ),
            None,
        )
    except (OSError, ValueError):
        return None


def _split_sections(statements: list[Statement]) -> _File:
    """`.lib NAME` opens a section if an `.endl` follows; otherwise it includes a file, as in PSpice."""
    file = _File([], {})
    last_end = max((index for index, each in enumerate(statements) if each.keyword == ".endl"), default=-1)
    target = file.top
    for index, statement in enumerate(statements):
        words = _words(statement) if statement.keyword == ".lib" and index < last_end else []
        if len(words) == 1 and not find_file(statement.path.parent, words[0]):
            target = file.sections.setdefault(words[0].lower(), [])
        elif statement.keyword == ".endl":
            target = file.top
        else:
            target.append(statement)
    return file
