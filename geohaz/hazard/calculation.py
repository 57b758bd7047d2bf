"""From a request to the outputs of a run, and from those to values at any sites."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geohaz.errors import GeohazError, log, warn
from geohaz.hazard.analysis import Analysis
from geohaz.hazard.integral import HazardIntegral
from geohaz.hazard.outputs.base import Output
from geohaz.hazard.outputs.registry import outputs_of
from geohaz.hazard.reach import Reach, Shape
from geohaz.hazard.route import Route
from geohaz.messages.prose import listed
from geohaz.results.layer import Layer
from geohaz.ruptures.base import Ruptures
from geohaz.sites.collection import SiteCollection, TileSites

Tick = Callable[[float], None]  # it is told of each further share of the work that is done


def _ignore(share: float) -> None:
    pass


@dataclass(frozen=True)
class Calculation:
    """Everything that is needed to compute any tile or any points. It refers to no file.

    One `integral` serves all the outputs that sum over ruptures. A map of one earthquake has none.
    """

    outputs: list[Output]
    origin: np.ndarray
    reach: Reach
    analysis: Analysis | None = None
    integral: HazardIntegral | None = None

    @classmethod
    def of(cls, analysis: Analysis) -> Self:
        """Make the outputs of a request, and refuse a request that has none."""
        request = analysis.request
        if any(level.rock for level in request.levels) and (columns := request.gmms.site_columns):
            raise GeohazError(
                f"@rock is only a Vs30, and the models need {listed(sorted(columns))}"
            )
        has_branches = analysis.source_model.tree.branch_sets or request.gmms.most > 1
        if request.fractiles and not has_branches:
            warn(
                "there is one ground-motion model and no logic tree, so every fractile is the "
                "mean. That does not make the mean certain. To see the range over several "
                "models, try --gmm ngaw2"
            )
        calculation = cls.on_route(analysis, analysis.route)
        if not calculation.outputs:
            raise GeohazError(
                "nothing to compute: add a level with --exceed, or another of --layers"
            )
        log.info("%s", analysis.route)
        log.debug("Short cuts: %s.", analysis.route.shortcuts.name or "none")
        return calculation

    @classmethod
    def on_route(cls, analysis: Analysis, route: Route) -> Self:
        analysis = replace(analysis, route=route)
        outputs, model, integral = outputs_of(analysis), analysis.model, None
        if integrands := [output.integrand for output in outputs if output.integrand]:
            tolerances = [output.tolerance for output in outputs if output.integrand]
            integral = HazardIntegral(
                model, integrands, analysis.sites, route.shortcuts, tolerances
            )
        return cls(outputs, model.origin, model.reach, analysis, integral)

    @classmethod
    def of_ruptures(
        cls, outputs: list[Output], ruptures: Ruptures, origin: np.ndarray, reach_km: float
    ) -> Self:
        """Return the calculation for a map of given earthquakes, which sums nothing."""
        reach = Reach([Shape(ruptures, reach_km)], origin, f"within {reach_km:g} km")
        return cls(outputs, origin, reach)

    @property
    def layers(self) -> list[Layer]:
        return [layer for output in self.outputs for layer in output.layers]

    @property
    def uses_ground(self) -> bool:
        return not all(output.on_rock for output in self.outputs)

    @property
    def site_properties(self) -> set[str] | None:
        """The properties that a map's cells need; None for all that the ground has."""
        if self.analysis is None:
            return None
        of_outputs = {name for output in self.outputs for name in output.site_properties}
        return self.analysis.request.gmms.site_properties | of_outputs

    @property
    def shares_work(self) -> bool:
        """Whether it must be given sites that lie in one square."""
        has_shared_terms = self.integral is not None and bool(self.integral.shared)
        return has_shared_terms or any(output.shares_work for output in self.outputs)

    @property
    def gains_from_processes(self) -> bool:
        """A helper process would have to make any lazy tables again, and hold its own copy."""
        terms = self.integral.shared + self.integral.own if self.integral else []
        return self.shares_work and not any(term.has_lazy_tables for term in terms)

    def rows_of(self, values: np.ndarray) -> list[np.ndarray]:
        """Split values (layers, sites) into those of each output."""
        return np.split(
            values, np.cumsum([len(output.layers) for output in self.outputs[:-1]], dtype=int)
        )

    def on_tile(self, cells: TileSites, tick: Tick = _ignore) -> np.ndarray:
        """Return the values (layers, rows, columns)."""
        sites = cells.collection(self.origin, self.shares_work)
        values = np.full((len(self.layers), len(sites)), np.nan, np.float32)
        self._fill(
            values, sites, np.ones(1, bool) if cells.served is None else cells.served.ravel(), tick
        )
        return values.reshape(-1, *cells.tile.shape)

    def at_points(self, sites: SiteCollection, tick: Tick = _ignore) -> np.ndarray:
        """Return the values (layers, sites)."""
        values = np.full((len(self.layers), len(sites)), np.nan)
        self._fill(values, sites, np.ones(1, bool), tick)
        return values

    def _fill(
        self, values: np.ndarray, sites: SiteCollection, is_served: np.ndarray, tick: Tick
    ) -> None:
        """Fill in the values of the sites that are served. Any mask may be one value for all."""
        rows, params = self.rows_of(values), sites.params
        has_data = [is_served & output.has_data(params) for output in self.outputs]
        is_wanted = [mask & ~one.is_zero(params) for mask, one in zip(has_data, self.outputs)]
        is_summed = np.zeros(1, bool)
        for output, mask in zip(self.outputs, is_wanted):
            if output.integrand is not None:
                is_summed = is_summed | mask
        left = 1.0

        def advance(share: float) -> None:
            nonlocal left
            left -= (share := min(share, left))
            tick(share)

        self._sum(rows, sites, is_summed, advance)
        for output, found, mask, wanted in zip(self.outputs, rows, has_data, is_wanted):
            if (is_open := wanted & np.isnan(found).any(axis=0)).any():
                index = np.flatnonzero(is_open)
                these = sites if is_open.all() else sites.take(index)
                for some, more in output.evaluate(these, found[:, index]):
                    found[:, index[some]] = more
                    advance(
                        more.shape[1] / len(index) / len(self.outputs)
                        if not output.integrand
                        else 0
                    )
            if not wanted.all():
                np.copyto(found, np.where(mask, 0, np.nan), "same_kind", ~wanted)
        advance(left)

    def _sum(
        self, rows: Sequence[np.ndarray], sites: SiteCollection, is_summed: np.ndarray, tick: Tick
    ) -> None:
        """Walk the ruptures once, and give each output that has an integrand its values."""
        if self.integral is None or not is_summed.any():
            return
        index = None if is_summed.all() else np.flatnonzero(is_summed)
        sites = sites if index is None else sites.take(index)
        summed = [(output, out) for output, out in zip(self.outputs, rows) if output.integrand]
        if not sites.params.has_ground.all():  # such sites are there for a layer on rock
            stand_in = self.integral.summary.any_site
            sites = replace(sites, params=sites.params.replaced(~sites.params.has_ground, stand_in))
        for some, sums in self.integral(sites):
            params = sites.params.take(some)
            for (output, out), its_sums in zip(summed, sums):
                out[:, some if index is None else index[some]] = output.from_sums(its_sums, params)
            tick(sums[0].shape[1] / len(sites) * len(summed) / len(self.outputs))
