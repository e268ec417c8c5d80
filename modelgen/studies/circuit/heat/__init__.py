"""Settled temperatures, from ngspice's own devices held at a temperature."""
