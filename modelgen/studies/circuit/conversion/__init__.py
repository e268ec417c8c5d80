"""Converts a netlist or a vendor's part, so that its bipolar transistors heat themselves."""
