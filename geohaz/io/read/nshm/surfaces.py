"""The ruptures of one fault or interface, gathered from all the branches of its logic tree."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from geohaz.geo import earth
from geohaz.gmm.records import quake_of
from geohaz.io.read.nshm import magnitudes
from geohaz.io.read.nshm.conventions import FAULT_STEP_KM, INTERFACE_STEP_KM
from geohaz.io.read.nshm.files import Json
from geohaz.io.read.nshm.walk import CLUSTER_SET, MFD_CONFIG, RUPTURE_SET, Place
from geohaz.kernel.clusters import Clusters
from geohaz.kernel.facets import TILE
from geohaz.kernel.floating import PLACE
from geohaz.sources.kinds.nodes import crustal_length_km, subduction_length_km
from geohaz.sources.ruled_surface import RuledSurface
from geohaz.sources.tiled import TiledRuptures, Tiles

_OF_A_PLANE = ("upper-depth", "lower-depth", "dip", "rake", "width")
# The rates of the rupture sets already follow from these, and a trace's order gives the dip's side.
_ALREADY_USED = ("rate", "rate-type", "dip-dir")
_INTERFACE_RAKE = 90.0
_DOWN_DIP_KM = 2.0  # between the tops of a fault's floating ruptures


class Sheet(NamedTuple):
    """The top and bottom edges of a surface, as bytes so that equal sheets can be merged."""

    top: bytes
    bottom: bytes
    rake: float

    @classmethod
    def between(cls, top: np.ndarray, bottom: np.ndarray, rake: float) -> "Sheet":
        """The edges have rows of longitude, latitude and depth."""
        top, bottom = (np.column_stack([earth.to_xyz(*e.T[:2]), e[:, 2]]) for e in (top, bottom))
        return cls(top.tobytes(), bottom.tobytes(), rake)

    @property
    def surface(self) -> RuledSurface:
        return RuledSurface.of([np.frombuffer(edge).reshape(-1, 4) for edge in self[:2]])


class Member(NamedTuple):
    """One earthquake of a cluster, whose magnitudes have their `shares`."""

    sheet: Sheet
    mags: tuple[float, ...]
    shares: tuple[float, ...]


class Gathering:
    """The rates of a source's ruptures and clusters so far. Equal ones are merged."""

    def __init__(self, is_interface: bool) -> None:
        self.is_interface = is_interface
        self.filling: dict[Sheet, dict[float, float]] = defaultdict(lambda: defaultdict(float))
        self.floating: dict[Sheet, dict[float, float]] = defaultdict(lambda: defaultdict(float))
        self.clusters: dict[tuple[Member, ...], float] = defaultdict(float)

    def add(self, place: Place, file: Json) -> None:
        if file.path.name == RUPTURE_SET:
            self._add_ruptures(place, file)
        elif file.path.name == CLUSTER_SET:
            self._add_cluster(place, file)
        else:
            file.refuse(f"is not understood; a fault needs a {RUPTURE_SET} or a {CLUSTER_SET}")

    def _add_ruptures(self, place: Place, given: Json) -> None:
        sheet, config = self._sheet(place, given), place.inherited(MFD_CONFIG)
        for weight, mfd in place.mfds(given["mfd-tree"]):
            for bins in magnitudes.uncertain_bins(mfd, place.annual_rate, config):
                for mag, rate in zip(bins.mags.round(4), place.weight * weight * bins.rates):
                    if rate:
                        (self.filling if bins.fills else self.floating)[sheet][mag] += rate

    def _add_cluster(self, place: Place, given: Json) -> None:
        given.only("rupture-sets", "properties")["properties"].only()
        if magnitudes.is_uncertain(config := place.inherited(MFD_CONFIG)):
            config.refuse("moves or spreads magnitudes, which is not understood for a cluster")
        if (rate := place.annual_rate) is None:
            given.refuse("has no rate-tree.json")
        members = []
        for each in given["rupture-sets"]:
            mfds = place.mfds(each["mfd-tree"])
            bins = [magnitudes.bins_of(mfd, 1.0) for _, mfd in mfds]
            if not all(one.fills for one in bins):
                each["mfd-tree"].refuse("must have only SINGLE branches in a cluster")
            mags, shares = [one.mags[0] for one in bins], [weight for weight, _ in mfds]
            members.append(Member(self._sheet(place, each), tuple(mags), tuple(shares)))
        if rate:
            self.clusters[tuple(members)] += place.weight * rate

    def _sheet(self, place: Place, given: Json) -> Sheet:
        # One published member of a cluster has its width beside its properties, and not in them.
        given.only("sections", "mfd-tree", "properties", "width")
        ids = [given["id"]] if given["sections"].is_null else list(given["sections"])
        sections = [place.feature(each) for each in ids]
        if self.is_interface:
            for each in (given, *sections):
                each["properties"].only()
            return Sheet.between(*_edges_of_interface(sections), _INTERFACE_RAKE)
        for each in (given, *sections):
            each["properties"].only(*_OF_A_PLANE, *_ALREADY_USED)

        def said(key: str) -> Json:
            each = (given[key], given["properties"][key], sections[0]["properties"][key])
            return next((one for one in each if not one.is_null), each[-1])

        lines = [shapely.get_coordinates(each.shape("LineString")) for each in sections]
        trace, top = _joined(lines), said("upper-depth").number(0, 50)
        dip = math.radians(said("dip").number(1, 90))
        if said("width").is_null:
            width = (said("lower-depth").number(top + 0.1, 100) - top) / math.sin(dip)
        else:
            width = said("width").number(0.1, 200)
        right = earth.GEOD.inv(*trace[0], *trace[-1])[0] + 90
        every = np.ones(len(trace))
        across_m = 1000 * width * math.cos(dip) * every
        lon, lat, _ = earth.GEOD.fwd(trace[:, 0], trace[:, 1], right * every, across_m)
        return Sheet.between(
            np.column_stack([trace, top * every]),
            np.column_stack([lon, lat, (top + width * math.sin(dip)) * every]),
            said("rake").number(-180, 180),
        )

    def ruptures(self, reference: str) -> TiledRuptures:
        members = list(dict.fromkeys(member for cluster in self.clusters for member in cluster))
        sheets = [*(member.sheet for member in members), *self.filling, *self.floating]
        surfaces = {sheet: sheet.surface for sheet in dict.fromkeys(sheets)}
        nodes = [surface.mesh.reshape(-1, 4) for surface in surfaces.values()]
        firsts = dict(zip(surfaces, np.cumsum([0, *map(len, nodes)])))
        whole = np.array([(0, 1, 0, 1, 1)], PLACE)

        def tiles(sheet: Sheet, places: np.ndarray, mag: float, rate: float) -> Tiles:
            return _tiles(surfaces[sheet], firsts[sheet], places, mag, sheet.rake, rate)

        clusters, each = self._clusters(members), []
        for number, (sheet, mags, shares) in enumerate(members):
            rate = clusters.rate @ (clusters.members == number).sum(axis=1)
            each += [tiles(sheet, whole, mag, rate * share) for mag, share in zip(mags, shares)]
        for sheet, rates in self.filling.items():
            each += [tiles(sheet, whole, mag, rate) for mag, rate in rates.items()]
        for sheet, rates in self.floating.items():
            for mag, rate in rates.items():
                places = np.array(list(self._floating(surfaces[sheet], mag)), PLACE)
                each.append(tiles(sheet, places, mag, rate))
        return TiledRuptures(reference, None, np.vstack(nodes), Tiles.joined(each), clusters)

    def _clusters(self, members: list[Member]) -> Clusters:
        numbers = np.full((len(self.clusters), max(map(len, self.clusters), default=0)), -1)
        for row, cluster in zip(numbers, self.clusters):
            row[: len(cluster)] = [members.index(member) for member in cluster]
        counts = np.array([len(member.mags) for member in members], int)
        return Clusters(
            rate=np.array(list(self.clusters.values()), np.float32),
            members=numbers.astype(np.int32),
            member=np.repeat(np.arange(len(members), dtype=np.int32), counts),
            share=np.array([share for member in members for share in member.shares], np.float32),
        )

    def _floating(self, surface: RuledSurface, mag: float) -> Iterator[tuple[float, ...]]:
        """Yield the places of a magnitude's ruptures, which keep to the USGS's mesh."""
        step_km = INTERFACE_STEP_KM if self.is_interface else FAULT_STEP_KM
        length_km = (subduction_length_km if self.is_interface else crustal_length_km)(
            np.array(mag)
        )
        steps = max(round(surface.length_km / step_km), 1)
        size = min(max(round(steps * float(length_km) / surface.length_km), 1), steps)
        down = [(0.0, 1.0)] if self.is_interface else _down_dip(surface, mag, float(length_km))
        for start in range(steps - size + 1):
            yield from ((start / steps, (start + size) / steps, *each, 1) for each in down)


def _down_dip(surface: RuledSurface, mag: float, length_km: float) -> list[tuple[float, float]]:
    """A smaller earthquake on a fault that reaches the surface may also begin lower down."""
    count = 1
    if surface.whole.top_km[0] <= 1:
        count += sum(mag <= limit for limit in (7.0, 6.75, 6.5))
    width_km, sin = surface.whole.width_km[0], math.sin(math.radians(surface.whole.dip[0]))
    tops = [number * _DOWN_DIP_KM / sin / width_km for number in range(count)]
    return [(top, min(top + length_km / width_km, 1)) for top in tops if top < 1]


def _tiles(
    surface: RuledSurface, first_node: int, places: np.ndarray, mag: float, rake: float, rate: float
) -> Tiles:
    """The USGS takes the depth of a rupture's top to be the mean along it."""
    patches, tiles = surface.patches(places), np.empty(len(places), TILE)
    tiles["first_node"], tiles["columns"] = first_node, surface.mesh.shape[1]
    for side in ("start", "end", "top", "bottom"):
        tiles[side] = getattr(patches, side)
    quake = quake_of(
        mag=mag,
        rake=rake,
        dip=np.where(patches.dip > 89.9, 90, patches.dip),
        ztor=surface.mean_top_km(places),
        width=patches.width_km,
        zhyp=patches.middle[:, 3],
    )
    return Tiles(tiles, patches.middle[:, :3], quake, rate * patches.share)


def _edges_of_interface(sections: list[Json]) -> tuple[np.ndarray, np.ndarray]:
    tops, bottoms = [], []
    for section in sections:
        section.shape("MultiLineString")
        given = section["geometry"]["coordinates"]
        lines = [np.array(line.value, float) for line in given]
        if len(lines) != 2 or any(line.shape[1] != 3 or line[:, 2].min() < 0 for line in lines):
            given.refuse("must be an upper and a lower line, with depths in km")
        tops.append(lines[0])
        bottoms.append(lines[1])
    return _joined(tops), _joined(bottoms)


def _joined(lines: list[np.ndarray]) -> np.ndarray:
    points = np.vstack(lines)
    return points[np.append(True, np.abs(np.diff(points[:, :2], axis=0)).max(axis=1) > 1e-6)]
