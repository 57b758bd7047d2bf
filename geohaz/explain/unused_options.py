"""Options that a run was given and has no use for. None is accepted and ignored."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from geohaz.errors import GeohazError, some, warn
from geohaz.gmm.regions import GmmsByRegion
from geohaz.hazard.outputs.registry import OUTPUTS, outputs_named
from geohaz.inputs import bundled
from geohaz.inputs.options import BY_NAME_ONLY, IN_ALL
from geohaz.inputs.site_properties import MAPPED
from geohaz.inputs.types import EVERY_LAYER
from geohaz.io.read.remote.official import NSHM
from geohaz.io.read.sites.points import SiteTable
from geohaz.messages.notes import Notes
from geohaz.messages.prose import listed
from geohaz.request.resolve import site_properties_for
from geohaz.request.settings import Settings
from geohaz.sources.source import Source

Unused = Iterator[tuple[str, str]]  # an option, and why it has no effect

_PLACING = ("lon", "lat", "wkt")  # a map layer needs none of these


def warn_of_unused(settings: Settings, *found: Unused) -> None:
    usual = Settings()
    for option, reason in chain(*found):
        value, default = settings.value_of(option), usual.value_of(option)
        is_given = value is not None and (default is None or value != default)
        if is_given and option not in settings.inherited:
            warn(f"--{option.replace('_', '-')} has no effect: {reason}")


def in_reading(settings: Settings, notes: Notes) -> Unused:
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


def in_sources(settings: Settings, sources: Sequence[Source]) -> Unused:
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
) -> Unused:
    """Site terms that the models pass over, whether an option or a site's column gives them."""
    trees, imts = models.trees.values(), set(imts)
    has_map = settings.geology is not None or not settings.has_one_vs30
    for option in [*sorted(MAPPED.keys() & site_properties_for(())), "vs30_measured", "backarc"]:
        column = sites.columns.get(option) if sites else None
        value = settings.value_of(option)
        value = None if isinstance(value, str) and value == NSHM else value
        if column is None and (value is None or value is False):
            continue
        if not models.responds_to(option, imts):
            names = " or ".join(dict.fromkeys(map(str, trees)))
            reason = f"gmm {names} does not use it for {', '.join(sorted(imts))}"
            if value is not None:
                yield option, reason
            if sites and column is not None:
                warn(f"{sites.label}: {column} has no effect: {reason}")
        elif isinstance(value, float) and option in settings.inherited and has_map:
            warn(
                f"the job's one basin depth ({option} {value:g}) was meant for the job's own "
                "Vs30, but is now used on all ground. Soft ground may need a greater depth"
            )
    if unread := settings.site_values.keys() - models.site_columns:
        yield "site_value", f"no model reads a further column {some(sorted(unread))}"
    if not any(gmms.added_uncertainty for gmms in trees):
        yield "added_uncertainty", "it is for active crust"
    for choice in settings.max_distance:
        if choice.region and not choice.is_inherited and not any(map(choice.names, models.trees)):
            warn(f"--max-distance has no effect for {choice.region}: no source is in that region")


def in_outputs(settings: Settings, uses_ground: bool, at_sites: bool) -> Unused:
    outputs = outputs_named(settings.layers)
    yield from _of_other_outputs(settings)
    if not uses_ground:
        yield from _ground(settings, "every level is @rock")
    if settings.exceed and not any(output.uses_levels for output in outputs):
        yield "exceed", "none of the --layers depends on a level of shaking"
    if not any(output.is_at_levels for output in outputs):
        yield "curves", "none of the --layers depends on a level of shaking"
    if not settings.return_period:
        if settings.fractiles and not any(output.has_fractiles for output in outputs):
            yield "fractiles", "only probabilities and return-period motions have them"
        if not any(output.has_scatter for output in outputs):
            yield "added_uncertainty", "these --layers are of the central medians"
    if at_sites and "faults" in settings.layers and not set(settings.layers) >= set(IN_ALL):
        yield "layers", "`faults` is a picture, which only a map has"


def at_sites(settings: Settings, notes: Notes) -> Unused:
    if "ground" not in notes.used:
        yield from _ground(settings, "every site gives its own ground")


def in_mapping(settings: Settings, names: Iterable[str], streams: bool) -> Unused:
    names = list(names)
    for key in settings.breaks or ():
        if key != EVERY_LAYER and not any(name.startswith(key) for name in names):
            yield "breaks", f"no layer's name starts with '{key}'"
    if settings.scheduler is not None:
        yield "workers", "the cluster has workers of its own"
    if not streams:
        yield "restart", "a map in memory is never resumed"


def in_disaggregation(settings: Settings) -> Unused:
    reason = "a disaggregation is at the levels of --exceed and --return-period"
    yield from ((option, reason) for option in ("curves", "uhs"))
    if settings.fractiles:
        yield "fractiles", "a disaggregation is of the mean"
    if list(settings.layers) != ["probability"]:
        yield "layers", "a disaggregation has none"


def in_scenario(settings: Settings) -> Unused:
    yield from _of_other_outputs(settings)
    if set(settings.layers) - {"probability", *BY_NAME_ONLY}:
        names = listed(BY_NAME_ONLY)
        yield "layers", f"a scenario has layers of its own, to which only {names} can be added"


def _of_other_outputs(settings: Settings) -> Unused:
    """Some properties of a site are read only for an output that declares them."""
    read = site_properties_for(settings.layers)
    for output in OUTPUTS:
        for name in (name for name in output.site_properties if name not in read):
            yield name, f"add --layers {output.names[0]}"


def in_report(has_page: bool) -> Unused:
    if not has_page:
        for option in ("title", "basemap"):
            yield option, "only the page has it, so give out="


def in_intensity() -> Unused:
    reason = "intensity depends only on a fault's line"
    return ((option, reason) for option in ("scaling", "minor_gr"))


def _ground(settings: Settings, reason: str) -> Unused:
    """The presets' own geology is nobody's request."""
    if not bundled.find("geology", settings.geology) and str(settings.geology) != "none":
        yield "geology", reason
    yield "vs30", reason
