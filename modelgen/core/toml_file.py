"""TOML files with a format version, and errors that name a line."""

import os
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from modelgen.core.errors import InputError, suggest
from modelgen.core.files import PathLike, read_text

MAX_TOML_BYTES = 1_000_000
_KIND_NAMES = {str: "text in quotes", dict: "a table", list: "a list", bool: "true or false"}
_DEEP_KEY = re.compile(r"^[ \t\[]*(?:[\w\"' -]+\.){100}", re.MULTILINE)


def check_format(found: object, newest: int, kind: str, place: str) -> None:
    if type(found) is not int or found < 1:
        raise InputError(f"this {kind} has no valid format version", f"its format must be {newest}", place)
    if found > newest:
        cause = f"this {kind} has format {found}, and this modelgen reads up to {newest}"
        raise InputError(cause, "upgrade modelgen", place)


@dataclass(frozen=True)
class TomlFile:
    path: str
    text: str
    data: dict[str, Any]

    @classmethod
    def read(cls, path: PathLike, kind: str, newest_format: int) -> "TomlFile":
        """A file that leaves out `format` is taken as format 1, for good."""
        name, text = os.fspath(path), read_text(path, MAX_TOML_BYTES).replace("\xa0", " ")
        try:
            if _DEEP_KEY.search(text):
                raise RecursionError
            data = tomllib.loads(text)
        except RecursionError:
            raise InputError("the file is nested too deeply", f"a {kind} needs three levels at most", name) from None
        except ValueError as error:
            line = re.search(r"at line (\d+)", str(error))
            hint = 'put text, expressions and values with units in straight quotes, as in area = "185um2"'
            raise InputError(f"not valid TOML: {error}", hint, f"{name}:{line[1]}" if line else name) from None
        check_format(data.get("format", 1), newest_format, kind, name)
        return cls(name, text, data)

    @cached_property
    def _lines(self) -> dict[str, int]:
        keys = (re.match(r"[ \t\[]*(?:\w+\.(?=\w+\]))?[\"']?(\w+)", line) for line in self.text.split("\n"))
        return dict(reversed([(key[1], number) for number, key in enumerate(keys, 1) if key]))

    def place(self, key: str) -> str:
        return f"{self.path}:{self._lines[key]}" if key in self._lines else self.path

    def check_keys(self, table: Mapping[str, Any], kinds: Mapping[str, type], required: Iterable[str] = ()) -> None:
        for key, value in table.items():
            if key not in kinds:
                hint = suggest(key, kinds, f"the keys here are {', '.join(kinds)}")
                raise InputError(f"unknown key {key!r}", hint, self.place(key))
            if not isinstance(value, kinds[key]):
                raise InputError(f"{key} must be {_KIND_NAMES.get(kinds[key], 'a number')}", place=self.place(key))
        for key in required:
            if key not in table:
                raise InputError(f"the key {key!r} is missing", "add it", self.path)
