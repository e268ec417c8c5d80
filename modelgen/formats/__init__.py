"""Readers of other programs' files and of our own cards. Nothing here knows a model."""
