"""What an output is: some layers, and a declaration of all that they need."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np

from geohaz.gmm.levels import Level
from geohaz.hazard.analysis import Analysis
from geohaz.hazard.exact import Integrand
from geohaz.hazard.one_rupture import OneRupture
from geohaz.hazard.tolerance import Tolerance
from geohaz.results.layer import Layer
from geohaz.sites.collection import Index, SiteCollection, SiteSummary
from geohaz.sites.model import SiteModel
from geohaz.sites.params import SiteParams

Found = tuple[Index, np.ndarray]  # some sites, and their values (layers, sites)


class Output:
    """Some layers that are computed together. The rest of geohaz reads only what it declares here.

    An output with an `integrand` gets its sums from the run's one walk, and turns them into values
    in `from_sums`. An output with none finds its own values, in `evaluate`.
    """

    names: ClassVar[tuple[str, ...]] = ()  # as `--layers` takes them
    is_at_levels: ClassVar[bool] = False  # whether it has a layer for each level of `--exceed`
    uses_levels: ClassVar[bool] = False
    measures: ClassVar[tuple[str, ...]] = ()  # those that it needs, whatever the levels are
    site_properties: ClassVar[tuple[str, ...]] = ()  # those that are read only for it
    has_fractiles: ClassVar[bool] = False
    has_scatter: ClassVar[bool] = True  # whether it depends on more than the medians

    layers: list[Layer]
    on_rock = False  # whether it ignores the ground, and so has a value at every site
    integrand: Integrand | None = None
    tolerance: Tolerance  # it is needed with an integrand
    is_checked = True  # whether the spot check holds it to the exact sum

    @classmethod
    def of(cls, analysis: Analysis, levels: Sequence[Level]) -> list["Output"]:
        """Return the outputs of this kind for a run. If it is at levels, all or none are @rock."""
        raise NotImplementedError

    @classmethod
    def of_scenario(cls, rupture: OneRupture, sites: SiteSummary) -> list["Output"]:
        """Return the outputs of this kind for one earthquake, if it has any."""
        return []

    @classmethod
    def limits(cls, site_model: SiteModel) -> list[str]:
        """Return the sentences that a reader of its layers must know."""
        return []

    def has_data(self, site: SiteParams) -> np.ndarray:
        """Return a mask of the sites that get a value."""
        return np.ones(1, bool) if self.on_rock else site.has_ground

    def is_zero(self, site: SiteParams) -> np.ndarray:
        """Return a mask of the sites whose values are zero whatever the shaking is."""
        return np.zeros(1, bool)

    def from_sums(self, sums: np.ndarray, site: SiteParams) -> np.ndarray:
        """Return values (layers, sites) from sums (groups, sites, models, chances).

        A value that is left as NaN goes on to `evaluate`.
        """
        raise NotImplementedError

    def evaluate(self, sites: SiteCollection, known: np.ndarray) -> Iterator[Found]:
        """Yield each site once. `known` has any values that `from_sums` has already found."""
        raise NotImplementedError

    @property
    def shares_work(self) -> bool:
        """Whether `evaluate` needs sites that lie in one square."""
        return False

    def error(self, values: np.ndarray, exact: np.ndarray) -> np.ndarray:
        """Return the error of each value, as the share that the short cuts hold within 1 %."""
        return np.abs(values - exact) / np.maximum(exact, self.tolerance.floor)


def with_fractiles(layers: list[Layer], fractiles: Sequence[float]) -> list[Layer]:
    return layers + [
        replace(one, name=f"{one.name}_q{q:g}", title=f"{one.title}, fractile {q:g}", saying="")
        for q in fractiles
        for one in layers
    ]
