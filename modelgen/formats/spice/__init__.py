"""Reads .model cards from SPICE libraries."""
