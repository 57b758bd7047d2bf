"""Running a calculation on a map's tiles or at points, with threads, processes or Dask."""
