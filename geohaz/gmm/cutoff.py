"""How far from a site a rupture still counts."""

import re
from typing import NamedTuple

import numpy as np

from geohaz.errors import GeohazError
from geohaz.gmm.records import Distances, Quake
from geohaz.inputs import values

_FARTHEST_KM = 3000


class Cutoff(NamedTuple):
    """No rupture counts whose Rjb is beyond `km`. One that is not `is_plain` leaves out more.

    It may be `by_rrup`, as OpenQuake's is. It may also go `by_mag`: linear between some pairs of
    magnitude and km, and leaving out all magnitudes beyond them.
    """

    km: float
    by_rrup: bool = False
    by_mag: tuple[tuple[float, float], ...] = ()

    @classmethod
    def parse(cls, given: object) -> "Cutoff":
        """From `200`, `200km rrup` or `M5=100 M7=300`."""
        text, by_rrup = re.subn(r"\s*rrup$", "", values.tidy(given).lower())
        if not re.fullmatch(r"(m[\d.]+=[\d.]+\s*){2,}", text):
            return cls(_km(text, 0.001), bool(by_rrup))
        pairs = re.findall(r"m([\d.]+)=([\d.]+)", text)
        by_mag = tuple(sorted((values.plain_number(mag), _km(km, 0)) for mag, km in pairs))
        return cls(max(km for _, km in by_mag), bool(by_rrup), by_mag)

    def __str__(self) -> str:
        text = " ".join(f"M{mag:g}={km:g}" for mag, km in self.by_mag) or f"{self.km:g}"
        return f"{text} rrup" if self.by_rrup else text

    @property
    def words(self) -> str:
        return f"within {self.km:g} km" + (" or less, by magnitude" if self.by_mag else "")

    @property
    def least_km(self) -> float:
        return min((km for _, km in self.by_mag), default=self.km)

    @property
    def is_plain(self) -> bool:
        return not self.by_rrup and not self.by_mag

    def counted(self, rate: np.ndarray, quake: Quake, distances: Distances) -> np.ndarray:
        """Return the rates of pairs within `km`, made zero for those that it leaves out."""
        return rate if self.is_plain else np.where(self.margin_km(quake, distances) >= 0, rate, 0)

    def margin_km(self, quake: Quake, distances: Distances) -> np.ndarray:
        """Return how far each pair lies within the cut-off, which is negative beyond it.

        If the models need no Rrup, that to the rupture's top edge stands in for it.
        """
        away, limit = distances.rjb, np.array(self.km)
        if self.by_rrup:
            away = distances.rrup if distances.rrup.ndim else np.hypot(away, quake.ztor)
        if self.by_mag:
            mags, kms = zip(*self.by_mag)
            limit = np.interp(quake.mag.astype(float).round(5), mags, kms, left=-1, right=-1)
        return limit - away


def _km(text: str, least: float) -> float:
    found, how = values.number(text, {"km": 1})
    if found is None or how or not least <= found <= _FARTHEST_KM:
        raise GeohazError(f"must be one number from 0.001 to {_FARTHEST_KM}")
    return found
