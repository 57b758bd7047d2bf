"""The rates at the nodes of one grid, slab or zone, gathered from all the branches of its tree."""

import math
from collections import defaultdict

import numpy as np
import pandas as pd

from geohaz.io.read.nshm import magnitudes
from geohaz.io.read.nshm.conventions import GRID_DEG
from geohaz.io.read.nshm.files import Json
from geohaz.io.read.nshm.walk import RUPTURE_SETS, Place
from geohaz.sources.kinds.nodes import STABLE_TOP_KM, holds
from geohaz.sources.rupture_sets import NodeSeismicity

_NODE = ["lon", "lat", "top_km", "strike"]


class NodeGathering:
    """Each piece is some nodes with their `share`, and the rate of each magnitude for a share."""

    def __init__(self) -> None:
        self.pieces: list[tuple[pd.DataFrame, dict[float, float]]] = []

    def add_grids(self, place: Place, file: Json, has_depths: bool) -> None:
        if file.path.name != RUPTURE_SETS:
            file.refuse(f"is not understood; a grid needs a {RUPTURE_SETS}")
        for given in file:
            feature = place.feature(given.only("feature", "mfd-tree", "spatial-pdf")["feature"])
            feature["properties"].only()
            columns = ["lon", "lat", "pdf", *(["depth"] if has_depths else [])]
            table = place.release.table(place.grid_data(given["spatial-pdf"]), columns)
            table = table[holds(feature.shape("Polygon"), table["lon"], table["lat"])]
            top_km = table["depth"] if has_depths else STABLE_TOP_KM
            nodes = table.assign(share=table["pdf"], top_km=top_km, strike=math.nan)
            self._add(nodes, place, given["mfd-tree"], place.rate)

    def add_zone(self, place: Place, file: Json) -> None:
        """A zone's table has each node's whole rate, which its magnitudes share."""
        if file.path.suffix != ".geojson" or place.rate is not None:
            file.refuse("is not understood; a zone needs one GeoJSON, and no rate-tree.json")
        file.shape("Polygon")
        given = file["properties"].only("rate", "strike", "mfd-tree")
        table = place.release.table(place.folder / given["rate"].text(), ["lon", "lat", "rate"])
        strike = math.nan if given["strike"].is_null else given["strike"].number(-360, 360)
        for _, mfd in place.mfds(given["mfd-tree"]):
            if mfd["type"].value != "SINGLE":
                mfd["type"].refuse("must be SINGLE in a zone")
        nodes = table.assign(share=table["rate"], top_km=STABLE_TOP_KM, strike=strike)
        self._add(nodes, place, given["mfd-tree"], 1.0)

    def _add(self, nodes: pd.DataFrame, place: Place, tree: Json, rate: float | None) -> None:
        rates: dict[float, float] = defaultdict(float)
        for weight, mfd in place.mfds(tree):
            bins = magnitudes.bins_of(mfd, rate).times(place.weight * weight)
            for mag, its_rate in zip(bins.mags, bins.rates):
                rates[mag] += its_rate
        self.pieces.append((nodes[[*_NODE, "share"]], rates))

    def seismicity(self, reference: str) -> NodeSeismicity:
        every = pd.concat([nodes for nodes, _ in self.pieces], ignore_index=True)
        keys = every[_NODE].round(5)
        number = keys.groupby(["lat", "lon", *_NODE[2:]], dropna=False).ngroup().to_numpy()
        nodes = keys.iloc[np.unique(number, return_index=True)[1]]
        mags = np.unique([mag for _, rates in self.pieces for mag in rates])
        rates = np.zeros((len(nodes), len(mags)))
        numbers = np.split(number, np.cumsum([len(piece) for piece, _ in self.pieces]))
        for (piece, by_mag), its in zip(self.pieces, numbers):
            shares = np.bincount(its, piece["share"], len(nodes))
            used = np.flatnonzero(shares)
            rates[used] += np.outer(shares[used], [by_mag.get(mag, 0) for mag in mags])
        live = rates.any(axis=1)
        lon, lat, top_km, strike = np.ascontiguousarray(nodes.to_numpy()[live].T)
        return NodeSeismicity(
            reference,
            None,
            lon,
            lat,
            mags,
            rates[live].astype(np.float32),
            GRID_DEG,
            top_km,
            strike,
        )
