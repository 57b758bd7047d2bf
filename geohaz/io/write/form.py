"""The form in which QGIS asks for a fault's attributes."""

import xml.etree.ElementTree as ET

from geohaz.io.write.styles import Style, faults, node, options
from geohaz.sources.schema import COLUMNS

_COMPASS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_NULL = "{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}"  # QGIS's mark for it in a value list
_RATES = ("slip_mmyr", "recur_yr")
_TABS = {
    "Required": ("name", *_RATES),
    "Size and rate": ("region", "mag", "creep_mmyr", "slip_m", "scaling"),
    "Plane": ("dip", "dip_dir", "rake", "top_km", "bottom_km", "hypo_km"),
    "Last earthquake": ("last_event", "renewal", "sigma", "sigma_p"),
    "Range of sizes": ("mfd", "mag_min", "b_value", "float_km", "aspect"),
    "Logic tree": ("group", "branch", "weight"),
}
_NEEDS = {"name": "* ", "slip_mmyr": "* (this or the next) ", "recur_yr": "* (this or the last) "}


def fault_form() -> Style:
    """The faults' style, with a tab, a label, and a value list or a valid range for each field."""
    rules = {name: rule for name in COLUMNS if (rule := _rule(name))}
    strengths = dict(constraints=4, exp_strength=1, notnull_strength=0, unique_strength=0)
    aliases = (
        node("alias", field=name, index=i, name=f"{_NEEDS.get(name, '')}{name}: {column.meaning}")
        for i, (name, column) in enumerate(COLUMNS.items())
    )
    return [
        *faults(),
        node("fieldConfiguration", *(node("field", _widget(name), name=name) for name in COLUMNS)),
        node("aliases", *aliases),
        node("constraints", *(node("constraint", field=name, **strengths) for name in rules)),
        node(
            "constraintExpressions",
            *(node("constraint", field=n, exp=rule, desc=why) for n, (rule, why) in rules.items()),
        ),
        node("editorlayout", "tablayout"),
        node("attributeEditorForm", *(_tab(title, names) for title, names in _TABS.items())),
    ]


def _widget(name: str) -> ET.Element:
    choices = _COMPASS if name == "dip_dir" else COLUMNS[name].choices
    if not choices:
        return node("editWidget", node("config", options()), type="TextEdit")
    pairs = {"(default)": _NULL} | {choice: choice for choice in choices}
    entries = (options(**{label: value}) for label, value in pairs.items())
    listed = node("Option", node("Option", *entries, name="map", type="List"), type="Map")
    return node("editWidget", node("config", listed), type="ValueMap")


def _rule(name: str) -> tuple[str, str] | None:
    """An expression that a field must meet, and what it means."""
    if name == "name":
        return "trim(coalesce(\"name\", '')) != ''", "a name is required"
    if name == "dip_dir" or (limits := COLUMNS[name].limits) is None:
        return None
    low, high = limits
    rule = f'("{name}" IS NULL OR ("{name}" >= {low} AND "{name}" <= {high}))'
    if name in _RATES:
        either = " OR ".join(f'"{rate}" IS NOT NULL' for rate in _RATES)
        return f"{rule} AND ({either})", f"{low:g} to {high:g}; give a slip rate or a repeat time"
    return rule, f"{low:g} to {high:g}"


def _tab(title: str, names: tuple[str, ...]) -> ET.Element:
    order = list(COLUMNS)
    fields = (
        node("attributeEditorField", name=n, index=order.index(n), showLabel=1) for n in names
    )
    return node(
        "attributeEditorContainer",
        *fields,
        name=title,
        groupBox=0,
        columnCount=1,
        type="Tab",
        showLabel=1,
    )
