"""A source-model logic tree, as independent groups of alternatives.

Branch sets that touch the same source, or of which one follows a branch of the other, are linked.
Each path through their source models is an alternative, and within it each source's own
uncertainties are a group again. The mean is then exact, and costs the sum of the groups' paths and
not their product.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import deepcopy
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from geohaz.errors import GeohazError, refuse, some
from geohaz.io.read.formats.nrml import located
from geohaz.io.read.openquake.sources import Causes, ParsedSource, read_entries, require_known
from geohaz.io.read.openquake.trees import Branch, BranchSet, read_tree
from geohaz.io.read.openquake.uncertainties import CHANGES
from geohaz.sources.rupture_list import Sheet
from geohaz.sources.source_tree import WITHIN

_OF_FILES = ("sourceModel", "extendModel")
_MOST_PATHS = 2000

Steps = dict[int, Branch]  # by the number of the set


class Alternative(NamedTuple):
    """With no `group`, the sources that every path has."""

    entries: list[ParsedSource]
    group: str | None = None
    branch: str | None = None
    weight: float | None = None


class SourceModelTree:
    """Sets and sources go by their numbers. Reading the sources fills `causes` and `sections`."""

    def __init__(self, path: Path) -> None:
        self.path, self.sets = path, read_tree(path)
        self.causes, self.sections = Causes(), dict[str, Sheet]()
        if unread := [s.kind for s in self.sets if s.kind not in (*_OF_FILES, *CHANGES)]:
            self.causes.others.append(
                f"{path.name} has the uncertainty {some(dict.fromkeys(unread))}, which is not read "
                "and would change the hazard"
            )
        self.certain_files: set[Path] = set()
        self.follows: list[set[int]] = []  # for each set, those whose choice decides if it applies
        self._link()
        every = (
            file for s in self.sets for branch in s.branches for file in self._files(s, branch)
        )
        self.files = list(dict.fromkeys(every))

    def _link(self) -> None:
        owners, certain = defaultdict[str, set[int]](set), set[str]()
        for number, each in enumerate(self.sets):
            after = set() if each.after & certain else each.after
            self.follows.append({owner for name in after for owner in owners[name]})
            if after and not self.follows[-1]:
                raise GeohazError(
                    f"{self.path.name}: branch set '{each.name}' follows {some(sorted(after))}, "
                    "which no earlier set has"
                )
            for branch in each.branches:
                owners[branch.name].add(number)
            if not after:
                certain |= set() if each.branches[1:] else {each.branches[0].name}
                files = (set(self._files(each, branch)) for branch in each.branches)
                self.certain_files |= set.intersection(*files)

    @property
    def sets_after_a_gap(self) -> list[str]:
        """The sets with no condition that follow one which only some paths have."""
        first = next((n for n in range(len(self.sets)) if self._skips(n)), len(self.sets))
        return [each.name for each in self.sets[first:] if not each.after]

    def _skips(self, number: int) -> bool:
        earlier = (branch for owner in self.follows[number] for branch in self.sets[owner].branches)
        return any(branch.name not in self.sets[number].after for branch in earlier)

    def _files(self, each: BranchSet, branch: Branch) -> list[Path]:
        names = branch.text.split() if each.kind in _OF_FILES else []
        return [located(self.path.parent, name).resolve() for name in names]

    @cached_property
    def _sources(self) -> list[tuple[Path, ParsedSource]]:
        found, missing = [], []
        for file in self.files:
            try:
                found += [(file, entry) for entry in read_entries(file, self.causes, self.sections)]
            except GeohazError as error:
                missing.append(str(error))
        if missing:
            refuse(missing + self.causes.lines())
        return found

    @cached_property
    def source_ids(self) -> set[str | None]:
        return {entry.element.get("id") for _, entry in self._sources}

    @cached_property
    def _touched(self) -> list[set[int]]:
        """The sources that each set may add or change."""
        by_id, found = defaultdict(list), []
        labels = {entry.label for _, entry in self._sources}
        for number, (_, entry) in enumerate(self._sources):
            by_id[entry.element.get("id")].append(number)
        for each in self.sets:
            if missing := each.sources - by_id.keys():
                raise GeohazError(
                    f"{self.path.name}: branch set '{each.name}' applies to the source "
                    f"{some(sorted(missing))}, which no source model has"
                )
            if each.label and each.label not in labels:
                raise GeohazError(
                    f"{self.path.name}: branch set '{each.name}' applies to the region "
                    f"'{each.label}', and the sources are in {some(sorted(labels))}"
                )
            if each.kind in _OF_FILES:
                files = {file for branch in each.branches for file in self._files(each, branch)}
                files -= self.certain_files
                found.append({n for n, (file, _) in enumerate(self._sources) if file in files})
                continue
            named = [n for name in each.sources for n in by_id[name]] or range(len(self._sources))
            found.append({n for n in named if each.label in ("", self._sources[n][1].label)})
        return found

    def alternatives(self) -> Iterator[Alternative]:
        every = set(range(len(self._sources)))
        yield Alternative(self._entries(every.difference(*self._touched), {}))
        for sets in self._linked(range(len(self.sets)), every):
            own = set[int]().union(*(self._touched[number] for number in sets))
            inner = [number for number in sets if self._is_local(number, sets)]
            paths = self._paths([number for number in sets if number not in inner], {})
            for steps, alternative in self._named(sets[0], paths, "") if own else ():
                added = (self._files(self.sets[n], branch) for n, branch in steps.items())
                files = self.certain_files.union(*added)
                present = {n for n in own if self._sources[n][0] in files}
                yield from self._within(alternative, steps, inner, present)

    def _within(
        self, outer: Alternative, steps: Steps, sets: list[int], present: set[int]
    ) -> Iterator[Alternative]:
        sets = [n for n in sets if self._applies(n, steps) and self._touched[n] & present]
        prefix = f"{outer.group}{WITHIN}{outer.branch}{WITHIN}" if outer.group else ""
        fixed = self._entries(present.difference(*(self._touched[n] for n in sets)), steps)
        for linked in self._linked(sets, present):
            own = present & set[int]().union(*(self._touched[n] for n in linked))
            for more, alternative in self._named(linked[0], self._paths(linked, steps), prefix):
                entries = self._entries(own, steps | more)
                if alternative.group:
                    yield alternative._replace(entries=entries)
                else:
                    fixed += entries
        yield outer._replace(entries=fixed)

    def _is_local(self, number: int, among: list[int]) -> bool:
        """Whether a set only changes the sources of one region, and no other set follows it."""
        labels = {self._sources[n][1].label for n in self._touched[number]}
        is_followed = any(number in self.follows[other] for other in among)
        return self.sets[number].kind in CHANGES and len(labels) < 2 and not is_followed

    def _linked(self, sets: Sequence[int], sources: set[int]) -> list[list[int]]:
        from scipy.cluster.hierarchy import DisjointSet

        groups, first_to_touch = DisjointSet(sets), dict[int, int]()
        for number in sets:
            others = {first_to_touch.setdefault(n, number) for n in self._touched[number] & sources}
            for other in others | {n for n in self.follows[number] if n in groups}:
                groups.merge(number, other)
        return sorted(map(sorted, groups.subsets()))

    def _applies(self, number: int, steps: Steps) -> bool:
        taken = {steps[n].name for n in self.follows[number] if n in steps}
        return not self.follows[number] or bool(self.sets[number].after & taken)

    def _paths(self, sets: list[int], before: Steps) -> list[Steps]:
        paths: list[Steps] = [{}]
        for number in sets:
            longer = []
            for steps in paths:
                if self._applies(number, before | steps):
                    longer += [steps | {number: branch} for branch in self.sets[number].branches]
                else:
                    longer.append(steps)
            if len(paths := longer) > _MOST_PATHS:
                raise GeohazError(
                    f"{self.path.name}: the branch sets {some(self.sets[n].name for n in sets)} "
                    f"depend on one another, and have over {_MOST_PATHS:,} paths; keep fewer"
                )
        return paths

    def _named(
        self, first: int, paths: list[Steps], prefix: str
    ) -> Iterator[tuple[Steps, Alternative]]:
        """Names are short, since a shapefile must hold them."""
        group = f"{prefix}{first + 1} {_short(self.sets[first].name)}"
        for number, steps in enumerate(paths, 1):
            branch = f"{number} {_short(' '.join(branch.name for branch in steps.values()))}"
            weight = math.prod(branch.weight for branch in steps.values())
            yield steps, Alternative([], group, branch, weight) if paths[1:] else Alternative([])

    def _entries(self, numbers: set[int], steps: Steps) -> list[ParsedSource]:
        found = []
        for source in sorted(numbers):
            entry = self._sources[source][1]
            for number in sorted(n for n in steps if source in self._touched[n]):
                entry = _changed(entry, self.sets[number], steps[number], self.causes)
            found.append(entry)
        return found


def _short(name: str) -> str:
    return name.replace(">", "")[:50].strip()


def _changed(entry: ParsedSource, each: BranchSet, branch: Branch, causes: Causes) -> ParsedSource:
    if each.kind not in CHANGES:
        return entry
    changed = entry._replace(element=deepcopy(entry.element))
    with causes.of(entry, f"{each.kind} of '{each.name}': "):
        if not entry.group.is_plain:
            raise GeohazError("depends on other sources, so it cannot have branches of its own")
        CHANGES[each.kind](changed.element, branch._replace(model=deepcopy(branch.model)))
        require_known(changed.element)
        return changed
    return entry
