"""Extraction of an hbt_gummel card from measured Gummel plots."""
