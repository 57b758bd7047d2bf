"""A classical job's .ini file, as options of ours."""

import ast
import configparser
import math
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from geohaz.errors import GeohazError, log, refuse, some
from geohaz.gmm import hazardlib
from geohaz.gmm.choices import EVERY_REGION
from geohaz.gmm.levels import measure, unit_of
from geohaz.gmm.tectonics import region_of
from geohaz.inputs.types import Options
from geohaz.io.read.formats import text
from geohaz.io.read.formats.nrml import located
from geohaz.io.read.openquake import archive, known, trees
from geohaz.io.read.openquake.branches import SourceModelTree
from geohaz.io.read.openquake.sources import ParsedSource
from geohaz.request.settings import AUTO

REMEDY_FOR_KEYS = "To run without such a key, delete it from a copy of the job."

_READ = """
    calculation_mode source_model_logic_tree_file gsim_logic_tree_file gsim investigation_time
    intensity_measure_types_and_levels truncation_level maximum_distance minimum_magnitude
    width_of_mfd_bin horiz_comp_to_geom_mean use_rates poes quantiles quantile_hazard_curves
    sites sites_csv site_model_file
    region region_grid_spacing reference_vs30_value reference_vs30_type reference_backarc
    reference_depth_to_1pt0km_per_sec reference_depth_to_2pt5km_per_sec
    reference_depth_to_1pt4km_per_sec reference_siteclass source_id source_nodes tile_spec
    infer_occur_rates
"""
# Those that only say what OpenQuake is to write, how it is to share out or approximate its work, or
# what other kinds of calculation need.
_PASSED_OVER = """
    description minimum_engine_version export_dir exports mean mean_hazard_curves std max
    hazard_maps uniform_hazard_spectra individual_rlzs individual_curves disagg_by_src
    max_sites_disagg postproc_func postproc_args export_multi_curves
    concurrent_tasks split_sources split_by_gsim max_blocks time_per_task
    optimize_same_id_sources random_seed number_of_logic_tree_samples sampling_method
    collapse_gsim_logic_tree collapse_level rupture_mesh_spacing complex_fault_mesh_spacing
    area_source_discretization pointsource_distance ps_grid_spacing
    minimum_intensity ses_per_logic_tree_path ses_seed mag_bin_width distance_bin_width
    coordinate_bin_width num_epsilon_bins poes_disagg disagg_outputs vs30_tolerance
    return_periods
"""
_KNOWN = set((_READ + _PASSED_OVER).split())
_APPROXIMATIONS = (
    "number_of_logic_tree_samples", "pointsource_distance", "ps_grid_spacing",
    "collapse_gsim_logic_tree",
)  # fmt: skip
_FILTERS = ("source_id", "source_nodes")
_OFF = ("", "false", "none")
_FLAGS = dict.fromkeys(("1", "true", "yes", "on"), True) | dict.fromkeys(("0", "no", "off"), False)
_BY_MAGNITUDE = "[(3, 0), (6, 150), (10, 600)]"  # what the word `magdist` stands for
_SCALES: dict[str, Any] = {"logscale": np.geomspace, "linscale": np.linspace}


def is_job(path: Path) -> bool:
    return (path.suffix.lower() == ".ini" and path.is_file()) or archive.has_job(path)


class Job:
    """It is `given` as its file, or as a zip that holds the file at its `path`.

    `unread_keys` has a problem for every key that would change the hazard and is not read.
    """

    def __init__(self, path: Path) -> None:
        self.given = path.resolve()
        self.path = path = archive.unpacked_job(path) if archive.has_job(path) else self.given
        parser = configparser.ConfigParser(
            interpolation=None, strict=False, inline_comment_prefixes=("#", ";")
        )
        try:
            parser.read_string("\n".join(text.read_text(path).splitlines()), path.name)
        except configparser.Error as error:
            raise GeohazError(f"{path.name} is not a valid job file: {error}") from None
        every = {
            key: _unquoted(value) for section in parser.values() for key, value in section.items()
        }
        self.keys = {key: value for key, value in every.items() if value.lower() not in _OFF}
        if (mode := self.required("calculation_mode")) != "classical":
            raise GeohazError(f"{path.name} has calculation_mode {mode}; only classical is run")
        self.unread_keys = [
            f"{path.name} has {key}, which is not read and may change the hazard"
            for key in self.keys
            if key not in _KNOWN
        ]

    def required(self, key: str) -> str:
        if key not in self.keys:
            raise GeohazError(f"{self.path.name} has no {key}")
        return self.keys[key]

    def files(self, key: str) -> list[Path]:
        whole = located(self.path.parent, self.keys.get(key, ""))
        names = [self.keys[key]] if whole.is_file() else self.keys.get(key, "").split()
        for path in (found := [located(self.path.parent, name) for name in names]):
            if not path.is_file():
                raise GeohazError(f"{self.path.name}: {key} {path} does not exist")
        return found

    def file(self, key: str) -> Path:
        self.required(key)
        first, *others = self.files(key)
        if others:
            raise GeohazError(f"{self.path.name}: {key} names more than one file; keep one")
        return first

    def choice(self, key: str, choices: Collection[str]) -> str | None:
        """Return a key's word in lower case, or None if the job does not have the key."""
        if key in self.keys and self.keys[key].lower() not in choices:
            raise GeohazError(
                f"{self.path.name}: {key} is '{self.keys[key]}'; write one of {some(choices)}"
            )
        return self.keys[key].lower() if key in self.keys else None

    def flag(self, key: str) -> bool:
        return _FLAGS[self.choice(key, [*_FLAGS, "false"]) or "0"]

    @contextmanager
    def reading(self, key: str) -> Iterator[str]:
        given = self.required(key)
        try:
            yield given
        except (MemoryError, RecursionError):
            raise GeohazError(f"{self.path.name}: cannot read {key}: it is too long") from None
        except (ValueError, TypeError, SyntaxError, AttributeError, ArithmeticError) as error:
            raise GeohazError(f"{self.path.name}: cannot read {key}: {error}") from None

    def numbers(self, key: str) -> list[float]:
        if key not in self.keys:
            return []
        with self.reading(key) as given:
            return [float(word) for word in given.strip("[]").replace(",", " ").split()]

    def number(self, key: str) -> float:
        with self.reading(key) as given:
            if not math.isfinite(number := float(given)):
                raise GeohazError("it is not a finite number")
            return number

    def positive(self, key: str) -> float:
        if (number := self.number(key)) <= 0:
            raise GeohazError(f"{self.path.name}: {key} is {number:g}; it must be above zero")
        return number

    @cached_property
    def tree(self) -> SourceModelTree:
        return SourceModelTree(self.file("source_model_logic_tree_file"))

    @cached_property
    def models(self) -> dict[str, str]:
        """By the label of each region."""
        converts = self.flag(hazardlib.TO_GEOMETRIC_MEAN)
        if "gsim" in self.keys and "gsim_logic_tree_file" in self.keys:
            raise GeohazError(f"{self.path.name} has both gsim and gsim_logic_tree_file; keep one")
        if "gsim" in self.keys:
            return {EVERY_REGION: trees.model_name(self.keys["gsim"], self.path, converts)}
        return trees.models_by_label(self.file("gsim_logic_tree_file"), converts)

    @property
    def inputs(self) -> list[Path]:
        """Every file that its sources and models are read from."""
        if self.given != self.path:
            return [self.given]
        arrays = (file.with_suffix(".hdf5") for file in self.tree.files)
        trees = [*self.files("gsim_logic_tree_file"), self.tree.path]
        return [self.path, *trees, *self.tree.files, *filter(Path.is_file, arrays)]

    def chosen(self, entries: list[ParsedSource]) -> list[ParsedSource]:
        """Keep those whose id starts with a `source_id`, and whose type is among `source_nodes`."""
        ids, types = (tuple(self.keys.get(key, "").replace(",", " ").split()) for key in _FILTERS)
        if not ids and not types:
            return entries
        every = [name or "" for name in self.tree.source_ids]
        if missing := [start for start in ids if not any(i.startswith(start) for i in every)]:
            raise GeohazError(f"{self.path.name}: no source has the id {some(missing)}")
        if odd := [name for name in types if not name.endswith("Source")]:
            raise GeohazError(
                f"{self.path.name}: source_nodes has {some(odd)}; use {some(known.TYPES)}"
            )
        return [
            entry
            for entry in entries
            if entry.element.get("id", "").startswith(ids or "")
            and (not types or entry.element.tag in types)
        ]

    def region(self, label: str) -> str:
        """Two labels for one setting stay apart, as they may have different models."""
        region = region_of(label)
        alike = [other for other in self.models if region_of(other) == region]
        return f"{region} {alike.index(label) + 1}" if label in alike[1:] else region

    def least_magnitude(self, label: str) -> float:
        """A region that is not listed takes the default, or else the least that is listed."""
        if "minimum_magnitude" not in self.keys:
            return 0.0
        with self.reading("minimum_magnitude") as given:
            by_label = _by_label(given)
            return float(by_label.get(label, by_label.get("default", min(by_label.values()))))

    @property
    def mag_step(self) -> float | None:
        return self.positive("width_of_mfd_bin") if "width_of_mfd_bin" in self.keys else None

    @property
    def options(self) -> Options:
        """All but its sites and their ground."""
        refuse(self.unread_keys, REMEDY_FOR_KEYS)
        years, levels = self.positive("investigation_time"), self.levels()
        if unused := [key for key in _APPROXIMATIONS if self.keys.get(key, "0") != "0"]:
            log.info(
                "%s: geohaz does not use %s. OpenQuake uses such settings to save time, so its "
                "result may differ a little from the full sum that geohaz makes.",
                self.path.name,
                some(unused),
            )
        options: Options = {
            "faults": [str(self.given)],
            "years": years,
            "breaks": AUTO,
            "gmm": [f"{self.region(label)}:{models}" for label, models in self.models.items()],
            "max_distance": self.distances(),
            "truncation": round(self.number("truncation_level"), 6),
            "mag_step": self.mag_step,
            "mean": "rates" if self.flag("use_rates") else None,
            "exceed": [f"{imt}:{x:.6g}{unit_of(imt)}" for imt, xs in levels.items() for x in xs],
            "fractiles": self.numbers("quantiles") + self.numbers("quantile_hazard_curves") or None,
        }
        if poes := self.numbers("poes"):
            with self.reading("poes"):
                periods = [-years / math.log1p(-poe) for poe in poes]
            rounded = [round(each) if each > 100 else float(f"{each:.3g}") for each in periods]
            options |= {"return_period": rounded, "imt": list(levels)}
        return {key: value for key, value in options.items() if value is not None}

    def levels(self) -> dict[str, list[float]]:
        with self.reading("intensity_measure_types_and_levels") as given:
            by_measure = _literal(given).items()
            return {measure(name): [*map(float, np.atleast_1d(xs))] for name, xs in by_measure}

    def distances(self) -> list[str]:
        """A region that is not listed takes the default, or else the farthest limit."""
        found = []
        with self.reading("maximum_distance") as given:
            listed = _by_label(_BY_MAGNITUDE if given == "magdist" else given)
            farthest = max(listed.values(), key=_farthest_km)
            for label, km in ({"default": farthest} | listed).items():
                is_one = isinstance(km, int | float)
                limit = f"{max(km, 0.001):g}" if is_one else " ".join(f"M{m}={r}" for m, r in km)
                found.append(
                    f"{EVERY_REGION if label == 'default' else self.region(label)}:{limit} rrup"
                )
        return found


def _unquoted(value: str) -> str:
    match = re.fullmatch(r"""(["'])([^"']*)\1""", value.strip())
    return match[2].strip() if match else value.strip()


def _farthest_km(limit: Any) -> float:
    return limit if isinstance(limit, int | float) else max(km for _, km in limit)


def _by_label(given: str) -> dict[str, Any]:
    value = _literal(given)
    return value if isinstance(value, dict) else {"default": value}


def _literal(given: str) -> Any:
    """A Python literal, in which `logscale(least, greatest, count)` or `linscale` is a list."""

    def value_of(node: ast.expr | None) -> Any:
        if isinstance(node, ast.Dict):
            return {value_of(key): value_of(value) for key, value in zip(node.keys, node.values)}
        if isinstance(node, ast.Call) and (name := getattr(node.func, "id", "")) in _SCALES:
            least, greatest, count = map(value_of, node.args)
            return _SCALES[name](least, greatest, min(count, 10_000)).tolist()
        try:
            return ast.literal_eval(node or "")
        except ValueError:
            raise GeohazError(
                "it may hold only numbers, lists, logscale() and linscale()"
            ) from None

    return value_of(ast.parse(f"({given}\n)", mode="eval").body)
