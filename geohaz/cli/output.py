"""The commands whose results are tables: what they print, and the files that they write."""

import re
import sys
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

import geohaz
from geohaz.cli.console import Console
from geohaz.errors import GeohazError, log, refuse, some
from geohaz.inputs.naming import site_names
from geohaz.inputs.options import TAKEN_BY
from geohaz.inputs.types import Options, Places
from geohaz.io.read import presets
from geohaz.io.read.formats import vector
from geohaz.io.write import tables
from geohaz.io.write.workspace import replacing, require_writable
from geohaz.request.settings import Settings
from geohaz.results.layer import Layer

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CHECKED = {"length_km": ".1f", "dip": ".0f", "dip_dir": ".0f", "rake": ".0f", "mag": ".2f"}
_CHECKED |= {"recur_yr": ",.0f", "p_rupture": ".3f", "slip_mmyr": ".3g", "implied_mmyr": ".3g"}
_CHECKED |= {"moment_nm_yr": ".2e"}
_UNIT_WORDS = {"probability": "chance, from 0 to 1", "a year": "money a year"}
_WIDEST_TABLE = 100  # characters


def list_folder(screen: Console, result: "geohaz.HazardMap", out: Path) -> None:
    suffixes = defaultdict(list)
    for path in result._files:
        suffixes[path.stem].append(path.suffix)
    screen.say(f"Wrote {out}:")
    for stem, found in suffixes.items():
        first = min(found, key=lambda suffix: suffix not in (".tif", ".shp"))
        others = " ".join(suffix for suffix in found if suffix != first)
        screen.say(f"  {stem}{first}  ({others})" if others else f"  {stem}{first}")


def one_place(screen: Console, lon: float, lat: float, options: Options) -> None:
    from geohaz.api.one_place import answer

    found = answer(lon, lat, options)
    screen.paragraphs(" ".join(found.sentences))
    if found.rows:
        screen.say("")
        screen.table(found.rows[0], found.rows[1:])
    screen.say("")
    screen.paragraphs(*found.small_print)


def _print_sites(screen: Console, table: pd.DataFrame) -> None:
    """A terminal gets a table to read. A pipe or a file gets CSV, with every digit."""
    units = table.attrs["units"]
    if not sys.stdout.isatty():
        by_unit = defaultdict(list)
        for name, unit in units.items():
            by_unit[_UNIT_WORDS.get(unit, unit)].append(name)
        by_unit.pop("code", None)
        log.info("Units: %s.", "; ".join(f"{some(n, 3)}: {unit}" for unit, n in by_unit.items()))
        return screen.say(tables.csv_text(table).rstrip("\n"))
    columns = {"site": site_names(table)}
    for name, unit in units.items():
        layer = Layer(name, "", unit, ())
        is_text = unit == "code"
        columns[name] = list(table[name].fillna("")) if is_text else [*map(layer.text, table[name])]
    if "incomplete" in table:
        columns["incomplete"] = ["INCOMPLETE" if cell else "" for cell in table["incomplete"]]
    rows = [list(columns), *zip(*columns.values())]
    first, *rest = list(zip(*rows)) if len(columns) > len(rows) + 2 else rows
    if sum(max(map(len, column)) + 2 for column in zip(first, *rest)) > _WIDEST_TABLE:
        first, *lower_lines = _stacked(first)
        rest = [*lower_lines, *rest]
    screen.table(first, rest)


def _stacked(headings: Sequence[str]) -> list[tuple[str, ...]]:
    """Return the lines of headings that are broken after each underscore, to narrow a table."""
    pieces = (re.split(r"(?<=_)(?=[a-z])", heading, maxsplit=2) for heading in headings)
    return list(zip_longest(*pieces, fillvalue=""))


def sites(
    screen: Console, points: Places | None, out: Path | None, split: bool, options: Options
) -> None:
    if out is not None:
        tables.require_format(out, spatial=True)
        require_writable(out, _inputs(options, "sites", points))
    elif split:
        raise GeohazError("--disaggregate writes files of its own; give --out FILE")
    table = geohaz.hazard_at(points, progress=screen, **options)
    if out is None or out.suffix.lower() in (".csv", ".xlsx"):
        table = tables.with_coordinates(table)
    if out is None:
        return _print_sites(screen, table)
    settings = presets.settings_from(options, TAKEN_BY["sites"])
    with replacing(out, _inputs(options, "sites", points)) as path:
        _write(path, table)
        if settings.curves:
            _draw(_beside(path, "curves.png"), partial(geohaz.plot_curves, table))
        if settings.return_period and any(imt != "pgv" for imt in settings.imt or ["pga"]):
            _draw(_beside(path, "spectra.png"), partial(geohaz.plot_spectra, table))
        if split:
            shares = geohaz.disaggregate(
                points, progress=screen, **_for_disaggregation(options, settings)
            )
            tables.write_table(_beside(path, "disaggregation.csv"), shares)
            if len(shares):
                means = pd.DataFrame(shares.attrs["means"])
                tables.write_table(_beside(path, "disaggregation_means.csv"), means)
                _draw(
                    _beside(path, "disaggregation.png"), partial(geohaz.plot_disaggregation, shares)
                )
        written = sorted(file.name for file in path.parent.iterdir())
    screen.say(f"Wrote {', '.join(str(out.with_name(name)) for name in written)}")


def _for_disaggregation(options: Options, settings: Settings) -> Options:
    """Without the options that the main table has used."""
    spent = {"curves": False, "uhs": False, "fractiles": [], "layers": "probability"}
    if not settings.return_period:
        spent["imt"] = []
    return options | spent


def forecast(screen: Console, out: Path | None, plot: Path | None, options: Options) -> None:
    if out is not None:
        tables.require_format(out, spatial=False)
    _require_png(plot)
    table = geohaz.forecast(**options)
    rows = [
        [name, *(f"{x:.2f}" if x >= 0.01 or x == 0 else "<0.01" for x in rest)]
        for name, *rest in table.to_numpy()
    ]
    inputs = _inputs(options, "forecast")
    if out is not None:
        with replacing(out, inputs) as path:
            _write(path, table)
    if plot is not None:
        with replacing(plot, inputs) as path:
            _draw(path, lambda ax: geohaz.plot_forecast(ax=ax, **options))
    screen.table(list(table.columns), rows)
    size = (
        f"magnitude {options['min_mag']} or more" if "min_mag" in options else "any modelled size"
    )
    screen.say(
        f"Each is the chance of at least one earthquake of {size} in the window, from 0 to 1. All "
        "includes any source that has no row."
    )
    screen.say(*(f"Wrote {path}" for path in (out, plot) if path))


def check(screen: Console, file: str | None, out: Path, options: Options) -> None:
    from geohaz.api.checking import is_geology

    out = out if out.suffix else out / "geohaz-check.png"
    _require_png(out)
    if file is not None and is_geology(file):
        options["geology"] = file
    elif file is not None:
        options["faults"] = [file, *options.get("faults", [])]
    found = geohaz.check(**options)
    if found.faults is None and not found.notes:
        refuse(found.problems)
    if found.faults is not None:
        has_tree = found.faults["group"].notna().any()
        styles = _CHECKED | ({"weight": ".3g"} if has_tree else {})
        rows = [
            [
                f"{row['name']} [{row['branch']}]" if pd.notna(row["branch"]) else row["name"],
                *(_cell(row[c], style) for c, style in styles.items()),
                "!" if row["disagrees"] else "",
            ]
            for row in found.faults.to_dict("records")
        ]
        screen.table(["name", *styles, ""], rows)
        with replacing(out) as path:
            _draw(path, found.plot, (9.5, 8.5))
        found.notes.append(f"Wrote {out}: see that each fault dips to the right side.")
    screen.say(*found.notes)
    refuse(found.problems)
    if found.warnings:
        screen.say("No problems that stop a run; but see the warnings, which may make it wrong.")
    else:
        screen.say("No problems.")


def _beside(path: Path, ending: str) -> Path:
    return path.with_name(f"{path.stem}_{ending}")


def _write(path: Path, table: pd.DataFrame) -> None:
    tables.write_table(path, table)
    tables.write_caveats(_beside(path, "caveats.txt"), table.attrs["caveats"])


def _cell(value: float, style: str) -> str:
    if pd.isna(value):
        return "-"
    return format(value, ".3g" if style == ",.0f" and not 10 <= value < 1e7 else style)


def _require_png(path: Path | None) -> None:
    if path is not None and path.suffix.lower() != ".png":
        raise GeohazError(f"the picture '{path}' must end in .png")


def _inputs(options: Options, command: str, *others: object) -> list[Path]:
    files = presets.input_files(presets.settings_from(options, TAKEN_BY[command]))
    return files + [path.resolve() for other in others for path in vector.files_of(other)]


def _draw(
    path: Path, plot: Callable[["Axes"], "Axes"], size: tuple[float, float] = (7.5, 5.8)
) -> None:
    from geohaz.viz import figures

    with figures.own_style():
        path.write_bytes(figures.png(plot(figures.offscreen(size)).figure))
