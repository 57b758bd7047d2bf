"""A layer summarised over zones, and read at points."""

import numpy as np
import pandas as pd
import shapely

from geohaz.results.layer import Layer
from geohaz.results.map_data import MapData


def zone_statistics(data: MapData, zones: np.ndarray, lands: np.ndarray) -> pd.DataFrame:
    """For each layer and zone: mean, maximum, and the share of its area in each class and in none.

    `zones` and their `lands` are polygons in the grid's CRS. Each cell counts by the exact part of
    it that is on the zone's land. What lies outside the map is no data, as water is. The mean of a
    return period is that of its rate.
    """
    names = [name for name, layer in data.layers.items() if layer.is_numeric]
    sums = {name: np.zeros((len(data.layers[name].breaks) + 2, len(zones))) for name in names}
    peaks = {name: np.full(len(zones), np.nan) for name in names}
    index = shapely.STRtree(lands)
    for blocks in zip(*(data.rasters.blocks(name) for name in names)):
        (rows, cols), _ = blocks[0]
        extent = data.grid.extent_of(data.grid.rows[rows], data.grid.cols[cols])
        near = np.sort(index.query(shapely.box(*extent)))
        if not len(near):
            continue
        zone, cell, cover = _coverage(lands[near], extent, blocks[0][1].shape)
        for name, (_, block) in zip(names, blocks):
            values = block.ravel()[cell]
            known = ~np.isnan(values)
            which, values, weight = near[zone[known]], values[known], cover[known]
            np.add.at(sums[name], (data.layers[name].classify(values), which), weight)
            averaged = 1 / values if data.layers[name].is_time_between else values
            sums[name][-1] += np.bincount(which, weight * averaged, len(zones))
            np.fmax.at(peaks[name], which, values)
    cells = shapely.area(zones) / data.grid.cell**2
    columns: dict[str, np.ndarray] = {}
    for name in names:
        covered = sums[name][:-1].sum(axis=0)
        whole = np.where(covered > cells * (1 - 1e-5), covered, cells)  # coverage is float32
        with np.errstate(invalid="ignore"):
            mean = sums[name][-1] / covered
            columns[f"{name}_mean"] = 1 / mean if data.layers[name].is_time_between else mean
            columns[f"{name}_max"] = peaks[name]
            columns |= dict(zip(share_columns(data.layers[name]), sums[name][:-1] / whole))
            columns[f"{name}_share_nodata"] = np.nan_to_num(1 - covered / whole, nan=1)
    return pd.DataFrame(columns)


def is_on_map(
    frame: shapely.Geometry, zones: np.ndarray, no_data: np.ndarray, water: shapely.Geometry
) -> np.ndarray:
    """Whether a map of a `frame` speaks for each zone, given the share of it that has no data.

    A corner of a zone does not stand for the whole, so half of its land must lie within the map,
    unless the zone fills half of the map itself. Water does not count: a port's limits hold much.
    """
    within = _area_within(zones, frame)
    land = shapely.area(zones) - _area_within(zones, water)
    has_half_its_land = ((1 - no_data) * shapely.area(zones) >= land / 2) & (no_data < 1)
    is_mostly_within = (within >= shapely.area(zones) / 2) & (no_data < 0.95)
    return has_half_its_land | is_mostly_within | ((within >= frame.area / 2) & (no_data < 1))


def people_by_class(
    shares: np.ndarray, people: np.ndarray, zones: np.ndarray, water: shapely.Geometry
) -> np.ndarray:
    """From the `shares` (zones, classes) of each zone's area: people (zones, classes + 1).

    They are spread evenly over a zone's land. The last column has those on land with no data.
    """
    with np.errstate(invalid="ignore"):
        land = 1 - _area_within(zones, water) / shapely.area(zones)
        of_people = np.nan_to_num(shares / np.fmax(land, shares.sum(axis=1))[:, None])
    rest = np.maximum(1 - of_people.sum(axis=1), 0)
    return people[:, None] * np.column_stack([of_people, rest])


def people_off_map(
    by_class: np.ndarray, zones: np.ndarray, frame: shapely.Geometry, water: shapely.Geometry
) -> np.ndarray:
    """Return how many of each zone's people with no data live beyond the map's `frame`."""
    area = shapely.area(zones)
    beyond = area - _area_within(zones, shapely.union(frame, water))
    land = area - _area_within(zones, water)
    share = np.divide(beyond, land, out=np.where(area > 0, 0.0, 1.0), where=land > 1e-6 * area)
    return np.minimum(by_class.sum(axis=1) * share, by_class[:, -1])


def _area_within(zones: np.ndarray, shape: shapely.Geometry) -> np.ndarray:
    shapely.prepare(shape)
    area = np.where(shapely.contains_properly(shape, zones), shapely.area(zones), 0)
    crossing = shapely.intersects(shape, zones) & (area == 0)
    area[crossing] = shapely.area(shapely.intersection(zones[crossing], shape))
    return area


def share_columns(layer: Layer, word: str = "share") -> list[str]:
    edges = [f"{edge:g}" for edge in layer.breaks]
    ranges = [
        f"below_{edges[0]}",
        *(f"{a}_to_{b}" for a, b in zip(edges, edges[1:])),
        f"from_{edges[-1]}",
    ]
    return [f"{layer.name}_{word}_{span}" for span in ranges]


def _coverage(
    zones: np.ndarray, extent: tuple[float, ...], shape: tuple[int, ...]
) -> tuple[np.ndarray, ...]:
    """Each pair of a zone and a cell that it touches, and the fraction of the cell it covers."""
    import exactextract as extract

    ids = np.arange(np.prod(shape), dtype=np.int32).reshape(shape)
    raster = extract.raster.NumPyRasterSource(ids, *extent)

    class Zone(extract.feature.Feature):
        """Hands over well-known binary, which is many times faster than GeoJSON."""

        def __init__(self, outline: bytes) -> None:
            super().__init__()
            self.outline = outline

        def geometry(self) -> bytes:
            return self.outline

        def fields(self) -> list[str]:
            return []

    class Zones(extract.feature.FeatureSource):
        def count(self) -> int:
            return len(zones)

        def __iter__(self) -> object:
            return map(Zone, shapely.to_wkb(zones))

        def srs_wkt(self) -> None:
            return None

    found = extract.exact_extract(raster, Zones(), ["values", "coverage"], output="pandas")
    zone = np.repeat(np.arange(len(zones)), [len(cells) for cells in found["values"]])
    return (
        zone,
        np.concatenate(list(found["values"])).astype(int),
        np.concatenate(list(found["coverage"])),
    )


def values_at(data: MapData, name: str, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The value of the cell that each point lies in; NaN outside the map."""
    grid, out = data.grid, np.full(len(x), np.nan)
    row, col = np.floor(-y / grid.cell) - grid.rows.start, np.floor(x / grid.cell) - grid.cols.start
    for (rows, cols), block in data.rasters.blocks(name):
        here = (row >= rows.start) & (row < rows.stop) & (col >= cols.start) & (col < cols.stop)
        out[here] = block[row[here].astype(int) - rows.start, col[here].astype(int) - cols.start]
    return out


def worst_places(data: MapData, name: str, shapes: np.ndarray) -> np.ndarray:
    """Return x and y of the place in each shape where a layer's hazard is greatest."""
    grid, layer = data.grid, data.layers[name]
    worst = shapely.get_coordinates(shapely.point_on_surface(shapes))
    rows = np.flatnonzero(shapely.get_num_coordinates(shapes) > 1)
    if not len(rows):
        return worst.T
    on_map = shapely.clip_by_rect(shapely.make_valid(shapes[rows]), *grid.extent)
    xy, owner = shapely.get_coordinates(
        shapely.segmentize(on_map, grid.cell / 4), return_index=True
    )
    for number in np.flatnonzero(shapely.area(on_map) > grid.cell**2):
        left, bottom, right, top = np.array(on_map[number].bounds) // grid.cell + 0.5
        x, y = grid.cell * np.mgrid[left : right + 1, bottom : top + 1].reshape(2, -1)
        is_within = shapely.intersects_xy(on_map[number], x, y)
        xy = np.vstack([xy, np.column_stack([x, y])[is_within]])
        owner = np.append(owner, np.full(is_within.sum(), number))
    values = pd.Series(values_at(data, name, *xy.T)).dropna()
    by_shape = values.groupby(owner[values.index])
    best = by_shape.idxmin() if layer.is_time_between else by_shape.idxmax()
    worst[rows[best.index]] = xy[best.to_numpy(int)]
    return worst.T
