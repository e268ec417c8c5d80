"""Speed, convergence and corpus runs. docs/internals/benchmarks.md holds their results and method."""
