"""The options that each command takes, their defaults and help. Light enough for `--help`."""

from typing import Any, NamedTuple

DEFAULTS: dict[str, Any] = {
    "preset": "murphy1992",
    "scaling": "wc94",
    "encoding": "cp1252",
    "vs30": 760.0,
    "water_table_m": 1.5,
    "years": 50.0,
    "gmm": "bssa14",
    "added_uncertainty": "none",
    "gridded": "finite",
    "truncation": 3.0,
    "max_distance": 300.0,
    "mean": "probabilities",
    "rupture_step": 1.0,
    "mag_step": 0.1,
    "basemap": "OpenStreetMap.Mapnik",
}
INTENSITY_PRESET = "borcherdt1975"

AT_LEVELS = ("probability", "return_period", "fault_count", "max_motion", "dominant_fault")
LAYERS = (*AT_LEVELS, "amplification", "faults")  # those that `all` stands for
LIQUEFACTION = "liquefaction"


class Option(NamedTuple):
    """In its `help`, {default} stands for its entry in DEFAULTS."""

    kind: object
    metavar: str | None
    help: str


def _text(metavar: str, help: str) -> Option:
    return Option(str | None, metavar, help)


def _texts(metavar: str, help: str) -> Option:
    return Option(list[str] | None, metavar, f"{help} Repeatable.")


def _flag(help: str) -> Option:
    return Option(bool | None, None, help)


GROUPS: dict[str, dict[str, Option]] = {
    "Faults": {
        "preset": _text("NAME|FILE", "A TOML file of options; {default} if there is no --faults."),
        "faults": _texts("NAME|FILE", "Bundled layer, vector file, NRML file or USGS folder."),
        "column": _texts("OURS=THEIRS", "Where a column is found."),
        "join": _text("FILE:KEY", "Bring attributes from a second table."),
        "merge_by": _text("COLUMN", "Rows that share this value are pieces of one fault."),
        "set": _texts("FAULT.COLUMN=VALUE", "What-if edit; ?= fills only blanks."),
        "skip_invalid": _flag("Leave out invalid faults and sites, with a warning."),
        "scaling": _text("NAME", "Relation for magnitudes that are not given ({default})."),
        "minor_gr": _flag("Put half of each minor fault's moment into Gutenberg-Richter."),
        "input_crs": _text("CRS", "CRS of the inputs that declare none."),
        "encoding": _text("NAME", "Code page of text that is not UTF-8 ({default})."),
    },
    "Ground": {
        "geology": _text(
            "NAME|FILE",
            "Unit polygons or raster, wentworth1997, cgs2010, bay-sketch, or none for rock.",
        ),
        "units": _text("TABLE", "Your codes to our units, or to an amplification or Vs30."),
        "vs30": _text(
            "NUMBER|NAME|FILE", "Vs30 in m/s, california, usgs-global or a file ({default:g})."
        ),
        "vs30_measured": _flag("Vs30 was measured, not inferred."),
        "z1_km": _text("KM", "Depth to a shear velocity of 1 km/s."),
        "z25_km": _text("KM", "Depth to a shear velocity of 2.5 km/s."),
        "backarc": _flag("The sites lie behind a volcanic arc."),
        "site_model": _texts("FILE", "Points with Vs30 and more; a place takes the nearest."),
    },
    "Liquefaction": {
        "susceptibility": _text(
            "NAME|FILE", "witter2006, polygons or a raster of classes, or one class."
        ),
        "water_table_m": _text("M", "Depth to the water table ({default:g})."),
    },
    "Time": {
        "years": _text("N", "Length of the window ({default:g})."),
        "start": _text("YEAR|DATE", "Start of the window (today)."),
    },
    "Shaking": {
        "exceed": _texts("LEVEL", "0.1g, 40cm/s, mmi8 or sa1.0:0.2g; @rock ignores the ground."),
        "gmm": _texts(
            "[REGION:]NAME",
            "Ground-motion models, as a name or a=0.6,b=0.4 ({default}).",
        ),
        "added_uncertainty": _text(
            "usgs|none",
            "Spread each model's medians as the USGS does, for what none knows ({default}).",
        ),
        "gridded": _text(
            "usgs|finite",
            "Gridded earthquakes as the USGS has them, or as finite ruptures ({default}).",
        ),
        "truncation": _text(
            "N", "Cut the scatter at N sigma; 0 is medians only; inf ({default:g})."
        ),
        "max_distance": _texts("[REGION:]KM", "Ignore ruptures beyond this ({default:g})."),
        "mean": _text("probabilities|rates", "What to average over a logic tree ({default})."),
        "layers": _texts(
            "NAME",
            f"{', '.join(LAYERS)}, all of these, or liquefaction.",
        ),
        "return_period": _texts("YEARS", "Give the motion that has this return period."),
        "imt": _texts("MEASURE", "pga, pgv or sa1.0: the measure to give."),
        "curves": _flag("Give hazard curves: the probability at 20 levels."),
        "uhs": _flag("Give the uniform hazard spectrum at each return period."),
        "rupture_step": _text(
            "KM", "Spacing of floating ruptures; epicentres twice this ({default:g})."
        ),
        "mag_step": _text("M", "Width of magnitude bins ({default:g})."),
        "exact": _flag("Sum every rupture at every site, with no table or interpolation."),
        "allow_incomplete": _flag("Compute outside a bundled model's region, and say so."),
    },
    "Place": {
        "place": _texts("NAME", "A western county, a town, or the polygons of --area so named."),
        "area": _text("FILE", "Polygons that give the map's extent, and clip it."),
        "bounds": Option(tuple[float, float, float, float] | None, "W S E N", "In degrees."),
    },
    "Pictures": {
        "title": _text("TEXT", "A title of your own."),
        "breaks": _texts("auto|fixed|NUMBERS", "Class breaks, as in 10%,20% or pga=0.2,0.4."),
        "overlay": _texts("FILE", "Your streets, or other lines and points, to draw."),
        "basemap": _text("[NAME|URL]", "Draw on web tiles ({default}). It uses the network."),
    },
    "Grid": {
        "cell": _text("SIZE", "With its unit, as in 100m (chosen to suit the place)."),
        "crs": _text("CRS", "CRS of the map (the local UTM zone)."),
        "workers": _text("N", "How many cores to use (all)."),
        "scheduler": _text("ADDRESS", "Run the tiles on this Dask cluster."),
        "restart": _flag("Discard an interrupted run instead of resuming it."),
    },
    "This command": {
        "fractiles": _texts("FRACTION", "Also give this fractile over the logic tree, as in 0.84."),
        "min_mag": _text("M", "Count only earthquakes of this magnitude or more."),
        "fault": _texts("NAME", "A fault's name, or the start of one."),
        "mag": _text("M", "The magnitude, in place of the fault's own."),
        "amplification": _text("POINTS", "Points with a measured `amplification`."),
    },
}

_FAULTS, _GROUND, _TIME, _SHAKING = ([*GROUPS[g]] for g in ("Faults", "Ground", "Time", "Shaking"))
_GRID = [*GROUPS["Place"], *GROUPS["Pictures"], *GROUPS["Grid"]]
_WET = [*GROUPS["Liquefaction"]]
_SCENARIO = [*_FAULTS, *_GROUND, *_WET, "layers", "fault", "mag", "gmm", "imt"]
_INTENSITY = [*_FAULTS, "geology", "units", "fault", "allow_incomplete"]

TAKEN_BY = {
    "read_faults": _FAULTS,
    "map": [*_FAULTS, *_GROUND, *_WET, *_TIME, *_SHAKING, *_GRID],
    "sites": [*_FAULTS, *_GROUND, *_WET, *_TIME, *_SHAKING, "fractiles", "workers"],
    "forecast": [*_FAULTS, *_TIME, "min_mag", *GROUPS["Place"], "allow_incomplete"],
    "intensity": [*_INTENSITY, "amplification", *_GRID],
    "intensity_at": _INTENSITY,
    "scenario": [*_SCENARIO, *_GRID],
    "scenario_at": _SCENARIO,
    "download": ["place", "bounds"],
    "check": [*_FAULTS, *_GROUND, *_TIME],
    "report": ["column", "skip_invalid", "input_crs", "encoding", "title", "overlay", "basemap"],
}
