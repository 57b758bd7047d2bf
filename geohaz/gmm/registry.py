"""The built-in ground-motion models, by name. To add one, list it here."""

from geohaz.gmm.base import GroundMotionModel
from geohaz.gmm.models.ab06 import AB06
from geohaz.gmm.models.ag20 import AG20
from geohaz.gmm.models.akkar14 import Akkar14
from geohaz.gmm.models.am09 import AM09
from geohaz.gmm.models.ask14 import ASK14
from geohaz.gmm.models.bchydro16 import BCHydroInterface, BCHydroSlab
from geohaz.gmm.models.bssa14 import BSSA14, BSSA14NoBasin
from geohaz.gmm.models.cb14 import CB14
from geohaz.gmm.models.cy14 import CY14
from geohaz.gmm.models.jb88 import JB88
from geohaz.gmm.models.kuehn20 import Kuehn20
from geohaz.gmm.models.nga_east import NgaEast, NgaEastSeeds
from geohaz.gmm.models.parker22 import ParkerInterface, ParkerSlab
from geohaz.gmm.models.parker22_cascadia import ParkerCascadia
from geohaz.gmm.models.sadigh97 import Sadigh97, Sadigh97ByVs30
from geohaz.gmm.models.usgs_basins import WithUsgsBasins
from geohaz.gmm.models.zhao06 import ZhaoCrust, ZhaoInterface, ZhaoSlab
from geohaz.gmm.models.zhao06_usgs import UsgsZhaoInterface, UsgsZhaoSlab
from geohaz.gmm.tectonics import ACTIVE, INTERFACE, SLAB, STABLE, TRANSITION, USGS_MODELS

# Each with the name that OpenQuake has for the same model. A paper's forms for different regions
# share one name of ours.
EVERY: dict[GroundMotionModel, str | None] = {
    JB88(): None,
    BSSA14(): None,
    BSSA14NoBasin(): "BooreEtAl2014",
    ASK14(): "AbrahamsonEtAl2014",
    CB14(): "CampbellBozorgnia2014",
    CY14(): "ChiouYoungs2014",
    Sadigh97(): None,
    Sadigh97ByVs30(): "SadighEtAl1997",
    Akkar14(): "AkkarEtAlRjb2014",
    Akkar14("repi"): "AkkarEtAlRepi2014",
    Akkar14("rhypo"): "AkkarEtAlRhyp2014",
    AB06(): "AtkinsonBoore2006",
    BCHydroInterface(): "AbrahamsonEtAl2015SInter",
    BCHydroSlab(): "AbrahamsonEtAl2015SSlab",
    ParkerInterface(): "ParkerEtAl2020SInter",
    ParkerSlab(): "ParkerEtAl2020SSlab",
    ZhaoCrust(): "ZhaoEtAl2006Asc",
    ZhaoInterface(): "ZhaoEtAl2006SInter",
    ZhaoSlab(): "ZhaoEtAl2006SSlab",
}
EVERY |= dict.fromkeys(
    [
        *(WithUsgsBasins(model) for model in (ASK14(), BSSA14(), CB14(), CY14())),
        NgaEast(),
        NgaEastSeeds(),
        AM09(),
        UsgsZhaoInterface(),
        UsgsZhaoSlab(),
        AG20(INTERFACE, is_adjusted=True),
        AG20(SLAB, is_adjusted=True),
        AG20(INTERFACE, is_adjusted=False),
        AG20(SLAB, is_adjusted=False),
        Kuehn20(INTERFACE),
        Kuehn20(SLAB),
        ParkerCascadia(INTERFACE),
        ParkerCascadia(SLAB),
    ]
)
NAMES = list(dict.fromkeys(model.name for model in EVERY))
OF_OPENQUAKE = {theirs: model for model, theirs in EVERY.items() if theirs}

_NGAW2 = dict.fromkeys(("ask14", "bssa14", "cb14", "cy14"), 0.25)
_WEST = {f"{name}-usgs": weight for name, weight in _NGAW2.items()}
_EAST = {"nga-east": 2 / 3, "nga-east-seeds": 1 / 3}
# Names for several models with their weights, by setting. The first serves any other setting.
SETS: dict[str, dict[str, dict[str, float]]] = {
    "ngaw2": {ACTIVE: _NGAW2},
    USGS_MODELS: {
        ACTIVE: _WEST,
        STABLE: _EAST,
        TRANSITION: {name: 2 / 3 * weight for name, weight in _WEST.items()}
        | {name: weight / 3 for name, weight in _EAST.items()},
        INTERFACE: {"am09": 0.125, "zhao06-usgs": 0.125, "ag20": 0.25}
        | {"kuehn20": 0.25, "parker22-cascadia": 0.25},
        SLAB: {"zhao06-usgs": 0.25, "ag20": 0.1675, "ag20-unadjusted": 0.0825}
        | {"kuehn20": 0.25, "parker22-cascadia": 0.25},
    },
}


def members_of(name: str, setting: str | None) -> dict[GroundMotionModel, float]:
    """Return the models that a name stands for in a setting, with their weights."""
    by_setting = SETS.get(name, {ACTIVE: {name: 1.0}})
    weights = by_setting.get(setting or ACTIVE, by_setting[ACTIVE])
    return {named(member, setting): weight for member, weight in weights.items()}


def named(name: str, setting: str | None = None) -> GroundMotionModel:
    """Its form for a tectonic setting, or else its first."""
    forms = [model for model in EVERY if model.name == name]
    return next((model for model in forms if setting in model.regions), forms[0])


def label_of(model: GroundMotionModel, setting: str | None) -> str:
    """What `--gmm` takes to give this model in a setting."""
    if EVERY.get(model) and named(model.name, setting) is not model:
        return str(EVERY[model])
    return model.name
