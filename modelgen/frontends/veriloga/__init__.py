"""The second front end: a Verilog-A module as a Device. Nothing in the file is executed."""
