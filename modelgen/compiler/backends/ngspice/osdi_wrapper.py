"""A subcircuit around the compiled model."""

from collections.abc import Mapping
from dataclasses import replace

from modelgen.compiler.backends.header import header, wrap
from modelgen.compiler.backends.ngspice.interface import Interface
from modelgen.compiler.program import Program
from modelgen.core.rendering import render


def write_osdi_wrapper(program: Program, devices: Mapping[str, Program]) -> str:
    """The wrapper has the program's name, pins and parameters. It takes the first of `devices` that can serve."""
    # A wrapper cannot pass on that a parameter is not given, so such parameters are not settable through it.
    with_values = tuple(p for p in program.equations.parameters if p.default)
    program = replace(program, equations=replace(program.equations, parameters=with_values))
    interface = Interface(program, unset=program.card.unstated_tnom)
    pins = " ".join(program.equations.pins)
    usage = f"pre_osdi {program.name}.osdi (in .control)   .include {program.name}_osdi.lib   X1 {pins} {program.name}"
    lean = next(iter(devices.values()))

    def passed(device: Program) -> list[str]:
        names = (name for name in program.settable if name != "m" and name in device.settable)
        pairs = [f"{name}={{{interface.renamed.get(name, name)}}}" for name in names]
        return wrap("+ " + " ".join(pairs), "+ ") if pairs else []

    return render(
        "osdi_wrapper.lib.j2",
        header=header(program, usage) + interface.notes,
        name=program.name,
        pins=pins,
        interface=interface,
        definitions=interface.definitions,
        devices={kind: passed(each) for kind, each in devices.items()},
        changes=interface.count_changes([name for name in program.settable if name not in lean.settable]),
    )
