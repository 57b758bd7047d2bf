"""The USGS's trees of magnitudes and rates."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geohaz.io.read.nshm.files import Json

_MAGNITUDES = (3, 10)


class Bins(NamedTuple):
    """Magnitudes with their rates. Each `fills` the source's surface, or else floats on it."""

    mags: np.ndarray
    rates: np.ndarray
    fills: bool

    def times(self, factor: float) -> "Bins":
        return self._replace(rates=factor * self.rates)

    @property
    def moment_rate(self) -> float:
        return float(self.rates @ 10 ** (1.5 * self.mags + 9.05))

    def with_moment_of(self, other: "Bins") -> "Bins":
        return self.times(other.moment_rate / self.moment_rate) if self.rates.any() else self


def bins_of(mfd: Json, rate: float | None, raised_by: float = 0.0) -> Bins:
    """Return the bins of one branch. It has a rate of its own, or else takes that of a rate tree.

    A Gutenberg-Richter branch may have its greatest magnitude `raised_by` some amount.
    """
    kind = mfd["type"].text()
    if kind not in ("SINGLE", "GR"):
        mfd["type"].refuse(f"is {kind}, and geohaz knows only SINGLE and GR here")
    own = mfd["rate" if kind == "SINGLE" else "a"]
    if own.is_null == (rate is None):
        own.refuse("must be given either here or by a rate-tree.json, and not by both")
    if kind == "SINGLE":
        mag = mfd.only("type", "m", "rate")["m"].number(*_MAGNITUDES)
        return Bins(np.array([mag]), np.array([own.number(0, 1) if rate is None else rate]), True)
    mfd.only("type", "a", "b", "mMin", "mMax", "Δm")
    least, step = mfd["mMin"].number(*_MAGNITUDES), mfd["Δm"].number(0.001, 1)
    greatest = mfd["mMax"].number(least + step / 2, _MAGNITUDES[1]) + raised_by
    mags = least + step * (np.arange(round((greatest - least) / step)) + 0.5)
    scale = 10 ** own.number(-20, 20) if rate is None else rate
    return Bins(mags.round(4), scale * 10 ** (-mfd["b"].number(-3, 3) * mags), False)


def is_uncertain(config: Json) -> bool:
    """Return whether an mfd-config.json moves or spreads any magnitude."""
    config.only("epistemic-tree", "aleatory-properties", "minimum-magnitude", "nshm-bin-model")
    return not (config["epistemic-tree"].is_null and config["aleatory-properties"].is_null)


def uncertain_bins(mfd: Json, rate: float | None, config: Json) -> Iterator[Bins]:
    """Yield a fault's branch with the uncertainty of an mfd-config.json, at its own moment rate."""
    given = bins_of(mfd, rate)
    if not is_uncertain(config):
        yield given
        return
    moves, tree = [(1.0, 0.0)], config["epistemic-tree"]
    if not tree.is_null:
        moves = [(weight, move["value"].number(-1, 1)) for weight, move in tree.branches("value")]
    if given.fills:
        offsets, shares = _spread(config["aleatory-properties"])
        for weight, move in moves:
            spread = Bins(given.mags + move + offsets, shares, True)
            yield spread.with_moment_of(given).times(weight)
        return
    lowest_top = given.mags[-1] + min(move for _, move in moves)
    if lowest_top <= config["minimum-magnitude"].number(*_MAGNITUDES):
        moves = [(1.0, 0.0)]
    for weight, move in moves:
        yield bins_of(mfd, rate, move).with_moment_of(given).times(weight)


def _spread(aleatory: Json) -> tuple[np.ndarray, np.ndarray]:
    """Return the offsets of a cut normal distribution of magnitude, and their relative rates."""
    if aleatory.is_null:
        return np.zeros(1), np.ones(1)
    cut = aleatory.only("size", "nσ", "σ")["nσ"].number(0, 5)
    sigmas = np.linspace(-cut, cut, int(aleatory["size"].number(3, 101)))
    return aleatory["σ"].number(0, 1) * sigmas, np.exp(-(sigmas**2) / 2)
