"""The names of VACASK's own devices, which win over a compiled module of the same name."""

# Its built-in devices, and the three that every netlist loads.
_VACASK = frozenset("vsource isource vcvs vccs ccvs cccs mutual resistor capacitor inductor".split())  # noqa: SIM905


def module_name(name: str) -> str:
    """`name`, unless VACASK would take it for a device of its own."""
    return f"va_{name}" if name.lower() in _VACASK else name
