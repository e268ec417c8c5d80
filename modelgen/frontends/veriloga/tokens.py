"""Verilog-A text as tokens."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from modelgen.core.errors import InputError


class Token(NamedTuple):
    """`kind` is a group of the pattern below. A `define is closed by a token of kind "end_define"."""

    kind: str
    text: str
    place: str


_PATTERN = re.compile(
    r"""[^\S\n]*+(?:
      (?P<name>[A-Za-z_][\w$]*+)
    | (?P<newline>\n)
    | (?P<comment>//[^\n]*+)
    | (?P<long_comment>/\*(?s:.*?)(?:\*/|(?P<unclosed>\Z)))
    | (?P<based>(?:[0-9][0-9_]*+[ \t]*+)?'[sS]?[bodhBODH][ \t]*+[\w?]++)
    | (?P<number>\.?[0-9](?:[eE][-+][0-9]|[\w.])*+)
    | (?P<symbol><<<|>>>|===|!==|\(\*|\*\)|<\+|\*\*|<<|>>|<=|>=|==|!=|&&|\|\||\^~|~\^|'\{|[-+*/%<>=!~&|^?:;,()\[\]{}@])
    | (?P<string>"(?:[^"\\\n]|\\(?s:.))*+")
    | (?P<unclosed_string>"(?:[^"\\\n]|\\(?s:.))*+)
    | (?P<system>\$[\w$]++)
    | (?P<harmless>`(?:timescale|default_nettype|default_transition|unconnected_drive|line|pragma|begin_keywords)
        [ \t](?:[^\n/]|/(?![/*]))*+)
    | (?P<directive>`[A-Za-z_][\w$]*+)
    | (?P<continuation>\\[^\S\n]*+(?:\n|\Z))
    | (?P<escaped>\\\S++)
    | (?P<other>\S)
    | \Z)""",
    re.VERBOSE | re.ASCII,
)
_LAYOUT = frozenset({"newline", "comment", "long_comment", "continuation", "harmless", None})
# Spaces that come with text pasted from a manual.
_SPACES = dict.fromkeys([0xA0, 0x202F, 0x3000, *range(0x2000, 0x200C)], " ")


def tokenize(text: str, file: str, route: str = "") -> Iterator[Token]:
    """`route` follows "file:line" in each place. What is no token is kept, since an `ifdef may yet leave it out."""
    line, place = 1, f"{file}:1{route}"
    in_define = is_continued = False
    since_define = 0
    for match in _PATTERN.finditer(text.translate(_SPACES)):
        kind = match.lastgroup
        word = match[kind] if kind else ""
        if kind not in _LAYOUT:
            assert kind
            if in_define:
                since_define += 1
                if since_define == 2 and match[0] == "(":  # only with no space before it
                    kind = "formals"
            elif word == "`define":
                kind, in_define, since_define = "define", True, 0
            yield Token(kind, word, place)
        elif kind == "comment":
            is_continued = word.rstrip().endswith("\\")
        elif kind == "newline":
            if in_define and not is_continued:
                in_define = False
                yield Token("end_define", "", place)
            is_continued = False
        elif match["unclosed"] is not None:
            raise InputError("this comment is never closed", "end it with */", place)
        if "\n" in word:
            line += word.count("\n")
            place = f"{file}:{line}{route}"
    if in_define:
        yield Token("end_define", "", place)
