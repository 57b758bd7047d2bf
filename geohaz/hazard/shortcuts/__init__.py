"""Faster ways to the sum in `hazard.exact`. Each file opens with its idea and its error bound.

Fewer pairs:   merging (fault systems), binning and clustering (epicentres), pooling (any)
Cheaper pairs: fault_tables, epicentre_tables
Fewer sites:   lattice (places), ladder (Vs30), curves (return periods)

`scales` and `tolerance` say how alike is alike enough. `hazard.integral` chooses among them all.
Together they are to stay within 1 % of the exact answer, or of 0.005 for a lower probability. That
is measured, by the tests and benchmarks, and not proved: the bounds add up to more, but they are
met in different places and have different signs.

Each short cut has its own `kind`: a number for the earthquakes that it treats as one.
"""
