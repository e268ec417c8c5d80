"""The table of targets."""

from modelgen.compiler.backends.ngspice import SUBCIRCUIT
from modelgen.compiler.backends.osdi import OSDI
from modelgen.compiler.backends.plain_card import PLAIN_CARD
from modelgen.compiler.backends.portable import PORTABLE
from modelgen.compiler.backends.target import Target
from modelgen.compiler.backends.veriloga import VERILOG_A
from modelgen.core.errors import InputError, suggest

TARGETS = {target.name: target for target in (VERILOG_A, SUBCIRCUIT, OSDI, PORTABLE, PLAIN_CARD)}
DEFAULT_TARGETS = (VERILOG_A.name, SUBCIRCUIT.name)


def find_target(name: str) -> Target:
    if name not in TARGETS:
        raise InputError(f"there is no target {name!r}", suggest(name, TARGETS, f"use {', '.join(TARGETS)}"))
    return TARGETS[name]
