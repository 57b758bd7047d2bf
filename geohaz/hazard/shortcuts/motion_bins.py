"""Short cut: bin the pairs by their motion on rock, and amplify each bin only once.

Idea. A `TwoStageModel` finds the motion on rock, and then the motion at the site from that alone.
So each pair's rate is shared out among the nodes of a grid of rock motions. The site term and the
responses are then worked out at those nodes, for every ground and level, and all the sites of a
batch use them. A site's sums are the product of its rates and that table. This is the convolution
of rock hazard with site amplification, as in Bazzurro and Cornell (2004).

Error. Sharing out a rate is the same as interpolating the response. That is cubic in ln motion,
and linear on the other axes. The worst error that was measured is 0.12 %, on the softest ground
and at a level that few earthquakes reach. The response has a corner where the scatter is cut, so
the short cut is only for a wide cut and for many magnitudes, which leave no corner in the sum.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple, cast

import numpy as np

from geohaz.gmm.base import RockMotion, TwoStageModel
from geohaz.gmm.epistemic import Branches
from geohaz.gmm.levels import period_s
from geohaz.gmm.predict import Motion, inputs_for
from geohaz.gmm.records import NOT_FOUND, Distances, Quake
from geohaz.hazard.responses import Response
from geohaz.hazard.shortcuts.ground_table import Grounds
from geohaz.hazard.terms import CHANCE_NS, DISTANCE_NS, GROUND_NS, Term
from geohaz.kernel.motion_bins import ON_NODE, share_rates
from geohaz.kernel.sums import add_product
from geohaz.ruptures.base import Pairs
from geohaz.sites.params import ROCK, SiteParams

_MOTION_STEP, _LEAST_NODE = 0.1, -300  # in ln motion; nothing so weak as the least node counts
_STEPS = {"group": 1, "shift": 0.01, "far": 0.25, "mag": 0.125, "pga_ratio": 0.1}
_LEAST_TRUNCATION, _LEAST_MAGNITUDES = 3.0, 5
_RUPTURES_AT_ONCE = 2048  # it is fixed, so that a site's sum is rounded alike in any batch

# Rough costs in ns, and the usual number of nodes that a batch and one of its sites use.
_PAIR_NS, _PRODUCT_NS, _CALL_NS = 25, 0.15, 3e5
_NODES_OF_A_BATCH, _NODES_OF_A_SITE, _BATCH = 500, 200, 200


class Bins(NamedTuple):
    """The `rates` (sites, nodes), and what each node stands for. The nodes are sorted by group."""

    rates: np.ndarray
    group: np.ndarray
    rock: RockMotion
    shift: np.ndarray | None


def suits(term: Term) -> bool:
    responses = [response for one in term.integrands for response in one.responses]
    has_stages = term.gmms.is_built_in and all(
        isinstance(model, TwoStageModel) and period_s(response.imt) in model.by_period
        for model in term.gmms.models
        for response in responses
    )
    is_cut_widely = min(response.truncation for response in responses) >= _LEAST_TRUNCATION
    if not (has_stages and is_cut_widely and term.ruptures.are_independent):
        return False
    tenths = np.round(10 * term.ruptures.every_quake.mag).astype(int)
    return int(np.count_nonzero(np.bincount(tenths))) >= _LEAST_MAGNITUDES


class BinnedTerm(Term):
    """Its pairs are binned without pooling, since pooling a pair costs as much as it saves."""

    def _batch_on_grounds(self, xyz: np.ndarray, grounds: Sequence[Grounds]) -> list[np.ndarray]:
        sites = xyz.shape[1]
        outs = [one.zeros(sites, len(its)) for one, its in zip(self.integrands, grounds)]
        for pairs in self.every_pair(xyz, _RUPTURES_AT_ONCE * sites):
            weighed = [one.groups.weigh(pairs, sites) for one in self.integrands]
            weighed = [(w.astype(np.float32), g.reshape(len(g), -1)) for w, g in weighed]
            shift = self.gmms.shift(pairs.quake, pairs.distances)
            on_rock = cache(lambda model, imt, p=pairs: _on_rock(model, imt, p))
            for integrand, (weight, group), its, out in zip(
                self.integrands, weighed, grounds, outs
            ):
                first = 0
                for response in integrand.responses:
                    for slot in self.gmms.slots_for(response.imt):
                        model = cast(TwoStageModel, slot.model)
                        rock = on_rock(model, response.imt)
                        if response.reads_magnitude:
                            rock = rock._replace(mag=pairs.quake.mag)
                        bins = _binned(rock, shift, weight, group)
                        bins = bins._replace(rates=bins.rates * np.float32(slot.share))
                        chances = out[..., slot.number, first : first + len(response)]
                        _add_bins(bins, model, response, its.params.stacked(), chances)
                    first += len(response)
        return outs

    def grounds_ns(self, grounds: Sequence[Grounds], sites: float) -> float:
        chance_ns = CHANCE_NS * self.gmms.means / len(self.gmms.models)
        pairs, sites = self.ruptures.pairs_per_site, min(sites, _BATCH)
        of_pair = of_site = 0.0
        for integrand, count in zip(self.integrands, self.counts_of(grounds)):
            for response in integrand.responses:
                of_pair += _PAIR_NS
                of_node = count * (GROUND_NS + chance_ns * len(response))
                of_site += (_CALL_NS + _NODES_OF_A_BATCH * of_node) / sites
                of_site += min(8 * pairs, _NODES_OF_A_SITE) * count * len(response) * _PRODUCT_NS
        return pairs * DISTANCE_NS + len(self.gmms.models) * (pairs * of_pair + of_site)


def _on_rock(model: TwoStageModel, imt: str, pairs: Pairs) -> RockMotion:
    inputs = inputs_for(model, pairs.quake, pairs.distances, ROCK)
    return model.on_rock(model.by_period[period_s(imt)], inputs)


def _binned(
    rock: RockMotion, shift: np.ndarray | None, weight: np.ndarray, group: np.ndarray
) -> Bins:
    """Share the weights (ruptures, sites) out among the nodes."""
    values = {"group": group, "shift": shift, "far": rock.far, "mag": rock.mag}
    if rock.ln_pga is not rock.ln_motion:
        values["pga_ratio"] = rock.ln_pga - rock.ln_motion
    line, lines = np.zeros((1, 1), np.int32), 1
    lows, sizes, parts, strides = {}, {}, [], []
    for name, cells in reversed(values.items()):  # so that the group varies slowest
        if cells is None:
            continue
        place = np.multiply(cells, 1 / _STEPS[name], dtype=np.float32)
        node = np.floor(place + ON_NODE)
        lows[name] = int(node.min())
        sizes[name] = int(node.max()) - lows[name] + 1
        if (part := place - node).max() > ON_NODE:
            parts.append(part)
            strides.append(lines)
            sizes[name] += 1
        if sizes[name] > 1:
            line = line + (node.astype(np.int32) - lows[name]) * np.int32(lines)
        lines *= sizes[name]
    place = rock.ln_motion * np.float32(1 / _MOTION_STEP) - np.float32(_LEAST_NODE)
    every_part = np.empty((len(parts), *weight.shape), np.float32)
    for to, part in zip(every_part, parts):
        to[:] = part
    place, line = (
        np.array(np.broadcast_to(a, weight.shape), order="C") for a in (np.maximum(place, 1), line)
    )
    rates, line, along = share_rates(
        place, line, every_part, np.array(strides, np.int64), lines, weight
    )
    nodes = {}
    for name, size in sizes.items():
        line, node = np.divmod(line, size)
        nodes[name] = ((node + lows[name]) * _STEPS[name]).astype(np.float32)[:, None]
    ln_motion = ((along + _LEAST_NODE) * _MOTION_STEP).astype(np.float32)[:, None]
    ln_pga = ln_motion + nodes.get("pga_ratio", np.float32(0))
    at_nodes = RockMotion(ln_motion, ln_pga, nodes["mag"], nodes["far"])
    return Bins(rates, nodes["group"][:, 0].astype(int), at_nodes, nodes.get("shift"))


def _add_bins(
    bins: Bins, model: TwoStageModel, response: Response, site: SiteParams, out: np.ndarray
) -> None:
    """Add to `out` (groups, sites, grounds, chances)."""
    _, sites, grounds, _ = out.shape
    if not len(bins.group):
        return
    inputs = inputs_for(model, Quake(NOT_FOUND), Distances(NOT_FOUND), site)
    motion = model.on_site(model.by_period[period_s(response.imt)], bins.rock, inputs)
    motion = Motion(*(np.broadcast_to(each, (grounds, len(bins.group), 1)) for each in motion))
    branches = Branches.single(*motion).shifted(bins.shift)
    chances = response.over_branches(branches, bins.rock.mag, site)
    table = np.ascontiguousarray(chances[..., 0].T).reshape(len(bins.group), -1)
    groups, firsts = np.unique(bins.group, return_index=True)
    for group, first, stop in zip(groups, firsts, [*firsts[1:], None]):
        sums = np.zeros((sites, table.shape[1]), np.float32)
        rates = np.ascontiguousarray(bins.rates[:, first:stop])
        add_product(rates, table[first:stop], np.zeros(sites, np.int32), sums)
        out[group] += np.maximum(sums, 0).reshape(sites, grounds, -1)
