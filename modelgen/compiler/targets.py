"""The table of targets."""

from dataclasses import replace

from modelgen.compiler.backends.ngspice import SUBCIRCUIT
from modelgen.compiler.backends.ngspice.osdi_wrapper import write_osdi_wrapper
from modelgen.compiler.backends.ngspice.ties import restore_decimals
from modelgen.compiler.backends.target import Target
from modelgen.compiler.backends.veriloga import VERILOG_A
from modelgen.compiler.backends.veriloga.device_names import module_name
from modelgen.compiler.backends.veriloga.module import write_module
from modelgen.compiler.program import Program
from modelgen.core.errors import InputError, suggest
from modelgen.simulation.drivers.openvaf import compile_osdi


def _write_osdi(program: Program) -> list[str | bytes]:
    module = module_name(program.name, for_ngspice=True)
    exact = replace(program, equations=restore_decimals(program.equations))
    return [compile_osdi(write_module(exact, module)), write_osdi_wrapper(program, module)]


OSDI = replace(
    VERILOG_A, name="osdi", suffixes=(".osdi", "_osdi.lib"), write=_write_osdi, read_interface=SUBCIRCUIT.read_interface
)
TARGETS = {target.name: target for target in (VERILOG_A, SUBCIRCUIT, OSDI)}
DEFAULT_TARGETS = (VERILOG_A.name, SUBCIRCUIT.name)


def find_target(name: str) -> Target:
    if name not in TARGETS:
        raise InputError(f"there is no target {name!r}", suggest(name, TARGETS, f"use {', '.join(TARGETS)}"))
    return TARGETS[name]
