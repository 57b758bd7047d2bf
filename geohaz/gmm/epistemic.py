"""The USGS's added uncertainty in the medians (Petersen and others 2014, table 17).

Models that were fitted to the same few records agree more than they should. So each ln median is
moved down, not at all, and up, which gives each model one wider distribution.
"""

import numpy as np

SIDE_WEIGHT = 0.185  # of each of the two moves
MAG_EDGES, RJB_EDGES_KM = (6, 7), (10.0, 30.0)

_SHIFTS = np.array([[0.37, 0.22, 0.22], [0.25, 0.23, 0.23], [0.40, 0.36, 0.33]], np.float32)


def shift(mag: np.ndarray, rjb: np.ndarray) -> np.ndarray:
    """In ln motion."""
    size, zone = (
        (values >= edges[0]).astype(np.intp) + (values >= edges[1])
        for values, edges in ((mag, MAG_EDGES), (rjb, RJB_EDGES_KM))
    )
    return _SHIFTS.take(3 * size + zone)
