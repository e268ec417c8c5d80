"""One device on its own: curves, operating points and fingers."""
