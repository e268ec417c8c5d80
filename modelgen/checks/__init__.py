"""Checks: the exports in real simulators against the reference solver, and the model against its own mistakes."""
