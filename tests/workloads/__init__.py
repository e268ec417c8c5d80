"""Cards, circuits and their judges. The tests run a sample of each, and the benchmarks run them whole."""
