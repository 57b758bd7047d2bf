"""From parsed options to the one request that the calculation gets."""

from collections.abc import Iterable, Sequence

from geohaz.errors import GeohazError, warn
from geohaz.gmm.levels import Level, period_s
from geohaz.gmm.regions import GmmsByRegion
from geohaz.hazard.outputs.base import Output
from geohaz.hazard.outputs.registry import OUTPUTS, outputs_named
from geohaz.hazard.request import CalcConfig, HazardRequest
from geohaz.inputs.site_properties import SITE_PROPERTIES
from geohaz.request.settings import Settings
from geohaz.sites.params import ROCK, SiteParams
from geohaz.sources.source import Source

CURVE_G = [0.001, 0.002, 0.005, 0.01, 0.02, 0.03, 0.05, 0.07, 0.1, 0.15]
CURVE_G += [0.2, 0.3, 0.4, 0.5, 0.7, 1, 1.5, 2, 3, 5]
SPECTRUM_S = (0.1, 0.2, 0.3, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0)


def hazard_request(settings: Settings, sources: Sequence[Source]) -> HazardRequest:
    """Return the request, or refuse what its ground-motion models cannot give."""
    gmms = settings.gmms_for(source.region for source in sources)
    outputs = outputs_named(settings.layers)
    config = CalcConfig(
        window=settings.window,
        truncation=settings.truncation,
        mean_of_rates=settings.mean == "rates",
        rupture_step_km=settings.rupture_step,
        mag_step=settings.mag_step,
        usgs_grid=settings.gridded == "usgs",
        exact=settings.exact,
    )
    request = HazardRequest(
        config,
        gmms,
        layers=tuple(settings.layers),
        levels=_levels(settings, gmms, outputs),
        return_periods=tuple(settings.return_period),
        imts=_measures_at_return_periods(settings),
        fractiles=tuple(settings.fractiles),
        rock=ROCK | SiteParams.of(vs30_measured=settings.vs30_measured, backarc=settings.backarc),
        output_imts=tuple(imt for output in outputs for imt in output.measures),
    )
    if "exceed" not in settings.inherited:
        _doubt_unit(settings.exceed or [])
    for tree in gmms.trees.values():
        tree.require(request.measures)
    gmms.require_fit(settings.gmm)
    return request


def site_properties_for(layers: Iterable[str], further: Iterable[str] = ()) -> set[str]:
    """Return the site properties that a run reads, with any `further` columns of its models.

    A property that some output declares is read only if that output is wanted.
    """
    of_any = {name for output in OUTPUTS for name in output.site_properties}
    of_these = {name for output in outputs_named(layers) for name in output.site_properties}
    return (SITE_PROPERTIES.keys() - of_any) | of_these | set(further)


def _doubt_unit(levels: Sequence[Level]) -> None:
    least_g = min((level.value for level in levels if level.imt == "pga"), default=0)
    if least_g >= max(CURVE_G):
        warn(f"a PGA of {least_g:g} g is beyond any on record; did you mean {least_g:g}%g?")


def _levels(
    settings: Settings, gmms: GmmsByRegion, outputs: Sequence[type[Output]]
) -> tuple[Level, ...]:
    levels = settings.exceed
    if levels is None:
        only_motions = settings.return_period and list(settings.layers) == ["probability"]
        levels = []
        if any(one.uses_levels for one in outputs) and not settings.curves and not only_motions:
            levels = [at for at in (Level("pga", 0.1), Level("pgv", 40)) if gmms.predicts(at.imt)]
    levels = [gmms.measurable(level) for level in levels]
    for imt in (settings.imt or ["pga"]) if settings.curves else []:
        scale = 100 if imt == "pgv" else 1
        levels = [*levels, *(Level(imt, float(f"{scale * g:g}")) for g in CURVE_G)]
    return tuple(dict.fromkeys(levels))


def _measures_at_return_periods(settings: Settings) -> tuple[str, ...]:
    if not settings.return_period:
        if settings.uhs or (settings.imt and not settings.curves):
            raise GeohazError("--imt and --uhs need a --return-period, such as 475")
        return ()
    spectrum = ["pga", *(f"sa{period}" for period in SPECTRUM_S)] if settings.uhs else []
    measures = [*dict.fromkeys([*settings.imt, *spectrum])]
    if settings.uhs and "imt" in settings.inherited:  # a job's periods go among the spectrum's
        measures.sort(key=period_s)
    return tuple(measures) or ("pga",)
