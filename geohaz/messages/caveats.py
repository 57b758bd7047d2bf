"""What a reader of a result must know. Every caption, tag, page and file prints from this."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

INCOMPLETE = "INCOMPLETE: "  # it opens titles and warnings
BEYOND_SKETCH = (
    "bay-sketch is only of the Bay Area; give --vs30 california, or --geology none for rock"
)
PAST_WINDOW = "The window opened in the past"
OUT_OF_REACH = "so their values say nothing of the real hazard"  # it is part of a warning
ON_ROCK = "The ground is taken to be rock everywhere. Soil shakes harder."
ASSUMED_GROUND = (
    "The ground is not known, and is taken to be the same everywhere. So this map gives the level "
    "of the hazard, and cannot show which districts are worse."
)
REAL_VS30 = "For real ground, give --vs30 usgs-mosaic, or in California --vs30 california."
REAL_GEOLOGY = "For real ground, give --geology wentworth1997, or elsewhere a map of your own."
SKETCH = "The geology is a schematic sketch, drawn by a language model; it is not a geologic map."

# As results that were stored by release 0.1.0 have them.
_REWORDED = {"The geology is a model-drawn, schematic sketch.": SKETCH}


def dated(text: str, limits: Iterable[str], start: float | None) -> str:
    """A window that opened in the past is not the years to come: "in the 50 years from 1989"."""
    if not start or not any(limit.startswith(PAST_WINDOW) for limit in limits):
        return text
    return re.sub(r" in ([\d,.]+ years?)", rf" in the \1 from {math.floor(start)}", text)


@dataclass(frozen=True)
class Caveats:
    """`limits` are sentences about the method and its inputs; `warnings` are this run's own."""

    limits: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @classmethod
    def stored(cls, limits: list[str], warnings: list[str]) -> "Caveats":
        return cls(tuple(_REWORDED.get(limit, limit) for limit in limits), tuple(warnings))

    def __or__(self, other: "Caveats") -> "Caveats":
        return Caveats(
            tuple(dict.fromkeys(self.limits + other.limits)),
            tuple(dict.fromkeys(self.warnings + other.warnings)),
        )

    @property
    def paragraphs(self) -> list[str]:
        """Each warning by itself, and then all the limits together."""
        paragraphs = [
            f"Warning: {warning}" if warning.endswith("?") else f"Warning: {warning}."
            for warning in self.warnings
        ]
        if self.limits:
            paragraphs.append(" ".join(self.limits))
        return paragraphs

    def __str__(self) -> str:
        return " ".join(self.paragraphs)
