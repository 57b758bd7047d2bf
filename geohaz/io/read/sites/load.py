"""The site model of a run, from its options."""

import math
from collections.abc import Collection

import numpy as np
import pandas as pd

from geohaz.errors import GeohazError, warn
from geohaz.geo.earth import LonLat
from geohaz.inputs.site_properties import MAPPED
from geohaz.io.read.formats import vector
from geohaz.io.read.nshm.model import fetched
from geohaz.io.read.remote.official import NSHM
from geohaz.io.read.sites.buildings import NO_BUILDING
from geohaz.io.read.sites.ground import load_ground, read_property_map
from geohaz.io.read.sites.site_columns import read_further
from geohaz.io.read.sites.site_model import one_values
from geohaz.io.read.sites.susceptibility import NO_CLASSES, read_susceptibility
from geohaz.request.settings import SiteOptions
from geohaz.sites.building_words import building_of
from geohaz.sites.buildings import BUILDING
from geohaz.sites.maps.base import GroundMap
from geohaz.sites.maps.lattice import LatticeMap
from geohaz.sites.model import SiteModel
from geohaz.sites.params import SiteParams


def load_site_model(settings: SiteOptions, wanted: Collection[str]) -> SiteModel:
    """Read the ground, with the `wanted` properties and any further columns that a model reads."""
    ground, maps = load_ground(settings, wanted), {}
    for name, given in settings.mapped.items():
        if isinstance(given, str) and given == NSHM:
            if np.isnan(ground.range_of(name)).all():  # the user's own ground comes first
                maps[name] = _of_national_model(name)
        elif name in wanted and not isinstance(given, float):
            if isinstance(given, str) and not vector.split_layer(given)[0].exists():
                raise GeohazError(f"{name} '{given}' is neither a number nor a file")
            maps[name] = read_property_map(given, name, settings)
    if "susceptibility" in wanted and settings.susceptibility is not None:
        maps["susceptibility"] = read_susceptibility(settings.susceptibility, settings)
    defaults = {name: one.default for name, one in MAPPED.items() if not math.isnan(one.default)}
    further = read_further(pd.DataFrame([settings.site_values]), wanted, "--site-value")
    everywhere = SiteParams.of(**defaults) | one_values(settings).without(["vs30"]) | further
    if settings.building is not None:
        everywhere |= SiteParams.of(building=building_of(settings.building).number)
    return SiteModel(ground, maps, everywhere.only(wanted))


def _of_national_model(name: str) -> GroundMap:
    if name not in (depths := fetched().depths):
        raise GeohazError(f"the fetched copy of {NSHM} has no {name}; give a number or a file")
    return LatticeMap((), "the USGS 2023 model", quantity=name, lattices=depths[name]).over(None)


def check_maps(site_model: SiteModel, wanted: Collection[str], sample: LonLat) -> None:
    """Refuse a map of a property that nothing gives, and warn of gaps at a sample of its cells."""
    if "susceptibility" in wanted and not site_model.has("susceptibility"):
        raise GeohazError(NO_CLASSES)
    if BUILDING in wanted and not site_model.has(BUILDING):
        raise GeohazError(NO_BUILDING)
    for name in site_model.maps.keys() & MAPPED.keys():
        warn_of_doubtful_map(site_model.maps[name], sample)


def warn_of_doubtful_map(one: GroundMap, places: LonLat) -> None:
    """Warn where a map of a numeric property has no value, or has a 0 that may stand for none."""
    if not len(places[0]) or isinstance(one, LatticeMap):
        return
    name, quantity, values = one.quantity, MAPPED[one.quantity], one.at(*places)
    if share := np.isnan(values).mean():
        warn(
            f"{one.label} has no {name} for about {max(share, 0.01):.0%} of the places, so they "
            f"take the default ({quantity.default_words})"
        )
    if quantity.zero_means and (values == 0).any():
        warn(
            f"{one.label} has a {name} of 0, which was taken as {quantity.zero_means}; if 0 stands "
            "for not known, make it no data"
        )
