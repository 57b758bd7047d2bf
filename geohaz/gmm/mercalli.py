"""Modified Mercalli intensity and peak motion (Worden, Gerstenberger, Rhoades and Wald 2012)."""

import math
from typing import NamedTuple

import numpy as np

G_CM_S2 = 980.665

# C1, C2, C3, C4 and T1 of their equation 3, for cm/s2 and cm/s.
_LINES = {"pga": (1.78, 1.55, -1.60, 3.70, 1.57), "pgv": (3.78, 1.47, 2.89, 3.16, 0.53)}


class Grade(NamedTuple):
    """A whole intensity, with ShakeMap's word for it and what such shaking does."""

    numeral: str
    word: str
    effect: str


GRADES = (
    Grade("I", "faint", "is hardly ever felt"),
    Grade("II", "weak", "is felt by a few people at rest"),
    Grade("III", "weak", "is felt indoors, and does no damage"),
    Grade("IV", "light", "rattles dishes and windows, and does no damage"),
    Grade("V", "moderate", "is felt by nearly everyone, and knocks small things over"),
    Grade("VI", "strong", "moves furniture and cracks plaster, but does little other damage"),
    Grade("VII", "very strong", "breaks chimneys, and does real damage to poorly built buildings"),
    Grade("VIII", "severe", "wrecks weak buildings, and does real damage to ordinary ones"),
    Grade("IX", "violent", "shifts houses off their foundations, and damages even well-built ones"),
    Grade("X", "extreme", "destroys most masonry, and many wooden buildings"),
)


def grade_of(intensity: float) -> Grade:
    return GRADES[min(max(math.floor(intensity + 0.5), 1), 10) - 1]


def mercalli(imt: str, ln_motion: np.ndarray) -> np.ndarray:
    """Intensity, held to 1-10, from the natural log of PGA (g) or PGV (cm/s)."""
    c1, c2, c3, c4, hinge = _LINES[imt]
    log_y = ln_motion / math.log(10) + (math.log10(G_CM_S2) if imt == "pga" else 0)
    return np.clip(np.where(log_y <= hinge, c1 + c2 * log_y, c3 + c4 * log_y), 1, 10)


def motion_of(intensity: float, imt: str) -> float:
    """The PGA (g) or PGV (cm/s) that gives exactly this intensity."""
    c1, c2, c3, c4, hinge = _LINES[imt]
    log_y = (intensity - c1) / c2
    if log_y > hinge:
        log_y = (intensity - c3) / c4
    return 10**log_y / (G_CM_S2 if imt == "pga" else 1)
