"""The portable back end: a subcircuit in the syntax that PSpice, LTspice and their like share."""

from modelgen.compiler.backends.portable.interface import read_interface
from modelgen.compiler.backends.portable.passes import PASSES
from modelgen.compiler.backends.portable.self_test import write_self_test
from modelgen.compiler.backends.portable.subcircuit import write_subcircuit
from modelgen.compiler.backends.portable.symbol import write_symbol
from modelgen.compiler.backends.target import Target
from modelgen.core.ir.parameter import MULTIPLICITY

PORTABLE = Target(
    name="spice",
    suffixes=(".sub",),
    general=False,
    passes=PASSES,
    write=lambda program: (write(program) for write in (write_subcircuit, write_self_test, write_symbol)),
    read_interface=read_interface,
    is_reserved=lambda kind, name: False,
    language="PSpice",
    frozen=True,
    has_noise=False,
    has_absolute_pins=True,
    sources=("_test.cir", ".asy"),
    unsettable=frozenset({MULTIPLICITY.name}),
)
