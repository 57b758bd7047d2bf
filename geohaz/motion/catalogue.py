"""The built-in ground-motion models, by name. To add one, list it here."""

from geohaz.motion.ask14 import ASK14
from geohaz.motion.base import GroundMotionModel
from geohaz.motion.bssa14 import BSSA14
from geohaz.motion.cb14 import CB14
from geohaz.motion.cy14 import CY14
from geohaz.motion.jb88 import JB88
from geohaz.motion.sadigh97 import Sadigh97

MODELS: dict[str, GroundMotionModel] = {
    model.name: model for model in (JB88(), BSSA14(), ASK14(), CB14(), CY14(), Sadigh97())
}
# Names for several models at equal weight.
SETS = {"ngaw2": ("ask14", "bssa14", "cb14", "cy14")}
