"""The ngspice back end. docs/ngspice.md lists the simulator's quirks that it works around."""

from modelgen.backends.ngspice.interface import read_interface
from modelgen.backends.ngspice.subcircuit import write_subcircuit
from modelgen.backends.ngspice.wrapper import write_osdi_wrapper

__all__ = ["read_interface", "write_osdi_wrapper", "write_subcircuit"]
