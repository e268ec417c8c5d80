"""Drivers for the real simulators, which run as subprocesses."""
