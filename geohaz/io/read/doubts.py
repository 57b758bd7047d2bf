"""Assumptions about a source that could make a map wrong, and values that have no effect."""

from collections.abc import Iterator

import shapely

from geohaz.io.read.rows import Row
from geohaz.sources.schema import COLUMNS
from geohaz.sources.source import Source

PLANE_REMEDY = (
    "and a polygon is read as an area of scattered earthquakes; for a fault, give its top edge as "
    "a line, with dip, dip_dir, top_km, bottom_km and slip_mmyr"
)

_SAME_LINE_KM = 0.1


def doubts_about(s: Source, row: Row, alone: bool) -> Iterator[str]:
    """`alone` says that no other row has its name, so that an edit by name reaches only it."""
    if s.model is not None:
        if shapely.hausdorff_distance(s.geometry, row.geometry) > 1e-3:
            yield "a model's lines cannot be moved, so the changed geometry has no effect"
        return
    if s.kind == "fault":
        yield from _of_plane(s)
        yield from _of_rate(s, row, alone)
    if row.looks_like_plane:
        yield f"it looks like a fault plane, {PLANE_REMEDY}"
    if "subduction" in str(row.cells.get("sense")).lower():
        yield "a subduction fault, but the built-in models are for crustal earthquakes"
    if not s.bundled or row.edited:
        yield from _of_idle_values(s)


def _of_plane(s: Source) -> Iterator[str]:
    if s.dip < 90 and s.dip_dir is None:
        yield "no dip_dir, so taken to dip to the right of the line as drawn"
    if "dip" in s.defaulted and 45 < abs(s.rake) < 135:
        yield "dip-slip with no dip, so taken as vertical"
    elif "dip" in s.defaulted and s.dip_dir is not None:
        yield "a dip_dir but no dip, so taken as vertical"
    if s.dip < 65 and "rake" in s.defaulted:
        yield "dipping with no rake, so taken as strike-slip"
    if s.trace.strands_km > _SAME_LINE_KM:
        yield (
            "its line has strands side by side, and only the longest is counted; give a strand a "
            "row of its own if it has its own slip"
        )


def _of_rate(s: Source, row: Row, alone: bool) -> Iterator[str]:
    if "recur_yr" not in s.derived:
        if row.edited & {"slip_mmyr", "creep_mmyr", "slip_m"}:
            remedy = f'; add --set "{s.name}.recur_yr="' if alone else ""
            yield f"recur_yr is given, so the edited slip has no effect{remedy}"
        elif not s.bundled and s.seismic_mmyr and s.implied_mmyr > 2 * s.seismic_mmyr:
            yield (
                "mag and recur_yr, which were used, imply over twice the slip rate that is given; "
                "`geohaz check` has the figures"
            )
    elif s.slip_mmyr == 0 and "slip_mmyr" not in row.edited:
        yield (
            f"{row.headings.get('slip_mmyr', 'slip_mmyr')} is 0, so there are no earthquakes; if "
            "that stands for not known, the hazard nearby is too low"
        )
    elif s.mfd == "floating" and s.slip_m is not None and s.float_km is None:
        length_km, width_km = s.rupture_size_km(s.mag)
        if (share := length_km * width_km / s.area_km2) < 0.99:
            yield (
                "slip_m over the slip rate was taken as the time between earthquakes anywhere on "
                f"the fault, though each breaks only {share:.0%} of it; if it is the time at one "
                f'place, add --set "{s.name}.recur_yr={share * s.recur_yr:.4g}"'
            )


def _of_idle_values(s: Source) -> Iterator[str]:
    many = s.mfd in ("gr", "yc85")
    sized_by_magnitude = s.kind != "fault" or s.mfd != "characteristic"
    has_effect = {
        "sigma": s.renewal != "poisson",
        "sigma_p": s.renewal != "poisson",
        "mag_min": many,
        "b_value": many or s.mfd == "half_gr",
        "aspect": sized_by_magnitude and s.float_km is None,
        "slip_m": (s.kind == "fault" and not many) or s.scaling == "slip",
        "last_event": s.mfd == "characteristic",
    }
    for column, matters in has_effect.items():
        if not matters and getattr(s, column) != COLUMNS[column].default:
            yield f"{column} has no effect on a {s.renewal} {s.kind} source whose mfd is {s.mfd}"
    if s.b_value == 0 and has_effect["b_value"]:
        yield "b_value is 0, so all magnitudes are equally common; leave it blank if not known"
