"""An LTspice symbol for a portable subcircuit: a box, with its thermal pins on the right."""

from modelgen.compiler.program import Program
from modelgen.core.rendering import render
from modelgen.core.signature import SIGNATURE
from modelgen.core.version import __version__

_PITCH = 32


def write_symbol(program: Program) -> str:
    equations, rows, pins = program.equations, {True: 0, False: 0}, []
    for pin, shown in zip(equations.pins, program.options.pins or equations.pins, strict=True):
        is_left = pin in equations.electrical_pins
        rows[is_left] += 1
        pins.append((shown, is_left, _PITCH * rows[is_left]))
    height = _PITCH * (max(rows.values()) + 1)
    return render("symbol.asy.j2", generator=f"{SIGNATURE} {__version__}", name=program.name, pins=pins, height=height)
