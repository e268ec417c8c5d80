"""The pins and parameters that a module declares, in the language's own syntax."""

import re

from modelgen.compiler.backends.target import ExportedInterface
from modelgen.compiler.backends.veriloga.device_names import module_name

_COMMENT_OR_STRING = re.compile(r'"[^"\n]*"|//.*|/\*[\s\S]*?\*/')


def read_interface(text: str, name: str) -> ExportedInterface | None:
    code = _COMMENT_OR_STRING.sub(" ", text)
    ports = re.search(rf"\bmodule\s+(?:{re.escape(name)}|{re.escape(module_name(name))})\s*\(([^)]*)\)", code)
    parameters = set(re.findall(r"\bparameter\s+(?:real|integer)\s+(\w+)", code))
    return ExportedInterface(ports[1].replace(",", " ").split(), parameters) if ports else None
