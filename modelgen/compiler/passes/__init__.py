"""The rewrites that every target shares."""
