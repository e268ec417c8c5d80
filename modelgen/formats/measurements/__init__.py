"""Measurement files as curves of biases, currents and S-parameters. Nothing here knows a model."""
