"""Benches that several models share: for any device, for a thermal port, and for a bipolar transistor."""
