"""The definition language: a device written in SymPy."""
