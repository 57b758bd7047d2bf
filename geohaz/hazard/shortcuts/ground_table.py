"""Short cut: sum on a grid of grounds, and interpolate to each site's own ground.

Idea. Tables and fields hold their sums for a short list of grounds, and a Vs30 raster has
thousands. But ln sum is close to linear in ln Vs30, between the hinges of the models. The same
holds for a basin's depth or the water table. So each property that varies gets an axis. The axis
has a node at each hinge, and wherever the motion has changed enough since the last node. It then
gets another node midway between each two. A model with classes of ground has steps, and each step
gets a node on either side. A list of site classes needs no interpolation, and is one more axis.

Error. That is checked and not assumed. A site gets its sums at the two ends and the middle of its
span, and the middle must lie close to the line between the ends. The site then interpolates within
its own half of the span, which leaves a quarter to a half of what the check allowed: under 0.5 %.
A site that fails the check is summed again on its own ground.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from geohaz.gmm.tree import GmmTree
from geohaz.hazard.exact import Integrand
from geohaz.hazard.tolerance import Tolerance
from geohaz.inputs.site_properties import SITE_PROPERTIES
from geohaz.sites.collection import Index, SiteCollection, SiteSummary
from geohaz.sites.params import SITE_CLASS, SiteParams

_FEW_GROUNDS, _MOST_CLASSES, _MOST_GROUNDS = 16, 300, 20_000
_FEW_VALUES = 4  # a property of the classes with no more values than this needs no axis
_PROBE_STEP = 0.004  # in the logarithm of a property
_BEND, _RISE = 0.004, 0.2  # the most that ln motion may bend or rise over one span
_WIDEST_SPAN = 0.25  # in the logarithm of a property that a response reads
_JUMP = 0.005  # in ln motion, from one value of a property to the very next
_ALLOWED = 0.01


class Axis(NamedTuple):
    """The `nodes` of one property. Unless it `is_interpolated`, a site's value is one of them.

    An interpolated axis has spans of three nodes, which share their ends. If some sites lack the
    property, the axis ends with a span of three blanks.
    """

    name: str
    nodes: np.ndarray
    is_interpolated: bool = False
    is_step: np.ndarray = np.zeros(0, bool)  # for each span

    def locate(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the first node of each value's span, and its place from 0 to 2 in that span."""
        if not self.is_interpolated:
            return self.nodes[:-1].searchsorted(values), np.zeros(1, np.float32)
        known = self.nodes[~np.isnan(self.nodes)]
        ln_values, ln_nodes = (_logarithm(self.name, each) for each in (values, known))
        place = np.interp(ln_values, ln_nodes, np.arange(len(known)))
        first = np.minimum(place // 2 * 2, len(known) - 3)
        is_blank = np.isnan(values)
        first, place = np.where(is_blank, len(known), first), np.where(is_blank, 0, place - first)
        return first.astype(np.int32), place.astype(np.float32)


class Distinct(NamedTuple):
    """The grounds of a grid that one tree of models can tell apart, by their `numbers`.

    Every ground of the grid has its `rank` among them. Neighbours on the last axis stay neighbours.
    """

    numbers: np.ndarray
    rank: np.ndarray


@dataclass(frozen=True)
class GroundTable:
    """The grounds of one integrand: each of the `classes`, at each node of each of the `axes`.

    `class_of` picks a site's row of those classes, by its site class. The last axis varies fastest.
    """

    integrand: Integrand
    tolerance: Tolerance
    classes: SiteParams
    class_of: np.ndarray
    axes: Sequence[Axis] = ()

    @classmethod
    def of(
        cls,
        summary: SiteSummary,
        trees: Sequence[GmmTree],
        integrand: Integrand,
        tolerance: Tolerance,
        may_interpolate: bool,
    ) -> Self | None:
        """Return None if the sites have too many different grounds."""
        if integrand.rock is not None:
            return cls(integrand, tolerance, integrand.rock, np.zeros(1, np.int32))
        of_responses = {name for one in integrand.responses for name in one.site_properties}
        given = summary.classes.columns.keys() | summary.varying.keys()
        read = {n for n in given if any(tree.responds_to(n, integrand.imts) for tree in trees)}
        read |= given & of_responses
        varying = {name: values for name, values in summary.varying.items() if name in read}
        listed = cls(integrand, tolerance, *summary.classes.only(read).distinct())
        classes, class_of = listed.classes, listed.class_of
        if len(listed) > _FEW_GROUNDS and may_interpolate:
            varying |= {name: classes[name] for name in read if _needs_axis(name, classes[name])}
            classes, fewer = classes.without(varying).distinct()
            class_of = fewer[class_of] if len(fewer) > 1 else fewer
        if classes.size > _MOST_CLASSES or not (may_interpolate or _are_classes(varying)):
            return None

        def motions_on(name: str, values: np.ndarray) -> np.ndarray:
            others = {other: _ends(each) for other, each in varying.items() if other != name}
            ends = np.array([*itertools.product(*others.values())], np.float32).T
            cases = classes.take([0]) | SiteParams(dict(zip(others, ends)))
            return np.hstack(
                [
                    _strong_motions(
                        cases.take([n]) | SiteParams.of(**{name: values}), trees, integrand
                    )
                    for n in range(cases.size)
                ]
            )

        axes = [
            _axis(name, varying[name], motions_on, tolerance.slack, name in of_responses)
            for name in sorted(varying, key=lambda name: (name == "vs30", name))
        ]
        grid = cls(
            integrand, tolerance, classes, class_of, sorted(axes, key=lambda a: a.is_interpolated)
        )
        if not read & summary.varying.keys() and len(listed) <= min(len(grid), _MOST_CLASSES):
            return listed
        return grid if len(grid) <= _MOST_GROUNDS else None

    def __len__(self) -> int:
        return math.prod(self.shape)

    @property
    def shape(self) -> tuple[int, ...]:
        return (self.classes.size, *(len(axis.nodes) for axis in self.axes))

    @cached_property
    def params(self) -> SiteParams:
        """The properties of every ground."""
        row, *nodes = np.indices(self.shape).reshape(len(self.shape), -1)
        of_axes = {axis.name: axis.nodes[node] for axis, node in zip(self.axes, nodes)}
        return (self.classes.take(row) | SiteParams(of_axes)).expanded(len(self))

    @cached_property
    def interpolated(self) -> list[Axis]:
        return [axis for axis in self.axes if axis.is_interpolated]

    @cached_property
    def offsets(self) -> np.ndarray:
        """The grounds about a site, counted from its first, as (runs, neighbours in a run)."""
        steps = np.indices([3] * len(self.interpolated)).reshape(
            len(self.interpolated), self.corners
        )
        strides = [
            math.prod(self.shape[n + 2 :]) for n, a in enumerate(self.axes) if a.is_interpolated
        ]
        return np.dot(strides, steps).astype(np.int32).reshape(-1, min(self.corners, 3))

    @property
    def corners(self) -> int:
        """How many grounds lie about each site."""
        return 3 ** len(self.interpolated)

    def distinct_for(self, tree: GmmTree) -> Distinct:
        """A basin's depth may matter to one region's models, and to none of the others."""
        every = np.arange(len(self), dtype=np.int32)
        run = self.shape[-1] if self.interpolated else 1
        if len(self) == run or len(self.shape) == 1 or not tree.is_built_in:
            return Distinct(every, every)
        of_responses = {name for one in self.integrand.responses for name in one.site_properties}
        seen = [_strong_motions(self.params, [tree], self.integrand)]
        seen += [np.broadcast_to(self.params[name], len(self))[:, None] for name in of_responses]
        runs = np.nan_to_num(np.hstack(seen), nan=-1).reshape(len(self) // run, -1)
        kind = pd.factorize(np.array([row.tobytes() for row in runs], object))[0]
        first = np.unique(kind, return_index=True)[1]
        rank = every.reshape(-1, run)[kind].ravel()
        return Distinct(every.reshape(-1, run)[first].ravel(), rank)

    def grounds_for(self, sites: SiteCollection) -> "Grounds":
        first = self.class_of[sites.params[SITE_CLASS]] if self.classes.size > 1 else np.int32(0)
        places = []
        for axis in self.axes:
            node, place = axis.locate(np.broadcast_to(sites.params[axis.name], len(sites)))
            first = first * len(axis.nodes) + node
            if axis.is_interpolated:
                places.append(place)
        first = np.broadcast_to(first, len(sites)).astype(np.int32)
        return Grounds(self, np.arange(len(self), dtype=np.int32), first, places).narrowed()


@dataclass(frozen=True)
class Grounds:
    """The grounds of a grid that some sites need, by their `numbers` in the grid.

    Each site has the number of the `first` ground about it, and its `places` within its spans.
    """

    grid: GroundTable
    numbers: np.ndarray
    first: np.ndarray
    places: list[np.ndarray]

    def __len__(self) -> int:
        return len(self.numbers)

    @cached_property
    def params(self) -> SiteParams:
        return self.grid.params.take(self.numbers)

    def of_sites(self, index: Index) -> Self:
        return replace(self, first=self.first[index], places=[one[index] for one in self.places])

    def among(self, distinct: Distinct) -> tuple[Self, np.ndarray | slice]:
        """Return the distinct grounds that stand for these, and each one's place among them."""
        if len(distinct.numbers) == len(self.grid):
            return self, slice(None)
        ranks, place = np.unique(distinct.rank[self.numbers], return_inverse=True)
        return replace(self, numbers=distinct.numbers[ranks]), place

    def narrowed(self) -> Self:
        """Drop the grounds that no site needs. A short list is kept whole, so that a cell's value
        does not depend on which other cells are in the map."""
        if len(self.grid) <= _FEW_GROUNDS and not self.places:
            return self
        in_use = np.flatnonzero(np.bincount(self.first))
        return replace(self, numbers=np.unique(np.add.outer(in_use, self.grid.offsets)))

    def zeros(self) -> np.ndarray:
        """Return empty sums about the sites: (runs, groups, sites, neighbours, models, chances)."""
        (runs, neighbours), integrand = self.grid.offsets.shape, self.grid.integrand
        shape = (runs, integrand.groups.count, len(self.first), neighbours)
        return np.zeros((*shape, integrand.models, integrand.chances), np.float32)

    def starts(self, among: Distinct | None = None) -> np.ndarray:
        """Return the first column (runs, sites) of each run, in sums that lie ground after ground.

        Those sums are for some distinct grounds, or else for just these.
        """
        starts = self.first + self.grid.offsets[:, :1]
        if among is not None:
            starts = starts if len(among.numbers) == len(self.grid) else among.rank[starts]
        elif len(self) < len(self.grid):
            starts = self.numbers.searchsorted(starts).astype(np.int32)
        return starts * np.int32(self.grid.integrand.width)

    def about_sites(self, sums: np.ndarray, some: slice) -> np.ndarray:
        """Pick the sums about some sites, from their sums on all of these grounds."""
        picks = self.numbers.searchsorted(self.first[some, None] + self.grid.offsets[:, None])
        return sums[:, np.arange(sums.shape[1])[:, None], picks].swapaxes(0, 1)

    def at_sites(self, about: np.ndarray, is_doubtful: np.ndarray) -> np.ndarray:
        """Return the sums (groups, sites, models, chances), and mark any site that is in doubt."""
        tolerance = self.grid.tolerance
        knee = np.float32(tolerance.floor / 4)
        if not self.places:
            return about[0, :, :, 0]
        sums = np.moveaxis(about, 3, 1).reshape(
            *[3] * len(self.places), *about.shape[1:3], *about.shape[4:]
        )
        nodes = np.unravel_index(self.first, self.grid.shape)[-len(self.places) :]
        for axis, node, place in zip(self.grid.interpolated, nodes, self.places):
            low, middle, high = sums[0], sums[1], sums[2]
            centre = (1,) * (sums.ndim - 5)  # of the axes that are still to be interpolated
            views = [tolerance.view(each[centre]) for each in sums]
            guess = np.sqrt((views[0] + knee) * (views[2] + knee)) - knee
            is_off = np.abs(guess - views[1]) > _ALLOWED * tolerance.error_scale(middle[centre])
            is_doubtful |= is_off.any(axis=(0, 2)) & ~axis.is_step[node // 2]
            end: np.ndarray = np.where((place < 1)[:, None, None], low, high)
            sums = _between(middle, end, np.abs(place - 1)[:, None, None], knee)
        return sums


def _between(start: np.ndarray, end: np.ndarray, share: np.ndarray, knee: np.float32) -> np.ndarray:
    """Interpolate ln(sum + knee), which is to interpolate in proportion, except near zero."""
    shifted = start + knee
    return np.maximum(start + shifted * np.expm1(share * np.log((end + knee) / shifted)), 0)


def _logarithm(name: str, values: np.ndarray) -> np.ndarray:
    return np.log(values + SITE_PROPERTIES[name].log_offset, dtype=float)


def _is_continuous(name: str) -> bool:
    return name in SITE_PROPERTIES and SITE_PROPERTIES[name].limits is not None


def _are_classes(varying: dict[str, np.ndarray]) -> bool:
    return not any(map(_is_continuous, varying))


def _needs_axis(name: str, values: np.ndarray) -> bool:
    """A unit's amplification stands in for its Vs30, so neither may be mixed with another's."""
    if not _is_continuous(name) or name == "amplification":
        return False
    return len(pd.unique(values)) > _FEW_VALUES and not (name == "vs30" and np.isnan(values).any())


def _ends(values: np.ndarray) -> np.ndarray:
    """Return the least and the greatest value, and a blank if there is one."""
    return np.unique([np.fmin.reduce(values), np.fmax.reduce(values), values.max()])


def _axis(
    name: str,
    values: np.ndarray,
    motions_on: Callable[[str, np.ndarray], np.ndarray],
    slack: float,
    is_of_response: bool,
) -> Axis:
    """Return the axis for some values. Its spans are `slack` times as wide as is usual."""
    distinct = np.unique(values).astype(np.float32)
    known = distinct[~np.isnan(distinct)]
    if not _is_continuous(name) or len(known) < 2:
        return Axis(name, distinct)
    offset, (low, high) = SITE_PROPERTIES[name].log_offset, _logarithm(name, known[[0, -1]])
    ln_fine = np.linspace(low, high, int((high - low) / _PROBE_STEP) + 2)
    fine = np.clip(np.exp(ln_fine) - offset, known[0], known[-1])
    motions = motions_on(name, fine)
    trend = ln_fine[:, None] * (_RISE / _WIDEST_SPAN if is_of_response else 0)
    picks = _split(np.hstack([motions, trend]), 0, len(fine) - 1, _BEND * slack**2, _RISE * slack)
    rise = np.abs(np.diff(motions, axis=0)).max(axis=1)
    steep = np.flatnonzero(rise > np.median(rise) + _JUMP)
    found = (_step_within(fine[i], fine[i + 1], lambda x: motions_on(name, x)) for i in steep)
    steps = [step for step in found if step]
    ends = np.unique(np.array([*fine[[0, *picks]], *np.ravel(steps)], np.float32))
    nodes = np.repeat(ends, 2)[:-1]
    nodes[1::2] = np.sqrt((ends[:-1] + offset) * (ends[1:] + offset), dtype=float) - offset
    is_step = np.isin(ends[:-1], [below for below, _ in steps])
    blanks = np.full(3 if len(known) < len(distinct) else 0, np.nan, np.float32)
    return Axis(name, np.append(nodes, blanks), True, np.append(is_step, False))


def _step_within(
    low: float, high: float, motions_on: Callable[[np.ndarray], np.ndarray]
) -> tuple[np.float32, np.float32] | None:
    """Return the two neighbouring values between which the motion jumps, if it does."""
    below, above = np.float32(low), np.float32(high)
    while np.nextafter(below, above) < above:
        middle = (below + above) / np.float32(2)
        first, second = np.abs(np.diff(motions_on(np.array([below, middle, above])), axis=0)).max(1)
        if max(first, second) < _JUMP:
            return None
        below, above = (below, middle) if first > second else (middle, above)
    return below, above


def _strong_motions(
    grounds: SiteParams, trees: Sequence[GmmTree], integrand: Integrand
) -> np.ndarray:
    """Return ln motion at 1.5 sigma (grounds, cases), for small and large, near and far quakes."""
    found = [np.zeros((grounds.size, 1))]
    for tree in trees:
        quake = tree.trials.quake(np.array([[5.5], [7], [8]]), dip=90, ztor=0)
        distances = tree.trials.distances(quake, [[0, 10, 60]])
        for imt in integrand.imts:
            motions = tree.motions(imt, quake, distances, grounds.stacked())
            found += [(mean + 1.5 * sigma).reshape(grounds.size, -1) for mean, sigma in motions]
    return np.hstack(found)


def _split(motions: np.ndarray, first: int, last: int, bend: float, rise: float) -> list[int]:
    """Return the nodes after `first`, up to `last`, by the method of Douglas and Peucker."""
    line = np.linspace(motions[first], motions[last], last - first + 1)
    off_line = np.abs(motions[first : last + 1] - line).max(axis=1)
    if last - first > 1 and off_line.max() > bend:
        worst = first + int(off_line.argmax())
        return _split(motions, first, worst, bend, rise) + _split(motions, worst, last, bend, rise)
    pieces = min(int(np.abs(line[-1] - line[0]).max() / rise) + 1, last - first)
    return list(np.linspace(first, last, pieces + 1).round().astype(int)[1:])
