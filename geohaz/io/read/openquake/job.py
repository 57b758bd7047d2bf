"""A classical job's .ini file, as options of ours."""

import ast
import configparser
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from geohaz.errors import GeohazError, refuse, some
from geohaz.given import Options
from geohaz.io.read import text
from geohaz.io.read.openquake import trees
from geohaz.io.read.openquake.branches import SourceTree
from geohaz.io.read.openquake.sources import Entry
from geohaz.motion import hazardlib
from geohaz.motion.choices import EVERY_REGION
from geohaz.motion.levels import measure, unit_of
from geohaz.settings import AUTO
from geohaz.tectonics import region_of

_READ = """
    calculation_mode source_model_logic_tree_file gsim_logic_tree_file gsim investigation_time
    intensity_measure_types_and_levels truncation_level maximum_distance minimum_magnitude
    width_of_mfd_bin horiz_comp_to_geom_mean use_rates poes quantiles quantile_hazard_curves
    sites sites_csv site_model_file
    region region_grid_spacing reference_vs30_value reference_vs30_type reference_backarc
    reference_depth_to_1pt0km_per_sec reference_depth_to_2pt5km_per_sec
    reference_depth_to_1pt4km_per_sec reference_siteclass source_id
"""
# Those that only say what OpenQuake is to write, how it is to share out or approximate its work, or
# what other kinds of calculation need.
_PASSED_OVER = """
    description minimum_engine_version export_dir exports mean mean_hazard_curves std max
    hazard_maps uniform_hazard_spectra individual_rlzs individual_curves disagg_by_src
    max_sites_disagg postproc_func postproc_args source_nodes export_multi_curves
    concurrent_tasks split_sources split_by_gsim tile_spec max_blocks time_per_task
    optimize_same_id_sources random_seed number_of_logic_tree_samples sampling_method
    collapse_gsim_logic_tree collapse_level rupture_mesh_spacing complex_fault_mesh_spacing
    area_source_discretization pointsource_distance ps_grid_spacing
    minimum_intensity ses_per_logic_tree_path ses_seed mag_bin_width distance_bin_width
    coordinate_bin_width num_epsilon_bins poes_disagg disagg_outputs vs30_tolerance
    return_periods
"""
_OFF = ("", "false", "none")


def is_job(path: Path) -> bool:
    return path.suffix.lower() == ".ini" and path.is_file()


class Job:
    """Refuses every key that would change the hazard and is not read."""

    def __init__(self, path: Path) -> None:
        self.path = path.resolve()
        parser = configparser.ConfigParser(interpolation=None, strict=False)
        try:
            parser.read_string(text.read_text(path).replace("\r\n", "\n"), path.name)
        except configparser.Error as error:
            raise GeohazError(f"{path.name} is not a valid job file: {error}") from None
        every = {
            key: value.strip() for section in parser.values() for key, value in section.items()
        }
        self.keys = {key: value for key, value in every.items() if value.lower() not in _OFF}
        if (mode := self.required("calculation_mode")) != "classical":
            raise GeohazError(f"{path.name} has calculation_mode {mode}; only classical is run")
        refuse(
            [
                f"{path.name} has {key}, which is not read and may change the hazard"
                for key in self.keys
                if key not in (_READ + _PASSED_OVER).split()
            ],
            "To run without it, delete it from a copy of the job.",
        )

    def required(self, key: str) -> str:
        if key not in self.keys:
            raise GeohazError(f"{self.path.name} has no {key}")
        return self.keys[key]

    def files(self, key: str) -> list[Path]:
        whole = self.path.parent / self.keys.get(key, "")
        names = [whole] if whole.is_file() else self.keys.get(key, "").split()
        for path in (found := [self.path.parent / name for name in names]):
            if not path.is_file():
                raise GeohazError(f"{self.path.name}: {key} {path} does not exist")
        return found

    def file(self, key: str) -> Path:
        self.required(key)
        return self.files(key)[0]

    @contextmanager
    def reading(self, key: str) -> Iterator[str]:
        given = self.required(key)
        try:
            yield given
        except (ValueError, TypeError, SyntaxError, AttributeError, ArithmeticError) as error:
            raise GeohazError(f"{self.path.name}: cannot read {key}: {error}") from None

    def numbers(self, key: str) -> list[float]:
        if key not in self.keys:
            return []
        with self.reading(key) as given:
            return [float(word) for word in given.strip("[]").replace(",", " ").split()]

    def number(self, key: str) -> float:
        with self.reading(key) as given:
            return float(given)

    @cached_property
    def tree(self) -> SourceTree:
        return SourceTree(self.file("source_model_logic_tree_file"))

    @cached_property
    def models(self) -> dict[str, str]:
        """By the label of each region."""
        converts = hazardlib.TO_GEOMETRIC_MEAN in self.keys
        if "gsim" in self.keys:
            return {EVERY_REGION: trees.model_name(self.keys["gsim"], self.path, converts)}
        return trees.models_by_label(self.file("gsim_logic_tree_file"), converts)

    @property
    def inputs(self) -> list[Path]:
        """Every file that its sources and models are read from."""
        return [self.path, *self.files("gsim_logic_tree_file"), self.tree.path, *self.tree.files]

    def chosen(self, entries: list[Entry]) -> list[Entry]:
        """All of them, unless `source_id` keeps some."""
        if not (ids := set(self.keys.get("source_id", "").replace(",", " ").split())):
            return entries
        if missing := ids - self.tree.source_ids:
            raise GeohazError(f"{self.path.name}: no source has the id {some(sorted(missing))}")
        return [entry for entry in entries if entry.element.get("id") in ids]

    def region(self, label: str) -> str:
        """Two labels for one setting stay apart, as they may have different models."""
        alike = [other for other in self.models if region_of(other) == region_of(label)]
        return (
            f"{region_of(label)} {alike.index(label) + 1}"
            if label in alike[1:]
            else region_of(label)
        )

    def least_magnitude(self, label: str) -> float:
        if "minimum_magnitude" not in self.keys:
            return 0.0
        with self.reading("minimum_magnitude") as given:
            by_label = _by_label(given)
            return float(by_label.get(label, by_label.get("default", 0)))

    @property
    def options(self) -> Options:
        """All but its sites and their ground."""
        years, levels = self.number("investigation_time"), self._levels()
        options: Options = {
            "faults": [str(self.path)],
            "years": years,
            "breaks": AUTO,
            "gmm": [f"{self.region(label)}:{models}" for label, models in self.models.items()],
            "max_distance": self._distances(),
            "truncation": round(self.number("truncation_level"), 6),
            "mag_step": self.number("width_of_mfd_bin")
            if "width_of_mfd_bin" in self.keys
            else None,
            "mean": "rates" if "use_rates" in self.keys else None,
            "exceed": [f"{imt}:{x:.6g}{unit_of(imt)}" for imt, xs in levels.items() for x in xs],
            "fractiles": self.numbers("quantiles") + self.numbers("quantile_hazard_curves") or None,
        }
        if poes := self.numbers("poes"):
            with self.reading("poes"):
                periods = [-years / math.log1p(-poe) for poe in poes]
            rounded = [round(each) if each > 100 else float(f"{each:.3g}") for each in periods]
            options |= {"return_period": rounded, "imt": list(levels)}
        return {key: value for key, value in options.items() if value is not None}

    def _levels(self) -> dict[str, list[float]]:
        with self.reading("intensity_measure_types_and_levels") as given:
            by_measure = _literal(given).items()
            return {measure(name): [*map(float, np.atleast_1d(xs))] for name, xs in by_measure}

    def _distances(self) -> list[str]:
        found = []
        with self.reading("maximum_distance") as given:
            for label, km in _by_label(given).items():
                is_one = isinstance(km, int | float)
                limit = f"{max(km, 0.001):g}" if is_one else " ".join(f"M{m}={r}" for m, r in km)
                found.append(
                    f"{EVERY_REGION if label == 'default' else self.region(label)}:{limit} rrup"
                )
        return found


def _by_label(given: str) -> dict[str, Any]:
    value = _literal(given)
    return value if isinstance(value, dict) else {"default": value}


def _literal(given: str) -> Any:
    """A Python literal, in which `logscale(least, greatest, count)` stands for a list."""

    def value_of(node: ast.expr | None) -> Any:
        if isinstance(node, ast.Dict):
            return {value_of(key): value_of(value) for key, value in zip(node.keys, node.values)}
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "logscale":
            least, greatest, count = map(value_of, node.args)
            return np.geomspace(least, greatest, min(count, 10_000)).tolist()
        try:
            return ast.literal_eval(node or "")
        except ValueError:
            raise GeohazError("it may hold only numbers, lists and logscale()") from None

    return value_of(ast.parse(f"({given}\n)", mode="eval").body)
