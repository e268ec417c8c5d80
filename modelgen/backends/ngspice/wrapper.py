"""A subcircuit around the compiled Verilog-A, for ngspice 44 and later."""

from modelgen.backends.ngspice.interface import Interface
from modelgen.backends.render import header, render, wrap
from modelgen.compiler.program import Program


def write_osdi_wrapper(program: Program) -> str:
    """`program` is the one that the module was printed from. The wrapper has its name, pins and parameters."""
    interface = Interface(program)
    pins = " ".join(program.equations.pins)
    usage = f"pre_osdi {program.name}.osdi (in .control)   .include {program.name}_osdi.lib   X1 {pins} {program.name}"
    passed = {p.name: f"{p.name}={{{interface.renamed.get(p.name, p.name)}}}" for p in program.equations.parameters}
    # Passing a parameter marks it as given, so one that may be left ungiven is passed only where it was set.
    optional = [p.name for p in program.equations.parameters if p.default is None]
    always = [text for name, text in passed.items() if name not in optional and name != "m"]
    return render(
        "osdi_wrapper.lib.j2",
        header=header(program, usage) + interface.notes,
        name=program.name,
        pins=pins,
        settable=wrap("+ " + " ".join(interface.settable()), "+ "),
        left_out=wrap("+ " + " ".join(interface.left_out()), "+ ") if interface.left_out() else [],
        definitions=interface.definitions,
        passed=wrap("+ " + " ".join(always), "+ ") if always else [],
        checks=[(name, wrap(f".if ({test})", "+ ")) for name, test in interface.checks()],
    )
