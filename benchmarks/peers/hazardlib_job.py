"""A job's sources and models as OpenQuake's hazard library has them, for timing that library.

Import it with the Python of `make peers`.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from openquake.commonlib import readinput
from openquake.hazardlib import logictree, lt, nrml, sourceconverter


class HazardlibJob:
    """Its sources are cut as the job says."""

    def __init__(self, path: Path) -> None:
        self.job = job = readinput.get_oqparam(str(path))
        job.number_of_logic_tree_samples = 0
        self.models = readinput.get_gsim_lt(job)
        simple = job.rupture_mesh_spacing or 5
        curved = job.complex_fault_mesh_spacing or simple
        self.reader = sourceconverter.SourceConverter(
            job.investigation_time,
            simple,
            curved,
            job.width_of_mfd_bin,
            job.area_source_discretization or 10,
            job.minimum_magnitude,
        )
        self.tree = logictree.SourceModelLogicTree(job.inputs["source_model_logic_tree"])
        self._files: dict[str, Any] = {}

    def paths(self) -> Iterator[tuple[float, list[Any]]]:
        """The weight and the sources of each path through the source-model tree."""
        for path in self.tree:
            yield path.weight, self._sources(path.value[0], self.tree.bset_values(path.lt_path))

    def parameters(self, region: str) -> dict[str, Any]:
        keys = ("imtls", "truncation_level", "investigation_time", "horiz_comp_to_geom_mean")
        reach = {"maximum_distance": self.job.maximum_distance(region)}
        # Beyond this distance it averages a point's planes: rakes of 0 and 180 become a thrust.
        every_plane = {"pointsource_distance": {"default": 2000}}
        return {key: getattr(self.job, key) for key in keys} | reach | every_plane

    def branches(self, region: str) -> list[Any]:
        return [branch for branch in self.models.branches if branch.trt in (region, "*")]

    def _sources(self, files: str, steps: list[Any]) -> list[Any]:
        names, changes = files.split(), []
        for branches, value in steps:
            if branches.uncertainty_type == "extendModel":
                names += value.split()
            else:
                changes.append((branches, value))
        for name in set(names) - self._files.keys():
            self._files[name] = nrml.to_python(str(Path(self.tree.basepath) / name), self.reader)
        groups = (group for name in names for group in self._files[name].src_groups)
        sources = (source for group in groups for source in lt.apply_uncertainties(changes, group))
        return [s for s in sources if s.source_id in (self.job.source_id or [s.source_id])]
