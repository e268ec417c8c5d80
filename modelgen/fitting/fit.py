"""`fit`: from measurement files to a card."""

from modelgen.fitting.gummel_fit import fit

__all__ = ["fit"]
