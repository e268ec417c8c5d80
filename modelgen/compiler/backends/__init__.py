"""Back ends: each prints a Program in one language, and knows no device."""
