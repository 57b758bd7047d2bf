"""What a layer of results is called, what it measures, and its classes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geohaz.gmm.levels import Level, meaning_of, unit_of
from geohaz.messages.prose import percent, with_article

NEVER_YR = 1e9  # the return period of what never happens
OF_VALUE = "of value"  # a unit that starts so is a share, which a reader sees as a percentage

# The classes of Murphy (1992), appendix C.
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
    codes 0, 1, 2... that `labels` names. `averaging` is `arithmetic`, or `harmonic` for times
    between events, which are averaged as their rates are.

    `saying` ends the sentence "This place has...", with {} for a value. `detail` defines the terms
    of the title. It is about a `level` of shaking, or its values are of the measure `imt`.
    """

    name: str
    title: str
    unit: str
    breaks: tuple[float, ...]
    labels: tuple[str, ...] = ()
    palette: str = "hazard"
    saying: str = ""
    detail: str = ""
    effect: str = ""  # a sentence on what it does, if it is not shaking
    level: str = ""
    imt: str = ""
    is_fitted: bool = False  # whether its breaks were chosen for this map's values
    averaging: str = "arithmetic"
    is_shown_first: bool = False  # whether the QGIS project opens on it

    @classmethod
    def of_names(cls, name: str, title: str, names: Sequence[str]) -> "Layer":
        breaks = tuple(code + 0.5 for code in range(len(names)))
        return cls(name, title, "code", breaks, ("none", *names), "names")

    @classmethod
    def of_chance(cls, level: Level, years: float) -> "Layer":
        event = f"{level.words} in {years:,g} {'year' if years == 1 else 'years'}"
        name, saying = f"probability_{level.name}", f"a {{}} chance of {event}"
        chance = cls(name, f"Chance of {event}", "probability", PROBABILITY_BREAKS, saying=saying)
        return chance.at(level)

    @classmethod
    def of_motion(
        cls, name: str, title: str, imt: str, saying: str, strong: bool = True
    ) -> "Layer":
        breaks = (STRONG_BREAKS if strong else MOTION_BREAKS)[unit_of(imt)]
        return cls(
            name, title, unit_of(imt), breaks, saying=saying, detail=meaning_of(imt), imt=imt
        )

    def at(self, level: Level) -> "Layer":
        return replace(self, level=str(level), detail=level.meaning)

    @property
    def is_chance(self) -> bool:
        return self.unit == "probability" and self.palette != "diverging"

    @property
    def is_numeric(self) -> bool:
        return self.palette != "names"

    @property
    def is_time_between(self) -> bool:
        return self.averaging == "harmonic"

    @property
    def class_labels(self) -> tuple[str, ...]:
        between = [f"{a:g} to {b:g}" for a, b in zip(self.breaks, self.breaks[1:])]
        return self.labels or (
            f"below {self.breaks[0]:g}",
            *between,
            f"{self.breaks[-1]:g} or more",
        )

    @property
    def legend_labels(self) -> tuple[str, ...]:
        """The classes as a reader sees them: chances are percentages."""
        if self.labels:
            return self.labels
        if self.palette == "diverging" and self.unit == "probability":
            edges = [f"{100 * edge:+.6g}" for edge in self.breaks]
        elif self.unit == "probability" or self.unit.startswith(OF_VALUE):
            edges = [f"{100 * edge:.6g}%" for edge in self.breaks]
        else:
            edges = [f"{edge:,.6g}" for edge in self.breaks]
        between = (f"{a.removesuffix('%')} to {b}" for a, b in zip(edges, edges[1:]))
        return (f"below {edges[0]}", *between, f"{edges[-1]} or more")

    def edge_text(self, edge: float) -> str:
        """The edge of a class, with its unit. A rounded edge would misplace some values."""
        if self.is_chance:
            return f"{100 * edge:.6g}%"
        return f"{edge:,.6g} {self.unit}" if self.imt and not self.labels else self.text(edge)

    def text(self, value: float) -> str:
        """A value with its unit, in no more digits than it deserves."""
        if math.isnan(value):
            return "no data"
        if self.is_chance:
            return percent(value)
        if self.unit == "probability":
            return f"{100 * value:+.2g} points"
        if self.unit.startswith(OF_VALUE):
            return (
                f"{np.format_float_positional(float(f'{100 * value:.2g}'), trim='-')}% {self.unit}"
            )
        if self.labels and self.unit in ("code", "MMI", "grade"):
            label = self.labels[self.classify(np.array([value], np.float32))[0]]
            grade, _, word = label.partition(" ")
            return label if self.unit == "code" or word == "or less" else f"{grade} ({word})"
        if self.is_time_between and value >= 0.999 * NEVER_YR:
            return "over a billion years"
        number = value if self.unit == "faults" else float(f"{value:.2g}")
        return f"{number:,.10g} {self.unit}"

    def say(self, value: float) -> str:
        """Such as "a 38% chance of severe shaking (intensity VIII) in 50 years"."""
        saying, text = self.saying or "a value of {}", self.text(value)
        if saying.startswith("a {}"):
            return saying.replace("a {}", with_article(text), 1)
        return saying.replace("{}", text, 1)

    def shaking(self, value: float) -> Level | None:
        """The level that it is about, or the shaking that a value of it stands for."""
        if self.palette == "diverging":
            return None
        if self.level:
            return Level.parse(self.level)
        if self.unit == "MMI" and value > 0:
            return Level.of_intensity(round(value))
        return Level(self.imt, float(f"{value:.2g}")) if self.imt and value > 0 else None

    def effect_of(self, value: float) -> str:
        """A sentence on what the layer's event does, or what shaking of this value does."""
        if self.effect or (shaking := self.shaking(value)) is None:
            return self.effect
        if not self.imt or shaking.grade is None:
            return shaking.effect
        numeral, word, does = shaking.grade
        return f"Shaking of {self.text(value)} is {word} (about intensity {numeral}). It {does}."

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
