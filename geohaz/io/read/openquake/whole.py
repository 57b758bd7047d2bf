"""Sources that stay whole, as one row each: the areas and points of a large model, and the sources
whose earthquakes are not independent and random."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from geohaz.errors import GeohazError
from geohaz.inputs import limits
from geohaz.inputs.types import Fields
from geohaz.io.read.openquake import listed, magnitudes, sources
from geohaz.io.read.openquake.magnitudes import Binning, Bins
from geohaz.io.read.openquake.sources import Group, ParsedSource
from geohaz.sources import schema
from geohaz.sources.dependence import Cluster, Dependence, Event, Exclusive, Independent, Member
from geohaz.sources.kinds import source_of
from geohaz.sources.kinds.fault import Fault
from geohaz.sources.kinds.listed import ListedSource
from geohaz.sources.kinds.of_groups import FaultOfGroup, FaultRows, ListedRuptures
from geohaz.sources.kinds.points import PointSet, PointSources
from geohaz.sources.kinds.zone import AreaRates, WholeArea
from geohaz.sources.rupture_list import RuptureList, Sheet
from geohaz.sources.rupture_sets import NEVER_YR
from geohaz.sources.styles import Styles

# A rupture counts as a Poisson one if that moves its share of the hazard by no more than this.
_AS_POISSON = 0.002
_MOST_LIKELY_RUPTURES = 3000  # of one source; each has sums of its own
_ONCE = (0.0, 1.0)


def area_of(source: ParsedSource, binning: Binning, factor: float = 1) -> WholeArea | None:
    styles = Styles.of(sources.valid_styles_of(source.element))
    if not (bins := magnitudes.bins_of(magnitudes.mfd_of(source.element), binning)):
        return None
    shape, (mags, rates) = shapely.Polygon(sources.places_of(source.element)), _rates([bins])
    area = WholeArea.of(source.name, AreaRates("", None, shape, mags, factor * rates, styles))
    if not area.geometry.area:
        raise GeohazError("encloses no area")
    return area


def points_of(
    name: str,
    places: Sequence[np.ndarray],
    bins: Sequence[Bins],
    styles: Sequence[list[Fields]],
    factor: float = 1,
) -> PointSources | None:
    """Return one source from several sources' places and styles, and every place's bins."""
    if not any(bins):
        return None
    keys = [tuple(cell for style in own for cell in style.values()) for own in styles]
    families = dict(zip(keys, styles))
    number = {key: n for n, key in enumerate(families)}
    (lon, lat), (mags, rates) = np.vstack(places).T, _rates(bins)
    points = PointSet(
        reference="",
        cut_out=None,
        lon=lon,
        lat=lat,
        mags=mags,
        rates=factor * rates,
        styles=Styles.of([style for own in families.values() for style in own]),
        family=np.repeat([number[key] for key in keys], [*map(len, places)]),
        first_style=np.cumsum([0, *map(len, families.values())]),
    )
    return PointSources.of(name, points)


def _rates(bins: Sequence[Bins]) -> tuple[np.ndarray, np.ndarray]:
    """Return the distinct magnitudes, and the rates (points, magnitudes)."""
    mag, rate = np.array([pair for each in bins for pair in each]).T
    mags, column = np.unique(mag, return_inverse=True)
    for end in mags[[0, -1]].tolist():
        sources.checked("mag", end)
    limits.require(len(bins) * len(mags), limits.VALUES_IN_MEMORY, "rates", "use fewer magnitudes")
    rates = np.zeros((len(bins), len(mags)))
    np.add.at(rates, (np.repeat(np.arange(len(bins)), [*map(len, bins)]), column), rate)
    return mags, rates


@dataclass
class Dependent:
    """Reads sources whose chances are for a span of years, and builds their tree of events.

    `rows` gathers the sources that it has read. If it `infers_rates`, as a job may ask, a
    multi-fault source's ruptures are Poisson ones.
    """

    group: Group
    whole: Dependence
    sections: Mapping[str, Sheet]
    infers_rates: bool
    rows: list[ListedSource] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    weights: list[float] = field(default_factory=list)

    def add(self, source: ParsedSource, binning: Binning) -> None:
        """Read one of the group's sources."""
        group, weight = self.group, source.weight * self.group.probability
        # The long-term rates are so many times those that the source would have by itself.
        factor = weight * (
            1 if group.cluster_rate is None else group.cluster_rate * self.whole.years
        )
        if factor:
            read = self._listed if source.element.tag in listed.TYPES else self._parametric
            self.events.append(read(source, binning, factor))
            self.weights.append(source.weight)

    def finish(self) -> Iterator[ListedSource]:
        group, event = self.group, Independent(self.events)
        top: Event = Exclusive(self.events, self.weights) if group.sources_exclude else event
        if group.probability != 1:
            top = Exclusive([top], [group.probability])
        if group.cluster_rate is not None:
            top = Cluster(top, group.cluster_rate * self.whole.years)
        self.whole.event = top
        return iter(self.rows)

    def _member(self, row: ListedSource, factor: float, chances: Sequence[float] = ()) -> Member:
        times = np.dot(chances, np.arange(len(chances))) if len(chances) else 1
        row.member = Member(self.whole, float(factor * times / self.whole.years), tuple(chances))
        self.rows.append(row)
        return row.member

    def _parametric(self, source: ParsedSource, binning: Binning, factor: float) -> Event:
        if self.group.ruptures_exclude:
            raise GeohazError("has exclusive ruptures, which only a non-parametric source can have")
        element, in_cluster = source.element, self.group.cluster_rate is not None
        is_fault = element.tag.endswith("FaultSource")
        cells = sources.rows_of(element, binning) if is_fault else []
        if in_cluster and (len(cells) > 1 or element.tag != "characteristicFaultSource"):
            raise GeohazError(
                "is in a cluster, so it must be one rupture or a non-parametric source"
            )
        row: ListedSource | None = None
        if cells:
            for each in cells:
                each["recur_yr"] = (self.whole.years if in_cluster else each["recur_yr"]) / factor
            faults = [_fault(each, source.name) for each in cells]
            row = FaultOfGroup.of(source.name, FaultRows("", None, faults))
        elif source.has_points:
            places, styles = sources.places_of(element), sources.valid_styles_of(element)
            bins = sources.bins_at_points(element, binning)
            row = points_of(source.name, [places], bins, [styles], factor)
        elif not is_fault:
            row = area_of(source, binning, factor)
        return (
            Independent() if row is None else self._member(row, factor, _ONCE if in_cluster else ())
        )

    def _listed(self, source: ParsedSource, binning: Binning, factor: float) -> Event:
        ruptures, chances = listed.listing_of(source, self.sections)
        weights = _rupture_weights(source, len(chances))
        if self.group.cluster_rate is not None and not self.group.ruptures_exclude:
            chances = np.tile(_ONCE, (len(chances), 1))  # OpenQuake breaks them all in each cluster
        with np.errstate(divide="ignore"):
            times, at_most = chances @ np.arange(chances.shape[1]), -np.log(chances[:, 0])
        if self.infers_rates and source.element.tag == "multiFaultSource":
            times = at_most
            if not np.isfinite(times).all():
                raise GeohazError("has a rupture that is certain, so it has no rate to infer")
        counts = (times * weights > 0) & (ruptures.quake.mag >= binning.least - 1e-5)
        is_alone = np.abs(at_most - times) > _AS_POISSON * times
        is_alone = counts & (is_alone | self.group.ruptures_exclude)
        limits.require(
            is_alone.sum(), _MOST_LIKELY_RUPTURES, "likely ruptures", "use a shorter span of years"
        )
        ruptures = replace(ruptures, rate=factor * weights * times / self.whole.years)
        events: list[Event] = []
        for n in np.flatnonzero(is_alone):
            row = _row(source, ruptures, np.arange(len(times)) == n)
            events.append(self._member(row, factor * weights[n], chances[n].tolist()))
        if self.group.ruptures_exclude:
            return Exclusive(events, weights[is_alone].tolist())
        if (is_random := counts & ~is_alone).any():
            row = _row(source, ruptures, is_random)
            if self.group.is_plain:
                self.rows.append(row)
            else:
                events.append(self._member(row, factor))
        return Independent(events)


def _row(source: ParsedSource, ruptures: RuptureList, chosen: np.ndarray) -> ListedRuptures:
    return ListedRuptures.of(source.name, ruptures.take(chosen))


def _rupture_weights(source: ParsedSource, count: int) -> np.ndarray:
    if not source.group.ruptures_exclude:
        return np.ones(count)
    weights = np.array(source.element.get("rup_weights", "").split(), float)
    if len(weights) != count or weights.min() < 0 or abs(weights.sum() - 1) > 0.001:
        raise GeohazError("needs rup_weights that sum to 1, with one for each of its ruptures")
    return weights


def _fault(cells: Fields, name: str) -> Fault:
    cells = cells | {"recur_yr": min(cells["recur_yr"], NEVER_YR)}
    given = {
        key: sources.checked(key, cell) for key, cell in cells.items() if key in schema.COLUMNS
    }
    fault = source_of(given | {"name": name}, cells["geometry"])
    assert isinstance(fault, Fault)
    return fault
