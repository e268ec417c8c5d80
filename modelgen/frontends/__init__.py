"""The two ways to write a device, SymPy and Verilog-A. Each gives a Device."""
