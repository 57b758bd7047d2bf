"""The ruptures of non-parametric and multi-fault sources, in XML or in an HDF5 file beside it."""

from collections.abc import Mapping
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from geohaz.errors import GeohazError, some
from geohaz.io.read.formats.nrml import child, floats, located
from geohaz.io.read.openquake import surfaces
from geohaz.io.read.openquake.sources import ParsedSource
from geohaz.sources.rupture_list import RuptureList, Sheet

TYPES = ("nonParametricSeismicSource", "multiFaultSource")


class Listing(NamedTuple):
    """Ruptures, with their `chances` (ruptures, times) of happening 0, 1, 2 or more times."""

    ruptures: RuptureList
    chances: np.ndarray


def listing_of(source: ParsedSource, sections: Mapping[str, Sheet]) -> Listing:
    elements = [element for element in source.element if element.tag.endswith("Rupture")]
    if source.element.tag == "multiFaultSource":
        ruptures, chances = _multi_fault(source, elements, sections)
    else:
        ruptures, chances = _one_by_one(elements) if elements else _gridded(source)
    if not (chances.min() >= 0 and np.abs(chances.sum(axis=1) - 1).max() <= 0.001):
        raise GeohazError("has probs_occur that are not shares of 1")
    if not all(np.isfinite(field).all() for field in ruptures.quake):
        raise GeohazError("has a magnitude, a rake or a place that is not a number")
    return Listing(ruptures, chances)


def _chances(elements: list[Element]) -> np.ndarray:
    each = [[*map(float, element.attrib["probs_occur"].split())] for element in elements]
    most = max(map(len, each))
    return np.array([row + [0.0] * (most - len(row)) for row in each])


def _numbers(elements: list[Element], tag: str) -> np.ndarray:
    return np.array([floats(element, tag)[0] for element in elements])


def _one_by_one(elements: list[Element]) -> tuple[RuptureList, np.ndarray]:
    sheets, parts = list[Sheet](), []
    for element in elements:
        own = surfaces.sheets_in(element)
        parts.append(range(len(sheets), len(sheets) + len(own)))
        sheets += own
    foci = (child(element, "hypocenter").attrib for element in elements)
    places = np.array([[float(at[key]) for key in ("lon", "lat", "depth")] for at in foci])
    mag, rake = _numbers(elements, "magnitude"), _numbers(elements, "rake")
    return RuptureList.of(sheets, parts, mag, rake, surfaces.points(places)), _chances(elements)


def _gridded(source: ParsedSource) -> tuple[RuptureList, np.ndarray]:
    arrays = _arrays_of(source)
    points = surfaces.points(arrays["mesh3d"].reshape(-1, 3))
    sheets = [Sheet.of(points[start:stop]) for start, stop in arrays["slice"].tolist()]
    parts = [[number] for number in range(len(sheets))]
    foci = surfaces.points(arrays["hypocenter"])
    ruptures = RuptureList.of(sheets, parts, arrays["magnitude"], arrays["rake"], foci)
    return ruptures, arrays["probs_occur"]


def _multi_fault(
    source: ParsedSource, elements: list[Element], sections: Mapping[str, Sheet]
) -> tuple[RuptureList, np.ndarray]:
    if elements:
        texts = (child(element, "sectionIndexes").attrib["indexes"] for element in elements)
        ids = [text.replace(",", " ").split() for text in texts]
        mag, rake = _numbers(elements, "magnitude"), _numbers(elements, "rake")
        chances = _chances(elements)
    else:
        arrays = _arrays_of(source)
        each = arrays["rupture_idxs"]
        ids = [one.decode().split() if isinstance(one, bytes) else [*map(str, one)] for one in each]
        mag, rake, chances = arrays["mag"], arrays["rake"], arrays["probs_occur"]
    if missing := {name for own in ids for name in own} - sections.keys():
        raise GeohazError(
            f"has the section {some(sorted(missing))}, which no geometryModel of its job has"
        )
    if not all(ids):
        raise GeohazError("has a rupture with no section")
    number = {name: n for n, name in enumerate(sections)}
    parts = [[number[name] for name in own] for own in ids]
    return RuptureList.of([*sections.values()], parts, mag, rake), chances


def _arrays_of(source: ParsedSource) -> dict[str, np.ndarray]:
    import h5py

    path = located(source.path.parent, f"{source.path.stem}.hdf5")
    try:
        with h5py.File(path) as file:
            return {key: cells[()] for key, cells in file[source.element.attrib["id"]].items()}
    except (OSError, KeyError):
        raise GeohazError(f"has no ruptures, either in its XML or in {path.name}") from None
