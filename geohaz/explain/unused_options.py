"""Options that a run was given and has no use for. None is accepted and ignored."""

from collections.abc import Iterable, Iterator, Sequence

from geohaz.errors import GeohazError, some, warn
from geohaz.gmm.regions import GmmsByRegion
from geohaz.inputs.options import AT_LEVELS, GROUPS, LAYERS, LIQUEFACTION
from geohaz.io.read import bundled
from geohaz.io.read.sites.points import SiteTable
from geohaz.messages.notes import Notes
from geohaz.request.settings import EVERY_LAYER, Settings
from geohaz.sources.source import Source

Idle = Iterator[tuple[str, str]]  # an option, and why it has no effect

_PLACING = ("lon", "lat", "wkt")  # a map layer needs none of these
_SITE_TERMS = {"z1_km": "z1", "z25_km": "z25", "vs30_measured": "measured", "backarc": "backarc"}


def warn_of_idle(settings: Settings, *found: Idle) -> None:
    usual = Settings()
    for idle in found:
        for option, reason in idle:
            value, default = getattr(settings, option), getattr(usual, option)
            is_given = value is not None and (default is None or value != default)
            if is_given and option not in settings.inherited:
                warn(f"--{option.replace('_', '-')} has no effect: {reason}")


def in_reading(settings: Settings, notes: Notes) -> Idle:
    """Call this when every input has been read. A column that was sought in vain is refused."""
    for ours, theirs in settings.columns.items():
        if f"column {ours}" in notes.used or not theirs:
            continue
        if f"sought {ours}" in notes.used and ours not in _PLACING:
            raise GeohazError(f"no input has the column '{theirs}' (for {ours})")
        yield "column", f"no input of this run needs a column {ours}"
    for option, reason in (
        ("units", "there is no geology, and no site has a unit"),
        ("input_crs", "every input has a CRS of its own, which was used"),
        ("encoding", "every input is Unicode or names its own code page"),
    ):
        if option not in notes.used:
            yield option, reason


def in_sources(settings: Settings, sources: Sequence[Source]) -> Idle:
    rows = [s for s in sources if s.rupture_set is None]
    if not any(s.derived & {"mag", "recur_yr"} or not s.breaks_whole for s in rows):
        yield "scaling", "every magnitude, rate and rupture is given"
    if not any(s.mfd == "half_gr" for s in rows):
        yield "minor_gr", "no Poisson fault above M 6.5 slips 2 mm/yr or less"
    if not any(s.uses_rupture_step for s in rows):
        yield "rupture_step", "there is no floating rupture and no area source"
    if not any(s.magnitudes.pieces for s in rows):
        yield "mag_step", "no row has a range of magnitudes"
    if not any(s.rupture_set and s.is_background for s in sources):
        yield "gridded", "there is no gridded seismicity"


def in_motion(
    settings: Settings, models: GmmsByRegion, imts: Iterable[str], sites: SiteTable | None = None
) -> Idle:
    """Site terms that the models pass over, whether an option or a site's column gives them."""
    trees, imts = models.trees.values(), set(imts)
    for option, field in _SITE_TERMS.items():
        column = sites.columns.get(option) if sites else None
        value = getattr(settings, option)
        is_given = (value is not None and value is not False) or column is not None
        if is_given and not any(gmms.responds_to(field, imts) for gmms in trees):
            names = " or ".join(dict.fromkeys(map(str, trees)))
            reason = f"gmm {names} does not use it for {', '.join(sorted(imts))}"
            yield option, reason
            if sites and column is not None:
                warn(f"{sites.label}: {column} has no effect: {reason}")
    if unread := settings.site_values.keys() - models.site_columns:
        yield "site_value", f"no model reads a further column {some(sorted(unread))}"
    has_map = settings.geology is not None or not settings.has_one_vs30
    for option in ("z1_km", "z25_km") if has_map else ():
        is_of_preset = option in settings.inherited
        if is_of_preset and any(m.responds_to(_SITE_TERMS[option], imts) for m in trees):
            warn(
                f"the job's one basin depth ({option} {getattr(settings, option):g}) went with its "
                "own Vs30, and is now used on all ground; soft ground may need a greater one"
            )
    if not any(gmms.added_uncertainty for gmms in trees):
        yield "added_uncertainty", "it is for active crust"
    for choice in settings.max_distance:
        if choice.region and not choice.is_inherited and not any(map(choice.names, models.trees)):
            warn(f"--max-distance has no effect for {choice.region}: no source is in that region")


def in_outputs(settings: Settings, uses_ground: bool, at_sites: bool) -> Idle:
    layers = set(settings.layers)
    yield from _without_liquefaction(settings)
    if not uses_ground:
        yield from _ground(settings, "every level is @rock")
    if settings.exceed and not layers & set(AT_LEVELS) and "amplification" not in layers:
        yield "exceed", "none of the --layers is at a level"
    if not layers & set(AT_LEVELS):
        yield "curves", "none of the --layers is at a level"
    if (
        settings.fractiles
        and not layers & {"probability", LIQUEFACTION}
        and not settings.return_period
    ):
        yield "fractiles", "only probabilities and return-period motions have them"
    if (
        not layers & {"probability", "return_period", "dominant_fault", LIQUEFACTION}
        and not settings.return_period
    ):
        yield "added_uncertainty", "these --layers are of the central medians"
    if at_sites and "faults" in layers and not layers >= set(LAYERS):
        yield "layers", "`faults` is a picture, which only a map has"


def at_sites(settings: Settings, notes: Notes) -> Idle:
    if "ground" not in notes.used:
        yield from _ground(settings, "every site gives its own ground")


def in_mapping(settings: Settings, names: Iterable[str], streams: bool) -> Idle:
    names = list(names)
    for key in settings.breaks or ():
        if key != EVERY_LAYER and not any(name.startswith(key) for name in names):
            yield "breaks", f"no layer's name starts with '{key}'"
    if settings.scheduler is not None:
        yield "workers", "the cluster has workers of its own"
    if not streams:
        yield "restart", "a map in memory is never resumed"


def in_disaggregation(settings: Settings) -> Idle:
    reason = "a disaggregation is at the levels of --exceed and --return-period"
    yield from ((option, reason) for option in ("curves", "uhs"))
    if settings.fractiles:
        yield "fractiles", "a disaggregation is of the mean"
    if list(settings.layers) != ["probability"]:
        yield "layers", "a disaggregation has none"


def in_scenario(settings: Settings) -> Idle:
    yield from _without_liquefaction(settings)
    if set(settings.layers) - {"probability", LIQUEFACTION}:
        yield "layers", "a scenario has layers of its own, to which only liquefaction can be added"


def _without_liquefaction(settings: Settings) -> Idle:
    if LIQUEFACTION not in settings.layers:
        yield from ((key, "add --layers liquefaction") for key in GROUPS["Liquefaction"])


def in_report(has_page: bool) -> Idle:
    if not has_page:
        yield from (
            (option, "only the page has it, so give out=") for option in ("title", "basemap")
        )


def in_intensity() -> Idle:
    reason = "intensity depends only on a fault's line"
    return ((option, reason) for option in ("scaling", "minor_gr"))


def _ground(settings: Settings, reason: str) -> Idle:
    """The presets' own geology is nobody's request."""
    if not bundled.find("geology", settings.geology) and str(settings.geology) != "none":
        yield "geology", reason
    yield "vs30", reason
