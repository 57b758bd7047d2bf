"""The built-in ground-motion models, by name. To add one, list it here."""

from geohaz.gmm.base import GroundMotionModel
from geohaz.gmm.models.ab06 import AB06
from geohaz.gmm.models.akkar14 import Akkar14
from geohaz.gmm.models.ask14 import ASK14
from geohaz.gmm.models.bchydro16 import BCHydroInterface, BCHydroSlab
from geohaz.gmm.models.bssa14 import BSSA14, BSSA14NoBasin
from geohaz.gmm.models.cb14 import CB14
from geohaz.gmm.models.cy14 import CY14
from geohaz.gmm.models.jb88 import JB88
from geohaz.gmm.models.parker22 import ParkerInterface, ParkerSlab
from geohaz.gmm.models.sadigh97 import Sadigh97, Sadigh97ByVs30
from geohaz.gmm.models.zhao06 import ZhaoCrust, ZhaoInterface, ZhaoSlab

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
NAMES = list(dict.fromkeys(model.name for model in EVERY))
OF_OPENQUAKE = {theirs: model for model, theirs in EVERY.items() if theirs}
# Names for several models at equal weight.
SETS = {"ngaw2": ("ask14", "bssa14", "cb14", "cy14")}


def named(name: str, setting: str | None = None) -> GroundMotionModel:
    """Its form for a tectonic setting, or else its first."""
    forms = [model for model in EVERY if model.name == name]
    return next((model for model in forms if setting in model.regions), forms[0])


def label_of(model: GroundMotionModel, setting: str | None) -> str:
    """What `--gmm` takes to give this model in a setting."""
    if model in EVERY and named(model.name, setting) is not model:
        return str(EVERY[model])
    return model.name
