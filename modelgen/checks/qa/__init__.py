"""Runs a QA suite on the reference solver and on the exports."""
