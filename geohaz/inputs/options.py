"""The options that each command takes, their defaults and help. Light enough for `--help`."""

from typing import Any, NamedTuple

from geohaz.inputs.site_properties import MAPPED, SITE_PROPERTIES

DEFAULTS: dict[str, Any] = {
    "preset": "murphy1992",
    "scaling": "wc94",
    "encoding": "cp1252",
    "vs30": 760.0,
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
# What `city` does in place of an option's usual default.
CHOSEN_BY_CITY = {
    "preset": "usgs2023 if no faults are given",
    "vs30": "the best official map that can be fetched",
    "geology": "none. In the Bay Area, bay-sketch is used if no map of Vs30 can be fetched",
    "susceptibility": "witter2006 in the part of the Bay Area that it covers, and no map elsewhere",
    "exceed": "mmi8 and mmi6, which are always computed as well as any that you give",
    "return_period": "475 and 2475, which are always computed as well as any that you give",
    "place": "the city that you name",
    "area": "census",
    "overlay": "census",
    "bounds": "the bounds of the place",
}

# The names that `--layers` takes. `all` stands for those that need no further input.
IN_ALL = ["probability", "return_period", "fault_count", "max_motion", "dominant_fault"]
IN_ALL += ["amplification", "faults"]
BY_NAME_ONLY = ["liquefaction", "damage"]


# What is bundled, for the help. A test holds these to what there is.
PRESETS = "usgs2023, nshm2023, ncep1996, wgcep1990, shedlock1980, borcherdt1975, murphy1992, "
PRESETS += "murphy1992-4a, murphy1992-4b, murphy1992-4c, murphy1992-4d, murphy1992-6"
FAULT_LAYERS = "nshm2023-faults, nshm2023-grid, nshm2023-cascadia, nshm2023-east, ncep1996, "
FAULT_LAYERS += "wgcep1990, shedlock1980, "
FAULT_LAYERS += "shedlock1980-richter, borcherdt1975, murphy1992"
GROUNDS = "california, usgs-mosaic, usgs-global, wentworth1997, cgs2010, witter2006, bay-sketch"
MODELS = "ngaw2, bssa14, ask14, cb14, cy14, akkar14, sadigh97, jb88, parker22, bchydro16, zhao06, "
MODELS += "ab06, bssa14-nobasin, akkar14-repi, akkar14-rhypo, sadigh97-vs30, usgs2023, nga-east, "
MODELS += "nga-east-seeds, ag20, ag20-unadjusted, kuehn20, parker22-cascadia, am09, zhao06-usgs, "
MODELS += "ask14-usgs, bssa14-usgs, cb14-usgs, cy14-usgs"


class Option(NamedTuple):
    """The one home of its text, for `--help`, the docstrings and the manual.

    In its `default`, {} stands for its entry in DEFAULTS. `page` is where the manual says more.
    """

    kind: object
    metavar: str | None
    help: str
    default: str = "none"
    page: str = ""

    @property
    def is_repeatable(self) -> bool:
        return self.kind == list[str] | None


def _text(metavar: str, help: str, default: str = "none", page: str = "") -> Option:
    return Option(str | None, metavar, help, default, page)


def _texts(metavar: str, help: str, default: str = "none", page: str = "") -> Option:
    return Option(list[str] | None, metavar, help, default, page)


def _flag(help: str, page: str = "") -> Option:
    return Option(bool | None, None, help, "off", page)


def _of_site_properties(group: str) -> dict[str, Option]:
    return {
        name: _text(
            "NUMBER|FILE",
            f"{one.meaning}, in {one.unit}. Give a number, a raster, polygons or points.",
            one.default_words,
            "ground.md#depths",
        )
        for name, one in MAPPED.items()
        if one.option_group == group
    }


def default_of(name: str, command: str = "") -> str:
    """Return an option's default in words."""
    if command == "city" and name in CHOSEN_BY_CITY:
        return CHOSEN_BY_CITY[name]
    value = DEFAULTS.get(name)
    return OPTIONS[name].default.format(f"{value:g}" if isinstance(value, float) else value)


GROUPS: dict[str, dict[str, Option]] = {
    "Faults": {
        "preset": _text(
            "NAME|FILE",
            "A ready-made set of options. Your own options override it. Give a map's run.toml, "
            "your own TOML file, an OpenQuake job (job.ini or a zip), or one of these names: "
            f"{PRESETS}.",
            f"{{}} if you give no faults. For a map of the 1906 intensity, it is "
            f"{INTENSITY_PRESET} instead. For a city's report, it is usgs2023",
            "reference.md#presets",
        ),
        "faults": _texts(
            "NAME|FILE",
            "The sources of earthquakes. Give a GIS layer, a table, an NRML file, the folder of "
            f"a USGS national model, or one of these: {FAULT_LAYERS}.",
            "the preset's",
            "faults.md",
        ),
        "column": _texts(
            "OURS=THEIRS",
            "Tell geohaz which of your columns to read. For example, slip_mmyr=Rate reads the "
            "slip rate from your column Rate. With nothing after the = sign, geohaz reads no "
            "slip rate from any column. The name before the = sign is geohaz's own name for the "
            "column. It may be any column of a fault layer, or one of these: wkt, lon, lat, "
            f"name, unit, {', '.join(SITE_PROPERTIES)}, building_type, code_level, year_built, "
            "storeys, occupancy, value, zone, place or population.",
            "geohaz looks for the common headings of each column",
        ),
        "join": _text(
            "FILE:KEY",
            "A second table with more columns for the faults. Name the column that both tables "
            "share, as in rates.csv:ID.",
        ),
        "merge_by": _text(
            "COLUMN",
            "Join the lines that share a value in this column, as pieces of one fault. The "
            "special value 'numbered' joins lines whose names differ only in a final number, "
            "such as Wairarapa 1 and Wairarapa 2.",
            page="faults.md#a-fault-in-pieces",
        ),
        "set": _texts(
            "FAULT.COLUMN=VALUE",
            "Change a value of a fault for this run, as in Hayward.dip=80. The first letters of "
            "the fault's name are enough, and * means every fault. Write ?= in place of = to set "
            "the value only for faults that have none. Write nothing after = to remove the value.",
        ),
        "skip_invalid": _flag(
            "Leave out any invalid faults, and any sites that have no position. geohaz warns "
            "about them. Without this option, they stop the run. A mistake in --set always stops "
            "the run."
        ),
        "scaling": _text(
            "NAME",
            "Make every source use this relation between magnitude and rupture size.",
            "the source's own relation, or else the usual relation for its tectonic region",
            "methods.md#magnitudes-and-rates",
        ),
        "minor_gr": _flag(
            "Let each minor fault release half of its moment in smaller earthquakes, which "
            "follow the Gutenberg-Richter rule. A minor fault is a Poisson fault that slips 2 "
            "mm/yr or less, and whose magnitude is above 6.5.",
            "methods.md#magnitudes-and-rates",
        ),
        "input_crs": _text(
            "CRS",
            "The coordinate system of any input that does not state its own.",
            "WGS84 if the coordinates could be degrees, and otherwise an error",
        ),
        "encoding": _text("NAME", "The encoding of any text file that is not in Unicode.", "{}"),
    },
    "Ground": {
        "geology": _text(
            "NAME|FILE",
            "The ground, as geologic units. Give polygons, a raster, or one of these names: "
            "wentworth1997, cgs2010, bay-sketch, none.",
            "the preset's, or else rock",
            "ground.md#units",
        ),
        "units": _text(
            "TABLE",
            "A table that says what each of your geologic codes means. Each row has one code. "
            "For that code, give one of geohaz's geologic units, or a Vs30, or an amplification.",
            page="ground.md#your-own-codes",
        ),
        "vs30": _text(
            "NUMBER|NAME|FILE",
            "The ground, as the speed of shear waves in its top 30 m, in m/s. It replaces any "
            "geology. Give a number, a raster, polygons, points, or an official map: california, "
            "usgs-mosaic or usgs-global.",
            "{}",
            "ground.md#vs30",
        ),
        "vs30_measured": _flag(
            "State that the Vs30 was measured, and not inferred. Some models then use less scatter."
        ),
        **_of_site_properties("Ground"),
        "backarc": _flag("State that the sites lie behind the volcanic arc of a subduction zone."),
        "site_value": _texts(
            "NAME=VALUE",
            "The value of a site property that one of OpenQuake's models needs, as in "
            "siteclass=B. The value is used wherever a site has none of its own.",
            "none",
            "openquake.md#models",
        ),
        "site_model": _texts(
            "FILE",
            "A table of points, each with a Vs30 and any other properties of the ground. Each "
            "cell or site takes the values of the nearest point. The table replaces any geology.",
            page="ground.md#site-models",
        ),
    },
    "Liquefaction": {
        "susceptibility": _text(
            "NAME|FILE",
            "How readily the ground liquefies. Give polygons, a raster, the official map "
            "witter2006, or one class, such as 'high', that applies everywhere.",
            "judged from the geologic units",
            "ground.md#susceptibility-to-liquefaction",
        ),
        **_of_site_properties("Liquefaction"),
    },
    "Damage": {
        "building": _text(
            "TYPE:LEVEL",
            "The type of building and the level of its earthquake code, for a layer of damage. "
            "For example, W1:high is a wood house that was built to a high code. If a site has "
            "its own type of building, that type is used instead.",
            page="damage.md#types-of-building",
        ),
    },
    "Time": {
        "years": _text(
            "N",
            "The number of years that each chance covers. This span is called the window.",
            "{}",
        ),
        "start": _text(
            "YEAR|DATE",
            "The start of the window, as a year or a date.",
            "the preset's, or else today",
        ),
    },
    "Shaking": {
        "exceed": _texts(
            "LEVEL",
            "A level of shaking whose chance you want to know. Write it with its unit: 0.1g, "
            "10%g, 40cm/s, sa1.0:0.2g, or an intensity such as mmi8. Add @rock, as in 0.1g@rock, "
            "to compute as if the ground were rock everywhere.",
            "0.1g and 40cm/s. If you give --return-period or --curves, there is no default level",
            "methods.md#intensity-as-a-level",
        ),
        "gmm": _texts(
            "[REGION:]NAME",
            "The ground-motion models. Give weights as in bssa14=0.6,cy14=0.4. Give the model of "
            "one tectonic region as in interface:zhao06. Name one of OpenQuake's models as "
            f"oq:NAME. geohaz's own models are {MODELS}.",
            "{} in active crust; every other region has a default of its own",
            "models.md",
        ),
        "added_uncertainty": _text(
            "usgs|none",
            "Add uncertainty to the ground-motion models. With the value 'usgs', each crustal "
            "model gets two more branches, one above its median and one below. The USGS adds "
            "those branches to allow for what the models may have missed.",
            "{}",
            "methods.md#the-usgss-conventions",
        ),
        "gridded": _text(
            "usgs|finite",
            "How the earthquakes of gridded seismicity are placed. With the value 'usgs', they "
            "follow the USGS's rules. With 'finite', each earthquake is a rectangle that is "
            "centred on a point of the grid.",
            "{}",
            "methods.md#the-usgss-conventions",
        ),
        "truncation": _text(
            "N",
            "How far the shaking may scatter from its median, in standard deviations. Give 0 to "
            "use only the median, or inf for no limit.",
            "{}",
        ),
        "max_distance": _texts(
            "[REGION:]KM",
            "The distance in km beyond which ruptures are left out.",
            "{} in active crust; every other region has a default of its own",
            "models.md#distances",
        ),
        "mean": _text(
            "probabilities|rates",
            "What is averaged over the branches of the logic tree: their probabilities, or their "
            "annual rates.",
            "{}",
            "methods.md#the-probability-at-a-site",
        ),
        "layers": _texts(
            "NAME",
            f"What to compute. The value 'all' means these layers: {', '.join(IN_ALL)}. You can "
            f"also name {' or '.join(BY_NAME_ONLY)}. A scenario can add only those two.",
            "probability",
            "reference.md#layers",
        ),
        "return_period": _texts(
            "YEARS", "Find the shaking that is reached on average once in this many years."
        ),
        "imt": _texts(
            "MEASURE",
            "The measure of shaking for return periods, curves and scenarios: pga, pgv, or sa "
            "followed by a period in seconds, as in sa1.0.",
            "pga; for a scenario, pgv too",
        ),
        "curves": _flag(
            "Compute hazard curves. A curve gives the chance of reaching each of 20 levels of "
            "shaking, from 0.001 to 5 g or from 0.1 to 500 cm/s."
        ),
        "uhs": _flag(
            "Compute the uniform hazard spectrum at each return period. A spectrum has the PGA, "
            "and the spectral acceleration at ten periods from 0.1 to 4 s."
        ),
        "rupture_step": _text(
            "KM",
            "The spacing in km of the ruptures that float along a fault. The epicentres of an "
            "area source have twice that spacing.",
            "{}",
            "methods.md#geometry",
        ),
        "mag_step": _text("M", "The width of the bins of magnitude.", "{}"),
        "exact": _flag(
            "Compute the effect of every rupture at every site, without the faster approximations.",
            "methods.md#the-fast-path",
        ),
        "allow_incomplete": _flag(
            "Compute even outside the region for which a bundled model is valid. geohaz "
            "underestimates the hazard there, and marks the results as incomplete.",
            "reference.md#cover",
        ),
    },
    "Place": {
        "place": _texts(
            "NAME",
            "The place to map: a town in any country, or a county in the lower 48 states. If you "
            "also give --area, geohaz uses only the polygons in that file that have this name.",
            page="reference.md#places",
        ),
        "area": _text(
            "census|FILE",
            "A boundary, as polygons. The map is cut to the boundary, and shows its outline. The "
            "special value 'census' fetches the boundary of --place from the US Census.",
        ),
        "bounds": Option(
            tuple[float, float, float, float] | None,
            "W S E N",
            "The west, south, east and north edges of the map, in degrees.",
            "taken from the preset, or else from the extent of your geology or Vs30, or else "
            "from the faults",
            "reference.md#the-grid",
        ),
    },
    "Pictures": {
        "title": _text(
            "TEXT",
            "The heading of the pictures or report.",
            "the names of the place and of the mapped result",
        ),
        "breaks": _texts(
            "auto|fixed|NUMBERS",
            "The values at which the colours change. 'auto' chooses values that suit this map, "
            "and 'fixed' uses the same values on every map. You can also give numbers, as in "
            "10%,20% or pga=0.2,0.4.",
            "'auto' if you give --place or --area, or use the preset usgs2023. Otherwise it is "
            "'fixed'",
            "reference.md#classes",
        ),
        "overlay": _texts(
            "census|FILE",
            "A layer to draw over the map, such as streets. Polygons are drawn as outlines. The "
            "special value 'census' fetches the main roads from the US Census.",
        ),
        "basemap": _text(
            "[NAME|URL]",
            "Draw the map over web tiles, which needs the network. The tiles are OpenStreetMap's, "
            "unless you give a name from xyzservices or an address with {z}, {x} and {y}.",
        ),
    },
    "Grid": {
        "cell": _text(
            "SIZE",
            "The size of a cell, with its unit: 100m, 1km, 300ft, 0.01deg or 3arcsec.",
            "a size that geohaz chooses from the map's extent",
            "reference.md#the-grid",
        ),
        "crs": _text(
            "CRS",
            "The map's coordinate system.",
            "the local UTM zone. A map that is polar, or over 24 degrees wide, gets an "
            "equal-area projection",
        ),
        "workers": _text("N", "How many cores to use.", "all"),
        "scheduler": _text(
            "ADDRESS", "A Dask cluster to compute on.", page="tasks.md#very-large-maps"
        ),
        "restart": _flag("Discard an interrupted run, in place of resuming it."),
    },
    "Network": {
        "offline": _flag(
            "Never use the network. What is in the cache is still used. GEOHAZ_OFFLINE=1 does "
            "the same.",
            "ground.md#official-data",
        ),
    },
    "This command": {
        "fractiles": _texts(
            "FRACTION",
            "Also compute this fractile of the logic tree's branches. For example, 0.84 is the "
            "84th percentile.",
        ),
        "min_mag": _text("M", "Count only earthquakes of this moment magnitude or more.", "all"),
        "fault": _texts(
            "NAME",
            "The fault that breaks. Give its name, or the start of its name. A scenario takes "
            "one fault, and a map of the 1906 intensity may take several.",
            "for a scenario, the only fault if there is just one. For the 1906 intensity, every "
            "fault",
        ),
        "mag": _text("M", "The scenario's moment magnitude.", "the fault's own"),
        "amplification": _text(
            "POINTS",
            "Points at which the amplification has been measured. Each value says how many times "
            "harder the ground shakes than rock.",
        ),
    },
}
OPTIONS = {name: option for group in GROUPS.values() for name, option in group.items()}

_FAULTS, _GROUND, _TIME, _SHAKING = ([*GROUPS[g]] for g in ("Faults", "Ground", "Time", "Shaking"))
_GRID = [*GROUPS["Place"], *GROUPS["Pictures"], *GROUPS["Grid"]]
_EFFECTS = [*GROUPS["Liquefaction"], *GROUPS["Damage"]]
_GROUND += ["offline"]
_SCENARIO = [*_FAULTS, *_GROUND, *_EFFECTS, "layers", "fault", "mag", "gmm", "imt"]
_INTENSITY = [*_FAULTS, "geology", "units", "fault", "allow_incomplete", "offline"]
_READING = ["column", "skip_invalid", "input_crs", "encoding"]

TAKEN_BY = {
    "read_faults": _FAULTS,
    "map": [*_FAULTS, *_GROUND, *_EFFECTS, *_TIME, *_SHAKING, *_GRID],
    "sites": [*_FAULTS, *_GROUND, *_EFFECTS, *_TIME, *_SHAKING, "fractiles", "workers"],
    "forecast": [*_FAULTS, *_TIME, "min_mag", *GROUPS["Place"], "allow_incomplete", "offline"],
    "intensity": [*_INTENSITY, "amplification", *_GRID],
    "intensity_at": _INTENSITY,
    "scenario": [*_SCENARIO, *_GRID],
    "scenario_at": _SCENARIO,
    "download": ["place", "bounds"],
    "check": [*_FAULTS, *_GROUND, *_TIME],
    "report": [*_READING, "title", "overlay", "basemap", "offline"],
}
TAKEN_BY["city"] = TAKEN_BY["map"]

# A command's help shows these options first.
COMMON = {
    "city": ["vs30", "area", "preset", "years", "offline"],
    "map": ["preset", "faults", "place", "vs30", "geology", "exceed", "return_period", "years"],
    "sites": ["preset", "faults", "vs30", "exceed", "return_period", "years", "layers"],
    "scenario": ["preset", "faults", "fault", "mag", "place", "vs30"],
    "forecast": ["preset", "faults", "place", "min_mag", "years"],
    "intensity": ["faults", "fault", "geology", "place"],
    "check": ["column", "join", "merge_by", "set"],
    "report": ["title"],
    "download": ["place", "bounds"],
}
