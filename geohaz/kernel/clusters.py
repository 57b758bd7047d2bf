"""Earthquakes that come together in clusters, in which an exceedance counts only once."""

from typing import NamedTuple

import numpy as np
from numpy import float32 as f32

from geohaz.kernel.jit import kernel

Array = np.ndarray


class Clusters(NamedTuple):
    """Each cluster comes at its annual `rate`, and then breaks all of its `members` at once.

    `members` is (clusters, most members), padded with -1. A member may belong to several clusters.
    Each rupture is one way for its `member` to break, in their order, and has that `share` of the
    member's breaks.
    """

    rate: Array
    members: Array
    member: Array
    share: Array


class SeenClusters(NamedTuple):
    """Some clusters, with the `rate` (clusters, sites) of each, which is 0 out of range."""

    clusters: Clusters
    rate: Array


@kernel
def add_once(chances: Array, weight: f32, seen: SeenClusters, out: Array) -> None:
    """Add weighted chances (n, ruptures, sites) to `out`, less what a cluster would count twice.

    A cluster exceeds a level with the chance 1 - product(1 - P) over its members. That chance is
    shared among its ruptures in proportion to their own chances.
    """
    clusters = seen.clusters
    count, sites = clusters.member.max() + 1, chances.shape[2]
    member_rate = np.zeros(count, f32)
    for c in range(len(clusters.rate)):
        for m in clusters.members[c]:
            if m >= 0:
                member_rate[m] += clusters.rate[c]
    of_member, kept = np.empty((count, sites), f32), np.empty((count, sites), f32)
    of_any, total = np.empty(sites, f32), np.empty(sites, f32)
    for k in range(len(chances)):
        of_member[:], kept[:] = 0, 0
        for r in range(len(clusters.member)):
            m, share = clusters.member[r], clusters.share[r]
            for i in range(sites):
                of_member[m, i] += share * chances[k, r, i]
        for c in range(len(clusters.rate)):
            of_any[:], total[:] = 0, 1e-30
            for m in clusters.members[c]:
                for i in range(sites if m >= 0 else 0):
                    of_any[i] += of_member[m, i] * (f32(1) - of_any[i])
                    total[i] += of_member[m, i]
            for i in range(sites):
                of_any[i] *= seen.rate[c, i] / total[i]
            for m in clusters.members[c]:
                for i in range(sites if m >= 0 else 0):
                    kept[m, i] += of_any[i]
        for r in range(len(clusters.member)):
            m = clusters.member[r]
            factor = weight / member_rate[m]
            for i in range(sites):
                out[k, r, i] += factor * kept[m, i] * chances[k, r, i]
