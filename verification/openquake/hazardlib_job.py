"""A job's mean curves by OpenQuake's hazard library alone, with every path of its trees.

Import it with the Python of `make peers`.
"""

import copy
import itertools
import math
import pickle
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from openquake.commonlib import readinput
from openquake.hazardlib import geo, logictree, lt, mfd, nrml, sourceconverter
from openquake.hazardlib.contexts import ContextMaker
from pyproj import Proj

_SQUARES, _CELLS = 900, 2500  # of an area, and of a fault's mesh
_MOST_PATHS = 100
_NEAR_SQUARES, _SPLIT = 2.5, 4


class HazardlibJob:
    """Unless `fineness` is None, sources are cut as finely as some seconds each allow, times that.

    Otherwise they are cut as the job says.
    """

    def __init__(self, path: Path, fineness: float | None = 1) -> None:
        self.job = job = readinput.get_oqparam(str(path))
        job.number_of_logic_tree_samples = 0
        self.models, self.fineness = readinput.get_gsim_lt(job), fineness
        simple = job.rupture_mesh_spacing or 5
        curved = job.complex_fault_mesh_spacing or simple
        if fineness:  # a fault that breaks whole gets its mesh as it is read
            simple, curved = min(simple, 0.5) / fineness, min(curved, 1) / fineness
        self.reader = sourceconverter.SourceConverter(
            job.investigation_time,
            simple,
            curved,
            job.width_of_mfd_bin,
            job.area_source_discretization or 10,
            job.minimum_magnitude,
        )
        self.tree = logictree.SourceModelLogicTree(job.inputs["source_model_logic_tree"])
        self._files: dict[str, Any] = {}

    def sites(self) -> Any:
        return readinput.get_site_collection(self.job)

    def mean_curves(self, sites: Any) -> np.ndarray:
        """Probabilities (sites, measures, levels)."""
        known: dict[bytes, dict[float, np.ndarray]] = defaultdict(dict)
        mean = np.zeros((len(sites), self.job.imtls.size))
        for weight, sources in self._alternatives():
            counts: dict[str, Any] = defaultdict(float)
            for weights, variants in sources:
                each = np.array([self._counts(variant, sites, known) for variant in variants])
                count = np.average(each, 0, weights)
                if variants[1:] and not self.job.use_rates:
                    count = -np.log1p(np.average(np.expm1(-each), 0, weights))
                counts[variants[0].tectonic_region_type] += count
            total = np.zeros_like(mean)
            for region, count in counts.items():
                weights = np.array([b.weight["weight"] for b in self.branches(region)])
                if self.job.use_rates:
                    total += count @ weights
                else:
                    total -= np.log1p(np.maximum(np.expm1(-count) @ weights, -1))
            mean += weight * (total if self.job.use_rates else -np.expm1(-total))
        mean = -np.expm1(-mean) if self.job.use_rates else mean
        return mean.reshape(len(sites), len(self.job.imtls), -1)

    def paths(self) -> Iterator[tuple[float, list[Any]]]:
        """The weight and the sources of each path through the source-model tree."""
        for path in self.tree:
            yield path.weight, self._sources(path.value[0], self.tree.bset_values(path.lt_path))

    def _alternatives(self) -> Iterator[tuple[float, Iterable[tuple[list[float], list[Any]]]]]:
        """Paths, with the weighted variants of each source. A large tree is taken by source."""
        if self.tree.is_source_specific and self.tree.num_paths > _MOST_PATHS:
            models = self.tree.branchsets[0].branches
            return ((model.weight, self._by_source(model.value)) for model in models)
        return ((weight, [([1], [s]) for s in sources]) for weight, sources in self.paths())

    def _by_source(self, files: str) -> Iterator[tuple[list[float], list[Any]]]:
        sets = self.tree.branchsets[1:]
        for source in self._sources(files, []):
            own = [each for each in sets if each.filter_source(source)]
            weights, variants = [], []
            for picks in itertools.product(*(each.branches for each in own)):
                weights.append(math.prod(branch.weight for branch in picks))
                variants.append(copy.deepcopy(source))
                for each, branch in zip(own, picks):
                    lt.apply_uncertainty(each.uncertainty_type, variants[-1], branch.value)
            yield weights, variants

    def parameters(self, region: str) -> dict[str, Any]:
        keys = ("imtls", "truncation_level", "investigation_time", "horiz_comp_to_geom_mean")
        reach = {"maximum_distance": self.job.maximum_distance(region)}
        # Beyond this distance it averages a point's planes: rakes of 0 and 180 become a thrust.
        every_plane = {"pointsource_distance": {"default": 2000}}
        return {key: getattr(self.job, key) for key in keys} | reach | every_plane

    def branches(self, region: str) -> list[Any]:
        return [branch for branch in self.models.branches if branch.trt in (region, "*")]

    def _sources(self, files: str, steps: list[Any]) -> list[Any]:
        names, changes = files.split(), []
        for branches, value in steps:
            if branches.uncertainty_type == "extendModel":
                names += value.split()
            else:
                changes.append((branches, value))
        for name in set(names) - self._files.keys():
            self._files[name] = nrml.to_python(str(Path(self.tree.basepath) / name), self.reader)
        groups = (group for name in names for group in self._files[name].src_groups)
        sources = (source for group in groups for source in lt.apply_uncertainties(changes, group))
        return [s for s in sources if s.source_id in (self.job.source_id or [s.source_id])]

    def _counts(self, source: Any, sites: Any, known: dict[bytes, Any]) -> np.ndarray:
        """Expected exceedances (sites, levels, models). What is `known` is for a rate of one, by
        source and magnitude, so that branches which change only the rates cost nothing."""
        region = source.tectonic_region_type
        total = np.zeros((len(sites), self.job.imtls.size, len(self.branches(region))))
        if source.code == b"M":
            return sum((self._counts(point, sites, known) for point in source), start=total)
        reach = self.job.maximum_distance(region)
        rates = [(round(m, 3), r) for m, r in source.get_annual_occurrence_rates() if reach(m) > 0]
        bare = copy.copy(source)
        bare.mfd, bare.id = None, 0
        by_mag = known[pickle.dumps(copy.deepcopy(bare))]
        if mags := sorted({mag for mag, _ in rates} - by_mag.keys()):
            bare.mfd = mfd.ArbitraryMFD(mags, [1.0] * len(mags))
            by_mag |= self._by_magnitude(copy.deepcopy(bare), sites, total)
        return sum((rate * by_mag[mag] for mag, rate in rates), start=total)

    def _by_magnitude(self, source: Any, sites: Any, zeros: np.ndarray) -> dict[float, np.ndarray]:
        region, job, mags = source.tectonic_region_type, self.job, source.mfd.magnitudes
        parameters = self.parameters(region) | {"mags": [f"{mag:.2f}" for mag in mags]}
        maker = ContextMaker(region, [b.gsim for b in self.branches(region)], parameters)
        counts, contexts = {mag: zeros.copy() for mag in mags}, []
        for part, share in self._parts(source, sites):
            part.id = 0
            for context in maker.get_ctxs(part, sites):
                context.occurrence_rate *= share * job.investigation_time
                contexts.append(context)
        for context in [np.concatenate(contexts).view(np.recarray)] if contexts else []:
            for chances, *_, some in maker.gen_poes(context):
                mag = min(mags, key=lambda each: abs(each - some.mag[0]))
                np.add.at(counts[mag], some.sids, some.occurrence_rate[:, None, None] * chances)
        return counts

    def _parts(self, source: Any, sites: Any) -> Iterator[tuple[Any, float]]:
        if source.code == b"A" and not self.fineness:
            yield from ((point, 1) for point in source)
        elif source.code == b"A":
            point = next(iter(source))
            point.mfd = source.mfd
            reach = self.job.maximum_distance(source.tectonic_region_type).y.max()
            reach += point.max_radius(reach)
            for lon, lat, share in _epicentres(source.polygon, sites, reach, self.fineness):
                point = copy.copy(point)
                point.location = geo.Point(lon, lat)
                yield point, share
        else:
            if source.code in b"SC" and self.fineness:
                with suppress(ValueError):  # too small to measure, and the job's mesh is fine
                    side = math.sqrt(source.get_fault_surface_area() / _CELLS)
                    source.rupture_mesh_spacing = side / self.fineness
            yield source, 1


def _epicentres(polygon: Any, sites: Any, reach_km: float, fineness: float) -> np.ndarray:
    """Longitudes, latitudes and shares: squares weighed by area, and smaller near the sites.

    OpenQuake's own grid gives equal shares, and starts on the area's edge. That shifts it by half
    a step, so it takes very many points to converge.
    """
    flat = Proj(proj="laea", lon_0=polygon.lons[0], lat_0=polygon.lats[0], R=6371)
    outline = geo.polygon.get_resampled_coordinates(polygon.lons, polygon.lats)
    whole = shapely.Polygon(np.transpose(flat(*outline)))
    places = shapely.multipoints(np.transpose(flat(sites.lons, sites.lats)))
    if (area := whole & places.buffer(1.1 * reach_km)).is_empty:
        return np.empty((0, 3))
    side = math.sqrt(area.area / _SQUARES) / fineness

    def squares(bounds: tuple[float, ...], step: float) -> np.ndarray:
        x, y = np.meshgrid(
            *(np.arange(bounds[k], bounds[k + 2] - step / 1e6, step) for k in (0, 1))
        )
        return shapely.box(x, y, x + step, y + step).ravel()

    coarse = squares(area.bounds, side)
    is_near = shapely.dwithin(coarse, places, _NEAR_SQUARES * side)
    fine = [squares(square.bounds, side / _SPLIT) for square in coarse[is_near]]
    parts = shapely.intersection(np.concatenate([coarse[~is_near], *fine]), area)
    parts = parts[shapely.area(parts) > 0]
    lon, lat = flat(*shapely.get_coordinates(shapely.centroid(parts)).T, inverse=True)
    return np.column_stack([lon, lat, shapely.area(parts) / whole.area])
