"""What a layer of results is called, what it measures, and its classes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geohaz.motion.levels import unit_of

# The classes of Murphy (1992), appendix C.
NEVER_YR = 1e9  # the return period of what never happens

PROBABILITY_BREAKS = (0.01, 0.2, 0.4, 0.6, 0.8)
YEARS_BREAKS = (50.0, 100.0, 250.0, 500.0, 1000.0)
COUNT_BREAKS = (1.0, 5.0, 9.0, 13.0, 17.0)
MOTION_BREAKS = {"g": (0.05, 0.1, 0.2, 0.3, 0.5), "cm/s": (6.0, 20.0, 40.0, 60.0, 80.0)}
AMPLIFICATION_BREAKS = (0.9, 1.3, 1.5, 2.4, 5.6)
# Motions that include scatter run higher than the thesis's medians.
STRONG_BREAKS = {
    "g": (0.1, 0.2, 0.3, 0.4, 0.5, 0.7, 1.0, 1.5),
    "cm/s": (10.0, 20.0, 30.0, 40.0, 60.0, 80.0, 120.0, 160.0),
}


@dataclass(frozen=True)
class Layer:
    """Class k holds the values from `breaks[k - 1]` up to, but not including, `breaks[k]`.

    `palette` is `hazard` (darker is higher), `reversed`, `diverging`, or `names` for a layer of
    codes 0, 1, 2... that `labels` names.
    """

    name: str
    title: str
    unit: str
    breaks: tuple[float, ...]
    labels: tuple[str, ...] = ()
    palette: str = "hazard"

    @classmethod
    def of_names(cls, name: str, title: str, names: Sequence[str]) -> "Layer":
        breaks = tuple(code + 0.5 for code in range(len(names)))
        return cls(name, title, "code", breaks, ("none", *names), "names")

    @classmethod
    def of_motion(cls, name: str, title: str, imt: str, strong: bool = True) -> "Layer":
        return cls(
            name, title, unit_of(imt), (STRONG_BREAKS if strong else MOTION_BREAKS)[unit_of(imt)]
        )

    @property
    def is_time_between(self) -> bool:
        """Whether its values are times between events, which average as their rates do."""
        return self.palette == "reversed"

    @property
    def class_labels(self) -> tuple[str, ...]:
        between = [f"{a:g} to {b:g}" for a, b in zip(self.breaks, self.breaks[1:])]
        return self.labels or (
            f"below {self.breaks[0]:g}",
            *between,
            f"{self.breaks[-1]:g} or more",
        )

    def classify(self, values: np.ndarray) -> np.ndarray:
        """Each value's class; -1 for no data."""
        edges = np.array(self.breaks, np.float32)
        if len(edges) > 16:
            classes = edges.searchsorted(values, side="right").astype(np.int32)
        else:
            classes = np.zeros(values.shape, np.int16)
            for edge in edges:
                classes += values >= edge
        classes[np.isnan(values)] = -1
        return classes

    def with_breaks(self, breaks: Mapping[str, Sequence[float]] | None) -> "Layer":
        """With the breaks whose key is the longest start of this layer's name."""
        keys = [key for key in breaks or {} if self.name.startswith(key)]
        if not breaks or not keys or self.palette == "names":
            return self
        chosen = tuple(breaks[max(keys, key=len)])
        return self if chosen == self.breaks else replace(self, breaks=chosen, labels=())
