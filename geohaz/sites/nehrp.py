"""Ground in words, by its Vs30 in m/s.

The classes are those of the US building codes (NEHRP), except that class D is cut in two. That
class holds most cities' flat land, and its softer part shakes much harder than the rest.
"""

import numpy as np

EDGES_VS30 = (180.0, 250.0, 360.0, 760.0)
WORDS = ("soft soil", "fairly soft soil", "stiff soil", "very dense soil or soft rock", "rock")


def words_for(vs30: float) -> str:
    return WORDS[int(np.digitize(vs30, EDGES_VS30))]
