"""One thin module for each command, named after the function that it calls."""
