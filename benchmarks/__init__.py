"""Speed and scale, beside the peers. `python -m benchmarks [NAME...]` rewrites docs/benchmarks.md."""
