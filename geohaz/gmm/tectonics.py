"""Tectonic settings, and the regions of a run.

A region is a set of sources that share their ground-motion models. It is one of the settings,
or else has a published model's own label, such as "Himalayan Thrust".
"""

import re
from typing import NamedTuple

from geohaz.inputs.options import DEFAULTS
from geohaz.inputs.values import fold

ACTIVE, STABLE, INTERFACE, SLAB = "active", "stable", "interface", "slab"
TRANSITION = "active-stable"  # the USGS's band of crust that takes the models of both
USGS_MODELS = "usgs2023"  # as `--gmm` takes it


class Setting(NamedTuple):
    """What it is called, and what its sources get if nothing else is given."""

    words: str
    gmm: str
    max_distance: float
    scaling: str
    rake: float


SETTINGS = {
    ACTIVE: Setting("active crust", DEFAULTS["gmm"], DEFAULTS["max_distance"], "wc94", 180.0),
    STABLE: Setting("stable crust", "ab06", 1000.0, "leonard14-stable", 180.0),
    INTERFACE: Setting("subduction interfaces", "parker22", 1000.0, "strasser10-interface", 90.0),
    SLAB: Setting("subducting slabs", "parker22", 300.0, "strasser10-slab", -90.0),
    TRANSITION: Setting("the edge of the stable crust", USGS_MODELS, 300.0, "wc94", 180.0),
}

# Labels that say no more than the setting, and words that show which setting a label is a part of.
_SYNONYMS = {
    ACTIVE: r"active(shallow)?(crust(al)?)?|(shallow)?(active)?crust(al)?|asc",
    STABLE: r"stable(shallow|continental)?(crust(al)?|region)?|scr",
    INTERFACE: r"(subduction)?(interface|interplate)|megathrust",
    SLAB: r"(subduction)?(in|intra)?slab",
    TRANSITION: r"activestable",
}
_HINTS = {
    TRANSITION: r"^activestable$",
    SLAB: r"slab",
    INTERFACE: r"interface|interplate|megathrust",
    STABLE: r"stable|craton",
    ACTIVE: r"^active(?!.*deep)|volcan|geothermal",
}


def region_of(label: object) -> str:
    """A setting, or the label less the signs that `--gmm` gives a meaning to."""
    for setting, synonyms in _SYNONYMS.items():
        if re.fullmatch(synonyms, fold(label)):
            return setting
    return " ".join(re.sub(r"[:,=()]", " ", str(label)).split())


def setting_of(region: str) -> str | None:
    """None if its label does not say."""
    return next((name for name, hint in _HINTS.items() if re.search(hint, fold(region))), None)


def words_for(region: str) -> str:
    return SETTINGS[region].words if region in SETTINGS else region
