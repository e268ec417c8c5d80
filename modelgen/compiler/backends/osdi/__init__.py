"""The OSDI back end: C for ngspice's interface to compiled models, built with the system's compiler."""

from modelgen.compiler.backends.ngspice import SUBCIRCUIT
from modelgen.compiler.backends.ngspice.osdi_wrapper import write_osdi_wrapper
from modelgen.compiler.backends.osdi.c_file import devices_of, write_library
from modelgen.compiler.backends.osdi.passes import PASSES
from modelgen.compiler.backends.target import Target
from modelgen.compiler.program import Program
from modelgen.simulation.drivers.c_compiler import compile_library


def _write(program: Program) -> list[str | bytes]:
    devices = devices_of(program)
    source = write_library(program, devices)
    return [compile_library(source), write_osdi_wrapper(program, devices), source]


OSDI = Target(
    name="osdi",
    suffixes=(".osdi", "_osdi.lib"),
    general=True,
    passes=PASSES,
    write=_write,
    read_interface=SUBCIRCUIT.read_interface,
    is_reserved=lambda kind, name: False,
    language="C",
    sources=(".c",),
)
