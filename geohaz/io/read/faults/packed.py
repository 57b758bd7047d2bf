"""The bundled national model. It is stored in blocks, so that a place reads only those it needs.

`system.npz` has the sections, and for each block of ruptures their columns and a mask of the
sections that they break. `grid.npz` has a block for each degree of latitude. Numbers are whole
multiples of their `STEP`, and each array is stored byte by byte, which compresses better.
"""

from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import shapely

from geohaz.gmm.records import quake_of
from geohaz.kernel.runs import Runs
from geohaz.sites.cutout import CutOut
from geohaz.sources.rupture_sets import FaultSystem, GriddedSeismicity

STEP = {"mag": 0.01, "ztor": 0.001, "dip": 0.1, "width": 0.001, "rake": 1.0, "ln_rate": 2e-6}
LEAST_LN_RATE = -60.0  # stands for zero
WHOLE = "all"

_SECTION_FIELDS = ("dip", "heading", "upper_km", "top_km", "bottom_km")


def as_bytes(values: np.ndarray) -> np.ndarray:
    """Whole numbers as planes of bytes (4, ...), with the sign in the lowest bit."""
    whole = np.round(values).astype("<i4")
    folded = np.ascontiguousarray((whole << 1) ^ (whole >> 31))
    return np.ascontiguousarray(np.moveaxis(folded[..., None].view(np.uint8), -1, 0))


def _from_bytes(planes: np.ndarray) -> np.ndarray:
    folded = planes[0].astype(np.int32)
    for place, plane in enumerate(planes[1:], 1):
        if plane.any():
            folded |= plane.astype(np.int32) << 8 * place
    return (folded >> 1) ^ -(folded & 1)


def _rates(steps: np.ndarray) -> np.ndarray:
    ln_rate = steps * STEP["ln_rate"]
    return np.where(ln_rate > LEAST_LN_RATE + 1, np.exp(ln_rate), 0)


def reference_to(folder: Path, part: CutOut | None) -> str:
    return f"{folder.name}@{part or WHOLE}"


@lru_cache(maxsize=2)
def read_system(folder: Path, part: CutOut | None) -> FaultSystem:
    """Ruptures keep their magnitudes and rates, and lose only their sections that are out of reach.

    If no section is within reach, the nearest serves, so that the layer is never empty.
    """
    with np.load(folder / "system.npz") as archive:
        lonlat, owner = archive["lonlat"], archive["owner"]
        fields = {name: archive[name] for name in _SECTION_FIELDS}
        near = np.ones(owner[-1] + 1, bool) if part is None else _near(part, lonlat, owner, fields)
        if part is not None and not near.any():
            is_broken = np.unpackbits(np.bitwise_or.reduce(archive["breaks"]))[owner] > 0
            near[owner[is_broken][part.nearest(lonlat[is_broken].T)]] = True
        blocks = np.flatnonzero((archive["breaks"] & np.packbits(near)).any(axis=1))

        def column(name: str) -> np.ndarray:
            return np.concatenate([_from_bytes(archive[f"{block}/{name}"]) for block in blocks])

        first, start = column("first"), np.append(0, np.cumsum(column("runs"))).astype(np.int32)
        runs = Runs(start, first, first + column("more")).among(near)
        kept = np.diff(runs.start) > 0
        q = {name: column(name)[kept] * step for name, step in STEP.items() if name != "ln_rate"}
        rate = _rates(column("ln_rate")[kept])
        names = archive["parents"]
        parent = archive["parent"][near]
    used, parent = np.unique(parent, return_inverse=True)
    return FaultSystem(
        reference=reference_to(folder, part),
        cut_out=part,
        lines=shapely.linestrings(lonlat, indices=owner)[near],
        parent=parent,
        parents=names[used].tolist(),
        **{name: values[near] for name, values in fields.items()},
        runs=runs._replace(start=np.append(runs.start[:-1][kept], runs.start[-1])),
        quake=quake_of(**q, zhyp=q["ztor"] + q["width"] * np.sin(np.radians(q["dip"])) / 2),
        rate=rate,
    )


def _near(part: CutOut, lonlat: np.ndarray, owner: np.ndarray, fields: dict) -> np.ndarray:
    """The sections whose line or bottom edge is within reach."""
    top, heading = part.flat((lonlat[:, 0], lonlat[:, 1])), np.radians(fields["heading"])
    spread = (fields["bottom_km"] - fields["upper_km"]) / np.tan(np.radians(fields["dip"]))
    bottom = top + (spread * np.array([np.sin(heading), np.cos(heading)])).T[owner]
    return np.logical_or(
        *(part.reaches(shapely.linestrings(xy, indices=owner)) for xy in (top, bottom))
    )


@lru_cache(maxsize=2)
def read_grid(folder: Path, part: CutOut | None) -> GriddedSeismicity:
    """If no node is within reach, the nearest serves, so that the layer is never empty."""
    south, north = (-90, 90) if part is None else part.latitudes
    pieces = []
    with np.load(folder / "grid.npz") as archive:
        mags, spacing = archive["mags"], float(archive["spacing_deg"])
        for block in (lat for lat in archive["latitudes"] if south - 1 <= lat <= north):
            nodes = archive[f"{block}/nodes"]
            lon, lat = nodes[:2]
            near = np.ones(len(lon), bool)
            if part is not None:
                near = part.reaches(shapely.points(part.flat((lon, lat))))
            # Each is stored as its change from the last magnitude's, less that at the last node.
            steps = _from_bytes(archive[f"{block}/ln_rate"]).cumsum(axis=1)[:, near].cumsum(axis=0)
            pieces.append(np.vstack([nodes[:, near], _rates(steps)]))
    if part is not None and not sum(piece.shape[1] for piece in pieces):
        whole = read_grid(folder, None)
        nearest = whole.take(np.array([part.nearest(np.array([whole.lon, whole.lat]))]))
        return replace(nearest, reference=reference_to(folder, part), cut_out=part)
    (lon, lat), styles, rates = np.split(np.hstack(pieces), [2, 5])
    return GriddedSeismicity(
        reference_to(folder, part), part, lon, lat, mags, rates.T, spacing, styles.T
    )
