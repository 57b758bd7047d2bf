"""Modified Mercalli intensity from peak motion (Worden, Gerstenberger, Rhoades and Wald 2012)."""

import math

import numpy as np

from geohaz.motion.levels import G_CM_S2

# C1, C2, C3, C4 and T1 of their equation 3, for cm/s2 and cm/s.
_LINES = {"pga": (1.78, 1.55, -1.60, 3.70, 1.57), "pgv": (3.78, 1.47, 2.89, 3.16, 0.53)}


def mercalli(imt: str, ln_motion: np.ndarray) -> np.ndarray:
    """Intensity, held to 1-10, from the natural log of PGA (g) or PGV (cm/s)."""
    c1, c2, c3, c4, hinge = _LINES[imt]
    log_y = ln_motion / math.log(10) + (math.log10(G_CM_S2) if imt == "pga" else 0)
    return np.clip(np.where(log_y <= hinge, c1 + c2 * log_y, c3 + c4 * log_y), 1, 10)
