"""The name=value pairs of a statement, and SPICE's numbers."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from modelgen.core.errors import InputError
from modelgen.formats.spice.statements import Statement

MAX_STATEMENT_LENGTH = 10_000_000
_SCALES = {"meg": 6, "t": 12, "g": 9, "k": 3, "m": -3, "u": -6, "µ": -6, "μ": -6, "n": -9, "p": -12, "f": -15, "": 0}
_NUMBER = re.compile(
    r"(?P<digits>[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+))(?:[ed](?P<exponent>[+-]?[0-9]{1,4})|e(?=[tgkmunpf]))?"
    r"(?P<scale>meg|mil|[tgkmuµμnpf]|)(?P<decimals>[0-9]*)(?P<unit>[a-zωΩ°/]*)"
)
_NAME = re.compile(r"[\s,()]*([A-Za-z_][\w.]*)(\s*=+\s*|\s+(?=[-+.0-9{'])|)")
_SEPARATORS = re.compile(r"[\s,()]*")
_STRAY = re.compile(r"[^\s,()]+")
_OPERATOR_AHEAD = re.compile(r"\s*[-+*/^?:<>](?=[\s(A-Za-z*])|\s*[*/^]")
_JOINED_LINE = re.compile(r"\+(?=\s{0,20}[A-Za-z_]\w{0,40}\s{0,20}=(?!=))")  # a continuation mark, left in mid-line
_LIST_OPENS = re.compile(r"\([\s(]{0,200}(?:[A-Za-z_]\w{0,40}\s{0,20}=(?!=)|\)?\Z)")  # as in level=1(is=1f)
_WORD = re.compile(r"\{[^{}]*\}|'[^']*'|[^\s(),]+")
_PARAMETERS = re.compile(r"(?i)(?<![^\s),])(?:params:|[^\s=(),]+\s*=)")
_QUOTES = {"{": "}", "'": "'", '"': '"'}


@dataclass(frozen=True)
class Pair:
    """A word with no value has the text None; text that follows no name has the name ""."""

    name: str
    text: str | None
    statement: Statement
    offset: int

    @property
    def place(self) -> str:
        return self.statement.place(self.offset)


@dataclass(frozen=True)
class Number:
    value: float
    infix: bool  # written as 1k2, which ngspice reads as 1k
    unit: str
    scale: str


def read_number(text: str) -> Number | None:
    match = _NUMBER.fullmatch(text.lower()) if len(text) < 100 else None
    if not match or (match["decimals"] and (not match["scale"] or "." in match["digits"] or match["exponent"])):
        return None
    if match["unit"] == "e" and not match["scale"]:
        return None  # an exponent that lost its digits
    digits = f"{match['digits']}.{match['decimals']}" if match["decimals"] else match["digits"]
    value = float(f"{digits}e{int(match['exponent'] or 0) + _SCALES.get(match['scale'], 0)}")
    unit = "" if match["scale"] else match["unit"]
    return Number(
        value * 25.4e-6 if match["scale"] == "mil" else value, bool(match["decimals"].strip("0")), unit, match["scale"]
    )


def assignments(statement: Statement, start: int) -> Iterator[Pair]:
    """Parentheses around the list, balanced or not, and commas count as spaces."""
    text, at = statement.text, start
    if len(text) > MAX_STATEMENT_LENGTH:
        raise InputError(f"a statement is over the limit of {MAX_STATEMENT_LENGTH} characters", place=statement.place())
    text = _JOINED_LINE.sub(" ", text)
    while (at := _SEPARATORS.match(text, at).end()) < len(text):  # type: ignore[union-attr]
        named = _NAME.match(text, at)
        if not named:
            stray = _STRAY.match(text, at)[0]  # type: ignore[index]
            yield Pair("", stray, statement, at)
            at += len(stray)
            continue
        end = _end_of_value(statement, text, named.end()) if named[2] else named.end()
        yield Pair(named[1].lower(), text[named.end() : end].strip('"') if named[2] else None, statement, at)
        at = end


def positional_words(statement: Statement) -> list[re.Match[str]]:
    """The words before the first name=value."""
    named = _PARAMETERS.search(statement.text)
    return list(_WORD.finditer(statement.text, 0, named.start() if named else len(statement.text)))


def named_values(statement: Statement, start: int) -> dict[str, Pair]:
    return {pair.name: pair for pair in assignments(statement, start) if pair.name and pair.name != "params"}


def instance_values(line: Statement, words: Sequence[re.Match[str]]) -> dict[str, Pair]:
    """A transistor's values. `words` are its positional ones from its card on, of which a bare one is the area."""
    values = named_values(line, words[0].end())
    if bare := next((word for word in words[1:] if word[0].lower() not in ("off", "area")), None):
        values.pop(bare[0].lower(), None)
        values["area"] = Pair("area", bare[0], line, bare.start())  # in ngspice, it overrides area=
    return values


def _end_of_value(statement: Statement, text: str, start: int) -> int:
    at, depth = start, 0
    while at < len(text):
        letter = text[at]
        if letter in _QUOTES and (at == start or letter == "{"):
            at = text.find(_QUOTES[letter], at + 1)
            if at < 0:
                raise InputError(f"this {letter} is never closed", f"add {_QUOTES[letter]}", statement.place(start))
        elif letter == "(" and not depth and _LIST_OPENS.match(text, at):
            break
        elif letter in "()":
            depth += 1 if letter == "(" else -1
            if depth < 0:
                break
        elif not depth and (letter == "," or letter.isspace()):
            ahead = _OPERATOR_AHEAD.match(text, at)
            if letter == "," or not (ahead or text[at - 1] in "+-*/^?:<>"):
                break
            at = ahead.end() - 1 if ahead else at
        at += 1
    return at
