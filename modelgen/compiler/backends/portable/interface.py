"""Reads back what a portable subcircuit declares."""

import re
from dataclasses import replace

from modelgen.compiler.backends.ngspice import SUBCIRCUIT
from modelgen.compiler.backends.target import ExportedInterface

_OPERATIONS = {"pwr": "pow", "if": "where"}


def read_interface(text: str, name: str) -> ExportedInterface | None:
    found = SUBCIRCUIT.read_interface(text, name)
    return found and replace(found, parse=lambda default: found.parse(_in_own_names(default)))


def _in_own_names(formula: str) -> str:
    return re.sub(r"\w+(?=\()", lambda call: _OPERATIONS.get(call[0].lower(), call[0].lower()), formula)
