"""Lines of Verilog-A: indentation, breaks, and comments that stay text."""

import re
import textwrap
from collections.abc import Sequence

from modelgen.compiler.backends.header import LINE_WIDTH, wrap
from modelgen.core.files import one_line

INDENT = "    "
_BREAKS = re.compile(r'"[^"]*"|`\w+\(|[()]|, | (?:[-+*/?:]|&&|\|\|) ')
_LOOSENESS = {"?": 0, ":": 0, ",": 0, "||": 1, "&&": 1, "+": 2, "-": 2, "*": 3, "/": 3}


def fits(text: str, depth: int) -> bool:
    return len(text) + len(INDENT) * depth <= LINE_WIDTH


def statement(text: str, depth: int) -> list[str]:
    """A long one breaks before its loosest operator that leaves the line reasonably full.

    A macro's call stays on one line, since some preprocessors read no further.
    """
    lines: list[str] = []
    while not fits(text, depth + bool(lines)):
        room, level, places = LINE_WIDTH - len(INDENT) * (depth + bool(lines)), 0, []
        outside_macro: int | None = None  # the level at which the present call began
        for match in _BREAKS.finditer(text, 0, room):
            sign = match[0].strip()
            if outside_macro is None and sign.startswith("`"):
                outside_macro = level
            level += sign.endswith("(") - (sign == ")")
            outside_macro = None if level == outside_macro else outside_macro
            if sign in _LOOSENESS and outside_macro is None:
                at = match.start() + (sign == ",")
                places.append((at < room // 3, level, _LOOSENESS[sign], -at))
        if not places:
            break
        at = -min(places)[-1]
        lines.append(INDENT * (depth + bool(lines)) + text[:at])
        text = text[at + 1 :]
    return [*lines, INDENT * (depth + bool(lines)) + text]


def plain_text(text: str) -> str:
    """Nothing that a preprocessor acts on: no line break or continuation, directive, string or block comment."""
    text = one_line(text, 1000).replace("\\", "/").replace("`", "'").replace('"', "'")
    return re.sub(r"(?<=[/(])(?=\*)|(?<=\*)(?=[/)])", " ", text)


def comment(text: str, depth: int) -> list[str]:
    margin = INDENT * depth + "// "
    return [margin + line for line in textwrap.wrap(plain_text(text), LINE_WIDTH - len(margin))]


def declare(kind: str, names: Sequence[str], depth: int = 1) -> list[str]:
    return wrap(f"{INDENT * depth}{kind} {', '.join(names)};", INDENT * (depth + 1)) if names else []


def aligned(rows: Sequence[tuple[str, ...]]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [" ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
