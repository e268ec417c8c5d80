"""Converts a netlist or a vendor's part, so that its transistors and diodes heat themselves."""
