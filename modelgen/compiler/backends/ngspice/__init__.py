"""The ngspice back end. docs/internals/ngspice.md lists the simulator's quirks that it works around."""

from modelgen.compiler.backends.legal_names import SPICE_WORDS
from modelgen.compiler.backends.ngspice.interface import read_interface
from modelgen.compiler.backends.ngspice.passes import PASSES
from modelgen.compiler.backends.ngspice.subcircuit import write_subcircuit
from modelgen.compiler.backends.target import Target

SUBCIRCUIT = Target(
    name="ngspice",
    suffixes=(".lib",),
    general=False,
    passes=PASSES,
    write=lambda program: [write_subcircuit(program)],
    read_interface=read_interface,
    is_reserved=lambda kind, name: name.lower() in (SPICE_WORDS if kind == "parameter" else ("gnd", "time", "params")),
    language="ngspice",
)
