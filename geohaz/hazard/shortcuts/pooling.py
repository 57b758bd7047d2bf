"""Short cut: at each site, pool the pairs that give almost the same motion.

Idea. A model does not care which fault an earthquake is on, or in which direction. Pairs that agree
in their group, in their kind of earthquake and in their distances (see `scales`) are evaluated
once, at their weighted means. Width, Rx, Ry0 and a large earthquake's dip act only through the
hanging wall, so they keep pairs apart only over one. The rarest ruptures, which are most of them,
get bins four times as wide. Pooling a pair costs about as much as one model on one ground does, so
it pays where there are several of either.

Error. That of the bins of `scales`: about 0.2 % as measured. Wide bins move a chance by at most
0.005, and a term's ruptures in them weigh at most 0.7 of the least sum that matters: 0.35 % more.
A model that reads those four inputs is pooled only if it says that it `_has_usual_wall`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geohaz.gmm.records import Distances, Quake, found_in, taken
from geohaz.gmm.tree import GmmTree
from geohaz.hazard.exact import SourceGroups
from geohaz.hazard.shortcuts.scales import Scales, packed
from geohaz.kernel import pooling
from geohaz.ruptures.base import Pairs

_OF_WALL = ("dip", "width")
_WALL_KM = 60.0  # of Rjb; beyond it the built-in models' hanging walls are flat, and under 2 %
_DIP_FADES = 6.5  # the magnitude from which dip acts only through the hanging wall
_RARE = 0.7
_AVERAGED = ("mag", "dip", "ztor", "width", "zhyp")


def can_pool(gmms: GmmTree) -> bool:
    return not gmms.uses_hypocentre and all(
        model._has_usual_wall or not {*_OF_WALL, "rx", "ry0"} & set(model.inputs)
        for model in gmms.models
    )


def common_groups(each: Sequence[SourceGroups]) -> SourceGroups:
    """Return groups that every integrand treats as one, with each factor in units of the floor."""
    keys = np.column_stack([column for one in each for column in (one.group, one.factor)])
    distinct, group = np.unique(keys, axis=0, return_inverse=True)
    factor = np.max([one.factor / (one.floor or 1) for one in each], axis=0)
    floor = float(all(one.floor for one in each))
    return SourceGroups(group.ravel().astype(np.int32), factor, len(distinct), floor)


class Pooling(NamedTuple):
    scales: Scales
    groups: SourceGroups

    def pooled(self, pairs: Pairs, sites: int) -> Pairs:
        scales, groups = self

        def by_site(values: np.ndarray) -> np.ndarray:
            return np.broadcast_to(values, (len(pairs.rate), sites)).T.copy()

        quake, has_all = taken(pairs.quake, np.s_[:, 0]), len(found_in(pairs.distances)) > 1
        rjb = by_site(pairs.distances.rjb)
        rrup, rx, ry0 = (by_site(km) if has_all else rjb for km in pairs.distances[1:4])
        seen = pooling.Seen(
            rjb,
            rrup,
            rx,
            ry0,
            weight=by_site(pairs.rate * groups.factor[pairs.row]),
            group=by_site(groups.group[pairs.row]),
        )
        averaged = np.column_stack([getattr(quake, name) for name in _AVERAGED])
        weight, first, means = pooling.pool(
            seen, _kinds(quake, scales), averaged, scales.distance, _RARE * groups.floor
        )
        row = pairs.row
        if row.size > 1:
            row = np.take_along_axis(np.broadcast_to(row, (len(row), sites)), first, axis=0)
        return Pairs(
            Quake(rake=quake.rake[first], **dict(zip(_AVERAGED, means[4:]))),
            Distances(*means[: 4 if has_all else 1]),
            np.divide(weight, groups.factor[row], out=weight, where=weight > 0),
            row,
        )


def _kinds(quake: Quake, scales: Scales) -> pooling.Kinds:
    bins = scales.bins(quake)
    of_wall = packed([bins[name] for name in _OF_WALL if name in bins])
    has_wall = (quake.dip < 90) & ("rx" in scales.inputs)
    wide = scales.bins(quake, pooling.WIDE)
    return pooling.Kinds(
        wide_key=_off_wall(wide, quake),
        key=_off_wall(bins, quake),
        wall_key=np.broadcast_to(of_wall, len(quake.mag)).copy(),
        steps_km=scales.steps_km,
        wall_km=np.where(has_wall, _WALL_KM, -1).astype(np.float32),
    )


def _off_wall(bins: dict[str, np.ndarray], quake: Quake) -> np.ndarray:
    dip = np.where(quake.mag < _DIP_FADES, bins.get("dip", 0), 0)
    return packed([dip, *(bins[name] for name in bins if name not in _OF_WALL)])
