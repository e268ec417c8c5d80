"""Circuits and benches, and what runs them: the reference solver and the real simulators."""
