"""A subcircuit around the compiled model."""

from dataclasses import replace

from modelgen.compiler.backends.header import header, wrap
from modelgen.compiler.backends.ngspice.interface import Interface
from modelgen.compiler.backends.ngspice.printer import NOT_GIVEN
from modelgen.compiler.program import Program
from modelgen.core.rendering import render


def write_osdi_wrapper(program: Program, module: str) -> str:
    """`program` is the one that `module` was printed from. The wrapper has its name, pins and parameters."""
    # A wrapper cannot pass on that a parameter is not given, so such parameters are not settable through it.
    with_values = tuple(p for p in program.equations.parameters if p.default)
    program = replace(program, equations=replace(program.equations, parameters=with_values))
    interface = Interface(program, unset=program.card.unstated_tnom)
    pins = " ".join(program.equations.pins)
    usage = f"pre_osdi {program.name}.osdi (in .control)   .include {program.name}_osdi.lib   X1 {pins} {program.name}"
    tnom = program.card.unstated_tnom
    passed = [f"{name}={{{interface.renamed.get(name, name)}}}" for name in program.settable if name not in ("m", tnom)]
    return render(
        "osdi_wrapper.lib.j2",
        header=header(program, usage) + interface.notes,
        name=program.name,
        module=module,
        pins=pins,
        tnom=tnom,
        not_given=NOT_GIVEN,
        interface=interface,
        definitions=interface.definitions,
        passed=wrap("+ " + " ".join(passed), "+ ") if passed else [],
    )
