"""Circuits, analyses and benches: written once, and run by the reference solver or by a simulator."""
