"""The Verilog-A back end."""

from modelgen.compiler.backends.legal_names import VERILOG_WORDS
from modelgen.compiler.backends.target import Target
from modelgen.compiler.backends.veriloga.device_names import module_name
from modelgen.compiler.backends.veriloga.interface import read_interface
from modelgen.compiler.backends.veriloga.module import write_module
from modelgen.compiler.backends.veriloga.passes import PASSES

VERILOG_A = Target(
    name="veriloga",
    suffixes=(".va",),
    general=True,
    passes=PASSES,
    write=lambda program: [write_module(program, module_name(program.name))],
    read_interface=read_interface,
    is_reserved=lambda kind, name: name in VERILOG_WORDS,
    language="Verilog-A",
)
