"""The Verilog-A back end."""

from modelgen.compiler.backends.legal_names import VERILOG_WORDS
from modelgen.compiler.backends.target import Target
from modelgen.compiler.backends.veriloga.device_names import module_name
from modelgen.compiler.backends.veriloga.interface import read_interface
from modelgen.compiler.backends.veriloga.module import write_module
from modelgen.compiler.backends.veriloga.passes import PASSES
from modelgen.compiler.program import Program
from modelgen.simulation.drivers.openvaf import repaired
from modelgen.simulation.drivers.process import locate


def _write(program: Program) -> list[str]:
    """Which modules OpenVAF miscompiles is a matter of chance, so only OpenVAF can tell."""
    text = write_module(program, module_name(program.name))
    return [repaired(text) if locate("openvaf-r") and locate("ld") else text]


VERILOG_A = Target(
    name="veriloga",
    suffixes=(".va",),
    general=True,
    passes=PASSES,
    write=_write,
    read_interface=read_interface,
    is_reserved=lambda kind, name: name in VERILOG_WORDS,
    language="Verilog-A",
)
