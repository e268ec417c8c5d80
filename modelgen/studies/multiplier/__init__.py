"""Varactor frequency multipliers."""
