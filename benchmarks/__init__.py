"""Speed and scale. `python -m benchmarks [NAME...]` rewrites docs/benchmarks.md."""
