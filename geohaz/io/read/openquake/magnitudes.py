"""The magnitude distributions of a source model."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from geohaz.errors import GeohazError
from geohaz.inputs.types import Fields
from geohaz.io.read.formats.nrml import attributes, floats
from geohaz.sources.magnitudes import Magnitudes
from geohaz.sources.rupture_sets import NEVER_YR
from geohaz.sources.scaling import moment_nm

GR = "truncGutenbergRichterMFD"
Bins = list[tuple[float, float]]  # magnitudes, and their annual rates

_FLAT = 0.5  # the width of Youngs and Coppersmith's characteristic part
_WHOLE_STEP = 0.1
_MOMENT_SLOPE = 1.5  # of log moment on magnitude


class Binning(NamedTuple):
    """A job moves the ends of a distribution to multiples of its `step`, as OpenQuake does, and
    leaves out the bins whose middles are below its `least` magnitude."""

    step: float
    is_of_job: bool = False
    least: float = 0.0


class GutenbergRichter(NamedTuple):
    """Numbers, or arrays with one for each point."""

    a: np.ndarray
    b: np.ndarray
    least: np.ndarray
    greatest: np.ndarray

    @classmethod
    def of(cls, mfd: Element) -> "GutenbergRichter":
        if mfd.tag == GR:
            return cls(*(np.array([float(mfd.attrib[name])]) for name in _OF_ONE))
        if mfd.get("kind") == GR:
            return cls(*np.broadcast_arrays(*(floats(mfd, name) for name in _OF_MANY)))
        raise GeohazError(f"has {mfd.get('kind') or mfd.tag}, and not {GR}")

    def write_to(self, mfd: Element) -> None:
        for one, many, values in zip(_OF_ONE, _OF_MANY, np.broadcast_arrays(*self)):
            text = " ".join(map(repr, values.tolist()))
            if (child := mfd.find(many)) is None:
                mfd.set(one, text)
            else:
                child.text = text

    @property
    def moment(self) -> np.ndarray:
        """In proportion to the moment that it releases."""
        slope = np.where(self.b == 1.5, 1e-9, 1.5 - self.b)
        span = 10 ** (slope * self.greatest) - 10 ** (slope * self.least)
        return 10**self.a * self.b * span / slope

    def with_moment_of(self, other: "GutenbergRichter") -> "GutenbergRichter":
        return self._replace(a=self.a + np.log10(other.moment / self.moment))


_OF_ONE = ("aValue", "bValue", "minMag", "maxMag")
_OF_MANY = ("a_val", "b_val", "min_mag", "max_mag")


def mfd_of(source: Element) -> Element:
    if (mfd := next((child for child in source if child.tag.endswith("MFD")), None)) is None:
        raise GeohazError("has no magnitude distribution")
    return mfd


def rows_of(mfd: Element, binning: Binning, whole: bool = False) -> list[Fields]:
    """The cells of one row for a distribution, or of one for each of its magnitudes.

    With `whole`, every magnitude breaks the whole surface.
    """
    bins = bins_of(mfd, binning._replace(step=_WHOLE_STEP) if not binning.is_of_job else binning)
    if not whole and not binning.is_of_job and mfd.tag in (GR, "YoungsCoppersmithMFD"):
        return [_distribution(mfd.tag, attributes(mfd))]
    if not whole and mfd.tag == GR and len(bins) > 1:
        least, greatest = bins[0][0] - binning.step / 2, bins[-1][0] + binning.step / 2
        ends = {"minMag": round(least, 6), "maxMag": round(greatest, 6)}
        return [_distribution(GR, attributes(mfd) | ends)]
    kind = "characteristic" if whole else "floating"
    return [{"mfd": kind, "mag": mag, "recur_yr": _repeat_yr(rate)} for mag, rate in bins]


def bins_of(mfd: Element, binning: Binning) -> Bins:
    a = attributes(mfd)
    if mfd.tag == "incrementalMFD":
        bins = _even(a["minMag"], a["binWidth"], floats(mfd, "occurRates"))
    elif mfd.tag == "arbitraryMFD":
        bins = list(zip(floats(mfd, "magnitudes"), floats(mfd, "occurRates"), strict=True))
    elif mfd.tag == GR:
        bins = _exponential(a["aValue"], a["bValue"], a["minMag"], a["maxMag"], binning)
    elif binning.is_of_job:
        bins = _youngs_coppersmith(a)
    else:
        bins = _unrounded(_distribution(mfd.tag, a), binning.step)
    return _kept(bins, binning)


def bins_of_points(mfd: Element, count: int, binning: Binning) -> list[Bins]:
    """Of a multiMFD."""

    def column(name: str) -> np.ndarray:
        if name == "bin_width" and mfd.find(name) is None:
            return np.full(count, binning.step)
        return np.broadcast_to(floats(mfd, name), count)

    def lists(name: str) -> list[list[float]]:
        ends, values = column("lengths").astype(int).cumsum(), floats(mfd, name)
        if ends[-1] != len(values):
            raise GeohazError(f"has {len(values)} {name}, and lengths that sum to {ends[-1]}")
        return [values[start:end] for start, end in zip([0, *ends], ends)]

    each: Iterable[Bins]
    if (kind := mfd.get("kind")) == "incrementalMFD":
        each = map(_even, column("min_mag"), column("bin_width"), lists("occurRates"))
    elif kind == "arbitraryMFD":
        each = (list(zip(*pair)) for pair in zip(lists("magnitudes"), lists("occurRates")))
    elif kind == GR:
        steps = (binning._replace(step=step) for step in column("bin_width"))
        each = map(_exponential, *map(column, _OF_MANY), steps)
    else:
        raise GeohazError(f"has a multiMFD of {kind}, which is not read")
    return [_kept(bins, binning) for bins in each]


def _kept(bins: Bins, binning: Binning) -> Bins:
    if not all(0 <= rate < math.inf for _, rate in bins):
        raise GeohazError("has a rate below zero, or one that is not a number")
    least = binning.least - 1e-9
    return [(_rounded(mag), rate) for mag, rate in bins if rate and mag >= least]


@lru_cache(maxsize=4096)
def _rounded(mag: float) -> float:
    return round(mag, 6)


def _even(first: float, step: float, rates: list[float]) -> Bins:
    return [(first + step * i, rate) for i, rate in enumerate(rates)]


def _middles(least: float, greatest: float, step: float) -> list[float]:
    first, last = (math.floor(mag / step + 0.5) for mag in (least, greatest))
    return [(i + 0.5) * step for i in range(first, last)] or [first * step]


def _between(a: float, b: float, least: float, greatest: float) -> float:
    return 10 ** (a - b * least) - 10 ** (a - b * greatest)


def _exponential(a: float, b: float, least: float, greatest: float, binning: Binning) -> Bins:
    row = _distribution(GR, {"aValue": a, "bValue": b, "minMag": least, "maxMag": greatest})
    if not binning.is_of_job:
        return _unrounded(row, binning.step)
    half = binning.step / 2
    return [
        (m, _between(a, b, m - half, m + half)) for m in _middles(least, greatest, binning.step)
    ]


def _youngs_coppersmith(given: dict[str, float]) -> Bins:
    """The flat part is as dense as the exponential part is one magnitude below it."""
    b, step, knee = given["bValue"], given["binWidth"], given["characteristicMag"] - _FLAT / 2
    a = math.log10(1 / _FLAT / (b * math.log(10))) + b * (knee - 1)
    shape = [
        (m, _between(a, b, m - step / 2, m + step / 2) if m < knee + 1e-9 else step / _FLAT)
        for m in _middles(given["minMag"], knee + _FLAT, step)
    ]
    return [(m, _characteristic_rate(given) * rate) for m, rate in shape]


def _characteristic_rate(given: dict[str, float]) -> float:
    """From a moment rate, by equations 16 and 17 of Youngs and Coppersmith (1985).

    As in OpenQuake, the bins are not then rebalanced to release exactly that moment.
    """
    if "totalMomentRate" not in given:
        return given["characteristicRate"]
    b, lower = given["bValue"], 10 ** (-_MOMENT_SLOPE * _FLAT)
    of_largest = b * lower / (_MOMENT_SLOPE - b) + b * 10**b * (1 - lower) / _MOMENT_SLOPE
    moment = moment_nm(given["characteristicMag"] + _FLAT / 2) * of_largest
    return float(given["totalMomentRate"] * b * math.log(10) * 10**b * _FLAT / moment)


def _unrounded(row: Fields, step: float) -> Bins:
    spread = Magnitudes.of(row["mfd"], row["mag"], row["mag_min"], row["b_value"])
    return [(mag, share / row["recur_yr"]) for mag, share in spread.bins(step)]


def _distribution(tag: str, a: dict[str, float]) -> Fields:
    if tag == GR:
        mfd, top = "gr", a["maxMag"]
        rate = _between(a["aValue"], a["bValue"], a["minMag"], top)
    else:
        mfd, top = "yc85", a["characteristicMag"] + 0.25
        shape = Magnitudes.of(mfd, top, a["minMag"], a["bValue"])
        if "totalMomentRate" not in a:
            rate = a["characteristicRate"] / shape.count(top - 0.5)
        else:
            rate = a["totalMomentRate"] / shape.moment("wc94")
    if rate < 0 or a["minMag"] >= top or (not rate and not a["bValue"]):
        raise GeohazError(f"has a {tag} with no earthquakes; check its magnitudes and b value")
    return {
        "mfd": mfd,
        "mag": top,
        "mag_min": a["minMag"],
        "b_value": a["bValue"],
        "recur_yr": _repeat_yr(rate),
    }


def _repeat_yr(rate: float) -> float:
    return 1 / max(rate, 1 / NEVER_YR)
