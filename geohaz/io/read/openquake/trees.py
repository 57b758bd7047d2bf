"""Logic-tree files, as lists of branch sets."""

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from geohaz.errors import GeohazError, some
from geohaz.gmm import hazardlib
from geohaz.gmm.registry import OF_OPENQUAKE
from geohaz.io.read.formats.nrml import child, located, read_root

_OF_A_SET = {"uncertaintyType", "branchSetID", "applyToBranches", "applyToSources"}
_OF_A_SET |= {"applyToTectonicRegionType"}


class Branch(NamedTuple):
    name: str
    model: Element
    weight: float

    @property
    def text(self) -> str:
        return "".join(self.model.itertext()).strip()


class BranchSet(NamedTuple):
    """It follows any of the branches that it comes `after`, and changes the `sources` with these
    ids in the region with this `label`. Each is empty if it is no condition."""

    name: str
    kind: str
    branches: list[Branch]
    after: set[str]
    sources: set[str]
    label: str


def read_tree(path: Path) -> list[BranchSet]:
    sets = []
    for number, element in enumerate(read_root(path).iter("logicTreeBranchSet"), 1):
        name = element.get("branchSetID") or str(number)
        try:
            sets.append(_branch_set(name, element))
        except ValueError as error:
            cause = error if isinstance(error, GeohazError) else f"has a bad weight ({error})"
            raise GeohazError(f"{path.name}: branch set '{name}' {cause}") from None
    if not sets:
        raise GeohazError(f"{path.name} has no logicTreeBranchSet")
    return sets


def _branch_set(name: str, element: Element) -> BranchSet:
    unread = sorted(element.attrib.keys() - _OF_A_SET)
    if measures := {w.get("imt", "") for w in element.iter("uncertaintyWeight") if w.attrib}:
        unread.append(f"a weight for {some(sorted(measures))}")
    if unread:
        raise GeohazError(f"has {some(unread)}, which is not read and would change the hazard")
    branches = [
        Branch(
            branch.get("branchID") or str(number),
            child(branch, "uncertaintyModel"),
            float(child(branch, "uncertaintyWeight").text or ""),
        )
        for number, branch in enumerate(element.iter("logicTreeBranch"), 1)
    ]
    total = sum(branch.weight for branch in branches)
    if not abs(total - 1) <= 0.0011 or min(branch.weight for branch in branches) < 0:
        raise GeohazError(f"has weights that sum to {total:g}; make them shares of 1")
    return BranchSet(
        name,
        element.get("uncertaintyType", ""),
        [branch._replace(weight=branch.weight / total) for branch in branches if branch.weight],
        set(element.get("applyToBranches", "").split()),
        set(element.get("applyToSources", "").split()),
        element.get("applyToTectonicRegionType", "").strip(),
    )


def models_by_label(path: Path, converts: bool) -> dict[str, str]:
    """Each region's ground-motion models, as `--gmm` takes them."""
    found: dict[str, str] = {}
    for each in read_tree(path):
        if each.kind != "gmpeModel" or each.after or each.sources or each.label in ("", *found):
            raise GeohazError(
                f"{path.name}: branch set '{each.name}' must be the one gmpeModel set of a "
                "tectonic region, with no other condition"
            )
        found[each.label] = ",".join(
            f"{model_name(branch.text, path, converts, branch.model.attrib)}={branch.weight:.12g}"
            for branch in each.branches
        )
    return found


def model_name(text: str, path: Path, converts: bool, attributes: Mapping[str, str] = {}) -> str:
    """From a name, or a TOML table of parameters. Their files lie beside the `path`.

    If the job `converts` motions to the geometric mean, OpenQuake's own model does that.
    """
    lines = [text if text.startswith("[") else f"[{text}]"]
    for key, value in attributes.items():
        is_number = re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?", value)
        is_flag = value.lower() in ("true", "false")
        lines.append(f"{key} = {value.lower() if is_number or is_flag else json.dumps(value)}")
    try:
        ((name, parameters),) = tomllib.loads("\n".join(lines)).items()
    except ValueError as error:
        raise GeohazError(f"{path.name}: cannot read the model {text[:60]!r} ({error})") from None
    ours = None if parameters else OF_OPENQUAKE.get(name)
    if ours is not None and (not converts or ours.component == "geometric mean"):
        return name
    if converts:
        parameters[hazardlib.TO_GEOMETRIC_MEAN] = True
    for key, value in parameters.items():
        if key.endswith(hazardlib.FILE_KEYS) and located(path.parent, str(value)).exists():
            parameters[key] = str(located(path.parent, str(value)).resolve())
    return hazardlib.PREFIX + hazardlib.text_of(name, parameters)
