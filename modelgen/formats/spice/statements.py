"""A SPICE file as statements: comments gone, and continuation lines joined."""

import re
from dataclasses import dataclass
from pathlib import Path

from modelgen.core.files import read_text
from modelgen.formats.spice import spectre

_INLINE_COMMENT = re.compile(r";|(?<!\S)(?:\$(?!\w)|//|--(?!\S))|(?<=\s)\$")
_SPACED_DOLLAR = re.compile(r";|(?<!\S)(?:\$(?!\S)|//)")  # for PSpice's node $N_0001, and $PDK/file.lib


@dataclass(slots=True, eq=False)
class Statement:
    """`text` keeps one line break for each line of the file, so that an offset in it gives a line number."""

    path: Path
    line: int
    keyword: str
    text: str

    @property
    def last_line(self) -> int:
        return self.line + self.text.count("\n")

    def place(self, offset: int = 0) -> str:
        return f"{self.path}:{self.line + self.text.count(chr(10), 0, offset)}"


def read_statements(path: Path, has_title: bool = False, dollar_nodes: bool = False) -> list[Statement]:
    groups: list[tuple[int, list[str], bool]] = []
    parts: list[str] = []
    last, continues = 0, False
    content = read_text(path)
    in_spectre = not has_title and spectre.starts_as_spectre(path, content)
    for number, line in enumerate(content.split("\n"), 1):
        line = line.strip()
        if line[:1] in "sS" and (language := spectre.LANGUAGE.match(line)):
            in_spectre = language[1].lower() == "spectre"
            continue
        if in_spectre:
            line = line.partition("//")[0].rstrip().replace("#include", "include")
        if not line or line[0] in "*#" or (has_title and number == 1 and not line.lower().startswith((".inc", ".lib"))):
            continue
        comments = _SPACED_DOLLAR if dollar_nodes or line[:4].lower() in (".inc", ".lib") else _INLINE_COMMENT
        if (";" in line or "$" in line or "//" in line or "--" in line) and (comment := comments.search(line)):
            line = line[: comment.start()].rstrip()
            if not line:
                continue
        joined, continues = continues or line[0] == "+", line[-1] == "\\"
        line = line.rstrip("\\") if continues else line
        if joined:
            parts += "\n" * (number - last), line.removeprefix("+")
        else:
            parts = [line]
            groups.append((number, parts, in_spectre))
        last = number
    texts = (
        (number, text)
        for number, pieces, foreign in groups
        for text in (spectre.as_spice("".join(pieces)) if foreign else ["".join(pieces)])
    )
    return [
        Statement(path, number, text[:12].split(None, 1)[0].lower(), text)
        for number, text in texts
        if text[:12].strip()
    ]
