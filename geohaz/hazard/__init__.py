"""The calculations: sums over ruptures, on tiles or at points."""
