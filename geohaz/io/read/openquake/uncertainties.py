"""What a branch of a logic tree does to a source. Each changes the source's XML."""

from collections.abc import Callable
from functools import partial
from xml.etree.ElementTree import Element

import numpy as np

from geohaz.errors import GeohazError
from geohaz.io.read.formats.nrml import child, floats
from geohaz.io.read.openquake.magnitudes import GutenbergRichter, mfd_of
from geohaz.io.read.openquake.trees import Branch


def _set_in_distribution(names: str, source: Element, branch: Branch) -> None:
    values = (np.array([float(word)]) for word in branch.text.split())
    changes = dict(zip(names.split(), values, strict=True))
    GutenbergRichter.of(mfd_of(source))._replace(**changes).write_to(mfd_of(source))


def _add_in_distribution(name: str, keeps_moment: bool, source: Element, branch: Branch) -> None:
    before = GutenbergRichter.of(mfd_of(source))
    after = before._replace(**{name: getattr(before, name) + float(branch.text)})
    if (after.greatest <= after.least).any() or (after.b <= 0).any():
        raise GeohazError(f"has no earthquakes on branch '{branch.name}'")
    (after.with_moment_of(before) if keeps_moment else after).write_to(mfd_of(source))


def _set(tag: str, source: Element, branch: Branch) -> None:
    child(source, tag).text = branch.text


def _add(tag: str, source: Element, branch: Branch) -> None:
    child(source, tag).text = repr(floats(source, tag)[0] + float(branch.text))


def _swap(tag: str, source: Element, branch: Branch) -> None:
    child(source, tag)[:] = list(child(branch.model, tag))


def _swap_distribution(source: Element, branch: Branch) -> None:
    source.remove(mfd_of(source))
    source.append(mfd_of(branch.model))


CHANGES: dict[str, Callable[[Element, Branch], None]] = {
    "abGRAbsolute": partial(_set_in_distribution, "a b"),
    "abMaxMagAbsolute": partial(_set_in_distribution, "a b greatest"),
    "bGRAbsolute": partial(_set_in_distribution, "b"),
    "maxMagGRAbsolute": partial(_set_in_distribution, "greatest"),
    "bGRRelative": partial(_add_in_distribution, "b", True),
    "maxMagGRRelative": partial(_add_in_distribution, "greatest", True),
    "maxMagGRRelativeNoMoBalance": partial(_add_in_distribution, "greatest", False),
    "incrementalMFDAbsolute": _swap_distribution,
    "simpleFaultDipAbsolute": partial(_set, "dip"),
    "simpleFaultDipRelative": partial(_add, "dip"),
    "setAspectRatioAbsolute": partial(_set, "ruptAspectRatio"),
    "setAspectRatioRelative": partial(_add, "ruptAspectRatio"),
    "setUpperSeismDepthAbsolute": partial(_set, "upperSeismoDepth"),
    "setUpperSeismDepthRelative": partial(_add, "upperSeismoDepth"),
    "setLowerSeismDepthAbsolute": partial(_set, "lowerSeismoDepth"),
    "setLowerSeismDepthRelative": partial(_add, "lowerSeismoDepth"),
    "setMSRAbsolute": partial(_set, "magScaleRel"),
    "simpleFaultGeometryAbsolute": partial(_swap, "simpleFaultGeometry"),
    "complexFaultGeometryAbsolute": partial(_swap, "complexFaultGeometry"),
    "characteristicFaultGeometryAbsolute": partial(_swap, "surface"),
    "areaSourceGeometryAbsolute": partial(_swap, "Polygon"),
}
