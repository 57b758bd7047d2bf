"""NGA-East, for central and eastern North America, as the USGS's 2023 national model has it.

Each of many medians on hard rock gets the site term, in three variants (Moschetti and others 2024):

    weight  variant
    0.5     adjusted, for the bias of the recordings; the adjustment fades on the coastal plain
    0.25    plain
    0.25    plain, but with Chapman and Guo's (2021) amplification on the coastal plain

Each of those has two sigmas. The branches cannot be merged, because that would move the 2,475-year
PGA by up to 5 %.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np

from geohaz.gmm.base import BranchedModel, MotionInputs, coefficients, periods_about, ramp
from geohaz.gmm.epistemic import Branches
from geohaz.gmm.levels import period_s
from geohaz.gmm.models import bhasin20
from geohaz.gmm.models import nga_east_tables as tables
from geohaz.gmm.models.nga_east_site import SiteTerm
from geohaz.gmm.tectonics import STABLE

_SIGMA_WEIGHTS = (0.8, 0.2)  # EPRI's, and the panel's
_ADJUSTED, _PLAIN, _COASTAL = 0.5, 0.25, 0.25
_THIN_SEDIMENT_KM = 0.2
_COASTAL_ROCK = np.array(1000, np.float32)  # m/s; the coastal plain's ratios are relative to it
_SHAHJOUEI = "SP16"
_SEEDS_WITH_PGV = tuple(name for name in tables.SEEDS if name not in tables.SEEDS_WITHOUT_PGV)


@dataclass(frozen=True, eq=False)
class NgaEast(BranchedModel):
    """The 17 medians that span the seed models, with weights that change by period."""

    site_term: SiteTerm = SiteTerm()

    name = "nga-east"
    regions = (STABLE,)
    inputs = ("mag", "rjb", "rrup", "vs30", "zsed_km")
    ranges = {"mag": (4.0, 8.2), "distance": (0, 1500), "vs30": (150, 3000)}
    most_means = 3 * len(tables.MEDIANS)

    def weights(self, period: float) -> list[float]:
        c = coefficients("nga-east")[period]
        weights = [getattr(c, f"weight{number + 1}") for number in range(len(tables.MEDIANS))]
        return [weight / sum(weights) for weight in weights]

    def medians(self, period: float, s: MotionInputs) -> np.ndarray:
        """Return ln medians (variants, medians, *shape) at a period of the tables."""
        return self.on_site(tables.MEDIANS, period, s)

    def branches(self, imt: str, s: MotionInputs) -> Branches:
        period, known = period_s(imt), coefficients("nga-east")
        shares = {period: 1.0}
        if period not in known:
            low, high = periods_about(period, known, self.name)
            part = math.log(period / low) / math.log(high / low)
            shares = {low: 1 - part, high: part}
        s = _of_one_rank(s)
        means = _mixed([self.medians(each, s) for each in shares], shares)
        sigmas = _mixed([_sigmas(known[each], s) for each in shares], shares)
        of_medians = _mixed([np.array(self.weights(each)) for each in shares], shares)
        variants = (_ADJUSTED, _PLAIN, _COASTAL) if len(means) == 3 else (_ADJUSTED, 1 - _ADJUSTED)
        weights = np.outer(variants, of_medians).ravel().tolist()
        return Branches(means.reshape(-1, *means.shape[2:]), sigmas, weights, _SIGMA_WEIGHTS)

    def on_site(self, names: Sequence[str], period: float, s: MotionInputs) -> np.ndarray:
        """Return ln medians (variants, names, *shape). Off the plain there are two variants."""
        c, site = coefficients("nga-east")[period], self.site_term
        rock = on_hard_rock(names, period, s)
        pga = rock if period == 0 else on_hard_rock(names, 0, s)
        zsed_km = np.nan_to_num(s.site["zsed_km"])
        on_plain = (1 - np.exp(-zsed_km / _THIN_SEDIMENT_KM)) ** 4
        bias = (1 - on_plain) * (c.nga_adj + c.vs30_b * np.log(np.clip(s.vs30, 1000, 2000) / 1000))
        adjusted = rock + bias + site.mean(period, s.vs30, site.strain(period, pga + bias))
        strain = site.strain(period, pga)
        plain = rock + site.mean(period, s.vs30, strain)
        variants = [adjusted, plain]
        if zsed_km.any():
            ratio = tables.ln_coastal_ratio(period, zsed_km, s.mag, s.rjb)
            variants.append(plain + (ratio - on_plain * site.median(period, _COASTAL_ROCK, strain)))
        return np.stack(np.broadcast_arrays(*variants))


class NgaEastSeeds(NgaEast):
    """The 14 seed models. The five that have no PGV get it from their own spectra."""

    name = "nga-east-seeds"
    most_means = 3 * (len(tables.SEEDS) + 1)

    def weights(self, period: float) -> list[float]:
        of_tables = [tables.SEEDS[name] for name in (*_SEEDS_WITH_PGV, *tables.SEEDS_WITHOUT_PGV)]
        return [1 - sum(of_tables), *of_tables]

    def medians(self, period: float, s: MotionInputs) -> np.ndarray:
        with_pgv, without = (_SHAHJOUEI, *_SEEDS_WITH_PGV), tables.SEEDS_WITHOUT_PGV
        if period != period_s("pgv"):
            return self.on_site((*with_pgv, *without), period, s)
        own = self.on_site(with_pgv, period, s)
        (ln_sa,) = bhasin20.at_own_periods(
            s,
            coefficients("nga-east"),
            lambda each, these: [self.on_site(without, each, these)],
            (len(own), len(without), *own.shape[2:]),
        )
        return np.concatenate([own, bhasin20.ln_pgv(ln_sa, s)], 1)


def _of_one_rank(s: MotionInputs) -> MotionInputs:
    """Give the earthquakes as many axes as the sites have, so that a new first axis suits both."""
    rank = max(each.ndim for each in (s.mag, s.rrup, s.vs30, s.site["zsed_km"]))
    return replace(s, mag=np.array(s.mag, ndmin=rank), rjb=np.array(s.rjb, ndmin=rank))


def _mixed(values: Sequence[np.ndarray], shares: dict[float, float]) -> np.ndarray:
    first, last = values[0], values[-1]
    return first if len(values) == 1 else first + [*shares.values()][1] * (last - first)


def on_hard_rock(names: Sequence[str], period: float, s: MotionInputs) -> np.ndarray:
    """Return ln medians (names, *shape). If the one formula is among the names, it is the first."""
    tabled = tables.ln_medians([n for n in names if n != _SHAHJOUEI], period, s.mag, s.rrup)
    if _SHAHJOUEI not in names:
        return tabled
    formula = _shahjouei(coefficients("shahjouei16")[period], s)
    return np.concatenate([np.broadcast_to(formula, tabled[:1].shape), tabled])


def _shahjouei(c: SimpleNamespace, s: MotionInputs) -> np.ndarray:
    """Shahjouei and Pezeshk (2016), equation 9."""
    km = np.sqrt(s.rjb**2 + c.c11**2)
    near = (c.c4 + c.c5 * s.mag) * np.log(np.minimum(km, 60))
    middle = (c.c6 + c.c7 * s.mag) * np.log(np.clip(km / 60, 1, 2))
    far = (c.c8 + c.c9 * s.mag) * np.log(np.maximum(km / 120, 1))
    return math.log(10) * (c.c1 + c.c2 * s.mag + c.c3 * s.mag**2 + c.c10 * km) + near + middle + far


def _sigmas(c: SimpleNamespace, s: MotionInputs) -> np.ndarray:
    """Return EPRI's sigma, and the panel's with its part from site to site."""

    def by_mag(mags: tuple[float, ...], values: tuple[float, ...]) -> np.ndarray:
        return np.interp(s.mag, mags, values).astype(np.float32)

    tau = by_mag((5, 6, 7), (c.tau_m5, c.tau_m6, c.tau_m7))
    epri = np.hypot(tau, by_mag((5, 6, 7), (c.phi_m5, c.phi_m6, c.phi_m7)))
    tau = by_mag((4.5, 5, 5.5, 6.5), (c.t1, c.t2, c.t3, c.t4))
    between_sites = c.s2s1 + (c.s2s2 - c.s2s1) * ramp(s.vs30, 1200, 1500)
    panel = np.sqrt(tau**2 + by_mag((5, 6.5), (c.ss_a, c.ss_b)) ** 2 + between_sites**2)
    return np.stack(np.broadcast_arrays(epri, panel))
