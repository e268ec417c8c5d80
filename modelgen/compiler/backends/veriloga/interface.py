"""The pins and parameters that a module declares, in the language's own syntax."""

import re

from modelgen.compiler.backends.target import ExportedInterface
from modelgen.compiler.backends.veriloga.device_names import module_name
from modelgen.core.arithmetic import Dialect, parse_arithmetic
from modelgen.core.ir.expr import Expr, given, parameter
from modelgen.frontends.veriloga.literals import number

_COMMENT_OR_STRING = re.compile(r'"[^"\n]*"|//.*|/\*[\s\S]*?\*/')
_DECLARATION = re.compile(r"\bparameter\s+(?:(?:real|integer)\s+)?(\w+)\s*=([^;]*?)(?:\b(?:from|exclude)\b[^;]*)?;")
_MACRO = re.compile(r"(?m)^\s*`define[ \t]+(\w+)[ \t]+(.*)")
_SIMULATORS_OWN = re.compile(r"\$simparam\s*\(\s*,([^()]*)\)")  # once its string is gone
_GIVEN = re.compile(r"\$param_given\s*\(\s*(\w+)\s*\)")


def read_interface(text: str, name: str) -> ExportedInterface | None:
    code = _COMMENT_OR_STRING.sub(" ", text)
    ports = re.search(rf"\bmodule\s+(?:{re.escape(name)}|{re.escape(module_name(name))})\s*\(([^)]*)\)", code)
    if not ports:
        return None
    macros = dict(_MACRO.findall(code)) | {"AS_REAL": ""}
    defaults = {
        declared: re.sub(r"`(\w+)", lambda use: macros.get(use[1], use[0]), default).strip()
        for declared, default in _DECLARATION.findall(code)
    }
    return ExportedInterface(
        ports[1].replace(",", " ").split(),
        set(defaults),
        defaults,
        _parse_default,
        not_given=(0.0,),
        computed=frozenset(_GIVEN.findall(_DECLARATION.sub("", code))),
        from_simulator=frozenset(declared for declared, default in defaults.items() if _SIMULATORS_OWN.search(default)),
    )


def _parse_default(text: str) -> Expr:
    def name(word: str) -> Expr:
        return given(word.removeprefix("given.")) if word.startswith("given.") else parameter(word)

    plain = _GIVEN.sub(r"given.\1", _SIMULATORS_OWN.sub(r"(\1)", text))
    return parse_arithmetic(plain, Dialect(lambda word: float(number(word, "").value), name))
