"""Design questions, answered with the reference solver."""
