"""A Verilog-A file as a syntax tree."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from importlib.resources import files

import lark

from modelgen.core.errors import InputError
from modelgen.frontends.veriloga import literals
from modelgen.frontends.veriloga.builder import PRECEDENCE, Builder, Word
from modelgen.frontends.veriloga.preprocessor import Preprocessor
from modelgen.frontends.veriloga.refusals import syntax_error
from modelgen.frontends.veriloga.syntax import SourceFile
from modelgen.frontends.veriloga.tokens import Token

MAX_NESTING = 200  # of brackets and blocks

_NESTING = dict.fromkeys(("(", "[", "{", "'{", "begin", "case"), 1) | dict.fromkeys(
    (")", "]", "}", "end", "endcase"), -1
)
_TERMINALS = {
    "name": "NAME",
    "escaped": "NAME",
    "system": "SYSTEM_NAME",
    "number": "NUMBER",
    "based": "NUMBER",
    "string": "STRING",
}


def parse_file(path: str, defines: Mapping[str, str] = {}, include_folders: Sequence[str] = ()) -> SourceFile:
    """`defines` and `include_folders` are a compiler's -D and -I."""
    preprocessor = Preprocessor(defines, include_folders)
    return parse_tokens(preprocessor.read(os.fspath(path)), preprocessor.files)


def parse_tokens(tokens: Sequence[Token], files: Sequence[str]) -> SourceFile:
    return replace(_parse(tokens), files=tuple(files))


@cache
def _grammar() -> tuple[lark.Lark, dict[str, str]]:
    """The parser, and its terminal for each keyword and symbol."""
    text = files(__package__).joinpath("grammar.lark").read_text(encoding="utf-8")
    parser = lark.Lark(text, parser="lalr", lexer="basic", transformer=Builder(), maybe_placeholders=True)
    spellings = {terminal.pattern.value: terminal.name for terminal in parser.terminals}
    return parser, dict.fromkeys(PRECEDENCE, "BINARY_OPERATOR") | spellings


def _parse(source: Sequence[Token]) -> SourceFile:
    parser, terminals = _grammar()
    tokens, attributes = _without_attributes(source)
    state = parser.parse_interactive("")
    index = depth = 0
    try:
        for index, (kind, text, place) in enumerate(tokens):
            depth += _NESTING.get(text, 0)
            if depth > MAX_NESTING:
                cause = f"brackets and blocks are nested over the limit of {MAX_NESTING} deep"
                raise InputError(cause, "give the inner parts variables of their own", place)
            word = Word(terminals.get(text) or _TERMINALS.get(kind, "OTHER"), text[1:] if kind == "escaped" else text)
            word.place, word.attributes = place, attributes.get(index, {})
            state.feed_token(word)
        index = len(tokens)
        result: SourceFile = state.feed_token(Word("$END", ""))
    except lark.UnexpectedToken as error:
        expected = error.expected | {text for text, terminal in terminals.items() if terminal in error.expected}
        raise syntax_error(tokens, index, expected, terminals) from None
    return result


def _without_attributes(source: Sequence[Token]) -> tuple[list[Token], dict[int, dict[str, str]]]:
    """Attributes may stand anywhere, so they bypass the grammar. Each is filed under the next token's index."""
    tokens: list[Token] = []
    attributes: dict[int, dict[str, str]] = {}
    stream = iter(source)
    for token in stream:
        if token.text == "(*":
            attributes.setdefault(len(tokens), {}).update(_attributes(token, stream))
        else:
            tokens.append(token)
    return tokens, attributes


def _attributes(opening: Token, stream: Iterator[Token]) -> Iterator[tuple[str, str]]:
    """Names and values up to the closing *). Older models put no commas between them."""
    items: list[list[Token]] = [[]]
    depth = 0
    for token in stream:
        if token.text in ("*)", "(*", ";") or token.kind == "unclosed_string":
            break
        depth += _NESTING.get(token.text, 0) if token.kind == "symbol" else 0
        if token.text == "," and not depth:
            items.append([])
        elif token.text == "=" and len(items[-1]) > 1:
            items.append([items[-1].pop(), token])
        else:
            items[-1].append(token)
    else:
        token = opening
    if token.text != "*)":
        raise InputError("this attribute is never closed", "end it with *), and check its quotes", opening.place)
    for name, *rest in filter(None, items):
        if name.kind != "name" or (rest and (rest[0].text != "=" or len(rest) == 1)):
            raise InputError("cannot read this attribute", 'write (* name="text", other=1 *)', name.place)
        value = (literals.string(each.text) if each.kind == "string" else each.text for each in rest[1:])
        yield name.text, "".join(value) if rest else "1"
