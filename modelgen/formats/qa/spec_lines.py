"""The statements of a qaSpec file, after its comments, continuations, includes and conditions."""

import math
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from modelgen.core.errors import InputError, clipped
from modelgen.core.files import read_text

_MOST_LINES, _DEEPEST = 200_000, 16
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?")


@dataclass(frozen=True)
class SpecLine:
    text: str
    place: str
    unmet: str = ""  # the condition that switches it off, as "`ifdef spectre"

    @property
    def keyword(self) -> str:
        return self.text.split()[0].lower()

    @property
    def rest(self) -> str:
        return "".join(self.text.split(maxsplit=1)[1:])

    @property
    def words(self) -> list[str]:
        return self.rest.replace(",", " ").split()


def plain_number(text: str, place: str) -> float:
    if not (_NUMBER.fullmatch(text) and math.isfinite(float(text))):
        raise InputError(f"{clipped(text)!r} is not a number", "write it as 1.5e-6, with no prefix or unit", place)
    return float(text)


def spec_lines(path: Path, defined: Collection[str]) -> tuple[list[SpecLine], list[Path]]:
    """Every statement, also those that are switched off, and the files that were read."""
    files: list[Path] = []
    lines = list(islice(_expanded(path, set(defined), files, 0), _MOST_LINES + 1))
    if len(lines) > _MOST_LINES:
        raise InputError(f"the suite has more than {_MOST_LINES:,} lines", "split it", str(path))
    return lines, files


def _joined(path: Path) -> Iterator[SpecLine]:
    parts: list[tuple[int, list[str]]] = []
    goes_on = False
    for number, written in enumerate(read_text(path).split("\n"), 1):
        text = written.partition("//")[0].strip()
        if not text:
            continue
        if not (parts and (goes_on or text[0] == "+")):
            parts.append((number, []))
        parts[-1][1].append(text.removeprefix("+").removesuffix("\\"))
        goes_on = text[-1] == "\\"
    for number, pieces in parts:
        if text := re.sub(" ?= ?", "=", " ".join(" ".join(pieces).split())):
            yield SpecLine(text, f"{path}:{number}")


def _expanded(path: Path, defined: set[str], files: list[Path], depth: int) -> Iterator[SpecLine]:
    files.append(path)
    if depth > _DEEPEST or len(files) > 1000:
        raise InputError("the includes go too deep, or are too many", "look for a file that includes itself", str(path))
    conditions: list[tuple[SpecLine, bool]] = []
    for line in _joined(path):
        unmet = next((opening.text for opening, holds in conditions if not holds), "")
        if line.keyword in ("`ifdef", "`ifndef") and len(line.words) == 1 and len(conditions) < _DEEPEST:
            conditions.append((line, (line.rest in defined) == (line.keyword == "`ifdef")))
        elif line.keyword == "`else" and conditions:
            opening, holds = conditions.pop()
            conditions.append((replace(opening, text=f"the `else of {opening.text}"), not holds))
        elif line.keyword in ("`endif", "`end") and conditions:
            conditions.pop()
        elif line.keyword in ("`define", "`undef") and line.words:
            if not unmet:
                (defined.add if line.keyword == "`define" else defined.discard)(line.words[0])
        elif line.keyword == "`include":
            if not unmet:
                yield from _expanded(path.parent / line.rest.strip('"'), defined, files, depth + 1)
        elif line.text[0] == "`":
            hint = f"use `ifdef NAME, `else and `endif, at most {_DEEPEST} deep, `define, `undef or `include"
            raise InputError(f"cannot follow {clipped(line.text)} here", hint, line.place)
        else:
            yield replace(line, unmet=unmet)
    if conditions:
        raise InputError(f"{conditions[-1][0].text} is never closed", "add an `endif", conditions[-1][0].place)
