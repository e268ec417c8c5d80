"""A user's deck: its files, its cases, and what ngspice makes of it."""
