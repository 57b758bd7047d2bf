"""Faster ways to the sum in `hazard.exact`. Each file opens with its idea and its error bound.

Fewer pairs:    merging (fault systems), distance_bins and clustering (epicentres), pooling (any)
Cheaper pairs:  fault_tables, epicentre_tables, motion_bins
Fewer sites:    interpolation (between places), ground_table (between grounds)
Fewer sums:     curves (return periods)

`hazard.route` decides which of them a run may take, and `selection` gives each set of ruptures
those that suit it. Together they are to stay within 1 % of the exact answer, or of 0.005 for a
lower probability. That is measured by the tests and the benchmarks, and is not proved. The bounds
add up to more, but they are met in different places and have different signs.

In a short cut, a `kind` is a number for the earthquakes that it treats as one.
"""
