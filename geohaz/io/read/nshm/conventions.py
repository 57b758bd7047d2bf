"""The settings of a release that geohaz builds in. A release that has others is refused."""

import json
import re
from collections import Counter
from typing import Any

from geohaz.errors import some
from geohaz.gmm.registry import SETS
from geohaz.gmm.tectonics import SETTINGS, USGS_MODELS
from geohaz.io.read.nshm.files import Json
from geohaz.sources.kinds.nodes import STABLE_TOP_KM

GRID_DEG = 0.1
FAULT_STEP_KM, INTERFACE_STEP_KM = 1.0, 5.0

_STRIKE_SLIP = [{"id": "STRIKE_SLIP", "weight": 1}]
_OF_NODES = {
    "grid-spacing": GRID_DEG,
    "point-source-type": "FINITE",
    "focal-mech-tree": _STRIKE_SLIP,
}
_OF_STABLE_NODES = _OF_NODES | {
    "smoothing-density": 4,
    "smoothing-limit": 40,
    "max-depth": 22,
    "grid-depth-map": [
        {"mMin": 4.5, "mMax": 10, "depth-tree": [{"weight": 1, "value": STABLE_TOP_KM}]}
    ],
}
CONFIGS: dict[str, dict[str, Any]] = {
    "fault-config.json": {
        "surface-spacing": FAULT_STEP_KM,
        "rupture-scaling": "NSHM_FAULT_WC94_LENGTH",
        "rupture-floating": "NSHM",
    },
    "interface-config.json": {
        "surface-spacing": INTERFACE_STEP_KM,
        "rupture-scaling": "NSHM_SUB_GEOMAT_LENGTH",
        "rupture-floating": "STRIKE_ONLY",
    },
    "slab-config.json": _OF_NODES | {"rupture-scaling": "NSHM_SUB_GEOMAT_LENGTH", "max-width": 8},
    "grid-config.json": _OF_STABLE_NODES
    | {"rupture-scaling": "NSHM_SOMERVILLE", "opt-distance-bin": 5},
    "zone-config.json": _OF_STABLE_NODES | {"rupture-scaling": "NSHM_POINT_WC94_LENGTH"},
}

# The USGS's names for the models, once any of the `VARIANTS` is taken off their ends.
_MODELS = {
    "NGA_EAST(_202[36])?(_ADJUSTED)?": "nga-east",
    "NGA_EAST_SEEDS(_202[36])?(_ADJUSTED)?": "nga-east-seeds",
    "AM_09_INTERFACE": "am09",
    "ZHAO_06_(INTERFACE|SLAB)": "zhao06-usgs",
    "AG_20_CASCADIA_(INTERFACE|SLAB)_ADJUSTED": "ag20",
    "AG_20_CASCADIA_(INTERFACE|SLAB)": "ag20-unadjusted",
    "KBCG_20_(CASCADIA|SEATTLE)_(INTERFACE|SLAB)": "kuehn20",
    "PSBAH_20_CASCADIA_(INTERFACE|SLAB)": "parker22-cascadia",
} | {f"{name.upper()}_14": f"{name}14-usgs" for name in ("ask", "bssa", "cb", "cy")}
VARIANTS = ("SEATTLE_BASIN", "BASIN", "M9", "CYBERSHAKE", "CPA")
# Some copies of the sources name models of cumulative absolute velocity instead.
_OF_ANOTHER_MEASURE = "ZB_17_"
_WEIGHTS_WITHIN = 2e-3


def require_config(config: Json) -> None:
    expected = CONFIGS[config.path.name]
    config.only(*expected)
    for key, value in expected.items():
        given = config[key].value
        if key == "grid-depth-map" and isinstance(given, dict):
            given = [_without_ids(each) for each in given.values()]
        if given != value:
            config[key].refuse(
                f"is {json.dumps(config[key].value)}, and geohaz knows only {json.dumps(value)}"
            )


def _without_ids(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_ids(member) for key, member in value.items() if key != "id"}
    return [_without_ids(item) for item in value] if isinstance(value, list) else value


def require_distance(config: Json, region: str) -> None:
    km, known = config.only("max-distance")["max-distance"], SETTINGS[region].max_distance
    if km.number() != known:
        km.refuse(f"is {km.number():g}, and geohaz knows only {known:g}")


def is_of_another_measure(tree: Json) -> bool:
    return all(branch["id"].text().startswith(_OF_ANOTHER_MEASURE) for branch in tree)


def weights_of(tree: Json) -> Counter[str]:
    """Return the weight of each of geohaz's models in a tree, and that of each variant."""
    weights: Counter[str] = Counter()
    for weight, branch in tree.branches():
        name = branch["id"].text()
        for variant in ("ADJUSTED", *VARIANTS):
            weights[variant] += weight if f"_{variant}" in name else 0  # type: ignore[assignment]
        plain = re.sub("|".join(f"_{variant}" for variant in VARIANTS), "", name)
        ours = [model for theirs, model in _MODELS.items() if re.fullmatch(theirs, plain)]
        if not ours:
            branch["id"].refuse(f"names the model {name}, which geohaz does not have")
        weights[ours[0]] += weight  # type: ignore[assignment]
    return weights


def differences_of(tree: Json, region: str, **variants: float) -> list[str]:
    """Return the models and variants whose weights in a tree are not those that geohaz has."""
    given, expected = weights_of(tree), SETS[USGS_MODELS][region]
    if "nga-east" in expected:
        variants["ADJUSTED"] = (expected["nga-east"] + expected["nga-east-seeds"]) / 2
    expected = expected | dict.fromkeys(("M9", "CYBERSHAKE", "CPA"), 0.0) | variants
    names = expected.keys() | {name for name in given if not name.isupper()}
    return sorted(n for n in names if abs(given[n] - expected.get(n, 0)) > _WEIGHTS_WITHIN)


def require_models(tree: Json, region: str) -> None:
    if different := differences_of(tree, region):
        tree.refuse(f"gives {some(different)} another weight than geohaz has for this model")
