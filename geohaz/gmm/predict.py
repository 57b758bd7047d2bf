"""One model's motion on any ground."""

import math
from typing import Any, NamedTuple, NoReturn

import numpy as np

from geohaz.errors import GeohazError
from geohaz.gmm.base import BranchedModel, GroundMotionModel, MotionInputs
from geohaz.gmm.epistemic import Branches
from geohaz.gmm.levels import period_s
from geohaz.gmm.records import Distances, Quake
from geohaz.inputs.site_properties import MAPPED, SITE_PROPERTIES
from geohaz.messages.prose import listed
from geohaz.sites.params import ROCK_VS30, SiteParams

# The site property that each of these inputs stands for. Any other property is its own input.
SITE_INPUTS = {"vs30": "vs30", "z1": "z1_km", "z25": "z25_km", "backarc": "backarc"}

# Borcherdt (1994): exponents of the short- and mid-period factors, by rock PGA in g.
_INPUT_PGA = (0.1, 0.2, 0.3, 0.4)
_SHORT, _MID = (0.35, 0.25, 0.10, -0.05), (0.65, 0.60, 0.53, 0.45)


class Motion(NamedTuple):
    """The mean and the standard deviation of the natural log of a measure of shaking."""

    mean: np.ndarray
    sigma: np.ndarray


def predict(
    model: GroundMotionModel, imt: str, quake: Quake, distances: Distances, site: SiteParams
) -> Motion:
    """Return the motion, at the shape to which the three records broadcast."""
    inputs = inputs_for(model, quake, distances, site)
    mean, sigma = model.evaluate(imt, inputs)
    if "vs30" not in model.inputs:
        mean = mean + _ln_amplification(model, imt, inputs, site)
    if not math.isfinite(np.sum(mean) + np.sum(sigma)) or np.min(sigma, initial=0) < 0:
        blank = [name for name in model.inputs if name in MAPPED and np.isnan(site[name]).any()]
        cause = f"; it must allow for a site with no {listed(blank)}" if blank else ""
        raise GeohazError(
            f"gmm {model.name} gave a median or sigma of {imt} that is not valid{cause}"
        )
    shape = np.broadcast_shapes(quake.mag.shape, distances.rjb.shape, site.shape)
    return Motion(np.broadcast_to(mean, shape), np.broadcast_to(sigma, shape))


def predict_branches(
    model: GroundMotionModel, imt: str, quake: Quake, distances: Distances, site: SiteParams
) -> Branches:
    """Return the motion on each of the model's own branches. Most models have only one."""
    if not isinstance(model, BranchedModel):
        return Branches.single(*predict(model, imt, quake, distances, site))
    shape = np.broadcast_shapes(quake.mag.shape, distances.rjb.shape, site.shape)
    return model.branches(imt, inputs_for(model, quake, distances, site)).broadcast(shape)


def inputs_for(
    model: GroundMotionModel, quake: Quake, distances: Distances, site: SiteParams
) -> MotionInputs:
    """Return what a model is given. An input that the model did not declare fails on any use."""
    fields: dict[str, Any] = quake._asdict() | distances._asdict() | {"rhypo": None}
    fields |= {name: site[column] for name, column in SITE_INPUTS.items()}
    if "backarc" in model.inputs:
        fields["backarc"] = np.minimum(np.nan_to_num(site["backarc"]), model._greatest_backarc)
    if "rhypo" in model.inputs:
        fields["rhypo"] = np.sqrt(distances.repi**2 + quake.zhyp**2)
    for name in fields.keys() - set(model.inputs):
        fields[name] = _Undeclared(model.name, name)
    measured = site["vs30_measured"] > 0
    is_mixed = measured.any() and not measured.all()
    fields["vs30_measured"] = measured if is_mixed else bool(measured.any())
    properties = {name: site[name] for name in model.inputs if name in SITE_PROPERTIES}
    return MotionInputs(**fields, site={**site.only(model.site_columns).columns, **properties})


def _ln_amplification(
    model: GroundMotionModel, imt: str, inputs: MotionInputs, site: SiteParams
) -> np.ndarray:
    """Return a rock model's site term: the unit's own factor, or else Borcherdt's (1994)."""
    factor = np.log(site["amplification"])
    if not np.isnan(factor).any():
        return factor
    if "pga" not in model.measures:
        raise GeohazError(f"gmm {model.name} needs a 'vs30' input or a PGA to be used with Vs30")
    exponents = _SHORT if 0 <= period_s(imt) <= 0.5 else _MID
    exponent = np.interp(np.exp(model.evaluate("pga", inputs)[0]), _INPUT_PGA, exponents)
    from_vs30 = exponent.astype(np.float32) * np.log(ROCK_VS30 / site["vs30"])
    return np.where(np.isnan(factor), from_vs30, factor)


class _Undeclared:
    """Stands in for an input that a model did not declare, and fails on any use.

    The short cuts tabulate and merge ruptures by the declared inputs alone, so reading another
    one would give wrong numbers without a sign.
    """

    def __init__(self, model: str, field: str) -> None:
        self.message = f"gmm {model} reads '{field}': add it to the model's `inputs`"

    def _fail(self, *args: object, **kwargs: object) -> NoReturn:
        raise GeohazError(self.message)

    __array__ = __array_ufunc__ = __neg__ = __abs__ = __pow__ = __rpow__ = _fail
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _fail
    __truediv__ = __rtruediv__ = __lt__ = __le__ = __gt__ = __ge__ = __eq__ = __ne__ = _fail
