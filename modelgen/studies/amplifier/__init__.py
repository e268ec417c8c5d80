"""A one-transistor amplifier under a carrier, two tones or a modulation."""
