"""A netlist's logical lines, with their text as the user wrote it."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from modelgen.core.files import read_text

_COMMENT = re.compile(r";|(?<!\S)(?:\$(?!\S)|//)")
_WORD = re.compile(r"\{[^{}]*\}|'[^']*'|\"[^\"]*\"|[^\s(),]+")


@dataclass(frozen=True, eq=False)
class DeckLine:
    """`text` is for ngspice, continuation lines and all. `code` is the same on one line, without comments."""

    place: str
    text: str
    code: str
    subcircuit: str = ""  # the definition that holds it, in lower case

    @property
    def keyword(self) -> str:
        return self.code[:200].split(None, 1)[0].lower()

    @property
    def words(self) -> list[str]:
        return _WORD.findall(self.code)

    def rewritten(self, *lines: str) -> "DeckLine":
        return replace(self, text="\n".join(lines), code=lines[0])

    def with_words(self, changes: dict[int, str]) -> str:
        """Its code, with the words at these positions replaced."""
        position = iter(range(len(self.code)))
        return _WORD.sub(lambda word: changes.get(next(position), word[0]), self.code)


def read_lines(path: Path, has_title: bool) -> list[DeckLine]:
    """Comment lines are dropped, and so are those after `*#`, which ngspice would run as commands."""
    groups: list[tuple[int, list[str]]] = []
    for number, line in enumerate(read_text(path).replace("\r", "\n").split("\n"), 1):
        line = line.strip().replace("µ", "u").replace("μ", "u")
        if not _uncommented(line) or line[0] in "*#" or (has_title and number == 1 and not _is_include(line)):
            continue
        if groups and (line[0] == "+" or groups[-1][1][-1].endswith("\\\\")):
            groups[-1][1].append(line)
        elif line[0] != "+":
            groups.append((number, [line]))
    joined = ((number, parts, " ".join(map(_content, parts)).strip()) for number, parts in groups)
    return [DeckLine(f"{path}:{number}", "\n".join(parts), code) for number, parts, code in joined if code]


def _is_include(line: str) -> bool:
    """ngspice follows one even in the title's place."""
    return bool(re.match(r"(?i)\.(inc\w*|lib)\s", line))


def _uncommented(line: str) -> str:
    return _COMMENT.split(line, 1)[0].strip()


def _content(line: str) -> str:
    return _uncommented(line).removeprefix("+").removesuffix("\\\\")
