"""Logic-tree files, as lists of branch sets."""

import ast
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

from geohaz.errors import GeohazError, refuse, some
from geohaz.gmm import hazardlib, tabled
from geohaz.gmm.levels import measure
from geohaz.gmm.registry import OF_OPENQUAKE
from geohaz.io.read.formats.nrml import child, located, read_root

_RENAMED = {"AkkarEtAl2013": "AkkarEtAlRjb2014"}  # OpenQuake keeps the old name for the same model
_OF_A_SET = {"uncertaintyType", "branchSetID", "applyToBranches", "applyToSources"}
_OF_A_SET |= {"applyToTectonicRegionType"}


class Branch(NamedTuple):
    name: str
    model: Element
    weight: float
    by_measure: Mapping[str, float] = {}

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
    measures = {w.get("imt", "") for w in element.iter("uncertaintyWeight") if w.attrib}
    if measures and element.get("uncertaintyType") != "gmpeModel":
        unread.append(f"a weight for {some(sorted(measures))}")
    if unread:
        raise GeohazError(f"has {some(unread)}, which is not read and would change the hazard")
    branches = [
        Branch(
            branch.get("branchID") or str(number),
            child(branch, "uncertaintyModel"),
            *_weights_of(branch),
        )
        for number, branch in enumerate(element.iter("logicTreeBranch"), 1)
    ]
    total = sum(branch.weight for branch in branches)
    if not abs(total - 1) <= 0.0011 or min(branch.weight for branch in branches) < 0:
        raise GeohazError(f"has weights that sum to {total:g}; make them shares of 1")
    return BranchSet(
        name,
        element.get("uncertaintyType", ""),
        [
            branch._replace(weight=branch.weight / total)
            for branch in branches
            if branch.weight or any(branch.by_measure.values())
        ],
        set(element.get("applyToBranches", "").split()),
        set(element.get("applyToSources", "").split()),
        element.get("applyToTectonicRegionType", "").strip(),
    )


def _weights_of(branch: Element) -> tuple[float, dict[str, float]]:
    """Return a branch's usual weight, and those of any measures that geohaz has."""
    weights = {
        w.get("imt", "").strip(): float(w.text or "") for w in branch.iter("uncertaintyWeight")
    }
    if "" not in weights:
        raise GeohazError("has no uncertaintyWeight that is for every measure")
    ours = {measure(imt): w for imt, w in weights.items() if re.match(r"PG[AV]$|SA\(", imt)}
    return weights[""], ours


def models_by_label(path: Path, converts: bool) -> dict[str, str]:
    """Each region's ground-motion models, as `--gmm` takes them."""
    found, problems = dict[str, str](), []
    for each in read_tree(path):
        if each.kind != "gmpeModel" or each.after or each.sources or each.label in ("", *found):
            raise GeohazError(
                f"{path.name}: branch set '{each.name}' must be the one gmpeModel set of a "
                "tectonic region, with no other condition"
            )
        texts = []
        for branch in each.branches:
            try:
                name = model_name(branch.text, path, converts, branch.model.attrib)
            except GeohazError as error:
                problems.append(str(error))
                continue
            own = (f";{imt}:{weight:.12g}" for imt, weight in branch.by_measure.items())
            texts.append(f"{name}={branch.weight:.12g}{''.join(own)}")
        found[each.label] = ",".join(texts)
    refuse(problems)
    return found


def _literal(text: str) -> object:
    """Return an attribute's value, which is a Python literal or else plain text."""
    if text.strip().lower() in ("true", "false"):
        return text.strip().lower() == "true"
    try:
        value = ast.literal_eval(text.strip())
    except (ValueError, SyntaxError, MemoryError, RecursionError):
        return text.strip()
    return value if isinstance(value, int | float | str | list | dict) else text.strip()


def _name_and_parameters(text: str, path: Path) -> tuple[str, dict[str, object]]:
    """From a name, a TOML table, or the oldest form, such as `GMPETable(gmpe_table=a.hdf5)`."""
    if call := re.fullmatch(r"(\w+)\s*\((.*)\)", text, re.DOTALL):
        pairs = (pair.partition("=") for pair in call[2].split(",") if pair.strip())
        return call[1], {key.strip(): _literal(value) for key, _, value in pairs}
    # OpenQuake's reader of TOML lets `a = {}` be followed by `a.b = 1`, and the standard does not.
    text = re.sub(r"(?ms)^\s*(\w+)\s*=\s*\{\}\s*$(?=.*^\s*\1\.)", "", text)
    try:
        ((name, parameters),) = tomllib.loads(text if text.startswith("[") else f"[{text}]").items()
    except ValueError as error:
        raise GeohazError(f"{path.name}: cannot read the model {text[:60]!r} ({error})") from None
    return name, parameters


def model_name(text: str, path: Path, converts: bool, attributes: Mapping[str, str] = {}) -> str:
    """Return a model as `--gmm` takes it. The files of its parameters lie beside the `path`.

    If the job `converts` motions to the geometric mean, OpenQuake's own model does that.
    """
    name, parameters = _name_and_parameters(text, path)
    name = _RENAMED.get(name, name)
    parameters |= {key: _literal(value) for key, value in attributes.items()}
    ours = None if parameters else OF_OPENQUAKE.get(name)
    if ours is not None and (not converts or ours.component == "geometric mean"):
        return name
    if name == "GMPETable" and parameters.keys() == {"gmpe_table"}:
        return tabled.text_of(located(path.parent, str(parameters["gmpe_table"])).resolve())
    if converts:
        parameters[hazardlib.TO_GEOMETRIC_MEAN] = True
    for key, value in parameters.items():
        if key.endswith(hazardlib.FILE_KEYS) and located(path.parent, str(value)).exists():
            parameters[key] = str(located(path.parent, str(value)).resolve())
    return hazardlib.PREFIX + hazardlib.text_of(name, parameters)
