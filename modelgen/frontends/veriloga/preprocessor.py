"""Macros, conditions and includes: from files to the tokens that the grammar sees."""

import hashlib
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import takewhile

from modelgen.core.errors import InputError, clipped, suggest
from modelgen.core.files import read_text
from modelgen.frontends.veriloga.headers import stand_in
from modelgen.frontends.veriloga.tokens import Token, tokenize

MAX_BYTES = 10_000_000  # of all files together
MAX_INCLUDES = 1000
MAX_INCLUDE_DEPTH = 32
MAX_MACRO_DEPTH = 100
MAX_TOKENS = 1_000_000  # those read and those that macros make, together
MAX_MACRO_USES = 100_000
MAX_TOKEN_LENGTH = 10_000

PREDEFINED = {"__VAMS_ENABLE__": "1", "__VAMS_COMPACT_MODELING__": "1"}

_CONDITIONS = frozenset({"`ifdef", "`ifndef", "`elsif", "`else", "`endif"})
_HARMLESS = frozenset({"`resetall", "`celldefine", "`endcelldefine", "`nounconnected_drive", "`end_keywords"})
_DIRECTIVES = _CONDITIONS | _HARMLESS | {"`define", "`undef", "`include", "`default_discipline"}
_BRACKETS = {"(": 1, "[": 1, "{": 1, "'{": 1, "(*": 1, ")": -1, "]": -1, "}": -1, "*)": -1}
_SMALLER = "look for a macro or an include that multiplies itself, or split the model"
_MACRO_NOTE = " (in `"
_INCLUDE_NOTE = " (included from "


@dataclass(frozen=True)
class _Macro:
    formals: tuple[str, ...] | None
    body: tuple[Token, ...]


@dataclass(slots=True)
class _Source:
    """A file that is being read, or a macro's text within that file."""

    tokens: Iterator[Token]
    file: str
    is_macro: bool = False


@dataclass
class _Condition:
    opening: Token
    is_active: bool
    is_settled: bool  # no later branch can be taken
    has_else: bool = False


def found_at(path: str) -> str | None:
    """As `Preprocessor.tried` has it."""
    if not os.path.exists(path):
        return None
    return _digest(read_text(path, MAX_BYTES)) if os.path.isfile(path) else "no regular file"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


class Preprocessor:
    """Reads one file, with all that it includes."""

    def __init__(self, defines: Mapping[str, str], include_folders: Sequence[str]) -> None:
        self.files: list[str] = []
        self.tried: dict[str, str | None] = {}  # the digest of the text at each path, or None where no file was
        self._folders = [os.fspath(folder) for folder in include_folders]
        self._macros: dict[str, _Macro] = {}
        self._sources: list[_Source] = []
        self._conditions: list[_Condition] = []
        self._bytes = self._tokens = self._includes = self._uses = 0
        for name, text in {**PREDEFINED, **defines}.items():
            if not re.fullmatch(r"[A-Za-z_][\w$]*", name, re.ASCII) or f"`{name}" in _DIRECTIVES:
                raise InputError(f"{clipped(name)!r} cannot be a macro's name", "write -D NAME or -D NAME=VALUE")
            self._macros[name] = _Macro(None, tuple(tokenize(text, f"-D {name}")))

    def read(self, path: str) -> list[Token]:
        self._open(path, self._text(path), "")
        output = []
        is_active = True
        while self._sources:
            source = self._sources[-1]
            for token in source.tokens:
                if token.kind == "define":
                    words = list(takewhile(lambda word: word.kind != "end_define", source.tokens))
                    if is_active:
                        self._define(token, words)
                elif token.kind != "directive":
                    if is_active:
                        output.append(token)
                elif token.text in _CONDITIONS:
                    self._branch(token)
                    is_active = not self._conditions or self._conditions[-1].is_active
                elif is_active:
                    self._obey(token)
                    break  # another source may now be on top
            else:
                self._sources.pop()
        if self._conditions:
            opening = self._conditions[-1].opening
            raise InputError(f"this {opening.text} is never closed", "add its `endif", opening.place)
        return output

    def _obey(self, token: Token) -> None:
        if token.text == "`include":
            self._include(token)
        elif token.text == "`undef":
            self._macros.pop(self._name_after(token), None)
        elif token.text == "`define":
            raise InputError("a `define inside a macro is not supported", "give it a line of its own", token.place)
        elif token.text == "`default_discipline":
            raise InputError("`default_discipline is not supported", "declare each node's discipline", token.place)
        elif token.text not in _HARMLESS:
            self._expand(token)

    def _name_after(self, directive: Token) -> str:
        name = next(self._sources[-1].tokens, None)
        if name is None or name.kind != "name":
            raise InputError(f"{directive.text} needs a macro's name", "write it with no ` before it", directive.place)
        return name.text

    def _branch(self, token: Token) -> None:
        if token.text in ("`ifdef", "`ifndef"):
            holds = (self._name_after(token) in self._macros) == (token.text == "`ifdef")
            is_reached = not self._conditions or self._conditions[-1].is_active
            self._conditions.append(_Condition(token, is_reached and holds, holds or not is_reached))
            return
        if not self._conditions:
            raise InputError(f"this {token.text} has no `ifdef", "remove it, or add the `ifdef", token.place)
        condition = self._conditions[-1]
        if token.text == "`endif":
            self._conditions.pop()
            return
        if condition.has_else:
            hint = f"close the {condition.opening.text} of {condition.opening.place} with `endif first"
            raise InputError(f"this {token.text} comes after an `else", hint, token.place)
        condition.has_else = token.text == "`else"
        holds = condition.has_else or self._name_after(token) in self._macros
        condition.is_active = holds and not condition.is_settled
        condition.is_settled |= holds

    def _define(self, directive: Token, words: list[Token]) -> None:
        if not words or words[0].kind != "name" or f"`{words[0].text}" in _DIRECTIVES:
            raise InputError(
                "`define needs a name that is not a directive's", "write `define NAME text", directive.place
            )
        name, body, formals = words[0].text, words[1:], None
        if body and body[0].kind == "formals":
            inside = list(takewhile(lambda word: word.text != ")", body[1:]))
            formals = tuple(word.text for word in inside[::2])
            if (
                len(inside) == len(body) - 1
                or [word.text for word in inside[1::2]] != [","] * (len(formals) - 1)
                or any(word.kind != "name" for word in inside[::2])
                or len(set(formals)) < len(formals)
            ):
                hint = "list different names, as in `define F(a, b); put a space before a ( that begins the text"
                raise InputError(f"cannot read the arguments of `{clipped(name)}", hint, directive.place)
            body = body[len(inside) + 2 :]
        short = (Token(word.kind, word.text, word.place.partition(_INCLUDE_NOTE)[0]) for word in body)
        self._macros[name] = _Macro(formals, tuple(short))

    def _expand(self, use: Token) -> None:
        name = clipped(use.text)
        macro = self._macros.get(use.text[1:])
        if macro is None:
            hint = "define it, include the file that does, or pass -D"
            if use.text.startswith(("`M_", "`P_")) and "CONSTANTS_VAMS" not in self._macros:
                hint = 'add `include "constants.vams"'
            known = [f"`{each}" for each in self._macros]
            raise InputError(f"the macro {name} is not defined", suggest(name, [*known, *_DIRECTIVES], hint), use.place)
        self._uses += 1
        if self._uses > MAX_MACRO_USES:
            raise InputError(f"macros are used over the limit of {MAX_MACRO_USES:,} times", _SMALLER, use.place)
        if len(self._sources) > MAX_MACRO_DEPTH:
            cause = f"macros are nested over the limit of {MAX_MACRO_DEPTH} deep, at {name}"
            raise InputError(cause, "a macro cannot use itself, even through another", use.place)
        actuals = {} if macro.formals is None else self._actuals(use, macro.formals)
        self._count(len(macro.body) + sum(len(actuals.get(word.text, ())) for word in macro.body), use.place)
        # A long chain of macros is told by its two ends.
        route = use.place if use.place.count(_MACRO_NOTE) < 4 else use.place.rpartition(_MACRO_NOTE)[0]
        tokens: list[Token] = []
        line = place = ""
        for word in macro.body:
            if word.text in actuals:
                tokens += actuals[word.text]
                continue
            if word.place != line:
                line, place = word.place, f"{route}{_MACRO_NOTE}{name[1:]} at {word.place})"
            tokens.append(Token(word.kind, word.text, place))
        self._sources.append(_Source(iter(tokens), self._sources[-1].file, is_macro=True))

    def _following(self) -> Iterator[Token]:
        """The rest of this file: a macro's text may end in a name whose arguments come after it."""
        for source in reversed(self._sources):
            for token in source.tokens:  # noqa: UP028 (yield from would close the file's tokens)
                yield token
            if not source.is_macro:
                return

    def _actuals(self, use: Token, formals: tuple[str, ...]) -> dict[str, list[Token]]:
        name = clipped(use.text)
        usage = f"write {name}({clipped(', '.join(formals))})"
        following = self._following()
        if next(following, use).text != "(":
            raise InputError(f"the macro {name} needs arguments", usage, use.place)
        actuals: list[list[Token]] = [[]]
        depth = 0
        for token in following:
            depth += _BRACKETS.get(token.text, 0)
            if depth < 0 or token.kind == "define":
                break
            if depth == 0 and token.text == ",":
                actuals.append([])
            else:
                actuals[-1].append(token)
        if depth >= 0 or token.text != ")":
            raise InputError(f"the arguments of {name} are never closed", "check their brackets", use.place)
        if not formals and actuals == [[]]:
            return {}
        if len(actuals) != len(formals):
            raise InputError(f"the macro {name} takes {len(formals)} arguments, not {len(actuals)}", usage, use.place)
        return dict(zip(formals, actuals, strict=True))

    def _include(self, directive: Token) -> None:
        place = directive.place
        quoted = next(self._sources[-1].tokens, directive)
        if quoted.kind == "directive" and (macro := self._macros.get(quoted.text[1:])) and len(macro.body) == 1:
            quoted = macro.body[0]
        if quoted.kind != "string":
            raise InputError("`include needs a file's name in quotes", 'write `include "name.va"', place)
        name = quoted.text[1:-1].replace("\\", "/")
        self._includes += 1
        if self._includes > MAX_INCLUDES:
            raise InputError(f"files are included over the limit of {MAX_INCLUDES} times", _SMALLER, place)
        reading = [source.file for source in self._sources if not source.is_macro]
        folders = [os.path.dirname(reading[-1]), *self._folders, os.path.dirname(reading[0])]
        candidates = [os.path.join(folder, name) for folder in folders]
        path = next(filter(os.path.exists, candidates), None)
        self.tried |= dict.fromkeys(takewhile(lambda each: each != path, candidates))
        if len(reading) > MAX_INCLUDE_DEPTH:
            if path in reading or (path and os.path.realpath(path) in map(os.path.realpath, reading)):
                raise InputError(
                    f"{clipped(name)} includes itself", "remove this `include, or guard it with `ifndef", place
                )
            raise InputError(f"includes are nested over the limit of {MAX_INCLUDE_DEPTH} deep", _SMALLER, place)
        # A long chain of includes is told by its two ends.
        steps = place.partition(_MACRO_NOTE)[0].split(_INCLUDE_NOTE)
        route = f"{_INCLUDE_NOTE}{steps[0]})" + "".join(_INCLUDE_NOTE + step for step in steps[1:][-3:])
        if path is None:
            text = stand_in(name)
            if text is None:
                hint = "put it beside this file, or name its folder with -I"
                raise InputError(f"cannot find the included file {clipped(name)}", hint, place)
            self._open(name, text, route)
        elif not os.path.isfile(path):
            raise InputError(f"the included {clipped(name)} is not a regular file", "include a text file", place)
        else:
            try:
                text = self._text(path)
            except InputError as error:
                raise InputError(error.cause, error.hint, path + route) from None
            self._open(path, text, route)

    def _text(self, path: str) -> str:
        text = read_text(path, MAX_BYTES)
        self._bytes += len(text)
        if self._bytes > MAX_BYTES:
            raise InputError(f"the files together are over the limit of {MAX_BYTES / 1e6:g} MB", _SMALLER, path)
        self.tried[path] = _digest(text)
        if path not in self.files:
            self.files.append(path)
        return text

    def _open(self, file: str, text: str, route: str) -> None:
        self._sources.append(_Source(self._counted(tokenize(text, file, route)), file))

    def _counted(self, tokens: Iterator[Token]) -> Iterator[Token]:
        for token in tokens:
            self._count(1, token.place)
            if len(token.text) > MAX_TOKEN_LENGTH:
                cause = f"a name, number or string is over the limit of {MAX_TOKEN_LENGTH:,} characters"
                raise InputError(cause, "shorten it", token.place)
            yield token

    def _count(self, tokens: int, place: str) -> None:
        self._tokens += tokens
        if self._tokens > MAX_TOKENS:
            raise InputError(f"with its macros, the source is over the limit of {MAX_TOKENS:,} tokens", _SMALLER, place)
