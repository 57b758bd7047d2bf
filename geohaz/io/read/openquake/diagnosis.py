"""Every cause that would stop a job, so that the user does not meet them one at a time."""

import re
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path
from typing import TypeVar

from geohaz.errors import GeohazError, problems_in, quietly, refuse, some
from geohaz.gmm import hazardlib
from geohaz.gmm.choices import EVERY_REGION
from geohaz.gmm.tectonics import setting_of
from geohaz.gmm.tree import GmmTree, split_models
from geohaz.inputs.options import DEFAULTS
from geohaz.io.read.openquake import layer, places
from geohaz.io.read.openquake.job import REMEDY_FOR_KEYS, Job

Result = TypeVar("Result")

_LACKS_LIBRARY = re.compile(r"(.*) is not built in, and needs OpenQuake's hazard library")


def require_runnable(path: Path, given: Collection[str], needs_models: bool) -> None:
    """Refuse a job with all its problems. Those that the `given` options replace do not count."""
    job = Job(path)
    problems = list(job.unread_keys)

    def tried(step: Callable[[], Result]) -> Result | None:
        try:
            return step()
        except GeohazError as error:
            problems.extend(problems_in(error))
            return None

    with quietly():
        levels, models = tried(job.levels), tried(lambda: job.models)
        tried(job.distances if models else dict)
        tried(partial(job.positive, "investigation_time"))
        tried(partial(job.number, "truncation_level"))
        tried(partial(places.options_of, job))
        step = tried(lambda: job.mag_step or DEFAULTS["mag_step"])
        items = None
        if "faults" not in given and "mag_step" not in given and step:
            items = tried(partial(layer.read_sources, path, step, wants_rows=False))
        if needs_models and "gmm" not in given:
            has_own_levels = {"exceed", "imt", "return_period", "curves"}.isdisjoint(given)
            imts = list(levels or ()) if has_own_levels else []
            for label, text in (models or {}).items():
                region = job.region(label)
                if label == EVERY_REGION or region in (
                    layer.regions_of(items) if items else [region]
                ):
                    each = [tried(partial(_one_model, one, region)) for one in split_models(text)]
                    if all(each):
                        tree = GmmTree.parse(text, setting_of(region))
                        for imt in imts:
                            tried(partial(tree.require, [imt]))
    remedy = REMEDY_FOR_KEYS if job.unread_keys else ""
    refuse(_with_one_install(_without_echoes(problems)), remedy)


def _without_echoes(problems: list[str]) -> list[str]:
    """A fault in the tree of models is met again by each source that asks for its region."""
    kept: list[str] = []
    for problem in problems:
        if not problem.endswith(tuple(kept)):
            kept.append(problem)
    return kept


def _one_model(name: str, region: str) -> GmmTree:
    return GmmTree.parse(name, setting_of(region))


def _with_one_install(problems: list[str]) -> list[str]:
    """Join all that only lacks OpenQuake's library into one problem."""
    lacking = [match for problem in problems if (match := _LACKS_LIBRARY.search(problem))]
    if len(lacking) < 2:
        return problems
    names = dict.fromkeys(match[1].rpartition("cannot be read: ")[2] for match in lacking)
    return [problem for problem in problems if not _LACKS_LIBRARY.search(problem)] + [
        f"{some(names, 40)} are not built in, and need OpenQuake's hazard library. "
        + hazardlib.INSTALL
    ]
