"""Projects: a library of cards, exported or checked with one call."""
