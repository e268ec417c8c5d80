"""The Verilog-A back end."""

from modelgen.backends.veriloga.module import write_module

__all__ = ["write_module"]
