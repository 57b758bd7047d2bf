"""The public functions: they read inputs, run a calculation and return its result."""
