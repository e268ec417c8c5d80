"""Speed, convergence and corpus runs. docs/benchmarks.md holds their results and method."""
